"""The route table: derived from the topology, or a file's own routes completed."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from signalling.planning.completion import RouteBuilder, path_sections
from signalling.planning.lines import OpenLine
from signalling.planning.paths import Path, Positions, fix, positions_along, search
from signalling.planning.routes import Route
from signalling.station.elements import BufferStop, LineEnd, ListedRoute, RouteKind, Signal
from signalling.station.findings import Code, Finding, error, warning
from signalling.station.graph import Kind, Step, TrackGraph


class RoutePlanner:
    def __init__(self, graph: TrackGraph, lines: list[OpenLine]) -> None:
        self.graph = graph
        self.findings: list[Finding] = []
        self.line_of = {step: line.id for line in lines for step in line.steps}
        self.traps = {graph.facing[stop.id] for stop in graph.station.buffer_stops if stop.trap}
        self.ids: Counter[str] = Counter()

    def derived(self) -> Iterator[Route]:
        station = self.graph.station
        starts = [signal.id for signal in station.signals if signal.kind == "main"]
        starts += [stop.id for stop in station.buffer_stops if stop.starts_routes]
        for start in starts:
            yield from self._routes_from(start, "train", station.rules.variants)
        for signal in station.signals:
            if signal.starts_shunting_routes:
                yield from self._routes_from(signal.id, "shunting", variants=1)

    def _routes_from(self, start: str, kind: RouteKind, variants: int) -> Iterator[Route]:
        by_end: dict[Step, list[Path]] = {}
        for path in search(self.graph, self._start_step(start), partial(self._ends_routes, kind)):
            if path_sections(self.graph, path) and not any(
                self._bars(kind, step) for step in path[:-1]
            ):
                by_end.setdefault(path[-1], []).append(path)
        for end in sorted(by_end.keys() - self.traps, key=lambda step: step.index):
            for path in by_end[end][:variants]:
                id = self._unique(f"{start}-{self._destination(end, named=False)}")
                yield self._build(id, kind, "", path, {})

    def listed(self) -> Iterator[Route]:
        for route in self.graph.station.routes:
            if problems := list(self._bad_references(route)):
                self.findings += problems
            elif (path := self._trace(route)) is None:
                text = (
                    f"No path over at least one section leads from {route.start} to {route.end} "
                    "with the points as listed."
                )
                self.findings.append(error(Code.NO_PATH, route.id, text))
            else:
                yield self._build(
                    route.id, route.kind, route.name, path, self._off_path(route, path)
                )

    def _start_step(self, id: str) -> Step:
        step = self.graph.facing[id]
        return step if step.kind is Kind.SIGNAL else step.reverse

    def _ends_routes(self, kind: RouteKind, step: Step) -> bool:
        if kind == "shunting" and self.graph.stops_shunting(step):
            return True
        if self.graph.stops_trains(step):
            return self.graph.signals[step.id].kind != "block" or step in self.line_of
        return step.facing and step.kind is Kind.END

    def _bars(self, kind: RouteKind, step: Step) -> bool:
        """Trains keep out of shunting track, and shunting moves off the open line."""
        if kind == "shunting":
            return step in self.line_of
        signal = self.graph.signals.get(step.id) if step.facing else None
        return signal is not None and signal.kind == "push_out"

    def _destination(self, end: Step, named: bool) -> str:
        """What a signalman calls the end: the line, the station track, or else the element."""
        element = self.graph.elements[self.line_of.get(end, end.id)]
        track = "" if end in self.line_of else self.graph.tracks[end.track].name
        return track or (element.label if named else element.id)

    def _unique(self, id: str) -> str:
        id = id[:240]
        self.ids[id] += 1
        return id if self.ids[id] == 1 else self._unique(f"{id[:230]}.{self.ids[id]}")

    def _build(self, id: str, kind: RouteKind, name: str, path: Path, listed: Positions) -> Route:
        start = self.graph.elements[path[0].id].label
        name = name or f"{start} → {self._destination(path[-1], named=True)}"
        builder = RouteBuilder(self.graph, id, kind, path, self.findings)
        return builder.build(name, self.line_of.get(path[-1]), listed)

    def _bad_references(self, route: ListedRoute) -> Iterator[Finding]:
        graph = self.graph
        start, end = graph.elements.get(route.start), graph.elements.get(route.end)
        if start is None or end is None:
            missing = route.start if start is None else route.end
            yield error(Code.UNKNOWN_REFERENCE, route.id, f"There is no element {missing}.")
            return
        if isinstance(start, Signal):
            starts = start.kind == "main" if route.kind == "train" else start.starts_shunting_routes
        else:
            starts = isinstance(start, BufferStop) and route.kind == "train"
        if not starts:
            text = f"It starts at {start.id}, which cannot start a {route.kind} route."
            yield error(Code.BAD_ROUTE_END, route.id, text)
        ends = isinstance(end, Signal | BufferStop | LineEnd)
        if not ends or not self._ends_routes(route.kind, graph.facing[end.id]):
            what = f"a {end.kind} signal" if isinstance(end, Signal) else "an element"
            text = f"It ends at {end.id}, {what} that cannot end a route."
            yield error(Code.BAD_ROUTE_END, route.id, text)
        for id, position in route.points.items():
            if id not in graph.points or position not in graph.points[id].positions:
                text = f"There is no point {id} with a position {position}."
                yield error(Code.UNKNOWN_REFERENCE, route.id, text)

    def _trace(self, route: ListedRoute) -> Path | None:
        graph, goal = self.graph, self.graph.facing[route.end]

        def is_end(step: Step) -> bool:
            # A listed route may pass main signals, but nothing that cannot clear for it.
            passable = step.kind is Kind.SIGNAL and graph.signals[step.id].kind == "main"
            if route.kind == "shunting":
                return self._ends_routes(route.kind, step) or step in self.line_of
            return step is goal or (self._ends_routes(route.kind, step) and not passable)

        paths = search(graph, self._start_step(route.start), is_end, route.points)
        return next((p for p in paths if p[-1] is goal and path_sections(graph, p)), None)

    def _off_path(self, route: ListedRoute, path: Path) -> Positions:
        on_path, extra = positions_along(self.graph, path), dict[str, str]()
        for id, position in route.points.items():
            if id in on_path:
                continue
            if (fixed := fix(self.graph, extra, id, position)) is None:
                text = f"Point {id} cannot lie {position}: it is key-locked or coupled."
                self.findings.append(error(Code.NO_PATH, route.id, text))
            else:
                extra = fixed
                text = f"Point {id} is listed but not on its path; it is held as flank protection."
                self.findings.append(warning(Code.POINT_OFF_PATH, route.id, text))
        return extra
