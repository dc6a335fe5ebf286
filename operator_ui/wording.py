"""The words that the screen has for commands, states and events."""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from signalling.messages.commands import Desk
from signalling.messages.state import Alarm, Phase
from signalling.planning.plan import Plan
from signalling.runtime.events import Event

DESKS = {
    Desk.MAIN_SIGNALMAN: gettext_lazy("main signalman"),
    Desk.POINT_OPERATOR: gettext_lazy("point operator"),
    Desk.INSTRUCTOR: gettext_lazy("instructor"),
}
PHASES = {
    Phase.IDLE: gettext_lazy("released"),
    Phase.APPOINTED: gettext_lazy("appointed"),
    Phase.SETTING: gettext_lazy("setting"),
    Phase.LOCKED: gettext_lazy("locked"),
    Phase.IN_USE: gettext_lazy("in use"),
    Phase.CANCELLING: gettext_lazy("cancelling"),
    Phase.RELEASING: gettext_lazy("forced release"),
}
COMMANDS = {
    "appoint_route": gettext_lazy("Appoint"),
    "set_route": gettext_lazy("Set"),
    "cancel_route": gettext_lazy("Cancel"),
    "force_release": gettext_lazy("Forced release"),
    "confirm": gettext_lazy("Confirm"),
    "move_point": gettext_lazy("Throw"),
    "close_crossing": gettext_lazy("Close"),
    "open_crossing": gettext_lazy("Open"),
    "acknowledge": gettext_lazy("Acknowledge"),
    "occupy": gettext_lazy("Occupy"),
    "vacate": gettext_lazy("Vacate"),
    "fail": gettext_lazy("Fail"),
    "repair": gettext_lazy("Repair"),
    "add_train": gettext_lazy("Add train"),
    "remove_train": gettext_lazy("Remove train"),
    "reverse_train": gettext_lazy("Reverse train"),
    "resume_train": gettext_lazy("Resume train"),
    "set_clock": gettext_lazy("Clock rate"),
}


def command(plan: Plan, command: dict[str, Any]) -> str:
    words = [str(COMMANDS[command["do"]])]
    for name, value in command.items():
        if name == "route":
            words.append(plan.route_name(value))
        elif name in ("point", "crossing", "section", "element"):
            words.append(plan.name(value))
        elif name == "alarm":
            words.append(plan.name(value.partition(":")[2]))
        elif name not in ("do", "token"):
            words.append(f"{value:g}" if isinstance(value, float) else str(value))
    return " ".join(words)


def alarm(plan: Plan, alarm: Alarm) -> str:
    return alarm.text(plan)


def event(plan: Plan, event: Event) -> str:
    value = event["value"]
    match event["kind"]:
        case "command":
            outcome = {"refused": _(" (refused)"), "asked": _(" (to be confirmed)")}.get(value, "")
            return f"{event['user']}: {command(plan, event['command'])}{outcome}"
        case "route":
            return f"{plan.route_name(event['id'])}: {PHASES[value]}"
        case "line":
            way = _("direction inwards") if value == "in" else _("direction outwards")
            return f"{plan.name(event['id'])}: {way}"
    text = alarm(plan, Alarm(value[0], value[1], 0, value[2]))
    return text if event["kind"] == "alarm" else _("Ended: %(alarm)s") % {"alarm": text}
