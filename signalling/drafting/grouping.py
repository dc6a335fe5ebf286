from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def grouped(items: Iterable[Item], joined: Iterable[Iterable[Item]]) -> list[list[Item]]:
    """The items, in their order, in groups of those that are joined directly or through others."""
    from networkx.utils import UnionFind  # slow to import, and a finished station never needs it

    sets: UnionFind[Item] = UnionFind()
    for each in joined:
        sets.union(*each)
    groups: dict[Item, list[Item]] = defaultdict(list)
    for item in items:
        groups[sets[item]].append(item)
    return list(groups.values())
