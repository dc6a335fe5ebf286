"""Each difference between a table and the station. Only the table's own columns are compared."""

import re
from dataclasses import dataclass, field

from signalling.formats.content import refuse
from signalling.formats.own_tables.cells import Rows, Sheet, sheets
from signalling.formats.own_tables.elements import ElementList
from signalling.formats.own_tables.routes import LockingTable
from signalling.formats.own_tables.words import column_of, key
from signalling.planning.plan import Plan

_HEADER_WITHIN = 30  # rows


@dataclass
class Comparison:
    rows: int = 0
    differences: list[tuple[str, str, str]] = field(default_factory=list)  # place, subject, text
    notes: list[str] = field(default_factory=list)


def compare(plan: Plan, content: bytes) -> Comparison:
    comparer = _Comparer(plan)
    for sheet in sheets(content, comparer.sense):
        comparer.take(sheet)
        if sheet.code_page:
            comparer.result.notes.append(f"It is not UTF-8, and was read as {sheet.code_page}.")
    if not comparer.result.rows:
        refuse(
            "No table with rows was found. A locking table needs a heading Route, or From and To; "
            "an element list needs Element, Id or Name."
        )
    for name in (*comparer.table.unlisted(), *comparer.elements.unlisted()):
        comparer.result.differences.append(("", name, "It is missing from your table."))
    return comparer.result


class _Comparer:
    def __init__(self, plan: Plan) -> None:
        self.table, self.elements, self.result = LockingTable(plan), ElementList(plan), Comparison()

    def sense(self, rows: Rows) -> int:
        """Headings show the separator, and the names that are not ASCII show the code page."""
        headings = [sum(map(bool, self._columns(row) or ())) for row in rows[:_HEADER_WITHIN]]
        odd = {
            part for row in rows for cell in row if not cell.isascii() for part in cell.split(",")
        }
        known = (
            self.table.routes.find(part) or all(id for id, _ in self.elements.names.entries(part))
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
            elif not columns[index] and (id := self.table.routes.find(cell)):
                columns[index] = f"conflicts {id}"
            elif not columns[index] and (id := self.table.movables.find(cell)):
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
        self.table.has_normal = any(
            re.search(r"(?i)(^|[\d\s])n($|[,;\s])", cell) for _, row in body for cell in row
        )
        for number, row in body:
            line = dict(zip(columns, row + [""] * len(columns), strict=False))
            line.pop("", None)
            self.result.rows += 1
            of_routes = "route" in line or {"start", "end"} <= line.keys()
            found = (self.table if of_routes else self.elements).differences(line)
            self.result.differences += [(f"{prefix}row {number}", *each) for each in found]
