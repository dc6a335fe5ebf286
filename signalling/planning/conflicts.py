"""Which routes can never be set together."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations_with_replacement, product

from signalling.planning.routes import Hold, Route, clash


def find_conflicts(routes: dict[str, Route]) -> dict[str, set[str]]:
    # Routes that want the same of an element are compared as one.
    claims: dict[str, dict[tuple[str, str], tuple[Hold, list[str]]]] = defaultdict(dict)
    for route in routes.values():
        for hold in (*route.holds, *route.overlaps[0].holds):
            want = hold.lock.kind, hold.lock.position
            claims[hold.element].setdefault(want, (hold, []))[1].append(route.id)

    conflicts: dict[str, set[str]] = {id: set() for id in routes}
    for wants in claims.values():
        for (hold, these), (other, those) in combinations_with_replacement(wants.values(), 2):
            if clash(hold, other.lock):
                for id in these:
                    conflicts[id].update(those)
                for id in those:
                    conflicts[id].update(these)

    for id, others in conflicts.items():
        others.discard(id)
        if len(routes[id].overlaps) > 1:
            for spared in [o for o in others if _another_overlap_fits(routes[id], routes[o])]:
                others.discard(spared)
                conflicts[spared].discard(id)
    return conflicts


def _another_overlap_fits(one: Route, other: Route) -> bool:
    return not _clashes(one.holds, other.holds) and any(
        not _clashes(one.holds + mine.holds, other.holds + theirs.holds)
        for mine, theirs in product(one.overlaps, other.overlaps)
    )


def _clashes(these: Iterable[Hold], those: tuple[Hold, ...]) -> bool:
    return any(a.element == b.element and clash(a, b.lock) for a in these for b in those)
