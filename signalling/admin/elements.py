"""One admin page for each kind of element, checked by the same rules as a station file."""

from typing import Any, get_args

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from signalling import models
from signalling.admin.base import PublishedIsFinal, ReadOnly
from signalling.models.stations import TABLES, element_document
from signalling.station import file
from signalling.station.findings import StationError
from signalling.station.station import Station

_SHAPES = {
    model: get_args(Station.model_fields[group].annotation)[0] for group, model in TABLES.items()
}


class ElementForm(forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        drafts = models.StationVersion.objects.filter(published=None)
        if self.instance.pk:
            drafts = drafts.filter(pk=self.instance.version_id)
        for name, choices in (
            ("version", drafts),
            (
                "track",
                models.Track.objects.filter(version__in=drafts).select_related("version__area"),
            ),
        ):
            if isinstance(field := self.fields.get(name), forms.ModelChoiceField):
                field.queryset = choices
                if name == "track" and not self.instance.pk:
                    field.label_from_instance = lambda obj: f"{obj} ({obj.version})"  # type: ignore[method-assign]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        if "track" in data and data["track"].version != data["version"]:
            raise forms.ValidationError({"track": "This track belongs to another version."})
        model = type(self.instance)
        for name, value in data.items():
            if value is None and not model._meta.get_field(name).null:
                data[name] = model._meta.get_field(name).get_default()
        try:
            file.parse(_SHAPES[model], element_document(model(**data)))
        except StationError as invalid:
            raise forms.ValidationError([finding.text for finding in invalid.errors]) from None
        return data


@admin.register(*TABLES.values())
class ElementAdmin(PublishedIsFinal):
    form = ElementForm
    list_filter = ("version",)
    list_select_related = True
    search_fields = ("code", "name")

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        fields = self.model._meta.fields
        plain = [field.name for field in fields if field.get_internal_type() != "JSONField"]
        return [name for name in plain if name not in ("id", "version")] + ["version"]


class RouteLockInline(ReadOnly, admin.TabularInline):
    model = models.RouteLock


@admin.register(models.Route)
class RouteAdmin(ReadOnly, admin.ModelAdmin):
    list_display = ("code", "name", "start", "end", "version")
    list_filter = ("version",)
    list_select_related = ("version__area",)
    search_fields = ("code", "name")
    inlines = (RouteLockInline,)
