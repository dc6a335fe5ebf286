from argparse import ArgumentParser
from typing import Any

from operator_ui.diagram.standalone import standalone_svg
from signalling.management.base import StationCommand, write_file


class Command(StationCommand):
    help = "Write a station's track diagram as a stand-alone SVG picture."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("-o", "--output", metavar="OUT.svg", required=True)

    def handle(self, file: str, output: str, **_: Any) -> None:
        write_file(output, standalone_svg(self.read_plan(file, draw=True)).encode())
