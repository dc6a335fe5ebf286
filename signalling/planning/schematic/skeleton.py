"""A station reduced to nodes and the runs of plain track between them, facing left to right."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from signalling.station.elements import Point, Track, TrackEnd
from signalling.station.station import Station

LANE, SLANT = 80, 56  # the height of a lane, and the width of a diagonal across one


@dataclass(eq=False)
class Node:
    """A point, or the free end of a track."""

    point: Point | None = None
    facing: int = 0  # 1 where its tip or its a-legs are on the left
    tips: dict[str, Tip] = field(default_factory=dict)
    x: float = 0
    lane: int = 0


@dataclass(eq=False)
class Tip:
    """Where a run meets a node."""

    node: Node
    leg: str
    run: Run
    branches: bool = False  # leaves the node's lane
    rise: int = 0  # -1 upwards, 1 downwards; 0 while that is open

    @property
    def side(self) -> int:
        """-1 if it leaves the node leftwards, 1 if rightwards."""
        return self.node.facing * (-1 if self.leg in ("tip", "a1", "a2") else 1)

    @property
    def other(self) -> Tip:
        return self.run.tips[self is self.run.tips[0]]


@dataclass(eq=False)
class Run:
    tracks: list[tuple[Track, bool]]  # each with whether it is laid forwards
    tips: list[Tip] = field(default_factory=list)
    marks: list[float] = field(default_factory=list)  # metres at which something is drawn
    needs_lane: bool = False  # something stands beside it
    wraps: bool = False  # cannot run left to right, and is drawn round a bend
    lane: int | None = None  # none for a bare diagonal

    @property
    def length(self) -> float:
        return sum(track.length for track, _ in self.tracks)

    @property
    def gaps(self) -> list[float]:
        """The width that each stretch between marks needs."""
        places = [0, *self.marks, self.length]
        return [10 if b - a < 30 else 60 if b - a < 300 else 105 for a, b in pairwise(places)]

    @property
    def left_to_right(self) -> list[Tip]:
        return sorted(self.tips, key=lambda tip: -tip.side)


class Skeleton:
    def __init__(self, station: Station) -> None:
        self.tracks = {track.id: track for track in station.tracks}
        self.joined = {a: b for joint in station.joints for a, b in (joint.ends, joint.ends[::-1])}
        self.nodes = [Node(point) for point in station.points]
        self.legs = {
            end: (node, leg)
            for node in self.nodes
            if node.point
            for leg, end in node.point.legs.items()
        }
        self.runs: list[Run] = []
        self.strands: list[list[Run]] = []  # runs that share a lane, once lanes are set
        laid: set[str] = set()
        for track in station.tracks:
            if track.id not in laid:
                self.runs.append(self._run_through(track))
                laid.update(each.id for each, _ in self.runs[-1].tracks)
        self._find_marks(station)
        self._face_nodes()
        self._find_branches()
        self._break_loops()

    def _run_through(self, track: Track) -> Run:
        run = Run([(track, True)])
        for side in ("start", "end"):
            end = TrackEnd(track.id, "start" if side == "start" else "end")
            while (beyond := self.joined.get(end)) and all(
                t.id != beyond.track for t, _ in run.tracks
            ):
                at = 0 if side == "start" else len(run.tracks)
                run.tracks.insert(at, (self.tracks[beyond.track], beyond.end != side))
                end = TrackEnd(beyond.track, "end" if beyond.end == "start" else "start")
            node, leg = self.legs.get(end) or (Node(), "tip")
            if node.point is None:
                self.nodes.append(node)
            node.tips[leg] = Tip(node, leg, run)
            run.tips.append(node.tips[leg])
        return run

    def _find_marks(self, station: Station) -> None:
        places = defaultdict(set)
        for element in station.placed():
            places[element.track].add(element.position)
        for crossing in station.level_crossings:
            for track_id, position in crossing.places:
                places[track_id].add(position)
        signalled = set(places)
        for section in station.sections:
            for track_id, start, end in section.stretches:
                places[track_id].update({start, end} - {0, self.tracks[track_id].length})
        for run in self.runs:
            before, marks = 0.0, set[float]()
            for track, forwards in run.tracks:
                marks.update(
                    before + (p if forwards else track.length - p) for p in places[track.id]
                )
                before += track.length
                run.needs_lane |= track.id in signalled
            run.marks = sorted(marks - {0, before})

    def _face_nodes(self) -> None:
        """Spread from the longest run; a run that then meets two nodes from one side wraps."""
        for first in sorted(self.runs, key=lambda run: -run.length):
            tip = first.tips[0]
            if tip.node.facing:
                continue
            tip.node.facing = 1
            tip.node.facing = tip.side
            faced = [tip.node]
            for node in faced:
                for near in node.tips.values():
                    far = near.other
                    if not far.node.facing:
                        far.node.facing = 1
                        far.node.facing = -near.side * far.side
                        faced.append(far.node)
                    near.run.wraps = near.side == far.side

    def _find_branches(self) -> None:
        for node in self.nodes:
            if node.point and node.point.kind == "point":
                leg = "right" if node.point.straight == "left" else "left"
                node.tips[leg].branches = True
                node.tips[leg].rise = node.facing * (-1 if leg == "left" else 1)
            elif node.point:
                lesser = min("21", key=lambda n: sum(node.tips[s + n].run.length for s in "ab"))
                node.tips[f"a{lesser}"].branches = node.tips[f"b{lesser}"].branches = True

    def _break_loops(self) -> None:
        import networkx as nx  # slow to import, and a station with a drawing never needs it

        order: nx.MultiDiGraph[Node] = nx.MultiDiGraph()
        for run in self.runs:
            if not run.wraps:
                left, right = run.left_to_right
                order.add_edge(left.node, right.node, run)
        while not nx.is_directed_acyclic_graph(order):
            # A branch gives way before a through track does.
            edge = max(nx.find_cycle(order), key=lambda e: (e[2].tips[0].branches, e[2].needs_lane))
            edge[2].wraps = True
            order.remove_edge(*edge)
        for run in self.runs:
            left, right = run.left_to_right
            opposed = run.tips[0].side != run.tips[1].side
            if run.wraps and opposed and not nx.has_path(order, right.node, left.node):
                run.wraps = False  # a later break has opened its loop as well
                order.add_edge(left.node, right.node, run)
        rank = {node: index for index, node in enumerate(nx.topological_sort(order))}
        self.nodes.sort(key=lambda node: rank.get(node, 0))
