"""How far to the right each node stands: as far as everything on its left needs."""

from collections import defaultdict
from itertools import pairwise

from signalling.planning.schematic.skeleton import SLANT, Node, Run, Skeleton

_BETWEEN_STRANDS = 80
_MOST_PASSES = 50

Spacing = tuple[Node, Node, float]  # the second stands at least so far right of the first


def is_diagonal(run: Run) -> bool:
    """A crossover, or the like: it leaves one lane and enters another with nothing in between."""
    one, other = run.tips
    both_branch = one.branches and other.branches and not run.wraps
    return both_branch and not run.needs_lane and one.rise * other.rise <= 0


def set_columns(skeleton: Skeleton) -> None:
    needed: list[Spacing] = []
    wished: list[Spacing] = []  # these keep diagonals at their angle, and free ends short
    for run in skeleton.runs:
        if not run.wraps:
            left, right = (tip.node for tip in run.left_to_right)
            needed.append((left, right, width := _width(run)))
            if is_diagonal(run) or left.point is None:
                wished.append((right, left, -width))
    needed += _keeping_lanes_in_order(skeleton)
    rank = {node: index for index, node in enumerate(skeleton.nodes)}
    needed.sort(key=lambda spacing: rank[spacing[0]])
    if not _spread(skeleton.nodes, needed + wished, _MOST_PASSES):
        _spread(skeleton.nodes, needed, len(skeleton.nodes))
    _close_up(needed)


def _close_up(needed: list[Spacing]) -> None:
    """What is reached only round a bend has nothing to hold it on the left, and moves right."""
    held: set[Node] = set()
    onward: dict[Node, list[Spacing]] = defaultdict(list)
    for left, right, width in needed:
        onward[left].append((left, right, width))
        if left in held or left.point is None:
            held.update((left, right))
    for node in reversed(onward):
        if node not in held:
            node.x = min(right.x - width for _, right, width in onward[node])


def _width(run: Run) -> float:
    if is_diagonal(run):
        return SLANT * max(abs(run.tips[0].node.lane - run.tips[1].node.lane), 1)
    lanes = (max(abs(tip.node.lane - (run.lane or 0)), tip.branches) for tip in run.tips)
    return sum(run.gaps) + SLANT * sum(lanes) + 40


def _keeping_lanes_in_order(skeleton: Skeleton) -> list[Spacing]:
    lanes: dict[int | None, list[list[Node]]] = defaultdict(list)
    for strand in skeleton.strands:
        nodes = sorted((tip.node for run in strand for tip in run.tips), key=lambda node: node.x)
        lanes[strand[0].lane].append(nodes)
    return [
        (first[-1], second[0], _BETWEEN_STRANDS)
        for strands in lanes.values()
        for first, second in pairwise(sorted(strands, key=lambda nodes: nodes[0].x))
    ]


def _spread(nodes: list[Node], spacings: list[Spacing], passes: int) -> bool:
    """False if the spacings contradict each other."""
    for node in nodes:
        node.x = 0
    for _ in range(passes):
        moved = False
        for left, right, width in spacings:
            if right.x < left.x + width:
                right.x, moved = left.x + width, True
        if not moved:
            return True
    return False
