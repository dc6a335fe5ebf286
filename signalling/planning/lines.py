"""Open lines, with their block signals, and what starts the crossings on them."""

from typing import NamedTuple

from signalling.station.elements import Line, LineDirection
from signalling.station.graph import Step, TrackGraph, plain_track


class Block(NamedTuple):
    """An automatic signal and the track that it protects."""

    signal: str
    line: str
    direction: LineDirection
    sections: tuple[str, ...]
    ahead: str | None


class OpenLine(NamedTuple):
    id: str
    steps: tuple[Step, ...]  # going outwards
    sections: tuple[str, ...]
    blocks: tuple[Block, ...]


class StrikeIn(NamedTuple):
    """A section from which a train closes a line crossing, unless the line runs the other way."""

    section: str
    line: str | None
    leaving: LineDirection | None


def open_line(graph: TrackGraph, line: Line) -> OpenLine:
    steps = tuple(plain_track(graph.facing[line.id]))
    ways: list[tuple[Step, LineDirection]] = [(step, "out") for step in steps]
    ways += [(step.reverse, "in") for step in steps]
    blocks = tuple(
        _block(graph, step, line.id, direction)
        for step, direction in ways
        if graph.stops_trains(step) and graph.signals[step.id].kind == "block"
    )
    sections = dict.fromkeys(step.section for step in steps if step.section)
    return OpenLine(line.id, steps, tuple(sections), blocks)


def _block(graph: TrackGraph, signal: Step, line: str, direction: LineDirection) -> Block:
    sections, ahead = {graph.trigger(signal.id): None}, None
    for step in plain_track(signal.next[0]):
        if graph.stops_trains(step):
            ahead = step.id
            break
        if step.section != graph.berth(signal.id):
            sections[step.section] = None
    return Block(signal.id, line, direction, tuple(filter(None, sections)), ahead)


def strike_in(graph: TrackGraph, crossing: str, lines: list[OpenLine]) -> tuple[StrikeIn, ...]:
    found: dict[StrikeIn, None] = {}
    for mark in graph.marks[crossing]:
        line = next((line for line in lines if {mark, mark.reverse} & set(line.steps)), None)
        for side in (mark, mark.reverse):
            leaving: LineDirection | None = line and ("out" if side in line.steps else "in")
            distance = 0.0
            for step in plain_track(side):
                # A train that starts from the station has its route close the crossing.
                beyond_line = line and step.section and step.section not in line.sections
                if beyond_line or distance > graph.rules.strike_in_distance:
                    break
                if step.section:
                    found[StrikeIn(step.section, line.id if line else None, leaving)] = None
                distance += step.length
    return tuple(found)
