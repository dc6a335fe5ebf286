"""Trackside equipment as it really is, which is not always what it reports."""

from collections import Counter

from signalling.messages.field import (
    Barriers,
    CrossingReport,
    Occupancy,
    Order,
    PointReport,
    Report,
    SectionReport,
    ShowAspect,
    SignalReport,
    TellDirection,
    ThrowPoint,
    WorkCrossing,
)
from signalling.planning.plan import Plan
from signalling.station.aspects import STOP, Aspect
from signalling.station.elements import DERAILER_ON, LineDirection


class Equipment:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.now = 0.0
        self.outbox: list[Report] = []
        points = plan.graph.points
        self.lies = {
            id: points[id].normal if id in points else DERAILER_ON for id in plan.positions
        }
        self.aspects = dict.fromkeys(plan.signals, STOP)
        self.barriers = dict.fromkeys(plan.crossings, Barriers.OPEN)
        self.directions: dict[str, LineDirection | None] = dict.fromkeys(plan.lines)
        self.sections = dict.fromkeys(section.id for section in plan.station.sections)
        self.axles: Counter[str] = Counter()  # pieces of track under trains, by section
        self.occupied_by_hand: set[str] = set()
        self.failed: set[str] = set()
        self.moving: dict[str, float] = {}  # points and barriers, with the time of their next state

    def can_fail(self, id: str) -> bool:
        return any(id in group for group in (self.lies, self.aspects, self.barriers, self.sections))

    def position(self, point: str) -> str | None:
        return None if point in self.moving else self.lies[point]

    def shown(self, signal: str) -> Aspect | None:
        return None if signal in self.failed else self.aspects.get(signal, STOP)

    def report(self, id: str) -> None:
        failed = id in self.failed
        if id in self.lies:
            self.outbox.append(PointReport(id, None if failed else self.position(id)))
        elif id in self.aspects:
            self.outbox.append(SignalReport(id, self.shown(id)))
        elif id in self.barriers:
            self.outbox.append(CrossingReport(id, Barriers.FAILED if failed else self.barriers[id]))
        else:
            taken = self.axles[id] or id in self.occupied_by_hand
            occupancy = Occupancy.OCCUPIED if taken else Occupancy.VACANT
            self.outbox.append(SectionReport(id, Occupancy.UNKNOWN if failed else occupancy))

    def report_all(self) -> None:
        self.outbox.clear()
        for id in (*self.sections, *self.lies, *self.aspects, *self.barriers):
            self.report(id)

    def count_axles(self, section: str | None, change: int) -> None:
        if section:
            before = self.axles[section]
            self.axles[section] += change
            if not before or not self.axles[section]:
                self.report(section)

    def obey(self, order: Order) -> None:
        match order:
            case ThrowPoint(id, position):
                self.lies[id] = position
                self.moving[id] = self.now + self.plan.rules.point_throw_time
                self.report(id)
            case ShowAspect(id, aspect) if aspect != self.aspects[id]:
                self.aspects[id] = aspect
                self.report(id)
            case WorkCrossing(id, close):
                if close and self.barriers[id] in (Barriers.OPEN, Barriers.RAISING):
                    self._work_barriers(id, Barriers.WARNING)
                elif not close and self.barriers[id] is Barriers.WARNING:
                    self._work_barriers(id, Barriers.OPEN)
                elif not close and self.barriers[id] is not Barriers.OPEN:
                    self._work_barriers(id, Barriers.RAISING)
            case TellDirection(id, direction):
                self.directions[id] = direction

    def advance(self, now: float) -> None:
        self.now = now
        for id in [id for id, due in self.moving.items() if due <= now]:
            del self.moving[id]
            if id in self.barriers:
                self._work_barriers(id, _FOLLOWS[self.barriers[id]])
            else:
                self.report(id)

    def _work_barriers(self, id: str, barriers: Barriers) -> None:
        rules = self.plan.rules
        self.barriers[id] = barriers
        self.moving.pop(id, None)
        if barriers in _FOLLOWS:
            warns = barriers is Barriers.WARNING
            self.moving[id] = self.now + (
                rules.crossing_warning_time if warns else rules.barrier_time
            )
        self.report(id)


_FOLLOWS = {
    Barriers.WARNING: Barriers.LOWERING,
    Barriers.LOWERING: Barriers.CLOSED,
    Barriers.RAISING: Barriers.OPEN,
}
