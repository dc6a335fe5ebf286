"""What can be done with an element now, and why not."""

import json
from collections import defaultdict
from typing import Any

from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET

from operator_ui import gateway
from operator_ui.offers import Offers
from operator_ui.roles import desks_of
from operator_ui.stations import sheet_of, version_of
from operator_ui.views.access import area_view
from signalling.messages.commands import RouteCommand, SimulatorCommand
from signalling.models import Area
from signalling.planning.plan import Plan
from signalling.planning.routes import Route


@require_GET
@area_view(needs_desk=True)
def menu(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    sheet = sheet_of(version_of(area))
    plan, state = sheet.plan, gateway.read_state(area)
    if not state["ok"]:
        return render(request, "workstation/reply.html", {"reply": state}, status=503)
    offers = Offers(plan, state, desks_of(user))
    element, route = request.GET.get("element", ""), request.GET.get("route", "")
    if route in plan.routes:
        title, found = plan.route_name(route), list(offers.for_route(plan.routes[route]))
    elif element in plan.graph.elements:
        title, found = plan.name(element), list(offers.for_element(element))
    else:
        raise Http404
    found = [offer for offer in found if offer.command.desks & offers.desks]
    replies = gateway.judge(area, user, [offer.command for offer in found])
    items = [
        {
            "label": label,
            "values": json.dumps(command.as_json()),
            "obstacles": reply.get("obstacles", []),
            "group": _("Simulator") if isinstance(command, SimulatorCommand) else "",
            "preview": " ".join(sheet.pieces_along(plan.routes[command.route]))
            if isinstance(command, RouteCommand)
            else "",
        }
        for (label, command), reply in zip(found, replies, strict=True)
    ]
    return render(request, "workstation/menu.html", {"title": title, "items": items})


@require_GET
@area_view(needs_desk=True)
def targets(request: HttpRequest, area: Area, user: User) -> HttpResponse:
    """Where routes from a start can end, each with its variants, the best first."""
    sheet = sheet_of(version_of(area))
    plan, state = sheet.plan, gateway.read_state(area)
    if not state["ok"]:
        return JsonResponse(state, status=503)
    offers = Offers(plan, state, desks_of(user))
    routes = [route for route in plan.routes.values() if route.start == request.GET.get("start")]
    commands = [offers.next_step(route) for route in routes]
    by_end: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for route, command, reply in zip(
        routes, commands, gateway.judge(area, user, commands), strict=True
    ):
        variant = {
            "command": command.as_json(),
            "free": reply["ok"],
            "pieces": sheet.pieces_along(route),
        }
        by_end[route.end].append(
            variant | {"name": plan.route_name(route.id), "idle": offers.is_idle(route)}
        )
    for variants in by_end.values():
        variants.sort(key=lambda variant: (variant["idle"], not variant["free"]))
    handles = _handles(plan, routes)
    return JsonResponse(
        {"targets": [{"elements": handles[end], "variants": by_end[end]} for end in by_end]}
    )


def _handles(plan: Plan, routes: list[Route]) -> dict[str, list[str]]:
    """What may be clicked for each end: itself, its line, and a last section of its own."""
    ends_in = defaultdict(set)
    for route in routes:
        ends_in[route.sections[-1]].add(route.end)
    handles = {}
    for route in routes:
        last = [route.sections[-1]] if len(ends_in[route.sections[-1]]) == 1 else []
        handles[route.end] = [route.end, *last, *filter(None, [route.line])]
    return handles
