"""Locking a route once its points are in, and keeping its signals true to the field."""

from collections.abc import Iterable

from signalling.interlocking import signals
from signalling.interlocking.box import Box
from signalling.interlocking.conditions import points_out_of_position, proceed_obstacles
from signalling.messages.obstacles import Cause, Obstacle
from signalling.messages.state import Phase, PointState, RouteState, State
from signalling.planning.routes import Route, RouteSignal
from signalling.station.aspects import CALL_ON, SHUNT, STOP, signalled_speed
from signalling.station.rules import speed_steps

# A recorded command overrides what has failed, never what someone has decided since.
_NEVER_WAIVED = (Cause.BLOCKED, Cause.PROHIBITED, Cause.KEY_OUT)


def supervise(box: Box, route: Route, record: RouteState) -> RouteState:
    state, overlap = box.state, route.overlaps[record.overlap]
    phase, which, wanted, cleared, reached, released, deadline, mode, waived, until = record
    if phase is Phase.SETTING:
        for needs in (route.needs, overlap.needs):
            if needs.points and _stands(points_out_of_position(needs, state), record, state):
                return record
        phase = Phase.LOCKED
        cleared = cleared or not route.signal  # a train that has no signal needs no aspect
    for signal in route.signals:
        if signal.id not in wanted:
            continue
        was_clear = state.signals[signal.id].aspect != STOP
        over = signal.section < reached or (until is not None and box.now >= until)
        obstacles = proceed_obstacles(route, signal, overlap, state)
        if (
            not over
            and not _stands(obstacles, record, state)
            and _clear(box, route, signal, record)
        ):
            cleared = True
            if mode == "call_on" and until is None:
                until = box.at(box.now + box.rules.call_on_time, _wake, route.id)
        elif over or was_clear:
            wanted = drop(box, signal.id, record._replace(wanted=wanted)).wanted
    now = RouteState(
        phase, which, wanted, cleared, reached, released, deadline, mode, waived, until
    )
    if now != record:
        state.routes.put(route.id, now)
    return now


def drop(box: Box, signal: str, record: RouteState) -> RouteState:
    """To stop, until a new command."""
    signals.show(box, signal, STOP)
    return record._replace(wanted=tuple(id for id in record.wanted if id != signal))


def _stands(obstacles: Iterable[Obstacle], record: RouteState, state: State) -> bool:
    for cause, element, _, _ in obstacles:
        if element not in record.waived or cause in _NEVER_WAIVED:
            return True
        # A point was waived for its lack of detection, not for lying wrongly or being trailed.
        if element in state.points and state.points[element] != PointState(reported=True):
            return True
    return False


def _clear(box: Box, route: Route, signal: RouteSignal, record: RouteState) -> bool:
    if record.mode == "call_on":
        return signals.show(box, signal.id, CALL_ON)
    if route.kind == "shunting":
        return signals.show(box, signal.id, SHUNT)
    speed = signal.speed
    if record.mode == "against_direction":
        aspects = box.plan.station.aspect_sets[box.plan.graph.signals[signal.id].aspects]
        speed = min(
            speed, signalled_speed(box.rules.against_direction_speed, speed_steps(aspects.here))
        )
    return bool(speed) and signals.clear(box, signal.id, speed, signal.ahead)


def _wake(box: Box, route: str) -> None:
    box.woken_routes[route] = None
