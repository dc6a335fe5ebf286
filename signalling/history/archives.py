"""Checking the journal, and moving its oldest part into a file."""

import gzip
import json
import os
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import QuerySet

from signalling.history import chain, replay
from signalling.history.chain import BrokenChainError, Line, stamp
from signalling.messages.state import Key
from signalling.models import Area, JournalEntry

FORMAT = "leverframe-journal"
_BATCH = 1000  # entries that are deleted at a time, so that the worker is not kept waiting


class Extent(NamedTuple):
    entries: int
    digest: str  # of the last


def _after_anchor(area: Area) -> tuple[str, QuerySet[JournalEntry]]:
    if anchor := replay.anchor(area):
        return anchor.digest, area.journal.filter(at__gt=anchor.at)
    return "", area.journal.all()


def check(area: Area) -> Extent:
    """The chain, its end, and the checkpoints that replay starts from."""
    area.refresh_from_db()  # a worker may add more; the chain must reach this far
    (digest, entries), records = _after_anchor(area), dict[Key, Any]()
    checkpoints = area.checkpoints.filter(archive="")
    if anchor := replay.anchor(area):
        replay.fold(records, [anchor.rows])
        checkpoints = checkpoints.filter(at__gt=anchor.at)
    due, count, reached = set(checkpoints.values_list("at", flat=True)), 0, digest == area.digest
    for line in chain.checked(digest, chain.lines(entries)):
        count, digest, reached = count + 1, line.digest, reached or line.digest == area.digest
        replay.fold(records, [json.loads(line.body)["changes"]])
        if line.at in due:
            due.remove(line.at)
            stored = checkpoints.get(at=line.at)
            if {(table, id): record for table, id, record in stored.rows} != records:
                raise BrokenChainError(
                    f"The checkpoint of {stamp(line.at)} differs from the entries."
                )
    if not reached:
        raise BrokenChainError("The last entries have been taken out.")
    if due:
        raise BrokenChainError(f"The checkpoint of {stamp(min(due))} belongs to no entry.")
    return Extent(count, digest)


def check_archive(area: Area, path: Path) -> Extent:
    extent = _read(path)
    if not area.checkpoints.exclude(archive="").filter(digest=extent.digest).exists():
        raise BrokenChainError(f"It does not end where an archive of {area.slug} did.")
    return extent


def _read(path: Path) -> Extent:
    try:
        with gzip.open(path, "rt", encoding="utf-8", newline="\n") as stream:
            head = json.loads(stream.readline())
            own: Iterator[Line] = (Line.read(text.rstrip("\n")) for text in stream)
            extent = Extent(0, head["follows"])
            for line in chain.checked(extent.digest, own):
                extent = Extent(extent.entries + 1, line.digest)
    except (ValueError, LookupError, TypeError, EOFError, zlib.error, gzip.BadGzipFile):
        raise BrokenChainError("It is damaged, or is no archive of a journal.") from None
    if extent.entries != head.get("entries"):
        raise BrokenChainError("Some of its entries have been taken out.")
    return extent


def archive(area: Area, until: datetime, path: Path) -> Extent:
    """Nothing is deleted until the file has been read back whole. Raises NoRecordError."""
    (follows, entries), past = _after_anchor(area), replay.moment(area, until)
    entries = entries.filter(at__lte=past.at)
    head = {"format": FORMAT, "version": 1, "area": area.slug, "follows": follows}
    if not (count := entries.count()):
        raise replay.NoRecordError
    with path.open("xb") as file:
        try:
            with gzip.open(file, "wt", 6, encoding="utf-8", newline="\n") as stream:
                stream.write(json.dumps(head | {"entries": count}) + "\n")
                stream.writelines(
                    f"{line}\n" for line in chain.checked(follows, chain.lines(entries))
                )
            file.flush()
            os.fsync(file.fileno())
            extent = _read(path)
        except BaseException:
            path.unlink()
            raise
    facts = {
        "clock": past.clock,
        "version_id": past.version,
        "rows": past.rows,
        "digest": past.digest,
    }
    area.checkpoints.update_or_create(at=past.at, defaults=facts | {"archive": path.name[:255]})
    earlier = area.checkpoints.filter(at__lt=past.at)
    earlier.filter(archive="").delete()
    earlier.update(rows=[])  # those that remain say where each archive ended
    old = area.journal.filter(at__lte=past.at).values_list("pk", flat=True)
    while keys := list(old[:_BATCH]):
        JournalEntry.objects.filter(pk__in=keys).delete()
    return extent
