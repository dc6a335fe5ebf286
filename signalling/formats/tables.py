"""The engineer's tables, by name."""

from collections.abc import Sequence

from signalling.formats.content import refuse
from signalling.formats.spreadsheets import as_csv, as_xlsx
from signalling.formats.wiring_list import wiring_rows
from signalling.planning import locking
from signalling.planning.plan import Plan
from signalling.planning.routes import Route

TABLES = {
    "locking": "Locking table",
    "conflicts": "Conflict matrix",
    "elements": "Element list",
    "wiring": "Wiring list",
}


def table_rows(plan: Plan, table: str, routes: Sequence[Route]) -> list[locking.Row]:
    if table == "elements":
        return locking.element_list(plan)
    if table == "wiring":
        return wiring_rows(plan.station)
    if table == "locking":
        return locking.locking_table(plan, routes)
    if len(routes) > locking.LARGEST_MATRIX:
        refuse(f"A conflict matrix is limited to {locking.LARGEST_MATRIX} routes.")
    return locking.conflict_matrix(plan, routes)


def table_file(rows: list[locking.Row], table: str, format: str) -> bytes:
    return as_xlsx(rows, TABLES[table]) if format == "xlsx" else as_csv(rows)
