from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from signalling.management import engineering
from signalling.management.base import ProductCommand, prepare_database, refusing
from signalling.models import StationVersion


class Command(ProductCommand):
    help = "Verify a draft and put it into force, or go back to an earlier version."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("area", metavar="AREA")
        parser.add_argument(
            "number", metavar="NUMBER", type=int, nargs="?", help="the newest where absent"
        )

    def handle(self, area: str, number: int | None, **_: Any) -> None:
        prepare_database()
        versions = list(StationVersion.objects.filter(area__slug=area))
        version = next((each for each in versions if number in (None, each.number)), None)
        if version is None:
            known = ", ".join(str(each.number) for each in versions) or "none"
            raise CommandError(f"There is no such version of {area}. It has: {known}.")
        try:
            with refusing(str(version)):
                engineering.publish(version, "publish", self.progress)
        except engineering.RefusedError as refused:
            raise CommandError(f"{version} is not put into force:\n{refused}") from None
        self.stdout.write(f"Version {version.number} of {area} is in force.")
