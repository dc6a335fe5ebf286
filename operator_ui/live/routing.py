from typing import Any

from channels.auth import AuthMiddlewareStack
from channels.routing import URLRouter
from django.db import Error
from django.urls import path, re_path

from operator_ui.live.consumer import DisplayConsumer, ScreenConsumer, StreamConsumer

_screen: Any = AuthMiddlewareStack(ScreenConsumer.as_asgi())
_display: Any = AuthMiddlewareStack(DisplayConsumer.as_asgi())
_stream: Any = StreamConsumer.as_asgi()
routes = [
    path("areas/<slug:area>/live/", _screen, {"controls": True}),
    path("areas/<slug:area>/monitor/live/", _screen),
    path("areas/<slug:area>/display/live/", _display),
    path("api/v1/areas/<slug:area>/stream", _stream),
    re_path("", _stream),  # names no area, and is refused like any unknown one
]

_router = URLRouter(routes)


async def sockets(scope: Any, receive: Any, send: Any) -> None:
    try:
        await _router(scope, receive, send)
    except Error:  # without the database nobody is let in
        await send({"type": "websocket.close"})
