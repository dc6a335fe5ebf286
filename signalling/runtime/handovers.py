"""Talking to the APS of the next area, and passing simulated trains on to its simulator."""

from collections.abc import Iterator
from contextlib import suppress
from secrets import token_hex
from time import monotonic
from typing import Any

from signalling.engine import Engine
from signalling.messages.field import HandoverReport, Report
from signalling.runtime.neighbours import EVERY, SILENT_AFTER
from signalling.simulator.etcs.onboard import OnBoard
from signalling.simulator.simulator import Simulator
from signalling.simulator.trains import NoRoomError, Train
from signalling.station.elements import opposite
from signalling.station.timetable import TrainType

Json = dict[str, Any]


class Handovers:
    def __init__(self) -> None:
        self.handed: dict[str, dict[str, Json]] = {}  # by border, until they are taken
        self.taken: dict[str, list[str]] = {}
        self.inbox: list[Report] = []

    def follow(self, simulator: Simulator, engine: Engine) -> None:
        self.simulator, self.rules, self.plan = simulator, engine.handovers, simulator.plan.aps
        self.heard = dict.fromkeys(self.plan.neighbours, monotonic())
        self.said: dict[str, tuple[Json, float]] = {}
        self.crossing: set[Train] = set()

    def reports(self) -> list[Report]:
        now, (reports, self.inbox) = monotonic(), (self.inbox, [])
        for border in [id for id, heard in self.heard.items() if now > heard + SILENT_AFTER]:
            self.heard[border] = float("inf")
            reports.append(HandoverReport(border, None))
        trains = self.simulator.fleet.trains.values() if self.heard else ()
        beyond = {train for train in trains if train.offset > train.under[-1].length}
        for train in beyond - self.crossing:
            if id := self.plan.handovers.get((train.under[-1].track, train.under[-1].direction)):
                self.handed.setdefault(id, {})[token_hex(4)] = self._description(train)
        self.crossing = beyond
        return reports

    def _description(self, train: Train) -> Json:
        flags = {name: getattr(train, name) for name in ("equipment", "cab", "backwards")}
        return self.simulator.roster.description(train, train.id) | {
            "flags": flags,
            "beyond": train.offset - train.under[-1].length,
            "belongings": train.pilot.belongings() if isinstance(train.pilot, OnBoard) else None,
        }

    def greetings(self) -> Iterator[tuple[str, Json]]:
        now = monotonic()
        for id, (area, theirs) in self.plan.neighbours.items() if self.rules else ():
            assert self.rules
            message = {
                "from": [self.simulator.plan.station.id, id],
                "border": theirs,
                "word": self.rules.word(id),
                "trains": dict(self.handed.get(id, {})),
                "taken": self.taken.get(id, []),
            }
            before = self.said.get(id)
            if before is None or before[0] != message or now > before[1] + EVERY:
                self.said[id] = message, now
                yield area, message

    def take(self, message: Json) -> None:
        if self.plan.neighbours.get(id := message["border"]) != tuple(message["from"]):
            return  # the two areas' data do not name each other
        self.heard[id], known = monotonic(), self.taken.get(id, [])
        for key in message["taken"]:
            self.handed.get(id, {}).pop(key, None)
        self.inbox.append(HandoverReport(id, message["word"]))
        trains = message["trains"].items()
        self.taken[id] = [key for key, train in trains if key in known or self._put_down(id, train)]

    def _put_down(self, id: str, given: Json) -> bool:
        simulator, end = self.simulator, self.plan.graph.facing[id]
        train = simulator.roster.new_train(given["type"]["id"], TrainType(**given["type"]))
        vars(train).update(given["flags"], speed=given["speed"])
        if train.id in simulator.fleet.trains:
            return False
        position = abs(end.start - given["beyond"])
        if piece := self.plan.graph.step_at(end.track, position, opposite(end.direction)):
            with suppress(NoRoomError):
                simulator.fleet.place(train, piece, abs(position - piece.start), new=False)
                simulator.follow_trains()
                if given["belongings"] and isinstance(train.pilot, OnBoard):
                    train.pilot.take_along(given["belongings"])
                return True
        return False
