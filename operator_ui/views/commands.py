from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET, require_POST

from operator_ui import command_line, gateway, wording
from operator_ui.roles import desks_of
from operator_ui.stations import plan_of
from operator_ui.views.access import area_view
from signalling.messages.commands import MalformedCommandError, parse_command
from signalling.messages.obstacles import Cause, refused
from signalling.models import Area


@require_POST
@area_view(needs_desk=True)
def command(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    plan, document = plan_of(area), request.POST.dict()
    title = document.pop("line", None)
    try:
        if title is not None:
            document |= command_line.read_line(plan, title)
        given = parse_command(document)
    except MalformedCommandError as malformed:
        reply = refused(Cause.MALFORMED_COMMAND, str(malformed))
    else:
        title, reply = wording.command(plan, given.as_json()), gateway.send(area, user, given)
    context = {"title": title, "reply": reply}
    return render(request, "workstation/reply.html", context, status=gateway.status_of(reply))


@require_GET
@area_view(needs_desk=True)
def complete(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    lines = command_line.suggestions(plan_of(area), request.GET.get("line", ""), desks_of(user))
    return render(request, "workstation/suggestions.html", {"lines": lines})
