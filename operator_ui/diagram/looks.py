"""State to looks. They show what was detected, never what was ordered."""

from operator_ui.diagram.canvas import Look
from signalling.balises.catalogue import DEFAULT, HALT, OPEN
from signalling.messages.field import Occupancy
from signalling.messages.state import BaliseState, Phase, State
from signalling.planning.plan import Plan
from signalling.station.aspects import LINE, STOP, lamps
from signalling.station.elements import Point, Signal


def track(plan: Plan, section: str | None, track: str, state: State) -> Look:
    if section is None:
        return Look("track undetected")
    occupancy = state.sections.get(section, Occupancy.UNKNOWN)
    if occupancy is not Occupancy.VACANT:
        return Look(f"track {occupancy}")
    use = "vacant"
    for lock in state.locks.get(section, ()):
        route, record = plan.routes[lock.owner], state.routes[lock.owner]
        steps = {"path": route.steps, "overlap": route.overlaps[record.overlap].steps}
        if any(
            step.track == track and step.section == section for step in steps.get(lock.kind, ())
        ):
            if lock.kind == "path":
                look = "setting" if record.phase is Phase.SETTING else "route"
                return Look(
                    f"track {look} shunting" if route.kind == "shunting" else f"track {look}"
                )
            use = "overlap"
    return Look(f"track {use}")


def blade(plan: Plan, point: Point, leg: str, section: str | None, state: State) -> Look:
    record = state.points[point.id]
    under = track(plan, section, point.legs[leg].track, state).classes
    if record.position is None:
        return Look(f"{under} moving" if record.deadline is not None else "track unknown")
    joined = any(p.position == record.position and leg in p.legs for p in point.passages)
    return Look(under if joined else f"{under} stands-off")


def point(id: str, state: State) -> Look:
    record = state.points[id]
    lost = " lost" if record.position is None and record.deadline is None else ""
    return Look(f"point lies-{record.position}{lost}{_locked(id, state)}")


def signal(plan: Plan, signal: Signal, state: State) -> Look:
    shown = state.signals[signal.id].shown
    classes = f"signal {signal.kind}{_locked(signal.id, state, 'flank')}"
    if shown is None:
        return Look(f"{classes} lost")
    lit = lamps(signal, plan.station.aspect_sets[signal.aspects], shown)
    classes += "".join(
        f" {place}-{lamp}" for place, lamp in zip(("first", "second"), lit, strict=False)
    )
    figure = str(shown.speed) if 0 < shown.speed < LINE else ""
    return Look(f"{classes} proceed" if shown != STOP else classes, figure)


def crossing(id: str, state: State) -> Look:
    record = state.crossings[id]
    locked = " locked-path" if record.by_hand else _locked(id, state)
    return Look(f"crossing {record.barriers}{locked}")


def line(id: str, state: State) -> Look:
    record = state.lines[id]
    offered = " offered" if record.claimed and record.direction != "in" else ""
    return Look(f"line towards-{record.direction}{offered}")


def key(id: str, state: State) -> Look:
    record = state.keys[id]
    return Look(
        "key out"
        if not record.in_lock
        else "key released"
        if record.released
        else "key locked-path"
    )


def _locked(id: str, state: State, only: str | None = None) -> str:
    kinds = {lock.kind for lock in state.locks.get(id, ()) if only in (None, lock.kind)}
    return "" if not kinds else " locked-flank" if kinds == {"flank"} else " locked-path"


def balise_group(id: str, state: State) -> Look:
    sends = state.balises.get(id, BaliseState()).sends
    return Look(
        {DEFAULT: "balises lost", OPEN: "balises", HALT: "balises"}.get(sends, "balises clear")
    )
