"""The simulator as a field, and the instructor's commands to it."""

from collections.abc import Iterator
from typing import Any

from signalling.messages import commands
from signalling.messages.commands import AddTrain, SimulatorCommand
from signalling.messages.field import Order, Report
from signalling.messages.obstacles import DONE, Cause, Obstacle, Reply, refusal, unknown
from signalling.planning.plan import Plan
from signalling.simulator.driver import drive
from signalling.simulator.equipment import Equipment
from signalling.simulator.traffic import Traffic
from signalling.simulator.trains import KMH, Fleet, NoRoomError, Train

TICK = 0.25  # s: the longest step in which a train still brakes accurately


class Simulator:
    def __init__(self, plan: Plan, traffic: bool = False) -> None:
        self.plan = plan
        self.equipment = Equipment(plan)
        self.fleet = Fleet(self.equipment)
        self.traffic = Traffic(self.fleet)
        self.runs_traffic = traffic
        self.rate = 1.0
        self.equipment.report_all()

    @property
    def now(self) -> float:
        return self.equipment.now

    def obey(self, orders: list[Order]) -> None:
        for order in orders:
            self.equipment.obey(order)

    def reports(self) -> list[Report]:
        reports, self.equipment.outbox = self.equipment.outbox, []
        return reports

    def tick(self, seconds: float) -> None:
        """Move on by at most one TICK."""
        self.equipment.advance(round(self.now + seconds, 6))
        for train in list(self.fleet.trains.values()):
            drive(self.fleet, train, seconds)
        if self.runs_traffic:
            self.traffic.advance(self.now)

    def trains(self) -> dict[str, Any]:
        return {
            id: {
                "speed_kmh": round(train.speed * KMH, 1),
                "extent": [list(stretch) for stretch in train.extent()],
                "tripped": train.tripped,
            }
            for id, train in self.fleet.trains.items()
        }

    def judge(self, command: SimulatorCommand) -> Reply:
        return refusal(self._obstacles(command))

    def _obstacles(self, command: SimulatorCommand) -> Iterator[Obstacle]:
        trains = self.fleet.trains
        match command:
            case commands.Occupy(section=id) | commands.Vacate(section=id):
                if id not in self.equipment.sections:
                    yield unknown("section", id)
            case commands.Fail(element=id) | commands.Repair(element=id):
                if not self.equipment.can_fail(id):
                    yield unknown("point, signal, section or level crossing", id)
            case AddTrain():
                if command.train in trains:
                    yield Obstacle(Cause.TRAIN_EXISTS, detail=command.train)
                if command.track not in self.plan.graph.tracks:
                    yield unknown("track", command.track)
            case commands.TrainCommand(train=id) if id not in trains:
                yield unknown("train", id)
            case commands.ReverseTrain(train=id) if trains[id].speed:
                yield Obstacle(Cause.TRAIN_MOVING, detail=id)

    def execute(self, command: SimulatorCommand) -> Reply:
        if not (reply := self.judge(command)).ok:
            return reply
        equipment, fleet = self.equipment, self.fleet
        match command:
            case commands.Occupy(section=id) | commands.Vacate(section=id):
                self._mark(equipment.occupied_by_hand, id, isinstance(command, commands.Occupy))
            case commands.Fail(element=id) | commands.Repair(element=id):
                self._mark(equipment.failed, id, isinstance(command, commands.Fail))
            case AddTrain():
                return self._add_train(command)
            case commands.RemoveTrain(train=id):
                fleet.remove(fleet.trains[id])
            case commands.ReverseTrain(train=id):
                fleet.reverse(fleet.trains[id])
            case commands.ResumeTrain(train=id):
                fleet.trains[id].tripped = False
            case commands.SetClock(rate=rate):
                self.rate = rate
        return DONE

    def _mark(self, group: set[str], id: str, member: bool) -> None:
        (group.add if member else group.discard)(id)
        self.equipment.report(id)

    def _add_train(self, command: AddTrain) -> Reply:
        usual = self.plan.station.traffic
        train = Train(
            command.train or self.traffic.next_number(),
            command.length or usual.train_length,
            command.speed or usual.train_speed,
        )
        try:
            self.fleet.place_at(train, command.track, command.position, command.direction)
        except NoRoomError as no_room:
            return refusal([Obstacle(Cause.NO_ROOM, detail=str(no_room))])
        return DONE
