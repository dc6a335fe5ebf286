"""Aspects: the speed here, the speed ahead, and the signals in rear that follow at once."""

from signalling.interlocking.box import Box
from signalling.interlocking.conditions import occupied_sections
from signalling.messages.alarms import Trouble
from signalling.messages.field import ShowAspect, SignalReport
from signalling.messages.state import SignalState
from signalling.planning.lines import Block
from signalling.station.aspects import LINE, STOP, Aspect, signalled_speed


def clear(box: Box, id: str, speed: int, ahead: str | None) -> None:
    show(box, id, Aspect(speed, _announced(box, id, ahead)))


def show(box: Box, id: str, aspect: Aspect) -> None:
    signal = box.state.signals[id]
    if signal.aspect != aspect:
        box.state.signals.put(id, SignalState(aspect, signal.shown, signal.reported))
        box.order(ShowAspect(id, aspect))
        _tell_rear(box, id)


def _announced(box: Box, id: str, ahead: str | None) -> int:
    """Less is announced as soon as it is ordered; more, only once it is shown."""
    if ahead is None:
        return LINE
    signal = box.state.signals.get(ahead)
    if signal is None or signal.shown is None:
        return 0
    speed = min(signal.aspect.speed, signal.shown.speed)
    return speed and signalled_speed(speed, box.plan.signals[id])


def _tell_rear(box: Box, id: str) -> None:
    for rear in box.plan.automatic_behind.get(id, ()):
        follow(box, rear)
    for route in box.plan.announcing.get(id, ()):
        if route in box.state.routes:
            box.woken_routes[route] = None


def follow(box: Box, id: str) -> None:
    """Bring a distant or block signal into line with what lies ahead of it."""
    if block := box.plan.blocks.get(id):
        if _block_is_free(box, block):
            clear(box, id, LINE, block.ahead)
        else:
            show(box, id, STOP)
    else:
        ahead = _announced(box, id, box.plan.distants[id])
        show(box, id, Aspect(LINE, ahead) if ahead else STOP)


def _block_is_free(box: Box, block: Block) -> bool:
    line, ahead = box.state.lines[block.line], box.state.signals.get(block.ahead or "")
    return (
        line.direction == block.direction
        and not line.signals_held
        and not any(occupied_sections(block.sections, box.state))
        and (ahead is None or ahead.shown is not None)
    )


def on_report(box: Box, report: SignalReport) -> None:
    id, shown = report
    box.state.signals.put(id, SignalState(box.state.signals[id].aspect, shown, reported=True))
    box.alarm(Trouble.SIGNAL_DARK, id, present=shown is None)
    box.wake_owners(id)
    _tell_rear(box, id)
