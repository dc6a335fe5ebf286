"""Talking to the workers of neighbouring areas. Each greeting says all, so none need arrive."""

from collections.abc import Iterator
from secrets import token_hex
from time import monotonic
from typing import Any

from signalling.interlocking.neighbours import greeting
from signalling.messages.field import Greeting, Report, SilenceReport
from signalling.messages.state import State
from signalling.simulator.simulator import Simulator
from signalling.simulator.trains import Train

EVERY, SILENT_AFTER = 0.5, 3.0  # s

Json = dict[str, Any]


class Neighbours:
    def __init__(self, simulator: Simulator, state: State) -> None:
        self.handed: dict[
            str, dict[str, Json]
        ] = {}  # simulated trains by line, until they are taken
        self.taken: dict[str, list[str]] = {}
        self.inbox: list[Report] = []
        self.follow(simulator, state)

    def follow(self, simulator: Simulator, state: State) -> None:
        self.simulator, self.state, self.plan = simulator, state, simulator.plan
        self.heard = dict.fromkeys(self.plan.neighbours_of, monotonic())
        self.said: dict[str, tuple[Json, float]] = {}
        self.crossing: set[Train] = set()

    def reports(self) -> list[Report]:
        now, (reports, self.inbox) = monotonic(), (self.inbox, [])
        for line in [line for line, heard in self.heard.items() if now > heard + SILENT_AFTER]:
            self.heard[line] = float("inf")
            reports.append(SilenceReport(line))
        if self.heard:
            self._hand_over()
        return reports

    def _hand_over(self) -> None:
        trains = self.simulator.fleet.trains.values()
        beyond = {train for train in trains if train.offset > train.under[-1].length}
        for train in beyond - self.crossing:
            section = train.under[-1].section or ""
            if (line := self.plan.line_of.get(section)) in self.heard:
                numbers = (
                    n
                    for n, berth in self.state.berths.items()
                    if section in berth.sections and berth.known
                )
                self.handed.setdefault(line, {})[token_hex(4)] = self.simulator.roster.description(
                    train, next(numbers, train.id)
                )
        self.crossing = beyond

    def greetings(self) -> Iterator[tuple[str, Json]]:
        """By area. Only what has been committed may be said."""
        now = monotonic()
        for line, (area, _) in self.plan.neighbours_of.items():
            message = {
                "from": [self.plan.station.id, line],
                "greeting": greeting(self.plan, self.state, line)._asdict(),
                "trains": dict(self.handed.get(line, {})),
                "taken": self.taken.get(line, []),
            }
            if (
                (before := self.said.get(line)) is None
                or before[0] != message
                or now > before[1] + EVERY
            ):
                self.said[line] = message, now
                yield area, message

    def take(self, message: Json) -> None:
        heard = Greeting(**message["greeting"])
        if self.plan.neighbours_of.get(line := heard.line) != tuple(message["from"]):
            return  # the two areas' data do not name each other
        self.heard[line] = monotonic()
        for key in message["taken"]:
            self.handed.get(line, {}).pop(key, None)
        roster, known = self.simulator.roster, self.taken.get(line, [])
        self.taken[line] = [
            key
            for key, train in message["trains"].items()
            if key in known or roster.take_over(line, train)
        ]
        # The echo must not say that its first block is vacant before the train is in it.
        self.inbox.append(
            heard if len(self.taken[line]) == len(message["trains"]) else heard._replace(sent=0)
        )
