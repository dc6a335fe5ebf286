"""Which lane each run lies in. Track that goes straight through points keeps to one lane."""

from collections import defaultdict

from signalling.planning.schematic.columns import is_diagonal
from signalling.planning.schematic.skeleton import Node, Run, Skeleton, Tip

Strand = list[Run]


def set_lanes(skeleton: Skeleton) -> None:
    _Lanes(skeleton).assign()


class _Lanes:
    def __init__(self, skeleton: Skeleton) -> None:
        self.strands = skeleton.strands
        self.strand_of: dict[Run | Node, Strand] = {}
        self.taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
        self.open_tips: list[Tip] = []  # that lead from something placed to what may not be
        self.placed: set[Node] = set()
        for run in skeleton.runs:
            if run not in self.strand_of and not is_diagonal(run):
                self.strands.append(self._gather(run))
        for run in skeleton.runs:
            one, other = (self.strand_of.get(tip.node) for tip in run.tips)
            if is_diagonal(run) and one is other:
                run.needs_lane = True  # it comes back to the lane that it left
                self.strands.append(self._gather(run))

    def _gather(self, first: Run) -> Strand:
        strand = self.strand_of[first] = [first]
        for run in strand:
            for tip in run.tips if not run.wraps else ():
                if tip.branches:
                    continue
                self.strand_of[tip.node] = strand
                for onward in tip.node.tips.values():
                    if not (onward.branches or onward.run.wraps or onward.run in self.strand_of):
                        self.strand_of[onward.run] = strand
                        strand.append(onward.run)
        return strand

    def assign(self) -> None:
        for strand in sorted(self.strands, key=lambda runs: -sum(run.length for run in runs)):
            if strand[0].lane is None:
                self._place(strand, max(self.taken, default=-2) + 2, 1)
            while self.open_tips:
                tip = min(self.open_tips, key=self._urgency)
                self.open_tips.remove(tip)
                self._follow(tip)

    def _urgency(self, tip: Tip) -> tuple[bool, bool, float]:
        """What is certain goes first, and short loops before the long ones that enclose them."""
        certain = bool(tip.rise) or {tip.node, tip.other.node} <= self.placed
        return tip.run.wraps, not certain, abs(tip.node.x - tip.other.node.x)

    def _place(self, strand: Strand, lane: int, outwards: int) -> None:
        tips = [tip for run in strand for tip in run.tips]
        low, high = min(tip.node.x for tip in tips), max(tip.node.x for tip in tips)
        while any(low <= end and start <= high for start, end in self.taken[lane]):
            lane += outwards
        self.taken[lane].append((low, high))
        for run in strand:
            run.lane = lane
        for tip in tips:
            if self.strand_of.get(tip.node) is strand:
                self._settle(tip.node, lane)
            else:
                self.open_tips.append(tip)

    def _settle(self, node: Node, lane: int) -> None:
        if node not in self.placed:
            self.placed.add(node)
            node.lane = lane
            self.open_tips += [tip for tip in node.tips.values() if tip.branches or tip.run.wraps]

    def _follow(self, tip: Tip) -> None:
        node, run, far = tip.node, tip.run, tip.other
        if node not in self.placed:
            self._place_node(node, (run.lane or 0) - self._rise(tip), -self._rise(tip))
        elif not is_diagonal(run):
            if run.lane is None:
                self._place(self.strand_of[run], node.lane + self._rise(tip), self._rise(tip))
        elif far.node in self.placed:
            tip.rise = tip.rise or (1 if far.node.lane > node.lane else -1)
            far.rise = far.rise or -tip.rise
        else:
            tip.rise = tip.rise or -far.rise or self._rise(tip)
            self._place_node(far.node, node.lane + tip.rise, tip.rise)
            far.rise = -tip.rise

    def _place_node(self, node: Node, lane: int, outwards: int) -> None:
        if strand := self.strand_of.get(node):
            self._place(strand, lane, outwards)
        else:
            self._settle(node, lane)

    def _rise(self, tip: Tip) -> int:
        """The two branching legs of a slip or diamond go to opposite sides."""
        if not tip.rise:
            across = (other.rise for other in tip.node.tips.values() if other is not tip)
            tip.rise = -next(filter(None, across), 1)
        return tip.rise
