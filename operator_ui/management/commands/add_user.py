from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import transaction

from operator_ui.models import ApiToken
from operator_ui.roles import ROLES, give_role
from signalling.management.base import ProductCommand, prepare_database


class Command(ProductCommand):
    help = "Give a user a role, creating the user if need be. `changepassword` sets a password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("role", choices=ROLES)
        parser.add_argument("--token", action="store_true", help="print a new API token")

    def handle(self, name: str, role: str, token: bool, **_: Any) -> None:
        prepare_database()
        user = User.objects.filter(username=name).first() or User(username=name)
        if not user.pk:
            user.set_unusable_password()
        try:
            user.full_clean()
        except ValidationError as invalid:
            raise CommandError(f"{name}: {' '.join(invalid.messages)}") from None
        with transaction.atomic():
            user.save()
            give_role(user, role)
            if token:
                self.stdout.write(ApiToken.issue(user))
