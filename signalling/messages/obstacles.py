"""Why something cannot be done, in a form that a person and a program can both read."""

from collections.abc import Iterable
from enum import Enum, unique
from typing import Any, NamedTuple

from signalling.planning.plan import Plan


@unique
class Cause(Enum):
    """The name, in lower case, is the obstacle's code."""

    MALFORMED_COMMAND = "The command is malformed. {detail}"
    COMMAND_EXPIRED = "The command arrived too late and was not carried out."
    ID_REUSED = "The id {detail} was already used for another command."
    NOT_SIGNED_IN = "Sign in, or give a valid token."
    NOT_PERMITTED = "Your role does not permit this."
    UNKNOWN_AREA = "There is no control area {detail}."
    NO_ANSWER = (
        "The area's worker does not answer. The command will not be carried out later; "
        "look at the state before you repeat it."
    )

    UNKNOWN_ROUTE = "There is no route {detail}."
    UNKNOWN_ELEMENT = "There is no {detail} {element}."
    UNKNOWN_POSITION = "Point {element} has the positions {detail}."
    NOT_REPORTED = "{element} has not reported since the restart."

    NO_APPOINTMENTS = "This station does not use appointments: set the route directly."
    NOT_APPOINTED = "Route {route} is not appointed."
    ALREADY_APPOINTED = "Route {route} is already appointed."
    APPOINTMENT_CONFLICT = "Route {route} is appointed, and conflicts."
    ALREADY_SET = "Route {route} is already set."
    NOT_SET = "Route {route} is not set."
    BEING_RELEASED = "Route {route} is already waiting for its release."
    ROUTE_IN_USE = "A train has entered route {route}: it takes a forced release."

    SECTION_OCCUPIED = "Section {element} is occupied."
    SECTION_UNKNOWN = "The state of section {element} is unknown."
    SECTION_LOCKED = "Section {element} is held by route {route}."
    POINT_LOCKED = "Point {element} is locked {detail} by route {route}."
    POINT_NOT_DETECTED = "Point {element} has no detection."
    POINT_OUT_OF_POSITION = "Point {element} does not lie {detail}."
    HAND_POINT = "Point {element} is worked by hand."
    SIGNAL_LOCKED = "Signal {element} is held at {detail} by route {route}."
    SIGNAL_NOT_AT_STOP = "Signal {element} does not show stop."
    SIGNAL_DARK = "Signal {element} is dark."
    CROSSING_NOT_CLOSED = "Level crossing {element} is not closed."
    CROSSING_FAILED = "Level crossing {element} has failed."
    CROSSING_LOCKED = "Level crossing {element} is held closed by route {route}."
    CROSSING_AUTOMATIC = "Level crossing {element} is worked by the trains."
    LINE_INWARDS = "The direction of line {element} is not outwards."
    LINE_CLAIMED = "The neighbour is sending a train on line {element}."

    TRAIN_IN_ROUTE = "A train has entered route {route} and has not released it."
    TRAIN_APPROACHING = "A train may be approaching in section {element}."
    APPROACH_UNDETECTED = "A train may be approaching {element} on track without detection."
    LOCK_GIVEN_UP = "{element} loses its {detail} lock."
    NOTHING_TO_CONFIRM = "Nothing waits for this confirmation, or its time has run out."
    REASON_MISSING = "A recorded command needs a reason."
    SITUATION_CHANGED = "What the command overrides has changed. Give it again."

    TRAIN_EXISTS = "There is already a train {detail}."
    TRAIN_MOVING = "Train {detail} is moving."
    NO_ROOM = "The train does not fit there: {detail}."


class Obstacle(NamedTuple):
    cause: Cause
    element: str = ""
    route: str = ""
    detail: str = ""

    @property
    def code(self) -> str:
        return self.cause.name.lower()

    def as_json(self, plan: Plan | None = None) -> dict[str, Any]:
        element = plan.name(self.element) if plan else self.element
        route = plan.route_name(self.route) if plan else self.route
        text = self.cause.value.format(element=element, route=route, detail=self.detail)
        document = {"code": self.code, "element": self.element or self.route or None, "text": text}
        return document | {"route": self.route} if self.route else document


def unknown(kind: str, id: str) -> Obstacle:
    return Obstacle(Cause.UNKNOWN_ELEMENT, id, detail=kind)


class Challenge(NamedTuple):
    """What a recorded command would override, to be confirmed in time."""

    token: str
    overrides: tuple[Obstacle, ...]
    seconds: float


class Reply(NamedTuple):
    obstacles: tuple[Obstacle, ...] = ()
    challenge: Challenge | None = None

    @property
    def ok(self) -> bool:
        return not self.obstacles

    def as_json(self, plan: Plan | None = None) -> dict[str, Any]:
        if self.obstacles:
            return {"ok": False, "obstacles": [each.as_json(plan) for each in self.obstacles]}
        if self.challenge:
            overrides = [each.as_json(plan) for each in self.challenge.overrides]
            return {"ok": True, "confirm": self.challenge._asdict() | {"overrides": overrides}}
        return {"ok": True}


DONE = Reply()


def refusal(obstacles: Iterable[Obstacle]) -> Reply:
    """A reply with each obstacle once; it is a yes if there are none."""
    return Reply(tuple(dict.fromkeys(obstacles)))


def refused(cause: Cause, detail: str = "") -> dict[str, Any]:
    """The JSON reply to a command that never reached the railway logic."""
    return refusal([Obstacle(cause, detail=detail)]).as_json()
