"""A draft with the simulator, in a control area of its own that lasts for a few hours."""

from datetime import timedelta
from secrets import token_hex

from django.db import transaction
from django.utils import timezone

from signalling.models import Area, JournalEntry, StationVersion, stations
from signalling.planning.plan import Plan

LIFETIME = timedelta(hours=4)
_GRACE = timedelta(seconds=10)  # in which its worker stops


@transaction.atomic
def begin(version: StationVersion, plan: Plan) -> Area:
    """It runs a copy, so the draft can go on changing. An earlier preview ends."""
    end(version)
    now = timezone.now()
    station = plan.station.simulated().model_copy(update={"id": f"preview-{token_hex(4)}"})
    copy = stations.save_draft(station)
    StationVersion.objects.filter(pk=copy.pk).update(published=now)
    Area.objects.filter(pk=copy.area_id).update(
        name=f"{station.name or version.area.name} ({version.number})"[:255],
        version=copy,
        preview_of=version,
        preview_until=now + LIFETIME,
    )
    return Area.objects.get(pk=copy.area_id)


def end(version: StationVersion) -> None:
    version.previews.running().update(preview_until=timezone.now())


def clear_away() -> None:
    for area in Area.objects.filter(preview_until__lt=timezone.now() - _GRACE):
        with transaction.atomic():
            JournalEntry.objects.filter(area=area).delete()
            Area.objects.filter(pk=area.pk).update(version=None)
            area.delete()
