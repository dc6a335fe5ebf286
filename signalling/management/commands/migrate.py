from typing import Any

from django.core.management.commands import migrate

from signalling.management.base import make_data_folder


class Command(migrate.Command):
    """SQLite makes its file, but not the folder."""

    def execute(self, *args: Any, **options: Any) -> str | None:
        make_data_folder()
        return super().execute(*args, **options)
