"""What people and programs can ask for. The same objects serve the screen, the API and `drive`."""

import json
from enum import StrEnum, auto
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

from pydantic import AwareDatetime, Field, StringConstraints, TypeAdapter, ValidationError

from signalling.station.elements import Data, Direction, Id, Metres, Name, Speed


class Desk(StrEnum):
    MAIN_SIGNALMAN = auto()
    POINT_OPERATOR = auto()
    INSTRUCTOR = auto()  # works the simulator


MAIN, OPERATOR = frozenset({Desk.MAIN_SIGNALMAN}), frozenset({Desk.POINT_OPERATOR})
EITHER = MAIN | OPERATOR


class Command(Data):
    desks: ClassVar[frozenset[Desk]]

    do: str
    id: Id | None = Field(None, coerce_numbers_to_str=True, description="A repeat acts once.")
    expires: AwareDatetime | None = Field(None, description="It is refused after this moment.")

    def as_json(self) -> dict[str, Any]:
        """What is asked for, without how it was sent."""
        return self.model_dump(mode="json", exclude={"id", "expires"}, exclude_none=True)


class RouteCommand(Command):
    route: Id


class AppointRoute(RouteCommand):
    desks = MAIN
    do: Literal["appoint_route"] = "appoint_route"


class SetRoute(RouteCommand):
    """Set a route, or clear its signal again."""

    desks = OPERATOR
    do: Literal["set_route"] = "set_route"


class CancelRoute(RouteCommand):
    """Cancel a route, or withdraw its appointment."""

    desks = EITHER
    do: Literal["cancel_route"] = "cancel_route"


class ForceRelease(RouteCommand):
    """A recorded command: the reply lists what it overrides, and `confirm` carries it out."""

    desks = OPERATOR
    do: Literal["force_release"] = "force_release"


class Confirm(Command):
    """The second step of a recorded command."""

    desks = EITHER
    do: Literal["confirm"] = "confirm"
    token: Id
    reason: Name


class MovePoint(Command):
    desks = OPERATOR
    do: Literal["move_point"] = "move_point"
    point: Id
    position: Id


class CloseCrossing(Command):
    desks = OPERATOR
    do: Literal["close_crossing"] = "close_crossing"
    crossing: Id


class OpenCrossing(Command):
    desks = OPERATOR
    do: Literal["open_crossing"] = "open_crossing"
    crossing: Id


class Acknowledge(Command):
    desks = EITHER
    do: Literal["acknowledge"] = "acknowledge"
    alarm: Annotated[str, StringConstraints(max_length=300, pattern=r"^[^\x00]+$")]


class SimulatorCommand(Command):
    desks = frozenset({Desk.INSTRUCTOR})


class Occupy(SimulatorCommand):
    do: Literal["occupy"] = "occupy"
    section: Id


class Vacate(SimulatorCommand):
    do: Literal["vacate"] = "vacate"
    section: Id


class Fail(SimulatorCommand):
    do: Literal["fail"] = "fail"
    element: Id


class Repair(SimulatorCommand):
    do: Literal["repair"] = "repair"
    element: Id


class AddTrain(SimulatorCommand):
    """Put a standing train on the track, with its front at the position."""

    do: Literal["add_train"] = "add_train"
    train: Id | None = Field(None, description="The next free number where absent.")
    track: Id
    position: Metres
    direction: Direction
    length: float | None = Field(None, ge=1, le=2000)
    speed: Speed | None = Field(None, description="Its top speed.")


class TrainCommand(SimulatorCommand):
    train: Id


class RemoveTrain(TrainCommand):
    do: Literal["remove_train"] = "remove_train"


class ReverseTrain(TrainCommand):
    do: Literal["reverse_train"] = "reverse_train"


class ResumeTrain(TrainCommand):
    """Let a train go on that has stopped after passing a signal at stop."""

    do: Literal["resume_train"] = "resume_train"


class SetClock(SimulatorCommand):
    do: Literal["set_clock"] = "set_clock"
    rate: float = Field(ge=0, le=60, description="Simulated seconds per second; 0 pauses.")


AnyCommand = Annotated[
    AppointRoute
    | SetRoute
    | CancelRoute
    | ForceRelease
    | Confirm
    | MovePoint
    | CloseCrossing
    | OpenCrossing
    | Acknowledge
    | Occupy
    | Vacate
    | Fail
    | Repair
    | AddTrain
    | RemoveTrain
    | ReverseTrain
    | ResumeTrain
    | SetClock,
    Field(discriminator="do"),
]
COMMANDS: dict[str, type[Command]] = {
    kind.model_fields["do"].default: kind for kind in get_args(get_args(AnyCommand)[0])
}
_adapter: TypeAdapter[Command] = TypeAdapter(AnyCommand)


class Request(NamedTuple):
    """A command, and who gave it."""

    command: Command
    user: str = ""
    desks: frozenset[Desk] = frozenset(Desk)


class MalformedCommandError(ValueError):
    pass


def read_json(text: bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as broken:
        raise MalformedCommandError(f"It is not JSON: {broken}.") from None


def parse_command(document: Any) -> Command:
    if not isinstance(document, dict):
        raise MalformedCommandError('A command is a JSON object with a "do".')
    name = document.get("do")
    if not isinstance(name, str) or name not in COMMANDS:
        raise MalformedCommandError(
            f'"do" is {name!a:.60}; it must be one of {", ".join(COMMANDS)}.'
        )
    try:
        return _adapter.validate_python(document)
    except ValidationError as invalid:
        raise MalformedCommandError(describe(invalid, skip=1)) from None


def describe(invalid: ValidationError, skip: int = 0) -> str:
    return " ".join(
        f"{'.'.join(map(str, problem['loc'][skip:])) or 'command'}: {problem['msg']}."
        for problem in invalid.errors()
    )
