from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.http import content_disposition_header

from signalling import models
from signalling.admin.base import PublishedIsFinal
from signalling.models import stations
from signalling.models.topology import Element
from signalling.planning.plan import Plan
from signalling.station import file
from signalling.station.findings import Finding, StationError
from signalling.station.station import Station

Versions = QuerySet[models.StationVersion]
_LEVELS = {"error": messages.ERROR, "warning": messages.WARNING, "note": messages.INFO}
_MOST_MESSAGES = 20


@admin.register(models.Area)
class AreaAdmin(admin.ModelAdmin):
    list_display = ("name", "slug", "version", "traffic")
    fields = ("name", "slug", "version", "traffic")
    readonly_fields = ("name", "slug", "version")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # an area comes into being with its first import

    def save_model(self, request: HttpRequest, obj: models.Area, form: Any, change: bool) -> None:
        obj.save(update_fields=["traffic"])  # the rest is the worker's


class VersionForm(forms.ModelForm):
    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for name in ("rules", "traffic", "captions"):
            if name in data and data[name] is None:
                data[name] = self.instance._meta.get_field(name).get_default()
        try:
            file.parse(Station, {"id": "x", "tracks": [{"id": "x", "length": 1}]} | data)
        except StationError as invalid:
            raise forms.ValidationError([finding.text for finding in invalid.errors]) from None
        return data


@admin.register(models.StationVersion)
class VersionAdmin(PublishedIsFinal):
    form = VersionForm
    list_display = ("__str__", "name", "created", "published")
    list_filter = ("area",)
    fields = ("area", "published", "elements", *stations.HEAD)
    readonly_fields = ("area", "published", "elements")
    actions = ("check_data", "copy_to_draft", "publish", "download")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # a version is imported, or copied from another

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """A draft's routes cannot be deleted one by one, but they go with it."""
        objects, counts, lacking, protected = super().get_deleted_objects(objs, request)
        return objects, counts, lacking - {"route", "route lock"}, protected

    @admin.display(description="Elements")
    def elements(self, version: models.StationVersion) -> str:
        tables: list[type[Element]] = [*stations.TABLES.values(), models.Route]
        links = (
            (
                reverse(f"admin:signalling_{model._meta.model_name}_changelist"),
                version.pk,
                model._default_manager.filter(version=version).count(),
                model._meta.verbose_name_plural,
            )
            for model in tables
        )
        return format_html_join(", ", '<a href="{}?version__id__exact={}">{} {}</a>', links)

    @admin.action(description="Check", permissions=["change"])
    def check_data(self, request: HttpRequest, versions: Versions) -> None:
        def check(version: models.StationVersion) -> str:
            plan = Plan(stations.load_station(version))
            if not version.published:
                stations.save_routes(version, plan)
            self._tell(request, version, plan.findings)
            return f"{version} has no errors, and {len(plan.routes)} routes."

        self._for_each(request, versions, check)

    @admin.action(description="Copy to a new draft", permissions=["change"])
    def copy_to_draft(self, request: HttpRequest, versions: Versions) -> None:
        def copy(version: models.StationVersion) -> str:
            draft = stations.save_draft(Plan(stations.load_station(version)), imported=False)
            return f"Made {draft}."

        self._for_each(request, versions, copy)

    @admin.action(description="Publish", permissions=["change"])
    def publish(self, request: HttpRequest, versions: Versions) -> None:
        def publish(version: models.StationVersion) -> str:
            stations.publish(version)
            return f"{version} comes into force when the worker next starts with no route set."

        self._for_each(request, versions, publish)

    @admin.action(description="Download as a station file", permissions=["view"])
    def download(self, request: HttpRequest, versions: Versions) -> HttpResponse | None:
        if len(versions) != 1:
            self.message_user(request, "Choose one version to download.", messages.ERROR)
            return None
        try:
            text = file.write(stations.load_station(versions[0]))
        except StationError as invalid:
            self._tell(request, versions[0], invalid.errors)
            return None
        disposition = content_disposition_header(True, f"{versions[0].area.slug}.json")
        return HttpResponse(text, "application/json", headers={"Content-Disposition": disposition})

    def _for_each(
        self, request: HttpRequest, versions: Versions, act: Callable[[models.StationVersion], str]
    ) -> None:
        for version in versions:
            try:
                self.message_user(request, act(version), messages.SUCCESS)
            except StationError as invalid:
                self._tell(request, version, invalid.errors)

    def _tell(
        self, request: HttpRequest, version: models.StationVersion, found: list[Finding]
    ) -> None:
        for finding in found[:_MOST_MESSAGES]:
            self.message_user(request, f"{version}: {finding}", _LEVELS[finding.severity])
        if more := found[_MOST_MESSAGES:]:
            self.message_user(request, f"{version}: and {len(more)} more.", messages.WARNING)
