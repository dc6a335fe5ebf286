"""What a signal says: the speed here, and the speed at the next signal."""

from typing import NamedTuple

from signalling.station.elements import Signal
from signalling.station.rules import AspectSet, Lamp

LINE = 999  # line speed: above any figure that a signal can show


class Aspect(NamedTuple):
    speed: int
    ahead: int


STOP = Aspect(0, 0)


def signalled_speed(limit: float, steps: list[int]) -> int:
    """The highest speed that can be shown and is within the limit; 0 if there is none."""
    return LINE if limit >= LINE else max((step for step in steps if step <= limit), default=0)


def speed_word(speed: int) -> str:
    return {0: "stop", LINE: "line"}.get(speed, str(speed))


def aspect_name(signal: Signal, aspect: Aspect | None) -> str:
    if aspect is None:
        return "dark"
    if signal.kind == "distant":
        return f"expect {speed_word(aspect.ahead)}"
    return f"{speed_word(aspect.speed)}/{speed_word(aspect.ahead)}" if aspect.speed else "stop"


def lamps(signal: Signal, aspects: AspectSet, aspect: Aspect | None) -> tuple[Lamp, ...]:
    if aspect is None:
        return ()
    ahead = aspects.ahead[speed_word(aspect.ahead)]
    if signal.kind == "distant":
        return ahead
    return ahead + aspects.here[speed_word(aspect.speed)] if aspect.speed else aspects.stop
