"""The APS on the diagram: its areas as bands along the track, and its trains to scale."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from operator_ui.diagram.geometry import Box, drawn_length, frame, path
from signalling.messages.bands import Band, bands, path_of
from signalling.messages.state import State
from signalling.planning.plan import Plan
from signalling.station.drawing import between, text_width
from signalling.station.elements import Stretch

TABLES = frozenset({"permissions", "vehicles", "areas"})

_ORDER = ("RTA", "FTA", "FPA", "MPA")  # the widest lies below
_ABOVE = 34  # the track, where a train's number hangs


def are_shown(plan: Plan) -> bool:
    return bool(plan.aps.tracks) or plan.has_level_one


def layers(plan: Plan, state: State) -> dict[str, str]:
    """What lies under the track, and what lies over it."""
    found = sorted(bands(plan, state), key=lambda band: _ORDER.index(band.kind))
    taken: list[Box] = []
    over = [markup for id in sorted(state.vehicles) for markup in _train(plan, state, id, taken)]
    over += (_label(plan, band) for band in found if band.id)
    return {"bands": "".join(_band(plan, band) for band in found), "vehicles": "".join(over)}


def places(plan: Plan) -> dict[str, Any] | None:
    """What a browser needs to turn the pointer into metres."""
    if not are_shown(plan):
        return None
    return {
        track.id: {
            "drawing": track.drawing,
            "restrictable": plan.has_level_one or track.id in plan.aps.tracks,
            "exits": [way for way in ("up", "down") if (track.id, way) in plan.aps.line_ends],
        }
        for track in plan.station.tracks
    }


def _along(plan: Plan, stretches: Iterable[Stretch]) -> str:
    tracks = plan.graph.tracks
    return "".join(path(between(tracks[id].drawing, start, end)) for id, start, end in stretches)


def _band(plan: Plan, band: Band) -> str:
    line = _along(plan, band.stretches)
    return f'<g class="band {band.kind}"><path d="{line}"/><path class="pattern" d="{line}"/></g>'


def _label(plan: Plan, band: Band) -> str:
    tracks = plan.graph.tracks
    track, start, end = max(
        band.stretches, key=lambda s: drawn_length(between(tracks[s.track].drawing, *s[1:]))
    )
    x, y, _, _ = frame(tracks[track], (start + end) / 2)
    signs = {
        "parked": f"P {band.length or 0:g} m",
        "on_sight": "OS",
        "speed": f"{band.speed or 0:g}",
    }
    text = signs.get(band.reason or "") or ("×" if band.reason in ("works", "obstacle") else "?")
    half, y = text_width(text) / 2, y + 25
    return (
        f'<g class="area {band.kind}" data-area="{escape(band.id or "")}">'
        f"<rect {Box(x - half, y - 9, x + half, y + 9).attributes}/>"
        f'<text x="{x:.1f}" y="{y:.1f}">{text}</text></g>'
    )


def _train(plan: Plan, state: State, id: str, taken: list[Box]) -> Iterator[str]:
    vehicle, own = state.vehicles[id], state.permissions[id]
    way, tracks = path_of(plan.aps, vehicle.course), plan.graph.tracks
    yield f'<path class="doubt" d="{_along(plan, way.stretches(own.rear, own.most))}"/>'
    # Of one that reports nothing, only its sections are known.
    seen = own.front - vehicle.length, own.front
    rear, front = (own.rear, own.most) if vehicle.equipment == "0p" else seen
    if vehicle.equipment != "0p":
        yield f'<path class="body" d="{_along(plan, way.stretches(rear, front))}"/>'
    if own.authority is not None:
        track, position, direction = way.place(own.authority)
        at = frame(tracks[track], position, direction).transform
        yield f'<path class="end-of-authority" transform="{at}" d="M-7 -12H0V12H-7"/>'

    track, position, direction = way.place((rear + front) / 2)
    x, y, dx, _ = frame(tracks[track], position, direction)
    half, sign = text_width(id) / 2 + 2, 1 if dx >= 0 else -1
    box = Box(x - half - 11, y - _ABOVE - 10, x + half + 11, y - _ABOVE + 10)
    while any(
        box.left < b.right and b.left < box.right and abs(box.top - b.top) < 20 for b in taken
    ):
        box = box._replace(top=box.top - 23, bottom=box.bottom - 23)
    taken.append(box)
    top, trouble = box.top, vehicle.stops or not vehicle.contact or vehicle.integrity_lost
    yield (
        f'<path class="stem" d="M{x:.1f} {y - 5:.1f}V{box.bottom:.1f}"/>'
        f'<g class="train{" trouble" if trouble else ""}" data-train="{escape(id)}">'
        f"<rect {Box(x - half, top, x + half, box.bottom).attributes}/>"
        f'<path d="M{x + sign * half:.1f} {top:.1f}l{sign * 11} 10l{-sign * 11} 10Z"/>'
        f'<text x="{x:.1f}" y="{top + 10:.1f}">{escape(id)}</text></g>'
    )
