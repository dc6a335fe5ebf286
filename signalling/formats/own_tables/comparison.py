"""Each difference between a table and the station. Only the table's own columns are compared."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from signalling.formats.content import refuse
from signalling.formats.own_tables.cells import Rows, Sheet, sheets
from signalling.formats.own_tables.words import NOTHING, Names, column_of, key, position_of
from signalling.planning.locking import HEADINGS, Entries, element_facts, locking
from signalling.planning.plan import Plan
from signalling.planning.routes import Route
from signalling.planning.table import boundary

Line = dict[str, str]  # a row's cells, by column

_HEADER_WITHIN = 30  # rows
_TOLERANCE = 0.5  # m or km/h


@dataclass
class Comparison:
    rows: int = 0
    differences: list[tuple[str, str, str]] = field(default_factory=list)  # place, subject, text
    notes: list[str] = field(default_factory=list)


def compare(plan: Plan, content: bytes) -> Comparison:
    comparer = _Comparer(plan)
    for sheet in sheets(content, comparer.sense):
        comparer.take(sheet)
    if not comparer.result.rows:
        refuse(
            "No table with rows was found. A locking table needs a heading Route, or From and To; "
            "an element list needs Element, Id or Name."
        )
    comparer.add_unlisted()
    return comparer.result


class _Comparer:
    def __init__(self, plan: Plan) -> None:
        station, self.plan, self.result = plan.station, plan, Comparison()
        self.routes = Names((id, plan.route_name(id)) for id in plan.routes)
        self.movables = Names.of(station.points, station.derailers)
        self.elements = Names.of(station.sections, station.elements())
        self.ends = Names.of(station.placed())
        self.tracks = Names.of(station.tracks)
        sections = Names.of(station.sections)
        self.names = dict.fromkeys(("sections", "fouling", "overlap"), sections) | {
            "points": self.movables,
            "overlap_points": self.movables,
            "flank": Names.of(station.signals, station.points, station.derailers),
            "crossings": Names.of(station.level_crossings),
            "conflicts": self.routes,
        }
        self.by_type = {group: Names.of(own) for group, own in station.groups()}
        self.facts = element_facts(plan)
        self.listed_routes: dict[str, None] = {}
        self.listed_elements: dict[str, None] = {}
        self.has_normal = False

    def sense(self, rows: Rows) -> int:
        """Headings show the separator, and the names that are not ASCII show the code page."""
        headings = [sum(map(bool, self._columns(row) or ())) for row in rows[:_HEADER_WITHIN]]
        odd = {
            part for row in rows for cell in row if not cell.isascii() for part in cell.split(",")
        }
        known = (
            self.routes.find(part) or all(id for id, _ in self.elements.entries(part))
            for part in odd
        )
        return 100_000 * max(headings, default=0) + sum(map(bool, known)) if any(headings) else 0

    def _columns(self, row: list[str]) -> list[str] | None:
        """A point or a route may have a column of its own."""
        columns = [column_of(cell) or "" for cell in row]
        of_routes = "route" in columns or {"start", "end"} <= set(columns)
        if not (of_routes or "element" in columns) or sum(map(bool, row)) < 2 <= len(row):
            return None
        for index, cell in enumerate(row if of_routes else ()):
            if (
                columns[index] == "element"
                and "route" not in columns
                and key(cell) in ("id", "name")
            ):
                columns[index] = "route"
            elif not columns[index] and (id := self.routes.find(cell)):
                columns[index] = f"conflicts {id}"
            elif not columns[index] and (id := self.movables.find(cell)):
                columns[index] = f"points {id}"
        return [column * (columns.index(column) == index) for index, column in enumerate(columns)]

    def take(self, sheet: Sheet) -> None:
        rows, prefix = sheet.rows, f"{sheet.name}, " * bool(sheet.name)
        headers = [
            (sum(map(bool, own)), -n, own)
            for n, row in enumerate(rows[:_HEADER_WITHIN])
            if (own := self._columns(row))
        ]
        if not headers:
            self.result.notes += [f"Sheet {sheet.name} has no headings that are known."] * any(
                map(any, rows)
            )
            return
        _, before, columns = max(headers)
        if unread := [
            cell for cell, column in zip(rows[-before], columns, strict=True) if cell and not column
        ]:
            self.result.notes.append(f"Columns that are not compared: {', '.join(unread)}.")
        body = [
            (n, row)
            for n, row in enumerate(rows, 1)
            if n > 1 - before and any(row) and row != rows[-before]
        ]
        self.has_normal = any(
            re.search(r"(?i)(^|[\d\s])n($|[,;\s])", cell) for _, row in body for cell in row
        )
        for number, row in body:
            line = dict(zip(columns, row + [""] * len(columns), strict=False))
            line.pop("", None)
            self.result.rows += 1
            of_routes = "route" in line or {"start", "end"} <= line.keys()
            found = self._route(line) if of_routes else self._element(line)
            self.result.differences += [(f"{prefix}row {number}", *each) for each in found]

    def _route(self, line: Line) -> Iterator[tuple[str, str]]:
        plan, named = self.plan, self.routes.find(line.get("route", ""))
        between = (r for r in plan.routes.values() if line.get("start") and self._has_ends(r, line))
        choices = [plan.routes[named]] if named else list(between)
        if not choices:
            name = line.get("route") or f"{line.get('start')} → {line.get('end')}"
            yield name, "The station has no such route."
            return
        route = min(
            choices, key=lambda r: (r.id in self.listed_routes, len(list(self._locks(r, line))))
        )
        name = plan.route_name(route.id)
        if not self._has_ends(route, line):
            yield name, f"It runs from {plan.name(route.start)} to {plan.name(route.destination)}."
        self.listed_routes[route.id] = None
        yield from ((name, text) for text in self._locks(route, line))

    def _has_ends(self, route: Route, line: Line) -> bool:
        def is_called(text: str, *ids: str | None) -> bool:
            names = (key(boundary(self.plan, id)) for id in ids if id)
            return not text or (self.ends.find(text) or "") in ids or key(text) in names

        end, track = line.get("end", ""), self.plan.graph.tracks[route.steps[-1].track]
        return (
            is_called(line.get("start", ""), route.start)
            and (
                is_called(end, route.end, route.destination, route.line)
                or key(end) == key(track.name)
            )
            and (
                key(line.get("kind", "")) not in ("train", "shunting")
                or key(line["kind"]) == route.kind
            )
        )

    def _locks(self, route: Route, line: Line) -> Iterator[str]:
        plan, locks = self.plan, locking(self.plan, route)
        for column, derived in locks._asdict().items():
            own = {
                c.partition(" ")[2]: cell for c, cell in line.items() if c.startswith(f"{column} ")
            }
            if column not in line and not own:
                continue
            heading, name = (
                HEADINGS[column],
                plan.route_name if column == "conflicts" else plan.name,
            )
            given: Entries = {}
            if column in line:
                for id, word in self.names[column].entries(line[column]):
                    if id is None:
                        yield f"{heading}: {word} is not known."
                    else:
                        given[id] = position_of(plan, id, word, self.has_normal)
            else:
                # A point's own column has it wherever it lies: path, flank or overlap.
                held = (
                    derived
                    if column == "conflicts"
                    else locks.overlap_points | locks.flank | derived
                )
                derived = {id: position for id, position in held.items() if id in own}
                marked = {
                    id: key(cell)
                    for id, cell in own.items()
                    if cell and (column == "points" or key(cell) not in NOTHING)
                }
                given = {
                    id: position_of(plan, id, word, self.has_normal)
                    for id, word in marked.items()
                    if id != route.id
                }
            for id, position in derived.items():
                if id not in given:
                    lacking = f"{name(id)} {position}".strip()
                    yield f"{heading}: {lacking} is missing from your table."
                elif position and given[id] not in ("", position):
                    both = f"{given[id]} in your table, and {position} in the station"
                    yield f"{heading}: {name(id)} is {both}."
            yield from (
                f"{heading}: {name(id)} is only in your table." for id in given if id not in derived
            )

    def _element(self, line: Line) -> Iterator[tuple[str, str]]:
        names = self.by_type.get(f"{key(line.get('type', '')).replace(' ', '_')}s", self.elements)
        if (id := names.find(line["element"])) is None or id not in self.facts:
            yield line["element"], "The station has no such element."
            return
        self.listed_elements[id] = None
        for heading, value in self.facts[id].items():
            cell = line.get(heading.lower(), "")
            if cell and heading != "Element" and not self._agrees(heading, cell, value):
                shown = f"{value:.10g}" if isinstance(value, float) else value or "none"
                yield (
                    self.plan.name(id),
                    f"{heading}: {cell} in your table, and {shown} in the station.",
                )

    def _agrees(self, heading: str, cell: str, value: str | float) -> bool:
        if isinstance(value, str):
            return (
                self.tracks.find(cell) == value
                if heading == "Track"
                else key(cell).replace("_", " ") == value
            )
        digits = re.sub(r"[\s']|km/h$|m$", "", cell)
        # The last mark may be the decimal one, or only part thousands.
        readings = (
            re.sub(r"[.,](?=.*[.,])", "", digits).replace(",", "."),
            re.sub(r"[.,](?=\d{3}(\D|$))", "", digits),
        )
        numbers = (float(each) for each in readings if re.fullmatch(r"\d+(\.\d+)?", each))
        return any(abs(number - value) <= _TOLERANCE for number in numbers)

    def add_unlisted(self) -> None:
        """Of the kinds of route and of element that the table has at all."""
        plan, lacking = self.plan, "It is missing from your table."
        kinds = {plan.routes[id].kind for id in self.listed_routes}
        for id, route in plan.routes.items():
            if route.kind in kinds and id not in self.listed_routes:
                self.result.differences.append(("", plan.route_name(id), lacking))
        types = {self.facts[id]["Type"] for id in self.listed_elements}
        for id, facts in self.facts.items():
            if facts["Type"] in types and id not in self.listed_elements:
                self.result.differences.append(("", plan.name(id), lacking))
