"""One subscription for each area and process. Each update is rendered once for all its viewers."""

import asyncio
import logging
from time import time
from typing import Protocol

from channels.db import database_sync_to_async
from channels.layers import get_channel_layer

from operator_ui.live.picture import Picture
from operator_ui.live.screen import Screen
from operator_ui.stations import sheet_of
from signalling.runtime.link import NoAnswerError, ask, in_background, tell_presence
from signalling.runtime.protocol import LAYER_ERRORS, Update, update_group

logger = logging.getLogger(__name__)

RENEWAL = 2  # s; the in-memory layer forgets a group's members, and the worker who is there
FRESH = 1.5  # s for which a picture may be handed to a new viewer


class Viewer(Protocol):
    controls: bool
    language: str
    user: str

    async def show(self, html: str) -> None: ...


class Hub:
    def __init__(self, area: str) -> None:
        self.area = area
        self.picture: Picture | None = None
        self.heard = 0.0
        self.screens: dict[tuple[bool, str], Screen] = {}
        self.viewers: set[Viewer] = set()
        self.newcomers: set[Viewer] = set()  # who have yet to get the whole picture
        self.task = in_background(self._listen())

    async def join(self, viewer: Viewer) -> None:
        self.newcomers.add(viewer)
        if time() < self.heard + FRESH:
            await self._welcome()

    def leave(self, viewer: Viewer) -> None:
        self.viewers.discard(viewer)
        self.newcomers.discard(viewer)

    async def _listen(self) -> None:
        layer = get_channel_layer()
        while True:
            try:
                channel = await layer.new_channel()
                await asyncio.gather(self._stay_subscribed(channel), self._receive(channel))
            except LAYER_ERRORS:
                await asyncio.sleep(1)

    async def _stay_subscribed(self, channel: str) -> None:
        while True:
            try:
                await get_channel_layer().group_add(update_group(self.area), channel)
                if users := {viewer.user for viewer in self.viewers if viewer.controls}:
                    await tell_presence(self.area, users)
                await asyncio.sleep(RENEWAL)
            except LAYER_ERRORS:
                await asyncio.sleep(1)

    async def _receive(self, channel: str) -> None:
        while True:
            update = await get_channel_layer().receive(channel)
            try:
                await self._take(update)
            except NoAnswerError:
                self.picture = None
            except Exception:
                # Silence greys the screens; a picture that may be wrong must not stay live.
                logger.exception("The picture of %s is fetched anew.", self.area)
                self.picture = None

    async def _take(self, update: Update) -> None:
        picture = self.picture
        if picture and picture.follows(update):
            picture.take(update)
            html = {
                kind: screen.changes(update) + self._beat() for kind, screen in self.screens.items()
            }
            for viewer in list(self.viewers):
                await viewer.show(html[viewer.controls, viewer.language])
        elif picture and _position(update) <= _position(picture.last):
            return  # the snapshot already had it
        else:
            self.heard = 0
            snapshot = await ask(self.area, "snapshot")
            sheet = await database_sync_to_async(sheet_of)(snapshot["version"])
            self.picture, self.screens = Picture(sheet, snapshot), {}
            self.newcomers, self.viewers = self.newcomers | self.viewers, set()
        self.heard = time()
        await self._welcome()

    async def _welcome(self) -> None:
        while self.picture and self.newcomers:
            viewer = self.newcomers.pop()
            kind = viewer.controls, viewer.language
            screen = self.screens.setdefault(kind, Screen(self.picture, *kind))
            self.viewers.add(viewer)
            await viewer.show(screen.whole() + self._beat())

    def _beat(self) -> str:
        assert self.picture
        last = self.picture.last
        return (
            f'<i id="beat" hx-swap-oob="look" data-time="{time():.3f}" '
            f'data-clock="{last["clock"]}" data-rate="{last["rate"]:g}" '
            f'data-epoch="{self.picture.state.calendar.get("epoch", 0)}" '
            f'data-version="{last["version"]}"></i>'
        )


def _position(update: Update) -> tuple[int, int]:
    return update["epoch"], update["number"]


_hubs: dict[str, Hub] = {}


def hub_of(area: str) -> Hub:
    if area not in _hubs:
        _hubs[area] = Hub(area)
    return _hubs[area]
