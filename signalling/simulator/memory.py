"""The simulated railway as JSON, so that it is still there after a restart, as a real one is."""

from contextlib import suppress
from typing import Any

from signalling.messages.field import Barriers
from signalling.simulator.simulator import Simulator
from signalling.simulator.trains import NoRoomError, Train


def remember(simulator: Simulator) -> dict[str, Any]:
    equipment, traffic = simulator.equipment, simulator.traffic
    return {
        "rate": simulator.rate,
        "points": dict(equipment.lies),
        "barriers": {id: barriers.value for id, barriers in equipment.barriers.items()},
        "moving": dict(equipment.moving),
        "failed": sorted(equipment.failed),
        "occupied": sorted(equipment.occupied_by_hand),
        "traffic": {"due": traffic.due, "turn": traffic.turn, "number": traffic.number},
        "trains": {
            id: {
                "front": list(train.front()),
                "length": train.length,
                "top_speed": train.top_speed,
                "tripped": train.tripped,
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
    equipment.failed.update(memory["failed"])
    equipment.occupied_by_hand.update(memory["occupied"])
    vars(simulator.traffic).update(memory["traffic"])
    for id, each in memory["trains"].items():
        train = Train(id, each["length"], each["top_speed"], tripped=each["tripped"])
        with suppress(NoRoomError):  # its front had already left the area
            fleet.place_at(train, *each["front"])
    equipment.report_all()
    for train in fleet.trains.values():
        fleet.report(train)
