"""Whether links join two nodes, as a sequence of questions: the frontier method of Sekine and Imai.

Once some links have been asked about, all that matters is which of the nodes that still have links to come
are joined to each other, to the source and to the target.
"""

from collections.abc import Hashable, Sequence
from typing import TypeAlias

PARTED, JOINED = 0, 1
_SOURCE, _TARGET = 0, 1
Groups: TypeAlias = tuple[int, ...]
"""The group of each node on the frontier. Those of the source and the target are 0 and 1."""


def questions(
    links: Sequence[tuple[Hashable, Hashable]], source: Hashable, target: Hashable, most: int
) -> list[list[tuple[int, int]]] | None:
    """For each link and each case so far, the next case if the link works, and if not. None beyond `most`.

    Cases 0 and 1 are `PARTED` and `JOINED`, and the rest are numbered from 2 for each link.
    """
    last = {node: i for i, link in enumerate(links) for node in link}
    frontier, cases, asked = [source, target], dict[Groups, int]({(_SOURCE, _TARGET): 2}), []
    for i, (a, b) in enumerate(links):
        fresh = [node for node in dict.fromkeys((a, b)) if node not in frontier]
        frontier += fresh
        one, other = frontier.index(a), frontier.index(b)
        kept, later, row = [k for k, node in enumerate(frontier) if last[node] > i], dict[Groups, int](), []
        for case in cases:
            groups = (*case, *range(len(case) + 2, len(frontier) + 2))
            low, high = sorted((groups[one], groups[other]))
            merged = tuple(low if each == high else each for each in groups)
            works = JOINED if (low, high) == (_SOURCE, _TARGET) else _numbered(merged, kept, later)
            row.append((works, _numbered(groups, kept, later)))
        if (most := most - len(row)) < 0:
            return None
        frontier, cases = [frontier[k] for k in kept], later
        asked.append(row)
    return asked


def _numbered(groups: Groups, kept: list[int], cases: dict[Groups, int]) -> int:
    left = [groups[k] for k in kept]
    if _SOURCE not in left or _TARGET not in left:
        return PARTED
    names = {_SOURCE: _SOURCE, _TARGET: _TARGET}
    return cases.setdefault(tuple(names.setdefault(each, len(names)) for each in left), len(cases) + 2)
