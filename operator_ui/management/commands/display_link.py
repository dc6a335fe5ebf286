from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from operator_ui.models import DisplayLink
from signalling.management.base import ProductCommand, area_named, prepare_database


class Command(ProductCommand):
    help = "Print the path of a read-only link for a wall display. One of the same name ends."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("area", metavar="AREA")
        parser.add_argument("name", metavar="NAME", help="where the display is")
        parser.add_argument("--revoke", action="store_true", help="make no new one")

    def handle(self, area: str, name: str, revoke: bool, **_: Any) -> None:
        prepare_database()
        facts = {"area": area_named(area), "name": name[:100]}
        ended, _counts = DisplayLink.objects.filter(**facts).delete()
        if not revoke:
            self.stdout.write(DisplayLink(**facts).make())
        elif not ended:
            raise CommandError(f"{area} has no display link named {name}.")
