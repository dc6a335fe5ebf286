from typing import Any

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model

APP = "diagnostics"


def alias() -> str:
    return APP if APP in settings.DATABASES else DEFAULT_DB_ALIAS


class Router:
    """SQLite has one writer at a time, so there the diagnostics get a file of their own."""

    def db_for_read(self, model: type[Model], **_: Any) -> str | None:
        return alias() if model._meta.app_label == APP else None

    db_for_write = db_for_read

    def allow_migrate(self, db: str, app_label: str, **_: Any) -> bool:
        return db == (alias() if app_label == APP else DEFAULT_DB_ALIAS)
