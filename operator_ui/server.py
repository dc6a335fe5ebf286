"""Daphne, with the workers of embedded areas on its own event loop."""

import asyncio
import gc
import logging
import os
from collections.abc import Callable, Sequence
from typing import Any

from daphne.server import Server, reactor, twisted_loop
from django.core.management import CommandError

from operator_ui.asgi import application
from signalling.runtime.journal import CannotRunError
from signalling.runtime.link import NoAnswerError, ask
from signalling.runtime.worker import work
from signalling.station.findings import StationError

logger = logging.getLogger(__name__)


class WebServer(Server):
    def __init__(
        self, host: str, port: int, areas: Sequence[str], ready: Callable[[str], None]
    ) -> None:
        interface = host.replace(":", r"\:")
        # By default Daphne closes sockets after a day, in a way from which htmx does not reconnect.
        super().__init__(
            application, [f"tcp:port={port}:interface={interface}"], websocket_timeout=-1
        )
        self.host, self.port, self.areas, self.ready = host, port, areas, ready
        self.problem: str | None = None
        self.tasks: list[asyncio.Task[None]] = []

    def serve(self) -> None:
        reactor.callWhenRunning(self._start)
        reactor.addSystemEventTrigger("before", "shutdown", self._cancel)
        self.run()
        if self.problem:
            raise CommandError(self.problem)

    def listen_error(self, failure: Any) -> None:
        cause = getattr(failure.value, "socketError", failure.value)
        reason = os.strerror(cause.errno) if getattr(cause, "errno", 0) > 0 else cause
        self._give_up(f"Cannot listen on {self.host}:{self.port}: {reason}. Try another --port.")

    def _give_up(self, problem: str) -> None:
        self.problem = problem
        self.stop()

    def _start(self) -> None:
        jobs = [*map(self._keep_working, self.areas), self._announce()]
        self.tasks = [twisted_loop.create_task(job) for job in jobs]

    def _cancel(self) -> None:
        for task in self.tasks:
            task.cancel()

    async def _keep_working(self, area: str) -> None:
        """A worker that breaks starts again from what it had committed, with signals at stop."""
        while True:
            try:
                await work(area)
            except (CannotRunError, StationError) as problem:
                self._give_up(str(problem))
                return
            except Exception:
                logger.exception("The worker of %s has stopped, and starts again.", area)
            await asyncio.sleep(2)

    async def _announce(self) -> None:
        waiting = list(self.areas)
        while waiting:
            try:
                await ask(waiting[-1], "judge", patience=0.5)
                waiting.pop()
            except NoAnswerError:
                await asyncio.sleep(0.05)
        host = f"[{self.host}]" if ":" in self.host else self.host
        gc.freeze()  # what is loaded by now stays, and need not be scanned in every pause
        self.ready(f"http://{host}:{self.listening_addresses[0][1]}")
