"""The rows of the three panels under the diagram."""

from collections.abc import Iterable
from typing import Any

from operator_ui import wording
from operator_ui.live.picture import Picture
from signalling.messages.state import Phase
from signalling.runtime.events import Event


def routes(picture: Picture) -> list[dict[str, Any]]:
    plan, state, rows = picture.plan, picture.state, []
    for id in sorted({*state.appointments, *state.routes}):
        phase, record, route = state.phase(id), state.routes.get(id), plan.routes[id]
        dropped = bool(record and route.signal and route.signal not in record.wanted)
        rows.append(
            {
                "id": id,
                "name": plan.route_name(id),
                "phase": phase,
                "words": wording.PHASES[phase],
                "dropped": dropped and phase in (Phase.SETTING, Phase.LOCKED),
                "deadline": record and record.deadline,
            }
        )
    return rows


def alarms(picture: Picture) -> dict[str, Any]:
    def urgency(row: dict[str, Any]) -> tuple[bool, bool, float]:
        return bool(row["acknowledged_by"]), row["severity"] != "fault", -row["time"]

    rows = [
        {"id": id, "severity": alarm.trouble.severity, "text": wording.alarm(picture.plan, alarm)}
        | alarm._asdict()
        for id, alarm in picture.state.alarms.items()
    ]
    counters = [(wording.COMMANDS[name], n) for name, n in sorted(picture.state.counters.items())]
    return {"alarms": sorted(rows, key=urgency), "counters": counters}


def events(picture: Picture, events: Iterable[Event]) -> list[dict[str, Any]]:
    """Newest first."""
    return [event | {"text": wording.event(picture.plan, event)} for event in events][::-1]
