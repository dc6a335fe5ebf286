"""The wiring list as a table: one row for each channel of an input or output."""

import re
from collections.abc import Iterator

from pydantic import ValidationError

from signalling.formats.content import refuse
from signalling.formats.own_tables.cells import Rows, sheets
from signalling.formats.own_tables.words import Line, Names, key
from signalling.planning.locking import Row
from signalling.planning.outfitting import wire_id
from signalling.planning.plan import Plan
from signalling.planning.wiring import WiringPlan
from signalling.station.equipment import IoBox, Wire
from signalling.station.findings import Code, Finding, StationError, error
from signalling.station.graph import TrackGraph
from signalling.station.station import Station

_OF_THE_BOX = ("host", "port", "unit")
_COLUMNS = (
    "element",
    "function",
    "channel",
    "box",
    "address",
    "pair",
    "second",
    "inverted",
    "name",
)
_NEEDED = ("element", "function", "box", "address")
_SYNONYMS = {"second address": "second", "terminal": "name", "i/o box": "box", "unit id": "unit"}
_NUMBERS = ("channel", "address", "second", "port", "unit")
_HEADER_WITHIN = 30  # rows


def wiring_rows(station: Station) -> list[Row]:
    boxes = {box.id: box.model_dump() for box in station.io_boxes}
    rows: list[Row] = [[column.capitalize() for column in (*_COLUMNS, *_OF_THE_BOX)]]
    for wire in station.wiring:
        cells = wire.model_dump() | {"inverted": "yes" if wire.inverted else "no"}
        own = ["" if cells[column] is None else cells[column] for column in _COLUMNS]
        rows.append([*own, *(boxes[wire.box][column] for column in _OF_THE_BOX)])
    return rows


def with_wiring_list(plan: Plan, content: bytes) -> Station:
    """It replaces all earlier wiring. Raises StationError, with the rows at fault."""
    reader = _Reader(plan)
    for sheet in sheets(content, reader.sense):
        for number, line in _lines(sheet.rows):
            reader.take(f"{sheet.name}, row {number}".removeprefix(", "), line)
    if not reader.wires and not reader.faults:
        refuse("No wiring list was found. It needs rows under Element, Function, Box and Address.")
    # While they are checked, wires are called by their rows.
    if faults := reader.faults + [each for each in reader.findings() if each.severity == "error"]:
        raise StationError(*faults)
    ids = ({"id": wire_id(w.element, w.function, w.channel)} for w in reader.wires)
    return reader.station(
        [w.model_copy(update=id) for w, id in zip(reader.wires, ids, strict=True)]
    )


def _headings(row: list[str]) -> list[str]:
    words = (re.sub(r"\s*[(\[].*|:$", "", key(cell)).replace("_", " ") for cell in row)
    return [_SYNONYMS.get(word, word) for word in words]


def _lines(rows: Rows) -> Iterator[tuple[int, Line]]:
    headings: list[str] = []
    for number, row in enumerate(rows, 1):
        if set(_NEEDED) <= set(_headings(row)):
            headings = _headings(row)
            if twice := [each for each in (*_COLUMNS, *_OF_THE_BOX) if headings.count(each) > 1]:
                refuse(f"Row {number} has two columns {twice[0].capitalize()}.")
        elif headings:
            line = {
                h: cell for h, cell in zip(headings, row, strict=False) if cell not in ("", "-")
            }
            # A note or a caption fills the first cell alone.
            if any(row[1:]) and line.keys() & _COLUMNS:
                yield number, line


class _Reader:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        named = [(id, plan.name(id)) for id in (*plan.graph.elements, *plan.wiring.sorts)]
        self.elements = Names(named)
        self.routes = Names((id, plan.route_name(id)) for id in plan.routes)
        self.known = {key(box.id): box for box in plan.station.io_boxes}
        self.boxes: dict[str, IoBox] = {}
        self.given: dict[tuple[str, str], tuple[object, str]] = {}
        self.wires: list[Wire] = []
        self.faults: list[Finding] = []

    def sense(self, rows: Rows) -> int:
        if not any(set(_NEEDED) <= set(_headings(row)) for row in rows[:_HEADER_WITHIN]):
            return 0
        return 1 + sum(bool(self.elements.find(cell)) for row in rows for cell in row)

    def take(self, row: str, line: Line) -> None:
        try:
            self._take(row, line)
        except ValidationError as invalid:
            problem = invalid.errors()[0]
            column, found = str(problem["loc"][0]).capitalize(), f"{problem['input']!r:.60}"
            self.faults.append(error(Code.BAD_WIRING, row, f"{column} {found}: {problem['msg']}."))
        except ValueError as problem:
            self.faults.append(error(Code.BAD_WIRING, row, str(problem)))

    def _take(self, row: str, line: Line) -> None:
        if missing := next((column for column in _NEEDED[1:] if column not in line), None):
            raise ValueError(f"The {missing} is missing.")
        cells: dict[str, object] = {c: line[c] for c in (*_COLUMNS, *_OF_THE_BOX) if c in line}
        cells |= {column: _number(column, line[column]) for column in _NUMBERS if column in line}
        cells |= {column: key(line[column]) for column in ("pair", "inverted") if column in line}
        function = re.sub(r"^(show_)?call-on|(?<=approve_)call-on", r"\1call_on", _words(line))
        names, element = (
            self.routes if function == "appoint" else self.elements,
            line.get("element"),
        )
        box = self._box(row, line["box"], {c: cells.pop(c) for c in _OF_THE_BOX if c in cells})
        own = {"id": row, "function": function, "box": box}
        own["element"] = (element and names.find(element)) or element or ""
        self.wires.append(Wire.model_validate(cells | own))

    def _box(self, row: str, name: str, given: dict[str, object]) -> str:
        """Its host, port and unit need stand in one row only, or in the station."""
        for column, value in given.items():
            first, where = self.given.setdefault((key(name), column), (value, row))
            if first != value:
                raise ValueError(f"Box {name} has the {column} {first} in {where}.")
        earlier = self.boxes.get(key(name)) or self.known.get(key(name))
        document = earlier.model_dump() if earlier else {"id": name}
        box = self.boxes[key(name)] = IoBox.model_validate(document | given)
        return box.id

    def station(self, wires: list[Wire]) -> Station:
        own = {"wiring": tuple(wires), "io_boxes": tuple(self.boxes.values())}
        return self.plan.station.model_copy(update=own)

    def findings(self) -> Iterator[Finding]:
        found = WiringPlan(TrackGraph(self.station(self.wires)), self.plan.routes).findings()
        # What an element lacks may stand in a row that could not be read.
        return (each for each in found if not self.faults or " also needs " not in each.text)


def _words(line: Line) -> str:
    return key(line["function"]).replace(" ", "_")


def _number(column: str, cell: str) -> int:
    text = key(cell)
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    if whole := re.fullmatch(r"(\d{1,9})([.,]0{1,2})?", text):
        return int(whole[1])
    raise ValueError(f"The {column} {cell!r:.60} is not a whole number in plain digits.")
