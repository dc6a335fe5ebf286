"""What can be done with an element now, and why not."""

import json

from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET
from pydantic import ValidationError

from operator_ui import gateway, wording
from operator_ui.offers import Offers
from operator_ui.roles import desks_of
from operator_ui.stations import sheet_of, version_of
from operator_ui.views.access import area_view
from signalling.messages.commands import EITHER, Forbid, RouteCommand, SimulatorCommand
from signalling.models import Area


def _stretch(request: HttpRequest) -> Forbid:
    try:
        return Forbid.model_validate(request.GET.dict())
    except ValidationError:
        raise Http404 from None


@require_GET
@area_view(needs_desk=True)
def menu(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    sheet = sheet_of(version_of(area))
    plan, state = sheet.plan, gateway.read_state(area)
    if not state["ok"]:
        return render(request, "workstation/reply.html", wording.reply(plan, state), status=503)
    offers = Offers(plan, state, desks_of(user, area))
    element, route = request.GET.get("element", ""), request.GET.get("route", "")
    if route in plan.routes:
        title, found = plan.route_name(route), list(offers.for_route(plan.routes[route]))
    elif element in plan.graph.elements:
        title, found = plan.name(element), list(offers.for_element(element))
    elif train := request.GET.get("train"):
        title, found = train, list(offers.for_train(train))
    elif zone := request.GET.get("area"):
        title, found = zone, list(offers.for_area(zone))
    elif request.GET.get("track") in plan.graph.tracks:
        stretch = _stretch(request)
        title = wording.command(plan, stretch.as_json()).removeprefix(
            str(wording.COMMANDS["forbid"])
        )
        found = list(offers.for_stretch(stretch))
    elif "desks" in request.GET:
        title, found = _("Desks"), list(offers.for_desks(user.username))
    else:
        raise Http404
    found = [offer for offer in found if offer.command.desks & offers.desks]
    replies = gateway.judge(area, user, [offer.command for offer in found])
    items = [
        {
            "label": label,
            "values": json.dumps(command.as_json()),
            "obstacles": wording.reply(plan, reply)["obstacles"],
            # A note does not forbid: the reply offers to go ahead.
            "possible": all(each["code"] == "note_unread" for each in reply.get("obstacles", ())),
            "group": _("Simulator") if isinstance(command, SimulatorCommand) else "",
            "preview": " ".join(sheet.pieces_along(plan.routes[command.route]))
            if isinstance(command, RouteCommand)
            else "",
        }
        for (label, command), reply in zip(found, replies, strict=True)
    ]
    context = {"area": area, "title": title, "items": items}
    if element and offers.desks & EITHER:
        context |= {"element": element, "note": state["notes"].get(element, {}).get("text", "")}
    return render(request, "workstation/menu.html", context)
