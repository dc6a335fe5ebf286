import os

from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "operator_ui.settings")
pages = get_asgi_application()

from operator_ui.live.routing import sockets  # noqa: E402 (needs the apps loaded)

application = ProtocolTypeRouter({"http": pages, "websocket": sockets})
