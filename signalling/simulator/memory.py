"""The simulated railway as JSON, so that it is still there after a restart, as a real one is."""

from contextlib import suppress
from typing import Any, cast

from signalling.messages.commands import SimulatorCommand, parse_command
from signalling.messages.field import Barriers
from signalling.simulator.simulator import Simulator
from signalling.simulator.trains import NoRoomError, Train

_FLAGS = ("tripped", "stopped", "shunting", "careless")


def remember(simulator: Simulator) -> dict[str, Any]:
    equipment, traffic = simulator.equipment, simulator.traffic
    return {
        "rate": simulator.rate,
        "points": dict(equipment.lies),
        "barriers": {id: barriers.value for id, barriers in equipment.barriers.items()},
        "moving": dict(equipment.moving),
        "failures": dict(equipment.failures),
        "refusing": sorted(equipment.refusing),
        "offers": dict(traffic.offers),
        "scheduled": {str(number): each.as_json() for number, each in simulator.scheduled.items()},
        "occupied": sorted(equipment.occupied_by_hand),
        "traffic": {"due": traffic.due, "turn": traffic.turn, "number": traffic.number},
        "trains": {
            id: {
                "front": list(train.front()),
                "length": train.length,
                "top_speed": train.top_speed,
                "flags": {name: getattr(train, name) for name in _FLAGS},
            }
            for id, train in simulator.fleet.trains.items()
        },
    }


def recall(simulator: Simulator, now: float, memory: dict[str, Any]) -> None:
    """Trains come back standing: they have stopped at the signals that went to stop."""
    equipment, fleet = simulator.equipment, simulator.fleet
    equipment.now = now
    if not memory:
        return
    simulator.rate = memory["rate"]
    equipment.lies.update(memory["points"])
    equipment.barriers.update({id: Barriers(state) for id, state in memory["barriers"].items()})
    equipment.moving.update(memory["moving"])
    equipment.failures.update(memory["failures"])
    equipment.refusing.update(memory["refusing"])
    for line, until in memory["offers"].items():
        simulator.traffic.offer(line, until)
    for number, document in memory["scheduled"].items():
        simulator.scheduled[int(number)] = cast(SimulatorCommand, parse_command(document))
    equipment.occupied_by_hand.update(memory["occupied"])
    vars(simulator.traffic).update(memory["traffic"])
    for id, each in memory["trains"].items():
        train = Train(id, each["length"], each["top_speed"], **each["flags"])
        with suppress(NoRoomError):  # its front had already left the area
            fleet.place_at(train, *each["front"])
    equipment.report_all()
    for train in fleet.trains.values():
        fleet.report(train)
