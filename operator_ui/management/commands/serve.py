import logging
from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from signalling.management.base import ProductCommand, check_redis, port, prepare_database

logger = logging.getLogger(__name__)


class Command(ProductCommand):
    help = "Run a web process. Without REDIS_URL it also runs the worker of every area."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=port, default=8000, help="0 takes a free one")

    def handle(self, host: str, port: int, **_: Any) -> None:
        from operator_ui.server import WebServer  # importing Daphne installs its reactor

        check_redis()
        prepare_database()
        everything = not settings.REDIS_URL
        WebServer(host, port, everything, lambda url: logger.info("Serving at %s", url)).serve()
