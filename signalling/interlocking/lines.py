"""Open lines. The direction changes only when the line is vacant and neither end has a claim."""

from collections.abc import Iterator

from signalling.interlocking import signals
from signalling.interlocking.box import Box
from signalling.interlocking.conditions import occupied_sections
from signalling.messages.field import NeighbourReport, TellDirection
from signalling.messages.obstacles import Cause, Obstacle
from signalling.messages.state import LineState, Phase
from signalling.station.elements import LineDirection


def exit_obstacles(box: Box, id: str) -> Iterator[Obstacle]:
    """What keeps the line from being turned outwards."""
    line = box.state.lines[id]
    if line.direction != "out":
        if line.claimed:
            yield Obstacle(Cause.LINE_CLAIMED, id)
        yield from occupied_sections(box.plan.lines[id].sections, box.state)


def turn(box: Box, id: str, direction: LineDirection) -> None:
    line = box.state.lines[id]
    if line.direction != direction or line.signals_held:
        box.state.lines.put(id, LineState(direction, line.claimed))
        box.order(TellDirection(id, direction))
        box.woken_crossings.update(dict.fromkeys(box.plan.crossings_near.get(id, ())))
        _work_block(box, id)


def on_report(box: Box, report: NeighbourReport) -> None:
    id, claims = report
    box.state.lines.put(id, box.state.lines[id]._replace(claimed=claims))
    supervise(box, id)


def supervise(box: Box, id: str) -> None:
    if box.state.lines[id].claimed and _can_accept_train(box, id):
        turn(box, id, "in")
    _work_block(box, id)


def _can_accept_train(box: Box, id: str) -> bool:
    state = box.state
    no_exit = all(state.phase(route.id) is Phase.IDLE for route in box.plan.exits[id])
    return no_exit and not any(occupied_sections(box.plan.lines[id].sections, state))


def _work_block(box: Box, id: str) -> None:
    for block in box.plan.lines[id].blocks:
        signals.follow(box, block.signal)
