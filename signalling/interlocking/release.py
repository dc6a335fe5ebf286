"""Release by the train: section by section, and only after the right sequence."""

from signalling.interlocking import lines, locks, points, signals
from signalling.interlocking.box import Box
from signalling.messages.field import Occupancy
from signalling.messages.state import Phase, RouteState
from signalling.planning.routes import Route
from signalling.station.aspects import STOP

VACANT, OCCUPIED = Occupancy.VACANT, Occupancy.OCCUPIED


def on_occupied(box: Box, route: Route, section: str) -> None:
    """A section of the route's path has gone from vacant to occupied."""
    record = box.state.routes[route.id]
    if record.phase is Phase.SETTING and not record.cleared:
        return
    if record.phase in (Phase.CANCELLING, Phase.RELEASING):
        record = record._replace(phase=Phase.IN_USE, deadline=None)
    index = route.sections.index(section)
    follows = index == 0 or box.state.sections.get(route.sections[index - 1]) is OCCUPIED
    if index == record.reached and follows:
        record = record._replace(phase=Phase.IN_USE, reached=index + 1)
    box.state.routes.put(route.id, record)


def on_berth_vacated(box: Box, route: Route) -> None:
    """A move on sight into occupied track shows only by leaving the track before its signal."""
    record = box.state.routes[route.id]
    unseen = box.state.sections.get(route.sections[0]) is not VACANT and not record.reached
    if unseen and _on_sight(route, record) and box.state.signals[route.start].aspect != STOP:
        box.state.routes.put(route.id, record._replace(phase=Phase.IN_USE, reached=1))
    box.woken_routes[route.id] = None


def _on_sight(route: Route, record: RouteState) -> bool:
    return route.kind == "shunting" or record.mode == "call_on"


def _has_turned_back(box: Box, route: Route, reached: int, released: int) -> bool:
    behind = route.sections[released - 1] if released else route.approach[0]
    return reached == released and box.state.sections.get(behind or "") is OCCUPIED


def follow_train(box: Box, route: Route, record: RouteState) -> None:
    sections, occupancy = route.sections, box.state.sections
    reached, released = record.reached, record.released
    # A last track that was occupied all along cannot report the arrival.
    ends = [occupancy.get(section) for section in sections[-2:]]
    if _on_sight(route, record) and reached == len(sections) - 1 and ends == [OCCUPIED] * 2:
        reached += 1
    # A front that vanishes was a dropout or a move that turned back: it releases nothing.
    while reached > released and occupancy.get(sections[reached - 1]) is VACANT:
        reached -= 1
    while released < reached - 1 and occupancy.get(sections[released]) is VACANT:
        released += 1
    if (
        route.kind == "shunting"
        and record.reached > reached
        and _has_turned_back(box, route, reached, released)
    ):
        release_all(box, route)
        return
    arrived = released == len(sections) - 1 and reached == len(sections) and _left_berth(box, route)
    deadline = record.deadline
    stands_short = route.arrival <= released < min(reached, len(sections) - 1)
    if (arrived or stands_short) and deadline is None:
        deadline = box.at(box.now + route.stopping_time, time_out, route.id)
    if arrived and not route.ends_on_points:
        released += 1

    now = record._replace(reached=reached, released=released, deadline=deadline)
    if now != record:
        locks.let_go(box, (h for h in route.holds if record.released <= h.until < released))
        box.state.routes.put(route.id, now)
    if deadline is not None and released >= len(sections) - 1 and _end_is_done(box, route, now):
        release_all(box, route)


def _left_berth(box: Box, route: Route) -> bool:
    """With one section there is no sequence inside the route, so the berth stands in."""
    berth = route.approach[0] if len(route.sections) == 1 and route.approach else None
    return berth is None or box.state.sections.get(berth) is VACANT


def _end_is_done(box: Box, route: Route, record: RouteState) -> bool:
    """Whether the last section and the overlap can go before their time has run."""
    state = box.state
    if route.ends_on_points:
        gone = state.sections.get(route.sections[-1]) is VACANT
        return gone and state.sections.get(route.beyond or "") is OCCUPIED
    if not route.overlaps[record.overlap].holds:
        return True
    # The overlap passes to the next route.
    onward = (lock.owner for lock in state.locks.get(route.end, ()) if lock.kind == "path")
    return any(state.routes[id].cleared for id in onward if id != route.id)


def time_out(box: Box, id: str) -> None:
    record = box.state.routes.get(id)
    if record and record.deadline is not None and record.deadline <= box.now:
        release_all(box, box.plan.routes[id])


def put_to_stop(box: Box, route: Route, record: RouteState) -> None:
    for signal in record.wanted:
        signals.show(box, signal, STOP)


def release_all(box: Box, route: Route) -> None:
    """End the route, or its appointment."""
    state = box.state
    if record := state.routes.get(route.id):
        overlap = route.overlaps[record.overlap]
        put_to_stop(box, route, record)
        locks.let_go(box, route.holds + overlap.holds)
        if box.waiting_points:
            points.withdraw(box, route.needs.points + overlap.needs.points)
        state.routes.drop(route.id)
    state.appointments.drop(route.id)
    if route.line:
        lines.supervise(box, route.line)
