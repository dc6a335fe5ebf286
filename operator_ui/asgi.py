"""The sockets are asynchronous. The pages are not, and so run on a pool of threads.

Django's own ASGI handler would start a thread and a database connection for each request, and
change threads eight times in it. That costs more than a command does.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from asgiref.sync import sync_to_async
from asgiref.wsgi import WsgiToAsgiInstance
from channels.routing import ProtocolTypeRouter
from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "operator_ui.settings")
_django = get_wsgi_application()

from operator_ui.live.routing import sockets  # noqa: E402 (needs the apps loaded)

_threads = ThreadPoolExecutor(20, "pages")


class _Request(WsgiToAsgiInstance):
    def _respond(self, body: IO[bytes]) -> bytes:
        try:
            environ = self.build_environ(self.scope, body)
        except ValueError:
            self.start_response("400 Bad Request", [("Content-Type", "text/plain")])
            return b"The address or the headers are malformed."
        # A body that came in chunks has no length of its own.
        environ["CONTENT_LENGTH"] = str(body.seek(0, os.SEEK_END))
        body.seek(0)
        response = _django(environ, self.start_response)
        try:
            return b"".join(response)
        finally:
            response.close()

    async def respond(self, body: IO[bytes], send: Any) -> None:
        content = await sync_to_async(self._respond, thread_sensitive=False, executor=_threads)(
            body
        )
        await send(self.response_start)
        await send({"type": "http.response.body", "body": content})


async def pages(scope: Any, receive: Any, send: Any) -> None:
    (request := _Request(_django)).scope = scope
    with SpooledTemporaryFile(1 << 20) as body:
        while (message := await receive())["type"] == "http.request":
            body.write(message.get("body", b""))
            if not message.get("more_body"):
                await request.respond(body, send)
                return


application = ProtocolTypeRouter({"http": pages, "websocket": sockets})
