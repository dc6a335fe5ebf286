from django.contrib import admin
from django.http import HttpRequest

from operator_ui.models import ApiToken

admin.site.site_header = admin.site.site_title = "Leverframe"


@admin.register(ApiToken)
class ApiTokenAdmin(admin.ModelAdmin):
    """Deleting a token revokes it. `add_user` issues them."""

    list_display = readonly_fields = ("user", "created")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False
