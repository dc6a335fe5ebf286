"""What the symbols are drawn onto."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import NamedTuple

from operator_ui.diagram.geometry import Box
from operator_ui.diagram.labels import Space
from signalling.messages.state import Key, State
from signalling.planning.plan import Plan
from signalling.station.drawing import Xy


class Look(NamedTuple):
    """All that changes about a symbol. The style sheet does the rest."""

    classes: str
    text: str = ""


class Glyph(NamedTuple):
    id: str
    element: str
    markup: str
    look: Callable[[State], Look]


class Canvas:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.space = Space()
        self.scenery: list[str] = []
        self.glyphs: list[Glyph] = []
        self.watchers: dict[Key, list[Glyph]] = defaultdict(list)
        self.pieces: dict[tuple[str | None, str], list[str]] = defaultdict(
            list
        )  # by section, track
        # Click targets are a layer of their own that is never swapped, so no click is lost.
        self.targets: dict[tuple[str, str], list[str]] = defaultdict(list)

    def glyph(
        self, element: str, markup: str, look: Callable[[State], Look], watches: Iterable[Key]
    ) -> str:
        glyph = Glyph(f"g{len(self.glyphs)}", element, markup, look)
        self.glyphs.append(glyph)
        for key in watches:
            self.watchers[key].append(glyph)
        return glyph.id

    def target(self, kind: str, element: str, *boxes: Box) -> None:
        self.targets[kind, element] += (f'<rect {box.attributes} rx="4"/>' for box in boxes)

    def label(self, text: str, wishes: Iterable[Xy], classes: str = "") -> tuple[str, Box]:
        box = self.space.place(text, wishes)
        x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
        frame = f'<rect class="frame" {box.attributes}/>'
        return (
            f'{frame}<text class="label {classes}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>',
            box,
        )

    def changed_by(self, keys: Iterable[Key]) -> Iterator[Glyph]:
        yield from {
            glyph.id: glyph for key in keys for glyph in self.watchers.get(key, ())
        }.values()
