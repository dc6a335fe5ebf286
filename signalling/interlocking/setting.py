"""Setting a route: check and reserve in one step, lock, clear, and stop when anything fails."""

from collections.abc import Iterator

from signalling.interlocking import appointments, lines, locks, points, signals
from signalling.interlocking.box import Box
from signalling.interlocking.conditions import (
    dark_signals,
    occupied_sections,
    points_out_of_position,
    proceed_obstacles,
)
from signalling.messages.commands import Request
from signalling.messages.field import Barriers
from signalling.messages.obstacles import Cause, Obstacle
from signalling.messages.state import Phase, RouteState, State
from signalling.planning.routes import Needs, Overlap, Route, RouteSignal
from signalling.station.aspects import STOP


def set_obstacles(box: Box, route: Route, _: Request) -> Iterator[Obstacle]:
    if record := box.state.routes.get(route.id):
        yield from _obstacles_to_clearing_again(box, route, record)
        return
    if box.rules.appointments:
        own = appointments.appointed_variant(box, route)
        if own is None:
            yield Obstacle(Cause.NOT_APPOINTED, route=route.id)
        yield from appointments.conflicting(box, route, own)
    yield from locks.clashes(box, route.holds)
    yield from _field_obstacles(box, route.needs)
    for signal in route.signals:
        yield from dark_signals(signal, box.state)
    yield from _overlap_obstacles(box, route.overlaps[_best_overlap(box, route)])
    if route.line:
        yield from lines.exit_obstacles(box, route.line)


def _field_obstacles(box: Box, needs: Needs) -> Iterator[Obstacle]:
    """What would keep the signal at stop however long it waited."""
    state = box.state
    yield from occupied_sections(needs.vacant, state)
    yield from points.route_obstacles(box, needs.points)
    for id in needs.at_stop:
        if (signal := state.signals[id]).shown is None:
            yield Obstacle(Cause.SIGNAL_DARK if signal.reported else Cause.NOT_REPORTED, id)
    for id in needs.closed:
        if state.crossings[id].barriers is Barriers.FAILED:
            yield Obstacle(Cause.CROSSING_FAILED, id)
        elif state.crossings[id].barriers is Barriers.UNKNOWN:
            yield Obstacle(Cause.NOT_REPORTED, id)


def _overlap_obstacles(box: Box, overlap: Overlap) -> Iterator[Obstacle]:
    if overlap.holds:
        yield from locks.clashes(box, overlap.holds)
        yield from _field_obstacles(box, overlap.needs)


def _best_overlap(box: Box, route: Route) -> int:
    if len(route.overlaps) > 1:
        for index, overlap in enumerate(route.overlaps):
            if not any(_overlap_obstacles(box, overlap)):
                return index
    return 0


def _obstacles_to_clearing_again(box: Box, route: Route, record: RouteState) -> Iterator[Obstacle]:
    ahead = _signals_ahead(route, record)
    at_work = record.phase is not Phase.SETTING or any(
        box.state.points[id].ordered for id, _ in _points(route, record)
    )
    if record.phase in (Phase.CANCELLING, Phase.RELEASING):
        yield Obstacle(Cause.BEING_RELEASED, route=route.id)
    elif at_work and all(signal.id in record.wanted for signal in ahead):
        yield Obstacle(Cause.ALREADY_SET, route=route.id)
    else:
        yield from _field_obstacles(box, ahead[0].needs if ahead else route.needs)
        yield from _field_obstacles(box, route.overlaps[record.overlap].needs)
        for signal in ahead:
            yield from dark_signals(signal, box.state)


def _signals_ahead(route: Route, record: RouteState) -> list[RouteSignal]:
    passed = max(record.reached, record.released + bool(record.released))
    return [signal for signal in route.signals if signal.section >= passed]


def _points(route: Route, record: RouteState) -> tuple[tuple[str, str], ...]:
    ahead = _signals_ahead(route, record) if record.phase is Phase.IN_USE else None
    needs = ahead[0].needs if ahead else route.needs
    return needs.points + route.overlaps[record.overlap].needs.points


def set_route(box: Box, route: Route, _: Request) -> None:
    state = box.state
    if record := state.routes.get(route.id):
        wanted = tuple(signal.id for signal in _signals_ahead(route, record))
        # With no train left in it, the route starts over.
        entered = record.reached or record.released
        record = record._replace(wanted=wanted, phase=record.phase if entered else Phase.SETTING)
    else:
        wanted = tuple([signal.id for signal in route.signals])
        record = RouteState(Phase.SETTING, _best_overlap(box, route), wanted)
        locks.take(box, route.holds + route.overlaps[record.overlap].holds)
        if box.rules.appointments:
            appointments.pass_to(box, route)
    if route.line:
        lines.turn(box, route.line, "out")
    state.routes.put(route.id, record)
    points.order(box, _points(route, record))
    box.woken_routes[route.id] = None


def supervise(box: Box, route: Route, record: RouteState) -> RouteState:
    """Lock the route once its points are in, and keep its signals true to the field."""
    state, overlap = box.state, route.overlaps[record.overlap]
    phase, _, wanted, cleared, reached, released, deadline = record
    if phase is Phase.SETTING:
        if not _points_are_in(route, overlap, state):
            return record
        phase = Phase.LOCKED
    for signal in route.signals:
        if signal.id not in wanted:
            continue
        if signal.section >= reached and not any(proceed_obstacles(route, signal, overlap, state)):
            signals.clear(box, signal.id, signal.speed, signal.ahead)
            cleared = True
        elif signal.section < reached or state.signals[signal.id].aspect != STOP:
            signals.show(box, signal.id, STOP)
            wanted = tuple(id for id in wanted if id != signal.id)
    if route.signal is None:
        cleared = True  # its train needs no aspect to start
    now = RouteState(phase, record.overlap, wanted, cleared, reached, released, deadline)
    if now != record:
        state.routes.put(route.id, now)
    return now


def _points_are_in(route: Route, overlap: Overlap, state: State) -> bool:
    return not any(points_out_of_position(route.needs, state)) and not any(
        points_out_of_position(overlap.needs, state)
    )
