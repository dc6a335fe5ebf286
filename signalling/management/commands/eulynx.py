import json
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from signalling.field.eulynx import telegrams
from signalling.management.base import ProductCommand, from_hex


class Command(ProductCommand):
    help = "Print the fields of a EULYNX telegram as JSON."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=["decode"])
        parser.add_argument("digits", metavar="HEX")

    def handle(self, digits: str, **_: Any) -> None:
        try:
            telegram = telegrams.decode(from_hex(digits))
        except telegrams.MalformedError as problem:
            raise CommandError(f"It cannot be read: {problem}.") from None
        protocol, name, sender, receiver, payload = telegram
        head = {"protocol": protocol, "type": telegrams.type_of(telegram), "telegram": name}
        self.stdout.write(
            json.dumps(head | {"sender": sender, "receiver": receiver, "payload": payload})
        )
