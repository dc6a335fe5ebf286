"""Taking in the field's reports, and following each change through until nothing is left to do."""

from signalling.interlocking import crossings, lines, points, release, setting, signals
from signalling.interlocking.box import Box
from signalling.messages.alarms import Trouble
from signalling.messages.field import (
    CrossingReport,
    NeighbourReport,
    Occupancy,
    PointReport,
    Report,
    SectionReport,
    SignalReport,
    TrainReport,
)
from signalling.messages.state import Phase


def take_report(box: Box, report: Report) -> None:
    """Routes follow each report by itself. Nothing moves until all of a cycle's are in."""
    match report:
        case SectionReport():
            _on_section_report(box, report)
        case PointReport():
            points.on_report(box, report)
        case SignalReport():
            signals.on_report(box, report)
        case CrossingReport():
            crossings.on_report(box, report)
        case NeighbourReport():
            lines.on_report(box, report)
        case TrainReport(train, front) if front:
            box.state.trains.put(train, front)
        case TrainReport(train):
            box.state.trains.drop(train)
    _settle_routes(box)


def _on_section_report(box: Box, report: SectionReport) -> None:
    id, occupancy = report
    plan, state = box.plan, box.state
    before = state.sections.get(id)
    state.sections.put(id, occupancy)
    box.alarm(Trouble.SECTION_FAILED, id, present=occupancy is Occupancy.UNKNOWN)
    if before is Occupancy.VACANT and occupancy is Occupancy.OCCUPIED:
        for lock in state.locks.get(id, ()):
            if lock.kind == "path":
                release.on_occupied(box, plan.routes[lock.owner], id)
    box.wake_owners(id)
    box.woken_routes.update(dict.fromkeys(plan.bordering.get(id, ())))
    box.woken_crossings.update(dict.fromkeys(plan.crossings_near.get(id, ())))
    if line := plan.line_of.get(id):
        lines.supervise(box, line)


def settle(box: Box) -> None:
    while True:
        if box.waiting_points:
            points.start_waiting(box)
        while box.woken_crossings:
            crossings.supervise(box, box.woken_crossings.popitem()[0])
        if not box.woken_routes:
            return
        _settle_routes(box)


def _settle_routes(box: Box) -> None:
    while box.woken_routes:
        id, _ = box.woken_routes.popitem()
        if record := box.state.routes.get(id):
            route = box.plan.routes[id]
            record = setting.supervise(box, route, record)
            if record.phase is Phase.IN_USE:
                release.follow_train(box, route, record)
