"""A diagram's reliability as a formula: products for series and parallel, and else Shannon's expansion."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.markov.graph import TooLarge
from derive.systems.diagram import FAILED, WORKS, Diagram, rebuilt

MOST_FACTORS = 2_000
"""In a formula written out in full, which is how SymPy walks it."""
_MOST_NODES = 300
_LONGEST = 10**30


class Chances(NamedTuple):
    """Of working and of having failed, each a sum of positive terms, and the density of failure."""

    works: sp.Expr
    failed: sp.Expr
    density: sp.Expr = sp.S.Zero
    factors: int = 1


def chances(plan: Diagram, parts: Sequence[Chances]) -> Chances:
    """The system's chances, from those of each of the diagram's events."""
    if all(each.is_Number for part in parts for each in part[:3]):
        return _of_numbers(plan, parts)
    if len(plan.nodes) > _MOST_NODES:
        raise TooLarge(f"its decision diagram has {len(plan.nodes):,} nodes, and the limit is {_MOST_NODES}")

    @cache
    def between(start: int, good: int, bad: int) -> Chances:
        """From one node, until either of two others."""
        if start in (good, bad):
            return Chances(sp.Integer(start == good), sp.Integer(start == bad), factors=0)
        if (middle := _bottleneck(plan, start, good, bad)) is not None:
            found = _series(between(start, middle, bad), between(middle, good, bad))
        elif (middle := _bottleneck(plan, start, bad, good)) is not None:
            pair = between(start, good, middle), between(middle, good, bad)
            found = _reversed(_series(*map(_reversed, pair)))
        else:
            event, works, failed = plan.nodes[start]
            found = _pivoted(parts[event], between(works, good, bad), between(failed, good, bad))
        if found.factors > MOST_FACTORS:
            raise TooLarge(f"more than {MOST_FACTORS:,} factors")
        return found

    return between(plan.roots[0], WORKS, FAILED)


def _of_numbers(plan: Diagram, parts: Sequence[Chances]) -> Chances:
    """Numbers do not grow as formulas do, so any size will do. A long fraction becomes a float."""
    given = [Chances._make([*(Fraction(str(sp.Rational(x))) for x in part[:3]), 1]) for part in parts]
    found = rebuilt(
        plan, lambda i, up, down: _pivoted(given[i], up, down), [Chances(0, 1, 0), Chances(1, 0, 0)]
    )
    numbers = map(sp.Rational, found[plan.roots[0]][:3])
    return Chances(*(x if x.q < _LONGEST else x.evalf(17) for x in numbers))


def _bottleneck(plan: Diagram, start: int, end: int, other: int) -> int | None:
    """The first node after `start` that every path to `end` goes through."""
    frontier = set(plan.nodes[start][1:]) - {other}
    while end not in frontier:
        if len(frontier) == 1:
            return frontier.pop()
        frontier.remove(top := max(frontier))
        frontier |= set(plan.nodes[top][1:]) - {other}
    return None


def _reversed(one: Chances) -> Chances:
    return one._replace(works=one.failed, failed=one.works)


def _series(one: Chances, other: Chances) -> Chances:
    density = one.density * other.works + one.works * other.density
    return Chances(
        one.works * other.works, one.failed + one.works * other.failed, density, one.factors + other.factors
    )


def _pivoted(part: Chances, up: Chances, down: Chances) -> Chances:
    """Given whether one part works."""
    mixed = [part.works * one + part.failed * other for one, other in zip(up[:3], down[:3], strict=True)]
    decided = part.density * (up.works - down.works)
    return Chances(mixed[0], mixed[1], mixed[2] + decided, 1 + up.factors + down.factors)
