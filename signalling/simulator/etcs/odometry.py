"""Where the on-board believes that it is: metres the way that the cab faces, from balise groups."""

from collections import deque
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from signalling.etcs import values
from signalling.etcs.bits import Block
from signalling.planning.aps import ApsPlan
from signalling.simulator.trains import Train
from signalling.station.elements import BaliseGroup

ACCURACY, DRIFT = 1.0, 0.02  # m at a group, and the share of the way run since
_REMEMBERED = 8


class Passing(NamedTuple):
    group: int
    at: float
    nominal: bool  # the cab faces its nominal direction
    run: float


class Odometer:
    def __init__(self, plan: ApsPlan, train: Train, error: float) -> None:
        self.plan, self.train, self.error = plan, train, error
        self.at = self.run = 0.0
        self.passed: deque[Passing] = deque(maxlen=_REMEMBERED)
        self._put_down()

    def _put_down(self) -> None:
        """At a known place, which it gives from the nearest group on that track."""
        plan, train = self.plan, self.train
        behind = train.offset - train.under[-1].length
        for step in reversed(train.under):
            if step.length and behind + step.length >= train.cab - 0.51:
                break
            behind += step.length
        way = 1 if step.direction == "up" else -1
        cab = step.end - way * (train.cab - behind)
        group = min(plan.groups_on[step.track], key=lambda each: abs(each.position - cab))
        nominal = (step.direction == group.direction) != self.backwards
        self.passed.append(
            Passing(group.identity, -self.sign * way * (cab - group.position), nominal, 0)
        )

    @property
    def backwards(self) -> bool:
        return self.train.backwards

    @property
    def cab(self) -> float:
        return self.train.cab

    @property
    def sign(self) -> int:
        return -1 if self.backwards else 1

    def _note(self, group: BaliseGroup, nominal: bool, metres_ago: float) -> Passing:
        at = self.at - self.sign * metres_ago * (1 + self.error)
        self.passed.append(
            Passing(group.identity, at, nominal != self.backwards, self.run - metres_ago)
        )
        return self.passed[-1]

    def groups_under(self, near: float, far: float) -> Iterator[tuple[float, BaliseGroup, bool]]:
        """Those that lie between so many metres behind the front."""
        train = self.train
        behind = train.offset - train.under[-1].length
        for step in reversed(train.under):
            if behind >= far:
                return
            if step.length and behind + step.length >= near:
                for group in self.plan.groups_between(step.track, *sorted((step.start, step.end))):
                    if near <= (at := behind + abs(step.end - group.position)) < far:
                        yield at, group, step.direction == group.direction
            behind += step.length

    def advance(
        self, metres: float, read: list[tuple[float, BaliseGroup, bool]]
    ) -> list[tuple[BaliseGroup, Passing]]:
        """With each group that the antenna has passed, and how many metres ago."""
        self.at += self.sign * metres * (1 + self.error)
        self.run += metres
        in_order = sorted(read, key=lambda each: -each[0])
        return [(group, self._note(group, nominal, ago)) for ago, group, nominal in in_order]

    def since(self, passing: Passing) -> float:
        """Of the front, the way that the train moves."""
        return self.sign * (self.at - passing.at) + self.cab

    def doubt(self, passing: Passing) -> float:
        return ACCURACY + DRIFT * (self.run - passing.run)

    def remembers(self, group: int) -> Passing | None:
        return next((each for each in reversed(self.passed) if each.group == group), None)

    def report(self) -> Block:
        last = self.passed[-1]
        distance = self.at - last.at
        code = 0 if abs(distance) < 3000 else 1 if abs(distance) < 30_000 else 2
        scale = values.SCALES[code]
        doubt = ceil(self.doubt(last) / scale + 0.5)
        return {
            "Q_SCALE": code,
            "NID_LRBG": last.group,
            "D_LRBG": round(abs(distance) / scale),
            "Q_DIRLRBG": int(last.nominal),
            "Q_DLRBG": int(last.nominal == (distance >= 0)),
            "L_DOUBTOVER": doubt,
            "L_DOUBTUNDER": doubt,
            "Q_DIRTRAIN": int(last.nominal != self.train.backwards),
        }


class LeadingOdometer(Odometer):
    """Of a driver who is always at the front, and knows nothing until he has passed a group."""

    backwards, cab = False, 0

    def _put_down(self) -> None:
        pass
