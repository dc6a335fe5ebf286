"""A movement authority on board, and the speed that its braking curves permit."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from signalling.etcs import values
from signalling.etcs.bits import Block
from signalling.etcs.braking import KMH, Brakes, Limits, Supervision
from signalling.etcs.codec import Message
from signalling.etcs.values import Content
from signalling.simulator.etcs.odometry import Odometer, Passing

_LINKED_WITHIN = 50  # m beyond its doubt, in which a group is the one that was announced


class Limit(NamedTuple):
    start: float
    end: float
    speed: float  # m/s
    on_sight: bool = False


class Target(NamedTuple):
    at: float
    speed: float
    limits: Callable[[float], Limits]


class UnusableError(Exception):
    pass


def _speed(steps: int) -> float:
    return steps * values.SPEED_STEP / KMH


def _places(packet: Block, key: str, distance: str) -> list[tuple[float, Block]]:
    scale, entries = values.SCALES[packet["Q_SCALE"]], packet[key]
    return list(zip(accumulate(each[distance] * scale for each in entries), entries, strict=True))


def ends(packet: Block) -> tuple[float, float]:
    """The end of authority and the supervised location."""
    scale = values.SCALES[packet["Q_SCALE"]]
    end = (sum(each["L_SECTION"] for each in packet["sections"]) + packet["L_ENDSECTION"]) * scale
    return end, end + packet.get("D_DP", 0) * scale


def shift_of(message: Message, nominal: bool) -> float:
    """Of its origin from its balise group, the way that the train is to go."""
    metres = message.values.get("D_REF", 0) * values.SCALES[message.values.get("Q_SCALE", 1)]
    return float(metres if nominal else -metres)


class Authority:
    """Its places are metres from its origin."""

    def __init__(self, message: Message, odometer: Odometer, reference: Passing) -> None:
        self.odometer, self.length = odometer, odometer.train.length
        packets = dict(message.packets)
        own = packets[Content.AUTHORITY]
        self.end, self.supervised = ends(own)
        self.exit_speed = _speed(own["V_EMA"])
        self.anchors = {reference: -shift_of(message, bool(own["Q_DIR"]))}
        self.anchor = reference
        if not {Content.SPEEDS, Content.GRADIENTS} <= packets.keys():
            raise UnusableError
        speeds = _places(packets[Content.SPEEDS], "speeds", "D_STATIC")
        slopes = _places(packets[Content.GRADIENTS], "slopes", "D_GRADIENT")
        if min(speeds[-1][0], slopes[-1][0]) < self.supervised:
            raise UnusableError
        self.limits = [Limit(a, b, _speed(e["V_STATIC"])) for (a, e), (b, _) in pairwise(speeds)]
        self.limits[0] = self.limits[0]._replace(start=-inf)
        self.limits += _conditions(message)
        gradients = [(at, e["G_A"] * (1 if e["Q_GDIR"] else -1)) for at, e in slopes[:-1]]
        self.supervision = Supervision(Brakes(self.length), gradients)
        self.links = list(_links(packets.get(Content.LINKING), reference))
        self.leaves_at = inf
        if (levels := packets.get(Content.LEVEL_TRANSITION)) and not levels["levels"][0][
            "M_LEVELTR"
        ]:
            self.leaves_at = levels["D_LEVELTR"] * values.SCALES[levels["Q_SCALE"]]
        passed = list(odometer.passed)
        for passing in passed[passed.index(reference) + 1 :]:
            self.relocate(passing)

    def relocate(self, passing: Passing) -> None:
        """Linking gives the true distance to a group, which puts an end to the drift."""
        believed, window = self.place_of(passing), self.doubt + _LINKED_WITHIN
        for at, group in self.links:
            if group == passing.group and abs(at - believed) < window:
                self.anchors[passing], self.anchor = at, passing

    def place_of(self, passing: Passing) -> float:
        if passing in self.anchors:
            return self.anchors[passing]
        return self.front - self.odometer.since(passing)

    @property
    def front(self) -> float:
        return self.anchors[self.anchor] + self.odometer.since(self.anchor)

    @property
    def doubt(self) -> float:
        return self.odometer.doubt(self.anchor)

    def cut(self, end: float, supervised: float) -> None:
        self.end, self.supervised = min(end, self.end), min(supervised, self.supervised)
        self.exit_speed, self.leaves_at = 0, inf

    def holding(self) -> list[Limit]:
        """Each holds until the rear has left it."""
        most = self.front + self.doubt
        rear = most - 2 * self.doubt - self.length
        return [limit for limit in self.limits if limit.start <= most and limit.end > rear]

    def targets(self, ends: tuple[float, float] | None = None) -> Iterator[Target]:
        curves, most = self.supervision, self.front + self.doubt
        for start, _, speed, _ in self.limits:
            if start > most:
                yield Target(start, speed, partial(curves.to_target, start, speed))
        end, supervised = ends or (self.end, self.supervised)
        if self.exit_speed and not ends:
            yield Target(end, self.exit_speed, partial(curves.to_target, end, self.exit_speed))
        else:
            yield Target(end, 0, partial(curves.to_end_of_authority, end))
            yield Target(supervised, 0, partial(curves.to_target, supervised, None))

    def permitted(self, low: float, high: float, seconds: float = 0) -> float:
        """The most, of these speeds, that keeps the front before every permitted curve."""
        most = self.front + self.doubt
        high = min([high, *(limit.speed for limit in self.holding())])
        for at, speed, limits in self.targets():
            if speed >= high or at - most > 3 * high**2 + 12 * high + 10:
                continue
            if (short := most + high * seconds - limits(high).permitted) > 0:
                slow = min(max(low, speed), high)
                room = limits(slow).permitted - most - slow * seconds
                high = slow + (high - slow) * room / (room + short) if room > 0 else slow
        return high

    def is_beyond(self, limit: str, speed: float, ends: tuple[float, float] | None = None) -> bool:
        most = self.front + self.doubt
        near = (
            t for t in self.targets(ends) if t.speed < speed and t.at - most < 3 * speed**2 + 200
        )
        return any(most > getattr(target.limits(speed), limit) for target in near)


def _links(packet: Block | None, reference: Passing) -> Iterator[tuple[float, int]]:
    country = reference.group >> 14
    for at, entry in _places(packet, "groups", "D_LINK") if packet else ():
        country = entry.get("NID_C", country)
        yield at, country << 14 | entry["NID_BG"]


def _conditions(message: Message) -> Sequence[Limit]:
    limits = []
    for number, packet in message.packets:
        scale = values.SCALES[packet.get("Q_SCALE", 1)]
        if number == Content.RESTRICTION:
            start = packet["D_TSR"] * scale
            limits.append(Limit(start, start + packet["L_TSR"] * scale, _speed(packet["V_TSR"])))
        elif number == Content.CROSSING and packet["Q_LXSTATUS"]:
            start = packet["D_LX"] * scale
            limits.append(Limit(start, start + packet["L_LX"] * scale, _speed(packet["V_LX"])))
        elif number == Content.MODES:
            for start, mode in _places(packet, "modes", "D_MAMODE"):
                end = start + mode["L_MAMODE"] * scale
                limits.append(Limit(start, end, _speed(mode["V_MAMODE"]), on_sight=True))
    return limits
