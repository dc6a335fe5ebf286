"""Database connections that a thread keeps for itself, and that the server ends if it freezes."""

from copy import deepcopy

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper

LEASE = 6  # s of silence after which PostgreSQL takes a worker for frozen


def own_connection(*timeouts: str) -> BaseDatabaseWrapper:
    connection = connections.create_connection(DEFAULT_DB_ALIAS)
    if connection.vendor == "postgresql":
        connection.settings_dict = deepcopy(connection.settings_dict)
        options = connection.settings_dict["OPTIONS"]
        given = (f"-c {name}={LEASE}s" for name in timeouts)
        options["options"] = " ".join([options.get("options", ""), *given])
    return connection


def keep_connection() -> None:
    """For a new thread. One that froze in a commit must not keep the area's row locked."""
    connections[DEFAULT_DB_ALIAS] = own_connection("idle_in_transaction_session_timeout")
