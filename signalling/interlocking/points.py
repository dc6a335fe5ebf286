"""Points and derailers: at rest, waiting for their turn, moving, and at rest again or failed."""

from collections.abc import Iterable, Iterator

from signalling.interlocking.box import Box
from signalling.interlocking.conditions import occupied_sections
from signalling.messages.alarms import Trouble
from signalling.messages.commands import MovePoint, Request
from signalling.messages.field import PointReport, ThrowPoint
from signalling.messages.obstacles import Cause, Obstacle, unknown
from signalling.messages.state import PointState
from signalling.planning.paths import with_partner


def route_obstacles(box: Box, wanted: Iterable[tuple[str, str]]) -> Iterator[Obstacle]:
    """What keeps points from being brought into position for a route."""
    for id, position in wanted:
        point = box.state.points[id]
        if point.reported and point.position is None and not point.ordered:
            yield Obstacle(Cause.POINT_NOT_DETECTED, id)
        elif (point.ordered or point.position) != position:
            yield from _throw_obstacles(box, id)


def _throw_obstacles(box: Box, id: str) -> Iterator[Obstacle]:
    if not box.state.points[id].reported:
        yield Obstacle(Cause.NOT_REPORTED, id)
    elif (point := box.plan.graph.points.get(id)) and point.key_lock:
        yield Obstacle(Cause.HAND_POINT, id)
    yield from occupied_sections(box.plan.guards[id], box.state)


def move_obstacles(box: Box, command: MovePoint, _: Request) -> Iterator[Obstacle]:
    positions = box.plan.positions.get(command.point)
    if positions is None:
        yield unknown("point", command.point)
    elif command.position not in positions:
        yield Obstacle(Cause.UNKNOWN_POSITION, command.point, detail=", ".join(positions))
    else:
        for id in with_partner(box.plan.graph, command.point, command.position):
            for lock in box.state.locks.get(id, ()):
                yield Obstacle(Cause.POINT_LOCKED, id, lock.owner, lock.position)
            yield from _throw_obstacles(box, id)


def move(box: Box, command: MovePoint, _: Request) -> None:
    order(box, with_partner(box.plan.graph, command.point, command.position).items())


def order(box: Box, wanted: Iterable[tuple[str, str]]) -> None:
    for id, position in wanted:
        point = box.state.points[id]
        if (point.ordered or point.position) != position:
            box.state.points.put(id, PointState(point.position, point.reported, position))
            box.waiting_points[id] = None


def withdraw(box: Box, wanted: Iterable[tuple[str, str]]) -> None:
    """Forget throws that nobody needs any more. One that has begun runs to its end."""
    for id, _ in wanted:
        if id in box.waiting_points and id not in box.state.locks:
            _give_up(box, id)


def start_waiting(box: Box) -> None:
    for id in list(box.waiting_points):
        point = box.state.points[id]
        if any(occupied_sections(box.plan.guards[id], box.state)):
            # A stored throw could run under a train as soon as detection drops out.
            _give_up(box, id)
        elif id in box.moving_points or len(box.moving_points) < box.rules.points_at_once:
            assert point.ordered
            del box.waiting_points[id]
            box.moving_points.add(id)
            deadline = box.at(box.now + box.rules.point_timeout, _time_out, id)
            box.state.points.put(id, point._replace(deadline=deadline))
            box.order(ThrowPoint(id, point.ordered))


def on_report(box: Box, report: PointReport) -> None:
    id, position = report
    point = box.state.points[id]
    if point.deadline is not None and position == point.ordered:
        box.alarm(Trouble.POINT_STUCK, id, present=False)
        _come_to_rest(box, id, position)
    elif point.ordered:
        box.state.points.put(id, point._replace(position=position))
    else:
        _come_to_rest(box, id, position)
    box.wake_owners(id)


def _come_to_rest(box: Box, id: str, position: str | None) -> None:
    box.state.points.put(id, PointState(position, reported=True))
    box.moving_points.discard(id)
    box.alarm(Trouble.POINT_UNDETECTED, id, present=position is None)
    box.wake_owners(id)


def _give_up(box: Box, id: str) -> None:
    del box.waiting_points[id]
    _come_to_rest(box, id, box.state.points[id].position)


def _time_out(box: Box, id: str) -> None:
    point = box.state.points[id]
    if point.deadline is not None and point.deadline <= box.now:
        stuck = point.position not in (None, point.ordered)
        box.alarm(Trouble.POINT_STUCK, id, present=stuck)
        _come_to_rest(box, id, point.position)
