"""One admin page for each kind of element. What stands on a track is also on the track's page."""

from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest

from signalling import models
from signalling.admin.base import OfADraft, ReadOnly
from signalling.admin.forms import ElementForm
from signalling.admin.scope import ByArea, Visible
from signalling.models import editing
from signalling.models.stations import TABLES
from signalling.models.topology import OnTrack


class OnTrackInline(OfADraft, admin.TabularInline):
    form = ElementForm
    extra = 0
    exclude = ("version", "assumed", "detector", "guards", "aspects", "fictitious", "interlocked")
    show_change_link = True

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return obj is not None and self.has_change_permission(request, obj)


class ElementAdmin(OfADraft, admin.ModelAdmin):
    form = ElementForm
    list_filter = (("version", Visible), ("assumed", admin.EmptyFieldListFilter))
    list_select_related = True
    search_fields = ("code", "name")

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        fields = self.model._meta.fields
        plain = [field.name for field in fields if field.get_internal_type() != "JSONField"]
        return [name for name in plain if name not in ("id", "version", "assumed")] + [
            "assumed",
            "version",
        ]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """It is saved with its inlines, as one edit."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        row = form.instance
        text = f"{'Changed' if change else 'Added'} {row._meta.verbose_name} {row}"
        with editing.recording(row.version, request.user.get_username(), text):
            row.save()
            super().save_related(request, form, formsets, change)
            form.resize()

    @transaction.atomic
    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        draft = editing.claim(obj.version_id, None)
        with editing.recording(
            draft, request.user.get_username(), f"Deleted {obj._meta.verbose_name} {obj}"
        ):
            obj.delete()

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for row in queryset:
            self.delete_model(request, row)


@admin.register(models.Track)
class TrackAdmin(ElementAdmin):
    inlines = tuple(
        type(f"{model.__name__}Inline", (OnTrackInline,), {"model": model})
        for model in TABLES.values()
        if issubclass(model, OnTrack)
    )

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        last = obj is not None and not obj.version.track_set.exclude(pk=obj.pk).exists()
        return not last and super().has_delete_permission(request, obj)


admin.site.register([model for model in TABLES.values() if model is not models.Track], ElementAdmin)


class RouteLockInline(ReadOnly, ByArea, admin.TabularInline):
    model = models.RouteLock


@admin.register(models.Route)
class RouteAdmin(ReadOnly, ByArea, admin.ModelAdmin):
    list_display = ("code", "name", "start", "end", "version")
    list_filter = (("version", Visible),)
    list_select_related = ("version__area",)
    search_fields = ("code", "name")
    inlines = (RouteLockInline,)
