"""From a placed run to the drawing of each of its tracks."""

from collections.abc import Iterator
from itertools import accumulate

from signalling.planning.schematic.skeleton import LANE, SLANT, Run, Tip
from signalling.station.drawing import locate
from signalling.station.elements import Vertex


def trace(run: Run) -> Iterator[tuple[str, tuple[Vertex, ...]]]:
    line, before = _polyline(run), 0.0
    for track, forwards in run.tracks:
        after = before + track.length
        inner = [Vertex(at - before, x, y) for at, x, y in line if before < at < after]
        part = [
            Vertex(0, *locate(line, before)),
            *inner,
            Vertex(track.length, *locate(line, after)),
        ]
        if not forwards:
            part = [Vertex(track.length - at, x, y) for at, x, y in reversed(part)]
        yield (
            track.id,
            tuple(
                Vertex(min(max(at, 0), track.length), round(x, 1), round(y, 1)) for at, x, y in part
            ),
        )
        before = after


def _polyline(run: Run) -> list[Vertex]:
    first, last = run.tips
    if run.lane is None:
        return [Vertex(0, *_at(first)), Vertex(run.length, *_at(last))]
    head, tail = _lead(first, run.lane), _lead(last, run.lane)[::-1]
    # The leads take up a little of the track, so that whatever stands beside it is on the level.
    start = min([*run.marks, run.length / 2]) / 2
    end = (max([*run.marks, run.length / 2]) + run.length) / 2
    (left, y), (right, _) = head[-1], tail[0]
    shares = list(accumulate(run.gaps))
    line = [Vertex(start * index / max(len(head) - 1, 1), *xy) for index, xy in enumerate(head)]
    line += [
        Vertex(mark, left + (right - left) * share / shares[-1], y)
        for mark, share in zip(run.marks, shares, strict=False)
    ]
    steps = max(len(tail) - 1, 1)
    for index, xy in enumerate(tail):
        line.append(Vertex(run.length - (run.length - end) * (len(tail) - 1 - index) / steps, *xy))
    return line


def _at(tip: Tip) -> tuple[float, float]:
    return tip.node.x, tip.node.lane * LANE


def _lead(tip: Tip, lane: int) -> list[tuple[float, float]]:
    """From the node into the run's lane."""
    (x, y), lanes = _at(tip), lane - tip.node.lane
    if not lanes:
        return [(x, y)]
    if not tip.run.wraps:
        return [(x, y), (x + tip.side * SLANT * abs(lanes), lane * LANE)]
    towards, bend = (1 if lanes > 0 else -1) * LANE / 3, x + tip.side * SLANT / 3
    out = (bend, y + towards) if tip.branches else (bend, y)
    return [(x, y), out, (bend, lane * LANE - towards / 2), (x, lane * LANE)]
