"""Moves that the ordinary rules forbid: call-on, and leaving against the line's direction."""

from collections.abc import Iterator

from signalling.interlocking import lines, markings, points, setting, signals
from signalling.interlocking.box import Box
from signalling.messages.commands import ApproveCallOn, Request
from signalling.messages.obstacles import Cause, Obstacle, unknown
from signalling.messages.state import Mode, Phase
from signalling.planning.routes import Overlap, Route
from signalling.station.aspects import CALL_ON, STOP

# What a driver who runs on sight can deal with.
_ON_SIGHT = (
    Cause.SECTION_OCCUPIED,
    Cause.SECTION_UNKNOWN,
    Cause.POINT_NOT_DETECTED,
    Cause.SIGNAL_DARK,
    Cause.LAMP_FAILED,
    Cause.CROSSING_FAILED,
)


def approval_obstacles(box: Box, command: ApproveCallOn, _: Request) -> Iterator[Obstacle]:
    signal = box.plan.graph.signals.get(command.signal)
    if signal is None:
        yield unknown("signal", command.signal)
    elif not signal.call_on:
        yield Obstacle(Cause.NO_CALL_ON, signal.id)


def approve(box: Box, command: ApproveCallOn, _: Request) -> None:
    lapses = box.at(box.now + box.rules.call_on_approval_time, lapse, command.signal)
    box.state.approvals.put(command.signal, lapses)
    box.count(command.do)


def lapse(box: Box, signal: str) -> None:
    if box.state.approvals.get(signal, box.now) <= box.now:
        box.state.approvals.drop(signal)


def call_on_obstacles(box: Box, route: Route, _: Request) -> Iterator[Obstacle]:
    state, id = box.state, route.start
    if not box.plan.has_call_on(route):
        yield Obstacle(Cause.NO_CALL_ON, id)
        return
    if box.plan.has_two_desks(id or "") and id not in state.approvals:
        yield Obstacle(Cause.NOT_APPROVED, id)
    if signals.possible(box, id, CALL_ON) == STOP:
        yield Obstacle(Cause.LAMP_FAILED, id)
    elif not state.signals[id].protects:
        yield Obstacle(Cause.SIGNAL_DARK, id)
    if (record := state.routes.get(route.id)) is None:
        yield from setting.reservation_obstacles(box, route)
    elif record.phase in (Phase.CANCELLING, Phase.RELEASING):
        yield Obstacle(Cause.BEING_RELEASED, route=route.id)
    elif record.released or record.deadline is not None:
        yield Obstacle(Cause.ROUTE_IN_USE, route=route.id)
    elif state.signals[id].aspect != STOP:
        yield Obstacle(Cause.ALREADY_SET, route=route.id)
    yield from (each for each in _in_the_way(box, route) if each.cause not in _ON_SIGHT)
    # On sight or not, no train is sent over a point that lies wrongly and cannot move.
    for point, position in route.needs.points + _overlap(box, route).needs.points:
        lies = state.points[point]
        if (lies.ordered or lies.position) not in (position, None) and any(
            points.route_obstacles(box, [(point, position)])
        ):
            yield Obstacle(Cause.POINT_OUT_OF_POSITION, point, detail=position)
    if route.line:
        yield from lines.neighbour_objections(box, route.line)


def _overlap(box: Box, route: Route) -> Overlap:
    record = box.state.routes.get(route.id)
    return route.overlaps[record.overlap] if record else setting.best_overlap(box, route)


def _in_the_way(box: Box, route: Route) -> Iterator[Obstacle]:
    return setting.field_obstacles(box, route, route.signals[:1], _overlap(box, route))


def call_on_overrides(box: Box, route: Route, _: Request) -> Iterator[Obstacle]:
    if failures := [*_in_the_way(box, route), *_line_overrides(box, route)]:
        yield from failures
        yield from markings.notes_on(box, route)


def give_call_on(box: Box, route: Route, _: Request) -> None:
    box.state.approvals.drop(route.start)
    _set(box, route, "call_on", [*_in_the_way(box, route)])


def against_obstacles(box: Box, route: Route, _: Request) -> Iterator[Obstacle]:
    if not route.line:
        yield Obstacle(Cause.NOT_AN_EXIT, route=route.id)
        return
    if route.id in box.state.routes:
        yield Obstacle(Cause.ALREADY_SET, route=route.id)
        return
    yield from setting.reservation_obstacles(box, route)
    yield from setting.field_obstacles(box, route, route.signals, _overlap(box, route))
    yield from lines.neighbour_objections(box, route.line)


def against_overrides(box: Box, route: Route, _: Request) -> Iterator[Obstacle]:
    if overrides := list(_line_overrides(box, route)):
        yield from overrides
        yield from markings.notes_on(box, route)


def set_against(box: Box, route: Route, _: Request) -> None:
    _set(box, route, "against_direction", [])


def _line_overrides(box: Box, route: Route) -> Iterator[Obstacle]:
    if route.line and (obstacles := list(lines.exit_obstacles(box, route.line))):
        yield Obstacle(Cause.LINE_INWARDS, route.line)
        yield from obstacles


def _set(box: Box, route: Route, mode: Mode, overridden: list[Obstacle]) -> None:
    waived = [obstacle.element for obstacle in overridden]
    if route.line and any(_line_overrides(box, route)):
        waived.append(route.line)
        lines.send_against(box, route.line)
    setting.set_route(box, route, mode=mode, waived=tuple(dict.fromkeys(waived)))
