from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from signalling.defects import listing
from signalling.defects.models import Defect
from signalling.management.base import ProductCommand, area_named, prepare_database, write_rows


class Command(ProductCommand):
    help = "Write an area's defect log as CSV or XLSX."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("area", metavar="AREA")
        parser.add_argument("filters", nargs="*", metavar="FILTER=VALUE", help="as show=open")
        parser.add_argument("-o", "--output", metavar="OUT", help="a workbook if it ends in .xlsx")

    def handle(self, area: str, filters: list[str], output: str | None, **_: Any) -> None:
        given, known = (
            dict(each.partition("=")[::2] for each in filters),
            listing.DefectFilter.base_filters,
        )
        if unknown := given.keys() - known.keys():
            raise CommandError(f"There is no filter {min(unknown)}. There are: {', '.join(known)}.")
        prepare_database()
        chooser = listing.DefectFilter(given, Defect.objects.filter(area=area_named(area)))
        if not chooser.is_valid():
            raise CommandError(
                " ".join(f"{name}: {texts[0]}" for name, texts in chooser.errors.items())
            )
        write_rows(output, listing.rows(chooser.qs.select_related("version")), "Defects")
