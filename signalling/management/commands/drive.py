import json
import sys
from argparse import ArgumentParser
from typing import Any

from signalling.management.base import StationCommand
from signalling.simulator.rig import Rig
from signalling.simulator.script import Script


class Command(StationCommand):
    help = "Run engine and simulator on virtual time: one JSON reply line for each JSON line read."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--control", choices=["routes"], default="routes")

    def handle(self, file: str, **_: Any) -> None:
        script = Script(Rig(self.read_plan(file)))
        for line in sys.stdin.buffer:
            if line.strip():
                self.stdout.write(json.dumps(script.answer(line)))
                self.stdout.flush()
