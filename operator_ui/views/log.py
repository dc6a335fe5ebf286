from codecs import BOM_UTF8

from django import forms
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_GET

from operator_ui import shift_log as log
from operator_ui.views.access import area_view
from operator_ui.views.fields import MomentField
from signalling.formats.spreadsheets import as_csv, as_xlsx
from signalling.models import Area

KINDS = {
    "command": gettext_lazy("Commands"),
    "recorded": gettext_lazy("Recorded commands"),
    "refused": gettext_lazy("Refusals"),
    "desk": gettext_lazy("Desks"),
    "alarm": gettext_lazy("Alarms"),
    "route": gettext_lazy("Routes"),
    "line": gettext_lazy("Open lines"),
    "vehicle": gettext_lazy("Registrations"),
    "rejection": gettext_lazy("Rejected radio messages"),
    "version": gettext_lazy("Versions"),
    "change": gettext_lazy("Every change of state"),
}
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class LogForm(forms.Form):
    since = MomentField(label=gettext_lazy("From (UTC)"))
    until = MomentField(label=gettext_lazy("Until (UTC)"))
    kind = forms.TypedChoiceField(
        label=gettext_lazy("Kind"),
        choices={"": gettext_lazy("All"), **KINDS},
        required=False,
        empty_value=None,
    )
    user = forms.CharField(label=gettext_lazy("User"), required=False)
    text = forms.CharField(label=gettext_lazy("Text"), required=False)


@require_GET
@area_view(needs_desk=False)
def shift_log(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    form, format = LogForm(request.GET), request.GET.get("format")
    if not form.is_valid():
        return render(request, "log.html", {"area": area, "form": form}, status=400)
    if format not in ("csv", "xlsx"):
        wanted = log.Filter(**form.cleaned_data)
        context = {
            "area": area,
            "form": form,
            "lines": log.read(area, wanted),
            "limit": wanted.limit,
        }
        return render(request, "log.html", context)
    lines = log.read(area, log.Filter(**form.cleaned_data, limit=log.MOST_LINES))
    rows = [[_("Time (UTC)"), _("Kind"), _("User"), _("Text")]]
    rows += [
        [f"{each.at:%Y-%m-%d %H:%M:%S}", str(KINDS[each.kind]), each.user, each.text]
        for each in reversed(lines)
    ]
    # The byte-order mark tells spreadsheets that it is UTF-8.
    content, kind = (
        (BOM_UTF8 + as_csv(rows), "text/csv") if format == "csv" else (as_xlsx(rows, "Log"), _XLSX)
    )
    disposition = content_disposition_header(True, f"{area.slug}-log.{format}")
    return HttpResponse(content, kind, headers={"Content-Disposition": disposition})
