"""Minimal cut sets and path sets, as zero-suppressed decision diagrams (Rauzy)."""

from functools import lru_cache

from derive.errors import ModelError
from derive.systems.diagram import (
    FAILED,
    MOST_NODES,
    WORKS,
    Diagram,
    Function,
    TooComplex,
    extracted,
    manager,
    rebuilt,
)

MOST_SETS = 1_000_000


def _minimal(plan: Diagram, cuts: bool) -> Function:
    """The sets that need an event are those that do with it, less those that do without it."""
    place = manager(len(plan.events), of_sets=True)
    singles = [place.singleton(i) for i in range(len(plan.events))]

    def join(event: int, works: Function, failed: Function) -> Function:
        having, lacking = (failed, works) if cuts else (works, failed)
        return singles[event].make_node(having - lacking, lacking)

    try:
        return rebuilt(plan, join, [place.empty(), place.base()][:: -1 if cuts else 1])[plan.roots[0]]
    except MemoryError:
        raise TooComplex("its minimal sets do not fit in a decision diagram") from None


def _plain(plan: Diagram, families: list[Function]) -> Diagram:
    """A set takes an event by the `works` side of its node, and is in the family if it ends at `WORKS`."""
    return extracted(plan.events, families, [families[0].manager.empty(), families[0].manager.base()])


def minimal_sets(plan: Diagram, cuts: bool, largest: int | None) -> list[frozenset[str]]:
    """The sets of at most `largest` events, the smallest first."""
    sets = _plain(plan, [_minimal(plan, cuts)])
    most = len(plan.events) if largest is None else largest

    def counted(event: int, having: dict[int, int], lacking: dict[int, int]) -> dict[int, int]:
        return lacking | {n + 1: count + lacking.get(n + 1, 0) for n, count in having.items() if n < most}

    sizes = rebuilt(sets, counted, [{}, {0: 1}])
    if (count := sum(sizes[sets.roots[0]].values())) > MOST_SETS:
        raise ModelError(
            f"there are {count:,} minimal {'cut' if cuts else 'path'} sets, and at most {MOST_SETS:,} are "
            "listed: "
            f"ask for those up to a size, as in largest={min(sizes[sets.roots[0]])}"
        )
    least = [min(each, default=most + 1) for each in sizes]
    found: list[tuple[str, ...]] = []
    waiting: list[tuple[int, tuple[str, ...]]] = [(sets.roots[0], ())]
    while waiting:
        at, names = waiting.pop()
        while len(names) + least[at] <= most and at != WORKS:
            event, having, at = sets.nodes[at]
            waiting.append((having, (*names, plan.events[event])))
        if at == WORKS and len(names) <= most:
            found.append(names)
    return [frozenset(each) for each in sorted(map(sorted, found), key=lambda names: (len(names), names))]


@lru_cache(maxsize=8)
def completed_cuts(plan: Diagram) -> Diagram:
    """For each event, a diagram that has `FAILED` where the rest of a minimal cut set holding it has."""
    everything, place = _minimal(plan, cuts=True), manager(len(plan.events))
    variables = [place.var(i) for i in range(len(plan.events))]
    ends = {FAILED: place.false(), WORKS: place.true()}
    try:
        rests = _plain(plan, [everything.subset1(i) for i in range(len(plan.events))])
        intact = rebuilt(
            rests, lambda i, having, lacking: lacking & (variables[i] | having), [ends[WORKS], ends[FAILED]]
        )
    except MemoryError:
        raise TooComplex(f"its Fussell-Vesely importances take more than {MOST_NODES:,} nodes") from None
    return extracted(plan.events, [intact[root] for root in rests.roots], list(ends.values()))
