"""The words that engineers use in their tables, in English, German and Hungarian."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from signalling.planning.plan import Plan
from signalling.station.elements import Element

Line = dict[str, str]  # a row's cells, by column

_COLUMNS = {
    "route": "route|route id|route name|fahrstrasse|vaganyut",
    "element": "element|id|name|signal|point|section|bezeichnung|elem|nev",
    "start": "from|start|entry|start signal|entry signal|von|honnan|kezdet",
    "end": "to|end|exit|destination|end signal|exit signal|ziel|nach|hova|cel",
    "points": "points|switches|weichen|valtok",
    "sections": "sections|track circuits|abschnitte|szakaszok",
    "flank": "flank protection|flank|flankenschutz|oldalvedelem",
    "fouling": "also vacant|fouling",
    "overlap": "overlap|durchrutschweg|megcsuszasi ut",
    "overlap_points": "overlap points",
    "crossings": "level crossings|crossings|bahnubergange|utatjarok",
    "conflicts": "conflicts|conflicting routes|ausschlusse|kizarasok",
    "type": "type|typ|tipus",
    "kind": "kind|art|fajta",
    "track": "track|gleis|vagany",
    "position": "position|lage|helyzet",
    "direction": "direction|richtung|irany",
    "speed": "speed|diverging speed|geschwindigkeit|sebesseg",
    "length": "length|lange|hossz",
}
_COLUMN_OF = {word: column for column, words in _COLUMNS.items() for word in words.split("|")}
_POSITIONS = {
    "left": "left l links bal",
    "right": "right r rechts jobb",
    "normal": "normal n + straight egyenes",
    "reverse": "reverse - diverging kitero",
    "on": "on",
    "off": "off",
    "stop": "stop halt",
    **{each: each for each in ("a1-b1", "a2-b2", "a1-b2", "a2-b1")},
}
_POSITION_OF = {word: position for position, words in _POSITIONS.items() for word in words.split()}
NOTHING = ("", "-", "none", "0")


@lru_cache(maxsize=50_000)
def key(text: str) -> str:
    """The same whatever its letter case, its spaces and its kind of dash or arrow."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.sub(r"\s*(→|->)\s*|[–—−]", "-", plain).split())


def bare(text: str) -> str:
    return "".join(
        c for c in unicodedata.normalize("NFKD", key(text)) if not unicodedata.combining(c)
    )


def column_of(heading: str) -> str | None:
    """Units in brackets do not count."""
    return _COLUMN_OF.get(re.sub(r"\s*[(\[].*|:$", "", bare(heading)).replace("_", " "))


class Names:
    """Finds things by id or by name."""

    def __init__(self, named: Iterable[tuple[str, str]]) -> None:
        pairs = list(named)
        self.exact = {name: id for id, name in pairs} | {id: id for id, _ in pairs}
        self.loose = {key(name): id for name, id in self.exact.items()}

    @classmethod
    def of(cls, *groups: Iterable[Element]) -> "Names":
        return cls((each.id, each.label) for group in groups for each in group)

    def find(self, text: str) -> str | None:
        return self.exact.get(text.strip()) or self.loose.get(key(text))

    def entries(self, cell: str) -> Iterator[tuple[str | None, str]]:
        """Each element with the word for its position, or else None with what was written."""
        parts = [part.strip() for part in re.split(r"[,;\n]", cell)]
        while parts:
            # A name may have a comma in it.
            taken = 2 if len(parts) > 1 and self._entry(",".join(parts[:2])) else 1
            part, parts = ",".join(parts[:taken]), parts[taken:]
            if key(part) in NOTHING and not self.find(part):
                continue
            several = [self._entry(word) for word in part.split()]
            if whole := self._entry(part):
                yield whole
            else:
                yield from filter(None, several) if all(several) else [(None, part)]

    def _entry(self, text: str) -> tuple[str, str] | None:
        if id := self.find(text):
            return id, ""
        for at in range(len(text) - 1, max(len(text) - 12, 0), -1):
            if (word := bare(text[at:]).strip("() :=")) in _POSITION_OF and (
                id := self.find(text[:at])
            ):
                return id, word
        return None


def position_of(plan: Plan, id: str, word: str, has_normal: bool) -> str:
    """R is reverse in a table that has N for normal, and right in any other."""
    position = "reverse" if word == "r" and has_normal else _POSITION_OF.get(bare(word), word)
    point = plan.graph.points.get(id)
    if point and point.kind == "point" and position in ("normal", "reverse"):
        return next(
            each for each in point.positions if point.diverges(each) == (position == "reverse")
        )
    return position
