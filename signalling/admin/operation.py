"""The state and the journal belong to the worker; here they can only be read."""

from django.contrib import admin

from signalling import models
from signalling.admin.base import ReadOnly
from signalling.admin.scope import ByArea, Visible


class StateAdmin(ReadOnly, ByArea, admin.ModelAdmin):
    list_filter = (("area", Visible),)
    search_fields = ("code",)


admin.site.register(models.Appointment, StateAdmin, list_display=("code", "user", "area"))
admin.site.register(models.RouteState, StateAdmin, list_display=("code", "phase", "area"))
admin.site.register(models.CrossingState, StateAdmin, list_display=("code", "barriers", "area"))
admin.site.register(models.Lock, StateAdmin, list_display=("code", "owner", "kind", "position"))


@admin.register(models.JournalEntry)
class JournalAdmin(ReadOnly, ByArea, admin.ModelAdmin):
    list_display = ("at", "area", "user", "command", "reply")
    list_filter = (("area", Visible), ("command", admin.EmptyFieldListFilter))
    search_fields = ("user",)
    show_full_result_count = False
