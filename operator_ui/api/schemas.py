"""The shapes of the API's replies, for its OpenAPI description."""

from typing import Any, Literal

from ninja import Field, Schema
from pydantic import RootModel

from signalling.messages.commands import AnyCommand
from signalling.messages.field import Barriers, Occupancy
from signalling.messages.state import Phase


class CommandBody(RootModel[AnyCommand]):
    pass


class Obstacle(Schema):
    code: str
    element: str | None
    text: str
    route: str | None = Field(None, description="The route that holds the element.")


class Confirmation(Schema):
    token: str
    overrides: list[Obstacle]
    seconds: float


class Accepted(Schema):
    ok: Literal[True]
    confirm: Confirmation | None = Field(None, description="A recorded command awaits `confirm`.")


class Refused(Schema):
    ok: Literal[False]
    obstacles: list[Obstacle]


class Area(Schema):
    slug: str
    name: str


class Lockable(Schema):
    locked: bool
    locks: list[dict[str, str]]


class Route(Schema):
    state: Phase
    seconds_left: float | None = None


class Point(Lockable):
    position: str | None
    moving: bool


class Signal(Schema):
    aspect: str
    proceed: bool


class Section(Lockable):
    occupancy: Occupancy


class Crossing(Lockable):
    state: Barriers


class Train(Schema):
    speed_kmh: float
    extent: list[tuple[str, float, float]]
    tripped: bool


class State(Schema):
    ok: Literal[True]
    time: float
    routes: dict[str, Route]
    points: dict[str, Point]
    signals: dict[str, Signal]
    sections: dict[str, Section]
    crossings: dict[str, Crossing]
    lines: dict[str, dict[str, Any]]
    alarms: dict[str, dict[str, Any]]
    counters: dict[str, int]
    trains: dict[str, Train]
    areas: list[dict[str, Any]]
