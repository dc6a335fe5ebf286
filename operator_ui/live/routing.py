from typing import Any

from channels.auth import AuthMiddlewareStack
from channels.routing import URLRouter
from channels.security.websocket import AllowedHostsOriginValidator
from django.urls import path, re_path

from operator_ui.live.consumer import ScreenConsumer

_screen: Any = ScreenConsumer.as_asgi()
_routes = [
    path("areas/<slug:area>/live/", _screen, {"controls": True}),
    path("areas/<slug:area>/monitor/live/", _screen),
    re_path("", _screen),  # names no area, and is refused like any unknown one
]
sockets = AllowedHostsOriginValidator(AuthMiddlewareStack(URLRouter(_routes)))
