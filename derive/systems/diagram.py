"""A structure as a reduced, ordered binary decision diagram (Bryant), built by OxiDD."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import sympy as sp

from derive.errors import ModelError
from derive.systems.gates import AtLeast, Connected
from derive.systems.network import questions
from derive.systems.structure import Structure, inputs, shock_name

T = TypeVar("T")
Function: TypeAlias = Any
"""One of OxiDD's Boolean functions, or families of sets."""
Manager: TypeAlias = Any
"""What holds their nodes."""

FAILED, WORKS = 0, 1
MOST_NODES = 500_000
"""In a finished diagram, each node of which then takes Python some microseconds."""
_SMALL = 2_000
"""A diagram up to this size is not worth trying another order of its events."""
_ROOMS = 2**17, 2**22
"""The nodes that may exist at once while building: on a first round of the orders, and on a second."""


class TooComplex(ModelError):
    """A structure is beyond the stated limits."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"the system is too complex: {what}. Make each independent subsystem a System, and use it as "
            "a part"
        )


class Node(NamedTuple):
    """Ask whether an event's part works, and go on to the node of that number."""

    event: int
    works: int
    failed: int


class Diagram(NamedTuple):
    """Nodes 0 and 1 are `FAILED` and `WORKS`. Each other comes after those that it leads to."""

    events: tuple[str, ...]
    nodes: tuple[Node, ...]
    roots: tuple[int, ...]
    """The node at which each of its functions begins. A structure has one."""


def manager(events: int, room: int = _ROOMS[-1], of_sets: bool = False) -> Manager:
    """A place for OxiDD's nodes, with a variable for each event."""
    from oxidd import bdd, zbdd  # most models never need it

    found = (zbdd.ZBDDManager if of_sets else bdd.BDDManager)(room, room // 4, 1)
    found.add_vars(events)
    return found


def extracted(events: Sequence[str], functions: Sequence[Function], ends: Sequence[Function]) -> Diagram:
    """OxiDD's nodes as plain numbers. `ends` are its functions for `FAILED` and `WORKS`."""
    found: dict[Function, tuple[int, Function, Function]] = {}
    waiting, terminal = list(functions), set(ends)
    while waiting:
        if (function := waiting.pop()) not in found and function not in terminal:
            found[function] = (function.node_var(), *(sides := function.cofactors()))
            waiting += sides
            if len(found) > MOST_NODES:
                raise TooComplex(f"its decision diagram has more than {MOST_NODES:,} nodes")
    order = sorted(found, key=lambda each: -found[each][0])
    number = {function: i for i, function in enumerate([*ends, *order])}
    nodes = [Node(event, number[one], number[other]) for event, one, other in map(found.__getitem__, order)]
    last = [Node(len(events), end, end) for end in (FAILED, WORKS)]
    return Diagram(tuple(events), (*last, *nodes), tuple(number[each] for each in functions))


@lru_cache(maxsize=64)
def diagram(structure: Structure) -> Diagram:
    """The smallest diagram among three depth-first orders of the events."""
    for room in _ROOMS:
        built = []
        for events in dict.fromkeys(tuple(structure.order(heaviest)) for heaviest in (1, 0, -1)):
            try:
                function = _built(structure, events, manager(len(events), room))
            except MemoryError:
                continue
            built.append((function.node_count(), events, function))
            if built[-1][0] <= _SMALL or room == _ROOMS[-1]:
                break
        if built:
            _, events, function = min(built, key=lambda each: each[0])
            return extracted(events, [function], [function.manager.false(), function.manager.true()])
    raise TooComplex(f"building its decision diagram takes more than {_ROOMS[-1]:,} nodes")


def _built(structure: Structure, events: Sequence[str], place: Manager) -> Function:
    """The function that is true when the system works. A fault tree's gates are read as their duals."""
    works = {name: place.var(i) for i, name in enumerate(events)}
    for group in structure.groups:
        works |= {name: works[name] & works[shock_name(group)] for name in group if name in works}
    known: dict[sp.Basic, Function] = {}
    for event in structure.events:
        below = [known[each] for each in structure.below(event)]
        if event.is_Symbol:
            known[event] = below[0] if below else works[event.name]
        elif isinstance(event, Connected):
            known[event] = _joined(event, known, place)
        else:
            k = (
                int(event.args[0])
                if isinstance(event, AtLeast)
                else len(below)
                if isinstance(event, sp.And)
                else 1
            )
            below.sort(key=lambda each: -(each.node_var() or 0))
            known[event] = _vote(len(below) + 1 - k if structure.of_failures else k, below, place)
    return known[structure.top]


def _vote(k: int, functions: list[Function], place: Manager) -> Function:
    if k in (1, len(functions)):
        return reduce(operator.or_ if k == 1 else operator.and_, functions)
    least = [place.true(), *[place.false()] * k]
    for function in functions:
        least[1:] = [function.ite(fewer, same) for fewer, same in pairwise(least)]
    return least[k]


@lru_cache(maxsize=4)
def _questions(network: Connected) -> list[tuple[sp.Basic, list[tuple[int, int]]]]:
    source, target, *links = network.args
    rank = {event: i for i, event in enumerate(inputs(network))}
    links.sort(key=lambda link: rank[link[0]])
    if (asked := questions([link[1:] for link in links], source, target, MOST_NODES // 2)) is None:
        raise TooComplex(f"its network has more than {MOST_NODES // 2:,} cases")
    return [(link[0], row) for link, row in zip(links, asked, strict=True)]


def _joined(network: Connected, works: dict[sp.Basic, Function], place: Manager) -> Function:
    cases = ends = [place.false(), place.true()]
    for event, row in reversed(_questions(network)):
        cases = ends + [works[event].ite(cases[one], cases[other]) for one, other in row]
    return cases[2]


def rebuilt(plan: Diagram, join: Callable[[int, T, T], T], ends: Sequence[T]) -> list[T]:
    """A value for each node, from those of the two ends, by `join(event, if it works, if it has failed)`."""
    values = list(ends)
    for event, works, failed in plan.nodes[2:]:
        values.append(join(event, values[works], values[failed]))
    return values


def functions(plan: Diagram, place: Manager, order: Sequence[int] | None = None) -> list[Function]:
    """OxiDD's function for each node, with each event in the place that `order` gives it."""
    variables = [place.var(i) for i in order or range(len(plan.events))]
    return rebuilt(
        plan, lambda i, works, failed: variables[i].ite(works, failed), [place.false(), place.true()]
    )


@lru_cache(maxsize=16)
def decisive(plan: Diagram) -> Diagram:
    """For each node, a diagram that `WORKS` where that node's event decides the outcome.

    Its probability is the difference between the node's two sides, found with no subtraction.
    """
    place = manager(len(plan.events))
    try:
        found = functions(plan, place)
        gaps = [found[node.failed].imp_strict(found[node.works]) for node in plan.nodes]
    except MemoryError:
        raise TooComplex(f"its importances take more than {_ROOMS[-1]:,} nodes") from None
    return extracted(plan.events, gaps, found[:2])


def interchangeable(plan: Diagram, one: str, other: str) -> bool:
    """Whether two events can change places with no effect."""
    place, swap = manager(len(plan.events), _ROOMS[0]), {one: other, other: one}
    swapped = [plan.events.index(swap.get(name, name)) for name in plan.events]
    return bool(functions(plan, place)[plan.roots[0]] == functions(plan, place, swapped)[plan.roots[0]])
