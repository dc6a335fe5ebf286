"""A planned route: what it locks, what it needs, and when it lets go."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from signalling.station.elements import RouteKind
from signalling.station.graph import Step

LockKind = Literal["path", "overlap", "flank"]


class Lock(NamedTuple):
    """A route's claim on an element.

    The position is how the element must stand. For a section it is the way in, which tells an
    overlap that runs with a path from one that runs against it.
    """

    owner: str
    kind: LockKind
    position: str


class Hold(NamedTuple):
    """A lock, and the index of the path section with which it is released."""

    element: str
    lock: Lock
    until: int
    exclusive: bool = False  # a section: a path shares it with nobody


def clash(hold: Hold, other: Lock) -> bool:
    """Whether two routes cannot have these locks on one element together."""
    mine = hold.lock
    if not hold.exclusive:
        return mine.position != other.position
    if mine.kind == "path":
        return other.kind != "overlap" or mine.position != other.position
    return other.kind == "path" and (mine.kind == "flank" or mine.position != other.position)


class Needs(NamedTuple):
    """What the field must show."""

    points: tuple[tuple[str, str], ...]
    vacant: tuple[str, ...]
    at_stop: tuple[str, ...]
    closed: tuple[str, ...]
    keys: tuple[str, ...]  # the hand points among its points


class RouteSignal(NamedTuple):
    """A signal that a route clears: its first, or one that it passes on the way."""

    id: str
    section: int  # index of the first path section past it
    speed: int
    ahead: str | None  # the next signal, or the end of the track
    needs: Needs


class Overlap(NamedTuple):
    """One way that the track beyond a route's end can be kept free."""

    steps: tuple[Step, ...]
    holds: tuple[Hold, ...]
    needs: Needs


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    id: str
    kind: RouteKind
    name: str
    start: str
    end: str
    line: str | None  # that an exit leads onto
    steps: tuple[Step, ...]
    sections: tuple[str, ...]
    signals: tuple[RouteSignal, ...]
    holds: tuple[Hold, ...]
    needs: Needs
    overlaps: tuple[Overlap, ...]  # the usual one first; an empty one where there is none
    approach: tuple[str | None, ...]  # nearest first; None is track that nothing detects
    beyond: str | None  # the section past its end signal
    ends_on_points: bool
    stopping_time: float  # to run through the last section and stand

    @property
    def between(self) -> tuple[str, str, RouteKind]:
        """What its variants have in common."""
        return self.start, self.end, self.kind

    @property
    def signal(self) -> str | None:
        return self.start if self.signals and self.signals[0].id == self.start else None
