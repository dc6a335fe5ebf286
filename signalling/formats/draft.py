"""A station in the making: what the readers of foreign formats have in common."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict

from signalling.station.elements import Stretch
from signalling.station.file import parse
from signalling.station.findings import Code, Finding, note, refuse_errors
from signalling.station.station import Station

Json = dict[str, Any]


class Foreign(BaseModel):
    """Part of a foreign file: what is not needed is let through, and ids may be numbers."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True)


def kmh(metres_per_second: float) -> float:
    return min(max(round(metres_per_second * 3.6, 1), 1), 600)


class Draft:
    """Elements are gathered as JSON and validated at the end, so that faults become findings."""

    def __init__(self, id: str, name: str) -> None:
        self.head: Json = {"id": id, "name": " ".join(name.split())[:255]}
        self.lists: dict[str, list[Json]] = defaultdict(list)
        self.findings: list[Finding] = []

    def add(self, group: str, **element: Any) -> Json:
        self.lists[group].append(element)
        return element

    def assume(self, text: str, element: str = "") -> None:
        self.findings.append(note(Code.ASSUMED, element, text))

    def leave_out(self, counts: dict[str, int]) -> None:
        if left := ", ".join(f"{what} ({count})" for what, count in counts.items() if count):
            self.findings.append(note(Code.NOT_READ, "", f"Not read: {left}."))

    def add_sections(self, names: dict[Stretch, str], joined: Iterable[Iterable[Stretch]]) -> None:
        """Stretches that are joined make one section, with the name of the first of them."""
        from networkx.utils import UnionFind  # slow to import, and only foreign formats need it

        groups: UnionFind[Stretch] = UnionFind()
        for stretches in joined:
            groups.union(*stretches)
        sections: dict[Stretch, list[Stretch]] = defaultdict(list)
        for stretch in names:
            sections[groups[stretch]].append(stretch)
        taken = {each["id"] for group in self.lists.values() for each in group if "id" in each}
        for stretches in sections.values():
            id = names[stretches[0]][:240]
            while id in taken:
                id += "'"
            taken.add(id)
            self.add("sections", id=id, stretches=stretches)

    def allow_call_on(self) -> None:
        """Without it, no train could be taken past a failure."""
        main = [each for each in self.lists["signals"] if each.get("kind", "main") == "main"]
        for signal in main:
            signal["call_on"] = True
        if main:
            self.assume("The format knows no call-on; every main signal is given one.")

    def finish(self) -> tuple[Station, list[Finding]]:
        findings = refuse_errors(self.findings)
        return parse(Station, self.head | {"tracks": []} | self.lists), findings
