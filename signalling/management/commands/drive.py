import json
import sys
from typing import Any

from signalling.management.base import StationCommand
from signalling.simulator.rig import Rig
from signalling.simulator.script import Script


class Command(StationCommand):
    help = "Run engine and simulator on virtual time: one JSON reply line for each JSON line read."

    def handle(self, file: str, **_: Any) -> None:
        script = Script(Rig(self.read_plan(file).on_its_own()))
        for line in sys.stdin.buffer:
            if line.strip():
                self.stdout.write(json.dumps(script.answer(line)))
                self.stdout.flush()
