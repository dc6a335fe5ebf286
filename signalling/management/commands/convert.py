from argparse import ArgumentParser
from typing import Any

from signalling.management.base import ProductCommand, add_station_argument, read_plan, write_file
from signalling.station.file import write


class Command(ProductCommand):
    help = "Write a station in Leverframe's own format."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_station_argument(parser)
        parser.add_argument("-o", "--output", metavar="OUT", required=True)

    def handle(self, file: str, output: str, **_: Any) -> None:
        plan = read_plan(file)
        for finding in plan.findings:
            self.say(f"{file}: {finding}")
        write_file(output, write(plan.station).encode())
