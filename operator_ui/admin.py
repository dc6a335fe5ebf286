from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest

from operator_ui.models import ApiToken, DisplayLink, Secret
from signalling.models import AreaRole

admin.site.site_header = admin.site.site_title = "Leverframe"


class SecretAdmin(admin.ModelAdmin):
    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Secret, form: Any, change: bool) -> None:
        secret = obj.make()
        shown = request.build_absolute_uri(secret) if isinstance(obj, DisplayLink) else secret
        messages.warning(request, f"Copy this now. It is not shown again: {shown}")


admin.site.register(ApiToken, SecretAdmin, list_display=("user", "created", "expires"))
admin.site.register(DisplayLink, SecretAdmin, list_display=("name", "area", "created", "expires"))
admin.site.register(AreaRole, list_display=("user", "role", "area"), list_filter=("area", "role"))
