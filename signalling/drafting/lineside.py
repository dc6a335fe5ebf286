"""One run of a draft with what stands along it, in metres of the run."""

from collections import defaultdict
from dataclasses import dataclass, field

from signalling.drafting.draft import PROPOSED, Draft, Json
from signalling.station.elements import Direction
from signalling.station.runs import PlainRun


@dataclass(eq=False)
class Lineside:
    draft: Draft
    run: PlainRun
    legs: list[tuple[Json, str] | None]  # the point and its leg at each end
    standing: dict[str, list[Json]] = field(default_factory=lambda: defaultdict(list))

    def metres(self, element: Json) -> float:
        return self.run.metres(element["track"], element["position"])

    def heading(self, element: Json) -> int:
        return 1 if self.run.turned(element["track"], element["direction"]) == "up" else -1

    def spot(self, metres: float, heading: int) -> Json:
        track, position = self.run.place(metres)
        direction: Direction = "up" if heading > 0 else "down"
        return {
            "track": track,
            "position": position,
            "direction": self.run.turned(track, direction),
        }

    def closed_by(self, group: str, heading: int) -> Json | None:
        ends = (each for each in self.standing[group] if self.heading(each) == heading)
        return min(ends, key=lambda each: heading * self.metres(each), default=None)

    def limit(self, heading: int) -> float:
        """How far a train can go this way."""
        stop = self.closed_by("buffer_stops", heading)
        return self.metres(stop) if stop else self.run.length * (heading > 0)

    def borders(self) -> list[float]:
        return sorted(
            self.run.metres(track, position)
            for track in self.run.parts
            for position in self.draft.borders.get(track, ())
        )

    def add_border(self, metres: float, detector: str = PROPOSED) -> None:
        track, position = self.run.place(metres)
        self.draft.borders[track].setdefault(position, detector)


def linesides(draft: Draft) -> list[Lineside]:
    legs = draft.legs()
    found = [Lineside(draft, run, [legs.get(end) for end in run.ends]) for run in draft.runs()]
    of_track = {track: side for side in found for track in side.run.parts}
    for group in ("signals", "derailers", "buffer_stops", "line_ends"):
        for element in draft.lists[group]:
            of_track[element["track"]].standing[group].append(element)
    return found
