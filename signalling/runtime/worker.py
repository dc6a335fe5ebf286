"""The Channels worker of one area. It takes the area's lock before it listens."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

from channels.consumer import AsyncConsumer
from channels.layers import get_channel_layer
from channels.worker import Worker
from django.db import connections

from signalling.runtime.arealock import NamedLock
from signalling.runtime.journal import Journal
from signalling.runtime.protocol import Question, worker_channel
from signalling.runtime.runner import Runner

logger = logging.getLogger(__name__)

STANDBY_POLL = 0.25


class AreaConsumer(AsyncConsumer):
    def __init__(self, runner: Runner) -> None:
        self.runner = runner

    async def area_question(self, question: Question) -> None:
        await self.runner.inbox.put(question)


class AreaWorker(Worker):
    """Unlike the stock worker it stops when its consumer fails, and takes its tasks with it."""

    def __init__(self, runner: Runner) -> None:
        channel = worker_channel(runner.journal.area.slug)
        super().__init__(AreaConsumer.as_asgi(runner=runner), [channel], get_channel_layer())
        self.runner = runner

    async def arun(self) -> None:
        jobs = (
            self.application_checker(),
            self.listener(self.channels[0]),
            self.runner.run(),
            self.runner.watch_publications(),
        )
        tasks = [asyncio.ensure_future(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in (*tasks, *(each["future"] for each in self.application_instances.values())):
                task.cancel()

    async def application_exception(self, exception: BaseException, _details: Any) -> NoReturn:
        raise exception


async def work(slug: str) -> None:
    """Wait as a standby until the area is free, then run it until cancelled or broken."""
    # One thread with a kept connection, so that no web request ever waits behind a commit.
    thread = ThreadPoolExecutor(1, f"journal-{slug}")

    async def on_thread(function: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.get_running_loop().run_in_executor(thread, function, *arguments)

    lock: NamedLock = await on_thread(NamedLock, f"area-{slug}")
    try:
        journal: Journal = await on_thread(Journal.of, slug)
        if not await on_thread(lock.acquire):
            logger.info("Area %s has a worker already. Waiting as a standby.", slug)
            while not await on_thread(lock.acquire):
                await asyncio.sleep(STANDBY_POLL)
        runner = Runner(journal, await on_thread(journal.take_over), on_thread)
        logger.info("Working area %s.", slug)
        await AreaWorker(runner).arun()
    finally:
        thread.submit(lock.release)
        thread.submit(connections.close_all)
        thread.shutdown(wait=False)
