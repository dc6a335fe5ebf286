"""The interlocking's part: each switchable group follows its signals, points and restrictions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from signalling.aps import areas, holding, usage
from signalling.aps.control import Aps
from signalling.balises import packing
from signalling.balises.catalogue import DEFAULT, HALT, OPEN, PROTECTED, Variant, catalogue_of
from signalling.balises.contents import span
from signalling.etcs import packets
from signalling.etcs.values import FIRST_RESTRICTION
from signalling.interlocking.box import Box, Rule
from signalling.messages.alarms import Trouble
from signalling.messages.commands import LiftArea, Request, Restrict
from signalling.messages.field import BaliseReport, SwitchBalises
from signalling.messages.moving_block import UsageArea
from signalling.messages.obstacles import Cause, Obstacle
from signalling.messages.state import BaliseState, Key
from signalling.station.aspects import CALL_ON
from signalling.station.stretches import without


class Switching:
    def __init__(self, box: Box, aps: Aps) -> None:
        self.box, self.state, self.aps = box, box.state, aps
        self.catalogue = catalogue_of(box.plan)
        self.sent: dict[str, tuple[bytes, ...]] = {}
        self.woken = dict.fromkeys(self.catalogue.sites)
        self.watchers: dict[Key, dict[str, None]] = defaultdict(dict)
        for variant in self.catalogue:
            keys = [("signals", leg.signal) for leg in variant.legs]
            keys += [("points", id) for leg in variant.legs for id, _ in leg.points]
            for key in (*keys, ("crossings", variant.group.crossing or "")):
                self.watchers[key][variant.group.id] = None
        # Nothing is known of them until they have reported.
        for id in self.catalogue.sites:
            self.state.balises.put(id, BaliseState())
        self._of_the_aps = box.more_rules.get(Restrict)
        if self.catalogue.at_signal:
            box.more_rules[Restrict] = Rule(self._obstacles, self._restrict)
            box.more_rules.setdefault(LiftArea, Rule(self._lifting_obstacles, self._lift))

    def take(self, report: BaliseReport) -> None:
        id, passed_over, failed = report
        if id not in self.catalogue.sites:
            return
        sends = DEFAULT if failed else self.state.balises[id].sends
        self.state.balises.put(id, BaliseState(sends, passed_over, failed))
        self.box.alarm(Trouble.BALISE_FAILED, id, present=failed)
        self.woken[id] = None
        if failed:
            self.sent.pop(id, None)

    def follow(self) -> None:
        for key in self.state.changes:
            self.woken.update(self.watchers.get(key, ()))
            if key[0] == "areas":
                self.woken.update(dict.fromkeys(self.catalogue.sites))
        woken, self.woken = self.woken, {}
        for id in woken:
            record = self.state.balises[id]
            if not record.passed_over and not record.failed:
                self._switch(id, record)

    def start_over(self) -> None:
        """This cycle's telegrams may not leave as they are."""
        self.woken.update(dict.fromkeys(self.catalogue.sites))
        self.follow()

    def _switch(self, id: str, record: BaliseState) -> None:
        own = self.catalogue.variants[id]
        best = next((each for each in reversed(own.values()) if self._holds(each)), None)
        name, telegrams = DEFAULT, tuple[bytes, ...]()
        if best:
            try:
                restrictions = self._restrictions(best, list(self.state.areas.values()))
                name, telegrams = (
                    best.name,
                    best.telegrams + packing.coded(best.group, restrictions),
                )
            except packing.TooLongError:  # another version of the station has less room
                pass
        if record.sends != name:
            self.state.balises.put(id, record._replace(sends=name))
        if self.sent.get(id) != telegrams:
            self.sent[id] = telegrams
            self.box.order(SwitchBalises(id, telegrams))

    def _holds(self, variant: Variant) -> bool:
        if variant.name == PROTECTED:
            return holding.is_protected(self.aps, variant.group.crossing or "")
        if not variant.legs:
            return variant.name in (HALT, OPEN)
        state = self.state
        for leg in variant.legs:
            ordered, shown = state.signals[leg.signal][:2]
            clear = (
                ordered == shown == CALL_ON
                if variant.on_sight
                else ordered.speed and shown and shown.speed
            )
            if not clear or any(state.points[id].position != lies for id, lies in leg.points):
                return False
        return True

    def _restrictions(self, variant: Variant, in_force: Sequence[UsageArea]) -> list[bytes]:
        """The content of the last balise, which is the one that cannot be coded ahead."""
        if variant.run is None:
            return []
        group, own = variant.group, []
        for area in (each for each in in_force if each.speed and each.number < FIRST_RESTRICTION):
            if found := span(variant.run, area.stretches):
                start, end = map(packets.metres, found)
                head = self.catalogue.sites[group.id].head
                own.append(
                    packets.restriction(head, start, end + 1 - start, area.speed or 0, area.number)
                )
        last = range(group.balises - 1, group.balises)
        return packing.packed(group, own, last, packing.FITS_ALL)

    # Speed restrictions on track that routes work. Those on the APS's track go by radio.

    def _by_radio(self, command: Restrict) -> Rule | None:
        return self._of_the_aps if command.track in self.aps.plan.tracks else None

    def _area(self, command: Restrict, user: str) -> UsageArea:
        taken = {each.number for each in self.state.areas.values() if each.speed}
        number = min(set(range(FIRST_RESTRICTION + 1)) - taken, default=FIRST_RESTRICTION)
        stretches = tuple(usage.stretches_of(self.aps, command))
        return UsageArea("speed", stretches, self.box.now, command.speed, number, user=user)

    def _obstacles(self, box: Box, command: Restrict, request: Request) -> Iterator[Obstacle]:
        if rule := self._by_radio(command):
            yield from rule.obstacles(box, command, request)
        elif found := list(usage.stretch_obstacles(self.aps, command)):
            yield from found
        elif command.on_sight:
            yield Obstacle(Cause.NOT_UNDER_APS, command.track)
        else:
            yield from self._lack_of_room(self._area(command, request.user))

    def _lack_of_room(self, area: UsageArea) -> Iterator[Obstacle]:
        if area.number >= FIRST_RESTRICTION:
            yield Obstacle(Cause.TOO_MANY_AREAS, detail=str(FIRST_RESTRICTION))
            return
        untold, in_force = list(area.stretches), [*self.state.areas.values(), area]
        for variant in self.catalogue:
            if variant.run and span(variant.run, area.stretches):
                pieces = (step for _, step in variant.run)
                untold = without(untold, ((s.track, *sorted((s.start, s.end))) for s in pieces))  # type: ignore[misc]
                try:
                    self._restrictions(variant, in_force)
                except packing.TooLongError:
                    yield Obstacle(Cause.BALISE_FULL, variant.group.id)
        yield from (Obstacle(Cause.NO_BALISE, part.track) for part in untold)

    def _restrict(self, box: Box, command: Restrict, request: Request) -> None:
        if rule := self._by_radio(command):
            rule.carry_out(box, command, request)
        else:
            areas.put(self.aps, areas.free_id(self.aps, "RTA"), self._area(command, request.user))

    def _lifting_obstacles(self, _: Box, command: LiftArea, request: Request) -> Iterator[Obstacle]:
        return usage.lifting_obstacles(self.aps, command, request)

    def _lift(self, _: Box, command: LiftArea, request: Request) -> None:
        usage.lift(self.aps, command, request)
