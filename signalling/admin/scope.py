"""In the admin, one who has a role in some areas sees and changes only theirs."""

from functools import reduce
from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from signalling.models import Area
from signalling.models.access import areas_for, may, may_somewhere


def way_to_area(model: type[Model]) -> list[str]:
    if model is Area:
        return []
    links = {field.name: field.related_model for field in model._meta.fields if field.is_relation}
    name = next(each for each in ("area", "version", "route") if each in links)
    return [name, *way_to_area(links[name])]  # type: ignore[arg-type]


def within(rows: QuerySet[Any], areas: QuerySet[Area]) -> QuerySet[Any]:
    return rows.filter(**{"__".join([*way_to_area(rows.model), "pk", "in"]): areas})


class ByArea(admin.options.BaseModelAdmin):
    opts: Any

    def _permission(self, action: str) -> str:
        return f"{self.opts.app_label}.{action}_{self.opts.model_name}"

    def _may(self, request: HttpRequest, action: str, obj: Any = None) -> bool:
        user, permission = request.user, self._permission(action)
        if obj is None:
            return may_somewhere(user, permission)
        return may(user, permission, reduce(getattr, way_to_area(type(obj)), obj))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        areas = areas_for(request.user, self._permission("view"))
        return within(super().get_queryset(request), areas)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "view", obj)

    has_module_permission = has_view_permission

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "add", obj)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "delete", obj)

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if (model := db_field.related_model)._meta.app_label != "auth":
            areas = areas_for(request.user, self._permission("change"))
            kwargs["queryset"] = within(model._default_manager.all(), areas)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)


class Visible(admin.RelatedFieldListFilter):
    """A filter by area or version that names no other area."""

    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> Any:
        areas = areas_for(request.user, model_admin._permission("view")).filter(preview_until=None)
        rows = within(field.related_model._default_manager.select_related(), areas)
        return [(row.pk, str(row)) for row in rows]
