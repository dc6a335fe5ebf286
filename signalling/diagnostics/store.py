"""Writing the diagnostics down, and reading them for any moment."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db import transaction

from signalling.diagnostics.models import Panorama, Telegram
from signalling.diagnostics.routing import alias
from signalling.field.interface import Readings, Trace

SILENT_AFTER = timedelta(seconds=3)


class View(NamedTuple):
    version: int
    readings: Readings
    heard: datetime
    is_current: bool  # the worker was running then


def _time(stamp: float) -> datetime:
    return datetime.fromtimestamp(stamp, UTC)


def write(
    area: str, version: int, now: float, traces: Sequence[Trace], whole: Readings | None
) -> None:
    with transaction.atomic(using=alias()):
        Telegram.objects.bulk_create(
            Telegram(area=area, **trace._asdict() | {"at": _time(trace.at)})
            for trace in traces
            if trace.text or trace.readings
        )
        last = Panorama.objects.filter(area=area).order_by("-at").values("pk")[:1]
        at = _time(now)
        if whole is None:
            Panorama.objects.filter(pk__in=last).update(until=at)
        else:
            Panorama.objects.create(area=area, at=at, until=at, version=version, readings=whole)


def forget(area: str, before: float) -> None:
    for model in (Telegram, Panorama):
        model.objects.filter(area=area, at__lt=_time(before)).delete()


def view(area: str, at: datetime) -> View | None:
    panorama = Panorama.objects.filter(area=area, at__lte=at).order_by("-at").first()
    if panorama is None:
        return None
    readings = panorama.readings
    since = Telegram.objects.filter(area=area, at__gt=panorama.at, at__lte=min(at, panorama.until))
    for changes in since.order_by("at", "pk").values_list("readings", flat=True):
        readings.update(changes)
    readings = {name: value for name, value in readings.items() if value is not None}
    return View(panorama.version, readings, panorama.until, at <= panorama.until + SILENT_AFTER)
