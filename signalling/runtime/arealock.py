"""One writer per area. The lock dies with its process, so a standby needs no time-out."""

from zlib import crc32

from django.db import connection, connections
from filelock import FileLock, Timeout


class NamedLock:
    """A file lock beside SQLite, an advisory lock in PostgreSQL. Use it from one thread."""

    def __init__(self, name: str) -> None:
        self.name = name
        # A connection of its own: Django closes the usual one as it pleases, freeing its locks.
        self.session = connections.create_connection("default")
        self.file = FileLock(f"{connection.settings_dict['NAME']}.{name}.lock", thread_local=False)

    def acquire(self) -> bool:
        if self.session.vendor == "postgresql":
            with self.session.cursor() as cursor:
                key = crc32(f"leverframe {self.name}".encode())
                cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
                return bool(cursor.fetchone()[0])
        try:
            self.file.acquire(blocking=False)
        except Timeout:
            return False
        return True

    def release(self) -> None:
        self.session.close()
        self.file.release(force=True)
