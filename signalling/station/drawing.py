"""Between metres along a track and places in its drawing."""

from collections.abc import Sequence
from itertools import pairwise

from signalling.station.elements import Vertex

Xy = tuple[float, float]


def locate(drawing: Sequence[Vertex], position: float) -> Xy:
    for a, b in pairwise(drawing):
        if position <= b.position and a.position < b.position:
            share = max(position - a.position, 0) / (b.position - a.position)
            return a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)
    return drawing[-1].x, drawing[-1].y


def between(drawing: Sequence[Vertex], start: float, end: float) -> list[Xy]:
    """The polyline of a stretch, going up the track."""
    inner = [(x, y) for position, x, y in drawing if start < position < end]
    return [locate(drawing, start), *inner, locate(drawing, end)]
