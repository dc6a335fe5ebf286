"""Talking to the APS of the next area, and passing simulated trains on to its simulator."""

from collections.abc import Iterator
from contextlib import suppress

from signalling.engine import Engine
from signalling.messages.field import HandoverReport, Report
from signalling.runtime.adjoining import Adjoining, Json
from signalling.simulator.etcs.onboard import OnBoard
from signalling.simulator.simulator import Simulator
from signalling.simulator.trains import NoRoomError, Train
from signalling.station.elements import opposite
from signalling.station.timetable import TrainType


class Handovers(Adjoining):
    def follow(self, simulator: Simulator, engine: Engine) -> None:
        self.rules, self.plan = engine.handovers, simulator.plan.aps
        self._listen(simulator, self.plan.neighbours)

    def reports(self) -> list[Report]:
        for train in self._leaving():
            if id := self.plan.handovers.get((train.under[-1].track, train.under[-1].direction)):
                self._hand_over(id, self._description(train))
        return self._news(lambda border: HandoverReport(border, None))

    def _description(self, train: Train) -> Json:
        flags = {name: getattr(train, name) for name in ("equipment", "cab", "backwards")}
        return self.simulator.roster.description(train, train.id) | {
            "flags": flags,
            "beyond": train.offset - train.under[-1].length,
            "belongings": train.pilot.belongings() if isinstance(train.pilot, OnBoard) else None,
        }

    def greetings(self) -> Iterator[tuple[str, Json]]:
        if self.rules is None:
            return
        for id, (area, theirs) in self.plan.neighbours.items():
            if message := self._due(id, {"border": theirs, "word": self.rules.word(id)}):
                yield area, message

    def take(self, message: Json) -> None:
        if self.plan.neighbours.get(id := message["border"]) != tuple(message["from"]):
            return  # the two areas' data do not name each other
        self.inbox.append(HandoverReport(id, message["word"]))
        self._hear(id, message, self._put_down)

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
