"""What must be true of everything that a survey found, for as long as its signal shows proceed."""

from collections.abc import Iterator

from signalling.messages.field import Barriers, Occupancy
from signalling.messages.state import State
from signalling.monitor.survey import Survey
from signalling.station.aspects import STOP
from signalling.station.elements import Signal

Fault = tuple[str, str]  # an element, and what is wrong with it


def holds(state: State, owner: str | None, id: str, kind: str | None = None) -> bool:
    for lock in state.locks.get(id, ()):
        if lock.owner == owner and (kind is None or lock.kind == kind):
            return True
    return False


def faults(state: State, signal: Signal, owner: str | None, survey: Survey) -> Iterator[Fault]:
    if survey.defect:
        yield survey.defect
    yield from _track(state, signal, owner, survey)
    yield from _points_and_crossings(state, owner, survey)
    yield from _signals(state, signal, owner, survey)


def _track(state: State, signal: Signal, owner: str | None, survey: Survey) -> Iterator[Fault]:
    for section in survey.vacant:
        if state.sections.get(section or "") is not Occupancy.VACANT:
            yield section or signal.id, "is not known to be vacant"
    if survey.line and state.lines[survey.line[0]].direction != survey.line[1]:
        yield survey.line[0], "does not have its direction"
    if signal.kind != "block" or not survey.line:
        for section in survey.path:
            if not holds(state, owner, section, "path"):
                yield section, "is not reserved for it"


def _points_and_crossings(state: State, owner: str | None, survey: Survey) -> Iterator[Fault]:
    for point in survey.points:
        if state.points[point].ordered or state.points[point].position is None:
            yield point, "is not at rest in a detected position"
        if not holds(state, owner, point):
            yield point, "is not locked for it"
    for crossing in survey.closed:
        if state.crossings[crossing].barriers is not Barriers.CLOSED:
            yield crossing, "is not closed"
        if not holds(state, owner, crossing):
            yield crossing, "is not locked for it"


def _signals(state: State, signal: Signal, owner: str | None, survey: Survey) -> Iterator[Fault]:
    for id in survey.at_stop:
        if state.signals[id][:2] != (STOP, STOP) or not holds(state, owner, id):
            yield id, "is not held at stop on its flank"
    for id in survey.opposing:
        if id in state.signals and state.signals[id].aspect != STOP:
            yield id, "is clear against it"
    aspect = state.signals[signal.id].aspect
    if aspect.speed > survey.speed:
        yield signal.id, "allows more speed than its points"
    if survey.ahead:
        ahead = state.signals.get(survey.ahead)
        if aspect.ahead > (ahead.aspect.speed if ahead else 0):
            yield survey.ahead, "allows less than was announced"
