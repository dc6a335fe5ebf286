"""The state as outside programs read it."""

from typing import Any

from signalling.messages.field import Occupancy
from signalling.messages.state import State
from signalling.planning.plan import Plan
from signalling.station.aspects import aspect_name

Json = dict[str, Any]


def state_report(plan: Plan, state: State, time: float, trains: Json) -> Json:
    def locked(id: str) -> Json:
        locks = [{"route": lock.owner, "kind": lock.kind} for lock in state.locks.get(id, ())]
        return {"locked": bool(locks), "locks": locks}

    def route(id: str) -> Json:
        record = state.routes.get(id)
        if record and record.deadline is not None:
            return {"state": record.phase.value, "seconds_left": round(record.deadline - time, 1)}
        return {"state": state.phase(id).value}

    return {
        "ok": True,
        "time": time,
        "routes": {id: route(id) for id in plan.routes},
        "points": {
            id: {"position": point.position, "moving": point.deadline is not None} | locked(id)
            for id, point in state.points.items()
        },
        "signals": {
            id: {
                "aspect": aspect_name(plan.graph.signals[id], signal.shown),
                "proceed": bool(signal.shown and signal.shown.speed),
            }
            for id, signal in state.signals.items()
        },
        "sections": {
            each.id: {"occupancy": state.sections.get(each.id, Occupancy.UNKNOWN).value}
            | locked(each.id)
            for each in plan.station.sections
        },
        "crossings": {
            id: {"state": crossing.barriers.value} | locked(id)
            for id, crossing in state.crossings.items()
        },
        "lines": {id: {"direction": line.direction} for id, line in state.lines.items()},
        "alarms": {
            id: {
                "severity": alarm.trouble.severity,
                "code": alarm.code,
                "element": alarm.element,
                "text": alarm.text(plan),
                "acknowledged_by": alarm.acknowledged_by,
            }
            for id, alarm in state.alarms.items()
        },
        "counters": dict(state.counters),
        "trains": trains,
        "areas": [],
    }
