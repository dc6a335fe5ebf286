from argparse import ArgumentParser
from typing import Any

from django.db import transaction

from signalling.management.base import (
    StationCommand,
    prepare_database,
)
from signalling.models import stations


class Command(StationCommand):
    help = "Put a station into the database as a draft."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--publish", action="store_true", help="publish the draft at once")

    def handle(self, file: str, publish: bool, **_: Any) -> None:
        plan = self.read_plan(file)
        for finding in plan.findings:
            self.say(f"{file}: {finding}")
        prepare_database()
        with transaction.atomic():
            version = stations.save_draft(plan)
            if publish:
                stations.publish(version)
        self.stdout.write(f"Imported {version}, with {len(plan.routes)} routes.")
