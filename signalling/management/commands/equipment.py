import asyncio
import json
import sys
from argparse import ArgumentParser
from threading import Thread
from time import monotonic
from typing import Any

from django.core.management import CommandError

from signalling.field.workbench.bench import BenchScript, Workbench
from signalling.management.base import StationCommand, port

_PACE = 0.05  # s


class Command(StationCommand):
    help = "Simulate a station's object controllers and I/O boxes. Commands are read as JSON lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--eulynx-host", default="127.0.0.1", metavar="H")
        parser.add_argument("--eulynx-port", type=port, default=50051, metavar="N")

    def handle(self, file: str, eulynx_host: str, eulynx_port: int, **_: Any) -> None:
        plan = self.read_plan(file)
        if not plan.station.controllers and not plan.station.io_boxes:
            raise CommandError(f"{file} has no real equipment. `wire` gives it some.")
        try:
            asyncio.run(self._run(Workbench(plan), eulynx_host, eulynx_port))
        except OSError as problem:
            raise CommandError(f"{problem.strerror}.") from None

    async def _run(self, bench: Workbench, host: str, port: int) -> None:
        from signalling.field.workbench import boxes, controllers  # slow to import

        await (own := boxes.Boxes(bench)).listen()
        station, script = bench.plan.station, BenchScript(bench)
        for box in (each for each in station.io_boxes if each.host not in boxes.LOOPBACK):
            self.say(f"Box {box.id} is on another machine, and is not simulated.")
        loop = asyncio.get_running_loop()
        Thread(target=self._read, args=(loop, script), daemon=True).start()
        jobs = [_keep_time(bench), own.run(), controllers.connect(bench, host, port)]
        self.say("The equipment is running. Ctrl-C stops it.")
        await asyncio.gather(*jobs)

    def _read(self, loop: asyncio.AbstractEventLoop, script: BenchScript) -> None:
        def answer(line: bytes) -> None:
            self.stdout.write(json.dumps(script.answer(line)))
            self.stdout.flush()

        # A file of its own, whose lock cannot hold up the end of the process.
        for line in open(sys.stdin.fileno(), "rb", closefd=False):  # noqa: SIM115
            if line.strip():
                loop.call_soon_threadsafe(answer, line)


async def _keep_time(bench: Workbench) -> None:
    while True:
        start = monotonic()
        await asyncio.sleep(_PACE)
        bench.advance(min(monotonic() - start, 1) * bench.simulator.rate)
