"""What the instructor can do to the simulated equipment and trains, and when not."""

from collections.abc import Iterator

from signalling.messages import commands
from signalling.messages.commands import SimulatorCommand, TrainCommand
from signalling.messages.obstacles import Cause, Obstacle, unknown
from signalling.simulator.equipment import NEVER, Equipment
from signalling.simulator.traffic import Traffic
from signalling.simulator.trains import Fleet, Train


def field_obstacles(fleet: Fleet, command: SimulatorCommand) -> Iterator[Obstacle]:
    equipment = fleet.equipment
    match command:
        case commands.Occupy(section=id) | commands.Vacate(section=id) if (
            id not in equipment.sections
        ):
            yield unknown("section", id)
        case commands.Fail(element=id) | commands.Repair(element=id) if not equipment.failure_modes(
            id
        ):
            yield unknown("element", id)
        case commands.Fail(element=id, mode=mode) if mode not in equipment.failure_modes(id):
            yield Obstacle(Cause.UNKNOWN_FAILURE, id, detail=", ".join(equipment.failure_modes(id)))
        case commands.OfferTrain(line=id) | commands.NeighbourAccepts(line=id) if (
            id not in equipment.directions
        ):
            yield unknown("line", id)
        case commands.ThrowByHand():
            yield from _hand_point_obstacles(equipment, command)
        case commands.AddTrain():
            if command.train in fleet.trains:
                yield Obstacle(Cause.TRAIN_EXISTS, detail=command.train)
            if command.track not in fleet.graph.tracks:
                yield unknown("track", command.track)


def _hand_point_obstacles(
    equipment: Equipment, command: commands.ThrowByHand
) -> Iterator[Obstacle]:
    id, plan = command.point, equipment.plan
    if id not in plan.hand_points:
        yield unknown("hand point", id)
    elif command.position not in plan.positions[id]:
        yield Obstacle(Cause.UNKNOWN_POSITION, id, detail=", ".join(plan.positions[id]))
    elif id not in equipment.keys_free and equipment.lies[id] == plan.hand_points[id]:
        yield Obstacle(Cause.KEY_LOCKED, id)


def handle_field(traffic: Traffic, command: SimulatorCommand) -> None:
    equipment, usual = traffic.equipment, traffic.settings
    match command:
        case commands.Occupy(section=id) | commands.Vacate(section=id):
            equipment.mark(equipment.occupied_by_hand, id, isinstance(command, commands.Occupy))
        case commands.Fail(element=id, mode=mode):
            equipment.fail(id, mode)
        case commands.Repair(element=id):
            equipment.repair(id)
        case commands.ThrowByHand(point=id, position=position):
            equipment.lies[id] = position
            equipment.report(id)
        case commands.OfferTrain(line=id):
            traffic.offer(id, NEVER)
        case commands.NeighbourAccepts(line=id, on=on):
            equipment.mark(equipment.refusing, id, not on)
        case commands.AddTrain():
            train = Train(
                command.train or traffic.next_number(),
                command.length or usual.train_length,
                command.speed or usual.train_speed,
                shunting=command.shunting,
            )
            traffic.fleet.place_at(train, command.track, command.position, command.direction)


def train_obstacles(fleet: Fleet, command: TrainCommand) -> Iterator[Obstacle]:
    id, train = command.train, fleet.trains.get(command.train)
    if train is None:
        yield unknown("train", id)
    elif (
        isinstance(command, commands.ReverseTrain | commands.Couple | commands.Uncouple)
        and train.speed
    ):
        yield Obstacle(Cause.TRAIN_MOVING, detail=id)
    elif isinstance(command, commands.Couple) and not fleet.vehicle_ahead(train):
        yield Obstacle(Cause.NOTHING_TO_COUPLE, detail=id)
    elif isinstance(command, commands.Uncouple) and command.length > train.length - 1:
        yield Obstacle(Cause.TOO_SHORT, detail=id)


def handle_train(traffic: Traffic, command: TrainCommand) -> None:
    fleet = traffic.fleet
    train = fleet.trains[command.train]
    match command:
        case commands.RemoveTrain():
            fleet.remove(train)
        case commands.ReverseTrain():
            fleet.reverse(train)
            train.stopped = False
        case commands.StopTrain():
            train.stopped = True
        case commands.ResumeTrain():
            train.tripped = train.stopped = False
        case commands.OverrunSignal():
            train.careless = True
        case commands.Couple() if ahead := fleet.vehicle_ahead(train):
            fleet.couple(train, *ahead)
        case commands.Uncouple(length=length):
            wagons = Train(
                traffic.next_number(), length, train.top_speed, stopped=True, shunting=True
            )
            fleet.uncouple(train, wagons)
