from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from signalling.formats.own_tables import compare
from signalling.formats.own_tables.cells import LARGEST_TABLE
from signalling.management.base import StationCommand, refusing


class Command(StationCommand):
    help = "Compare your own locking table or element list. Exits with 1 on any difference."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("table", metavar="TABLE", help="CSV or XLSX")

    def handle(self, file: str, table: str, **_: Any) -> None:
        plan = self.read_plan(file)
        try:
            with Path(table).open("rb") as stream, refusing(table):
                result = compare(plan, stream.read(LARGEST_TABLE + 1))
        except OSError as problem:
            raise CommandError(f"{table}: {problem.strerror}.") from None
        for note in result.notes:
            self.say(f"{table}: {note}")
        for difference in result.differences:
            self.stdout.write(": ".join(filter(None, difference)))
        if result.differences:
            raise CommandError(
                f"{table}: {len(result.differences)} differences in {result.rows} rows."
            )
        self.stdout.write(f"All {result.rows} rows agree with {plan.station.label}.")
