from typing import Any

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings

from operator_ui.live.hub import Hub, hub_of
from operator_ui.roles import WATCH, desks_of
from signalling.models import Area


class ScreenConsumer(AsyncWebsocketConsumer):
    """Only ever sends. Commands go by POST, where they cannot queue up and be replayed."""

    channel_layer_alias = None  # the hub listens for all sockets
    hub: Hub | None = None

    async def connect(self) -> None:
        route = self.scope["url_route"]["kwargs"]
        self.controls = route.get("controls", False)
        if not await database_sync_to_async(self._may_watch)(route.get("area", "")):
            await self.close()
            return
        asked_for = self.scope["query_string"].decode(errors="replace")
        self.language = (
            asked_for if asked_for in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
        )
        self.user = self.scope["user"].username
        await self.accept()
        self.hub = hub_of(route["area"])
        await self.hub.join(self)

    def _may_watch(self, slug: str) -> bool:
        user, area = self.scope["user"], Area.objects.running().filter(slug=slug).first()
        return bool(area and user.has_perm(WATCH) and (desks_of(user, area) or not self.controls))

    async def disconnect(self, code: Any) -> None:
        if self.hub:
            self.hub.leave(self)

    async def show(self, html: str) -> None:
        await self.send(text_data=html)
