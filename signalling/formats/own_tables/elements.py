"""The rows of an element list against the station's elements."""

import re
from collections.abc import Iterator

from signalling.formats.own_tables.words import Line, Names, key
from signalling.planning.locking import element_facts
from signalling.planning.plan import Plan

_TOLERANCE = 0.5  # m or km/h


class ElementList:
    def __init__(self, plan: Plan) -> None:
        station, self.plan = plan.station, plan
        self.names = Names.of(station.sections, station.elements())
        self.tracks = Names.of(station.tracks)
        self.by_type = {group: Names.of(own) for group, own in station.groups()}
        self.facts = element_facts(plan)
        self.listed: set[str] = set()

    def differences(self, line: Line) -> Iterator[tuple[str, str]]:
        names = self.by_type.get(f"{key(line.get('type', '')).replace(' ', '_')}s", self.names)
        if (id := names.find(line["element"])) is None or id not in self.facts:
            yield line["element"], "The station has no such element."
            return
        self.listed.add(id)
        for heading, value in self.facts[id].items():
            cell = line.get(heading.lower(), "")
            if cell and heading != "Element" and not self._agrees(heading, cell, value):
                shown = f"{value:.10g}" if isinstance(value, float) else value or "none"
                yield (
                    self.plan.name(id),
                    f"{heading}: {cell} in your table, and {shown} in the station.",
                )

    def _agrees(self, heading: str, cell: str, value: str | float) -> bool:
        if isinstance(value, str):
            return (
                self.tracks.find(cell) == value
                if heading == "Track"
                else key(cell).replace("_", " ") == value
            )
        digits = re.sub(r"[\s']|km/h$|m$", "", key(cell))
        # The last mark may be the decimal one, or only part thousands.
        readings = (
            re.sub(r"[.,](?=.*[.,])", "", digits).replace(",", "."),
            re.sub(r"[.,](?=\d{3}(\D|$))", "", digits),
        )
        numbers = (
            float(each) for each in readings if re.fullmatch(r"\+?\d+(\.\d+)?(e[+-]?\d+)?", each)
        )
        return any(abs(number - value) <= _TOLERANCE for number in numbers)

    def unlisted(self) -> Iterator[str]:
        """Of the types that the list has at all."""
        types = {self.facts[id]["Type"] for id in self.listed}
        lacking = (id for id, facts in self.facts.items() if facts["Type"] in types)
        return (self.plan.name(id) for id in lacking if id not in self.listed)
