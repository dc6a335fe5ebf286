"""Published versions, worked out once for each web process. They never change."""

from functools import lru_cache

from django.db.models import QuerySet

from operator_ui.diagram.sheet import Sheet
from signalling.models import Area, StationVersion
from signalling.models.stations import load_station, plan_for
from signalling.planning.plan import Plan
from signalling.planning.schematic import drawn


def published_areas() -> QuerySet[Area]:
    return Area.objects.filter(versions__published__isnull=False).distinct()


def version_of(area: Area) -> int:
    """The version in force or, before its worker's first start, the one that will be."""
    return area.version_id or area.versions.exclude(published=None).latest("published").pk


@lru_cache(maxsize=32)
def sheet_of(version: int) -> Sheet:
    return Sheet(plan_for(drawn(load_station(StationVersion.objects.get(pk=version)))))


def plan_of(area: Area) -> Plan:
    return sheet_of(version_of(area)).plan
