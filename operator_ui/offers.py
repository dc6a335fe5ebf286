"""The commands that a menu offers for an element or a route. The worker judges them."""

from collections.abc import Iterator
from typing import NamedTuple

from django.utils.translation import gettext as _

from operator_ui import wording
from operator_ui.diagram.geometry import frame
from signalling.messages import commands
from signalling.messages.commands import Command, Desk
from signalling.messages.report import Json
from signalling.planning.plan import Plan
from signalling.planning.routes import Route
from signalling.station.elements import Direction, Section


class Offer(NamedTuple):
    label: str
    command: Command


class Offers:
    def __init__(self, plan: Plan, state: Json, desks: frozenset[Desk]) -> None:
        self.plan = plan
        self.state = state
        self.desks = desks

    def is_idle(self, route: Route) -> bool:
        return bool(self.state["routes"][route.id]["state"] == "idle")

    def next_step(self, route: Route) -> Command:
        """What clicking a start and a target means to this desk."""
        unappointed = all(map(self.is_idle, self.plan.variants[route.start, route.end]))
        appoints = self.plan.rules.appointments and Desk.MAIN_SIGNALMAN in self.desks
        if appoints and (unappointed or Desk.POINT_OPERATOR not in self.desks):
            return commands.AppointRoute(route=route.id)
        return commands.SetRoute(route=route.id)

    def for_route(self, route: Route) -> Iterator[Offer]:
        appointed = self.state["routes"][route.id]["state"] == "appointed"
        for variant in self.plan.variants[route.start, route.end] if appointed else [route]:
            yield self._offer(commands.SetRoute(route=variant.id))
        yield self._offer(commands.CancelRoute(route=route.id))
        if not appointed:
            yield self._offer(commands.ForceRelease(route=route.id))

    def for_element(self, id: str) -> Iterator[Offer]:
        plan = self.plan
        owners = {lock["route"] for lock in self.state["sections"].get(id, {}).get("locks", ())}
        for route in plan.routes.values():
            if (route.start == id or route.id in owners) and not self.is_idle(route):
                yield from self.for_route(route)
        for position in plan.positions.get(id, ()):
            yield self._offer(commands.MovePoint(point=id, position=position))
        if id in plan.crossings:
            yield self._offer(commands.CloseCrossing(crossing=id))
            yield self._offer(commands.OpenCrossing(crossing=id))
        if isinstance(section := plan.graph.elements[id], Section):
            yield from self._trains_in(section)
            yield self._offer(commands.Occupy(section=id))
            yield self._offer(commands.Vacate(section=id))
        if any(id in self.state[kind] for kind in ("points", "signals", "sections", "crossings")):
            yield self._offer(commands.Fail(element=id))
            yield self._offer(commands.Repair(element=id))

    def _trains_in(self, section: Section) -> Iterator[Offer]:
        here = [
            id
            for id, train in self.state["trains"].items()
            for track, start, end in train["extent"]
            if any(s.track == track and s.start < end and start < s.end for s in section.stretches)
        ]
        for id in dict.fromkeys(here):
            if self.state["trains"][id]["tripped"]:
                yield self._offer(commands.ResumeTrain(train=id))
            yield self._offer(commands.ReverseTrain(train=id))
            yield self._offer(commands.RemoveTrain(train=id))
        if not here:
            yield from self._new_trains(section)

    def _new_trains(self, section: Section) -> Iterator[Offer]:
        """In the middle of the section's longest stretch, and no longer than that."""
        track, start, end = max(section.stretches, key=lambda part: part.end - part.start)
        length = max(min(self.plan.station.traffic.train_length, 0.8 * (end - start)), 1)
        ways: tuple[tuple[Direction, int], ...] = (("down", -1), ("up", 1))
        for direction, sign in ways:
            front = max(round((start + end + sign * length) / 2, 1), 0)
            leftwards = frame(self.plan.graph.tracks[track], front, direction).dx < 0
            label = _("Add train, heading left") if leftwards else _("Add train, heading right")
            yield Offer(
                label,
                commands.AddTrain(track=track, position=front, direction=direction, length=length),
            )

    def _offer(self, command: Command) -> Offer:
        return Offer(wording.command(self.plan, command.as_json()), command)
