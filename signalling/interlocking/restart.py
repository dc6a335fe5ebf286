"""Starting again: every lock stands, every signal shows stop, and nothing has reported yet."""

from signalling.interlocking import crossings, release
from signalling.interlocking.box import Box
from signalling.messages.field import Barriers, ShowAspect, TellDirection, WorkCrossing
from signalling.messages.state import LineState, PointState, SignalState
from signalling.station.aspects import STOP


def restart(box: Box) -> None:
    state = box.state
    for table in (state.sections, state.trains):
        for id in list(table):
            table.drop(id)
    for id in state.points:
        state.points.put(id, PointState())
    for id in state.signals:
        state.signals.put(id, SignalState())
    for id, crossing in state.crossings.items():
        state.crossings.put(id, crossing._replace(barriers=Barriers.UNKNOWN))
        if crossing.closed_since is not None:
            box.order(WorkCrossing(id, close=True))
        crossings.start_timers(box, id)
    for id, line in state.lines.items():
        state.lines.put(id, LineState(line.direction))
        box.order(TellDirection(id, line.direction))
    for id, route in state.routes.items():
        if route.deadline is not None:
            box.at(route.deadline, release.time_out, id)
    stop_everything(box)


def stop_everything(box: Box) -> None:
    """Put every signal to stop until a new command, without relying on any other rule."""
    state = box.state
    for id, route in state.routes.items():
        state.routes.put(id, route._replace(wanted=()))
    for id, line in state.lines.items():
        state.lines.put(id, line._replace(signals_held=True))
    for id, signal in state.signals.items():
        state.signals.put(id, signal._replace(aspect=STOP))
        box.order(ShowAspect(id, STOP))
