from typing import Any

from django.db.models import Field
from django.http import HttpRequest

from signalling.admin.fields import list_field
from signalling.admin.scope import ByArea


class ReadOnly:
    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class OfADraft(ByArea):
    """Only what belongs to a draft can be changed or deleted."""

    def is_published(self, obj: Any) -> bool:
        return obj is not None and getattr(obj, "version", obj).published is not None

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not self.is_published(obj) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not self.is_published(obj) and super().has_delete_permission(request, obj)

    def formfield_for_dbfield(
        self, db_field: "Field[Any, Any]", request: HttpRequest, **kwargs: Any
    ) -> Any:
        return list_field(db_field.name) or super().formfield_for_dbfield(
            db_field, request, **kwargs
        )
