"""The field interface: what equipment, real or simulated, reports and is ordered."""

from enum import StrEnum, auto
from typing import NamedTuple

from signalling.messages.alarms import Trouble
from signalling.station.aspects import Aspect
from signalling.station.elements import Direction, LineDirection
from signalling.station.equipment import Severity
from signalling.station.ways import Course


class Occupancy(StrEnum):
    VACANT = auto()
    OCCUPIED = auto()
    UNKNOWN = auto()


class Barriers(StrEnum):
    OPEN = auto()
    WARNING = auto()
    LOWERING = auto()
    CLOSED = auto()
    RAISING = auto()
    FAILED = auto()
    UNKNOWN = auto()


class SectionReport(NamedTuple):
    section: str
    occupancy: Occupancy


class PointReport(NamedTuple):
    point: str
    position: str | None
    trailed: bool = False


class KeyReport(NamedTuple):
    point: str
    in_lock: bool


class SignalReport(NamedTuple):
    signal: str
    aspect: Aspect | None  # None is dark
    failed: tuple[str, ...] = ()  # the colours of its failed lamps, and "filament"


class CrossingReport(NamedTuple):
    crossing: str
    barriers: Barriers


class NeighbourReport(NamedTuple):
    """The box at the line's other end claims the line for a train, or gives up its claim."""

    line: str
    claims: bool
    accepts: bool = True


class AttendanceReport(NamedTuple):
    """Whether the holder of a desk is at a screen."""

    desk: str
    present: bool


class Front(NamedTuple):
    """The piece of track that a train's front is on, by its middle."""

    track: str
    position: float
    direction: Direction


class TrainReport(NamedTuple):
    """For the screen alone: no rule depends on it."""

    train: str
    front: Front | None


class RadioReport(NamedTuple):
    """One ETCS message, from the connection that has this train's name."""

    train: str
    data: bytes
    refused: str = ""  # why the connection was, if it was


class DriverCall(NamedTuple):
    """The driver of a vehicle that reports nothing says by telephone where its front is."""

    train: str
    track: str
    position: float
    direction: Direction
    length: float
    has_order: bool = False  # without one he stands, and stays
    parks: bool = False


class ValidityReport(NamedTuple):
    """An adapter cannot tell an element's state. That has an alarm of its own."""

    element: str
    valid: bool


class FindingReport(NamedTuple):
    """Of the health check. It has ended where it has no severity."""

    trouble: Trouble
    subject: str
    severity: Severity | None = None
    detail: str = ""


class LineReport(NamedTuple):
    """As a foreign interlocking works it."""

    line: str
    direction: LineDirection | None
    held: bool  # block signals to stop


class RelayReport(NamedTuple):
    """A foreign interlocking's `target` or `forced_release`."""

    element: str
    function: str
    active: bool


class SubscriberReport(NamedTuple):
    """Another RBC link has become the active one. Without a session there is none."""

    session: str


class AcknowledgementReport(NamedTuple):
    number: int


class Indication(NamedTuple):
    """What the gateway tells an RBC of one element."""

    kind: str
    state: str
    speed: int | None = None
    route: str | None = None
    number: int = 0
    acknowledged: bool = False

    @property
    def content(self) -> tuple[object, ...]:
        return self.state, self.speed, self.route


class Indicate(NamedTuple):
    element: str
    session: str
    indication: Indication


class Interrogated(NamedTuple):
    """Every element has been reported."""

    session: str


class RadioOrder(NamedTuple):
    train: str
    data: bytes


class VerbalOrder(NamedTuple):
    """To such a driver: go along this course up to a place on it. With no place: stop."""

    train: str
    course: Course
    end: float | None
    speed: float = 0
    on_sight: bool = False
    leaves: bool = False


class CombineDetection(NamedTuple):
    """Count axles over the outer ends of these sections; with none, each by itself again."""

    section: str
    members: tuple[str, ...]


class ThrowPoint(NamedTuple):
    point: str
    position: str


class ShowAspect(NamedTuple):
    signal: str
    aspect: Aspect


class WorkCrossing(NamedTuple):
    crossing: str
    close: bool


class FreeKey(NamedTuple):
    point: str
    free: bool


class ResetAxleCounter(NamedTuple):
    section: str


class TellDirection(NamedTuple):
    line: str
    direction: LineDirection | None


Report = (
    SectionReport
    | PointReport
    | SignalReport
    | CrossingReport
    | NeighbourReport
    | TrainReport
    | KeyReport
    | AttendanceReport
    | RadioReport
    | DriverCall
    | ValidityReport
    | FindingReport
    | LineReport
    | RelayReport
    | SubscriberReport
    | AcknowledgementReport
)
Order = (
    ThrowPoint
    | ShowAspect
    | WorkCrossing
    | TellDirection
    | FreeKey
    | ResetAxleCounter
    | RadioOrder
    | VerbalOrder
    | CombineDetection
    | Indicate
    | Interrogated
)
