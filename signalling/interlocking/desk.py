"""Commands: which rule judges each, and the two steps of a recorded one."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from signalling.interlocking import appointments, cancelling, crossings, points, setting
from signalling.interlocking.box import Box, Pending
from signalling.messages import commands
from signalling.messages.alarms import Trouble
from signalling.messages.commands import Acknowledge, Confirm, Request, RouteCommand
from signalling.messages.obstacles import DONE, Cause, Challenge, Obstacle, Reply, refusal, unknown

# The second argument is the command's subject: its route, or else the command itself.
Judge = Callable[[Box, Any, Request], Iterable[Obstacle]]


class Rule(NamedTuple):
    obstacles: Judge
    carry_out: Callable[[Box, Any, Request], None]
    overrides: Judge | None = None  # only a recorded command overrides anything


def obstacles(box: Box, request: Request) -> Iterable[Obstacle]:
    """Everything that stands against a command. Changes nothing."""
    command = request.command
    if command.desks.isdisjoint(request.desks):
        return [Obstacle(Cause.NOT_PERMITTED)]
    if isinstance(command, RouteCommand) and command.route not in box.plan.routes:
        return [Obstacle(Cause.UNKNOWN_ROUTE, command.route, detail=command.route)]
    return RULES[type(command)].obstacles(box, _subject(box, request), request)


def execute(box: Box, request: Request) -> Reply:
    if found := tuple(obstacles(box, request)):
        return refusal(found)
    rule = RULES[type(request.command)]
    if rule.overrides:
        return _challenge(box, request)
    rule.carry_out(box, _subject(box, request), request)
    return DONE


def _subject(box: Box, request: Request) -> Any:
    command = request.command
    return box.plan.routes[command.route] if isinstance(command, RouteCommand) else command


def _overrides(box: Box, request: Request) -> tuple[Obstacle, ...]:
    overrides = RULES[type(request.command)].overrides
    assert overrides
    return tuple(dict.fromkeys(overrides(box, _subject(box, request), request)))


def _challenge(box: Box, request: Request) -> Reply:
    # One at a time for each person, so that a confirmation is never for a forgotten command.
    box.pending = {t: p for t, p in box.pending.items() if p.request.user != request.user}
    token, seconds = f"{box.now:.0f}-{next(box.serial)}", box.rules.confirmation_time
    pending = box.pending[token] = Pending(request, _overrides(box, request), box.now + seconds)
    return Reply(challenge=Challenge(token, pending.overrides, seconds))


def _confirm_obstacles(box: Box, command: Confirm, request: Request) -> Iterator[Obstacle]:
    pending = box.pending.get(command.token)
    if pending is None or box.now > pending.deadline or pending.request.user != request.user:
        yield Obstacle(Cause.NOTHING_TO_CONFIRM)
        return
    if not command.reason.strip():
        yield Obstacle(Cause.REASON_MISSING)
    if standing := list(obstacles(box, pending.request)):
        yield from standing
    elif _overrides(box, pending.request) != pending.overrides:
        yield Obstacle(Cause.SITUATION_CHANGED)


def _confirm(box: Box, command: Confirm, _: Request) -> None:
    first = box.pending.pop(command.token).request
    counters, name = box.state.counters, first.command.do
    counters.put(name, counters.get(name, 0) + 1)
    RULES[type(first.command)].carry_out(box, _subject(box, first), first)


def _acknowledge_obstacles(box: Box, command: Acknowledge, _: Request) -> Iterator[Obstacle]:
    if command.alarm not in box.state.alarms:
        yield unknown("alarm", command.alarm)


def _acknowledge(box: Box, command: Acknowledge, request: Request) -> None:
    alarm = box.state.alarms[command.alarm]
    if alarm.trouble is Trouble.SAFETY_VIOLATION:
        # Its cause was a moment, not a state, so only a person can end it.
        box.state.alarms.drop(command.alarm)
    elif alarm.acknowledged_by is None:
        box.state.alarms.put(command.alarm, alarm._replace(acknowledged_by=request.user))


RULES: dict[type[commands.Command], Rule] = {
    commands.AppointRoute: Rule(appointments.appoint_obstacles, appointments.appoint),
    commands.SetRoute: Rule(setting.set_obstacles, setting.set_route),
    commands.CancelRoute: Rule(cancelling.cancel_obstacles, cancelling.cancel),
    commands.ForceRelease: Rule(
        cancelling.forced_release_obstacles,
        cancelling.force_release,
        cancelling.forced_release_overrides,
    ),
    commands.MovePoint: Rule(points.move_obstacles, points.move),
    commands.CloseCrossing: Rule(crossings.hand_obstacles, crossings.work_by_hand),
    commands.OpenCrossing: Rule(crossings.hand_obstacles, crossings.work_by_hand),
    Confirm: Rule(_confirm_obstacles, _confirm),
    Acknowledge: Rule(_acknowledge_obstacles, _acknowledge),
}
