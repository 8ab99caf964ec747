"""Structure that makes a large chain small: symmetric states, independent parts, and trees."""

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sympy.polys.rings import PolyElement
from sympy.utilities.iterables import connected_components

Moves = Mapping[int, Mapping[int, PolyElement]]
"""For each state, the rate to each other."""

SMALL = 4
"""So many states have a short form as they are, however they are joined."""


class Reduction(NamedTuple):
    """A smaller chain, and which of its states stands for each state of the whole."""

    moves: Moves
    place: dict[int, int]


def lumped(moves: Moves, alone: Iterable[int] = ()) -> Reduction | None:
    """The chain of the classes of states that stay equally likely, if any has more than one.

    Classes are split until their states have the same rate out, and the same rate in from each class. This
    is exact lumpability.
    """
    if len(moves) <= SMALL:
        return None
    place = dict.fromkeys(moves, -1) | {i: n for n, i in enumerate(alone)}
    exits = {i: sum(row.values()) for i, row in moves.items()}
    while True:
        inflow: dict[int, dict[int, PolyElement]] = {i: {} for i in moves}
        for i, row in moves.items():
            for j, rate in row.items():
                inflow[j][place[i]] = inflow[j].get(place[i], 0) + rate
        classes: dict[object, int] = {}
        marks = {i: (place[i], exits[i], frozenset(inflow[i].items())) for i in moves}
        before, place = (
            len(set(place.values())),
            {i: classes.setdefault(marks[i], len(classes)) for i in moves},
        )
        if len(classes) == len(moves):
            return None
        if len(classes) == before:
            return Reduction(_merged(moves, place), place)


def _merged(moves: Moves, place: dict[int, int]) -> Moves:
    """The mean rate from a state of each class into each other class."""
    merged: dict[int, dict[int, PolyElement]] = {k: {} for k in place.values()}
    sizes = Counter(place.values())
    for i, row in moves.items():
        for j, rate in row.items():
            if (a := place[i]) != (b := place[j]):
                merged[a][b] = merged[a].get(b, 0) + rate / sizes[a]
    return merged


def independent(moves: Moves) -> tuple[Reduction, Reduction] | None:
    """Two chains that run side by side and together are this one, whatever its states are called."""
    if len(moves) < 4:
        return None
    edges = [(i, j) for i, row in moves.items() for j in row]
    for kind in _kinds_of_move(moves):
        own = [edge for edge in edges if frozenset(edge) in kind]
        others = [edge for edge in edges if frozenset(edge) not in kind]
        one, other = _part(moves, own, others), _part(moves, others, own)
        if others and _is_product(moves, one, other):
            return one, other
    return None


def _kinds_of_move(moves: Moves) -> list[set[frozenset[int]]]:
    """The edges, grouped by the part that they could belong to.

    Moves of different parts can be made in either order, so they span one square with equal opposite sides.
    """
    near: dict[int, set[int]] = {i: set(row) for i, row in moves.items()}
    for i, row in moves.items():
        for j in row:
            near[j].add(i)

    def parallel(a: int, b: int, c: int, d: int) -> bool:
        return moves[a].get(b) == moves[c].get(d) and moves[b].get(a) == moves[d].get(c)

    links = []
    for i in moves:
        for a, b in itertools.combinations(near[i], 2):
            far = [] if b in near[a] else list(near[a] & near[b] - near[i] - {i})
            if len(far) == 1 and parallel(i, a, b, far[0]) and parallel(i, b, a, far[0]):
                links += [((i, a), (b, far[0])), ((i, b), (a, far[0]))]
            else:
                links.append(((i, a), (i, b)))
    edges = list(dict.fromkeys(frozenset((i, j)) for i, row in moves.items() for j in row))
    return list(map(set, connected_components((edges, [tuple(map(frozenset, link)) for link in links]))))


def _part(moves: Moves, own: list[tuple[int, int]], others: list[tuple[int, int]]) -> Reduction:
    """The chain that is seen when the other moves are ignored."""
    groups = connected_components((list(moves), others))
    place = {i: k for k, group in enumerate(groups) for i in group}
    seen: dict[int, dict[int, PolyElement]] = {k: {} for k in range(len(groups))}
    for i, j in own:
        seen[place[i]][place[j]] = moves[i][j]
    return Reduction(seen, place)


def _is_product(moves: Moves, one: Reduction, other: Reduction) -> bool:
    states = {(one.place[i], other.place[i]): i for i in moves}
    sizes = len(one.moves), len(other.moves)
    return len(states) == len(moves) == sizes[0] * sizes[1] > max(sizes) and all(
        moves[i]
        == {states[c, b]: q for c, q in one.moves[a].items()}
        | {states[a, c]: q for c, q in other.moves[b].items()}
        for (a, b), i in states.items()
    )


def parents(moves: Moves, root: int) -> dict[int, int] | None:
    """Each state's neighbour on the way to the root, nearest first, if the chain is a tree.

    A chain of births and deaths is one.
    """
    edges = {frozenset((i, j)) for i, row in moves.items() for j in row if j in moves}
    if len(edges) != len(moves) - 1:
        return None
    entering: dict[int, list[int]] = {}
    for i, row in moves.items():
        for j in row:
            entering.setdefault(j, []).append(i)
    found: dict[int, int] = {}
    reached = [root]
    for parent in reached:  # it grows as states are found
        children = [i for i in entering.get(parent, ()) if i != root and i not in found]
        found |= dict.fromkeys(children, parent)
        reached += children
    return found if len(reached) == len(moves) else None
