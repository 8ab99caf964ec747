"""The breakpoints, jumps and ends of a life, read from a formula in the form that `stepwise` gives."""

from collections.abc import Iterable

import sympy as sp

from derive.distributions.calculus import UNDEFINED, limit_at
from derive.distributions.formulas import AGE
from derive.distributions.pieces import (
    Stretch,
    ages,
    branchwise,
    earliest,
    is_solved,
    recurs,
    stretches,
    where,
)
from derive.errors import ModelError
from derive.table import Table

ROUNDING = 1e-13
"""Two formulas with floats in them that meet to this share of S were meant to meet."""


class EndlessJumps(ModelError):
    """S may jump at more ages than a list can hold."""


def breakpoints(expr: sp.Expr) -> sp.Tuple:
    """The ages at which one formula gives way to another, but for changes that recur without end."""
    return sp.Tuple(*ages(expr))


def jumps(sf: sp.Expr) -> sp.Tuple:
    """Each age at which S may fall at once, with the size of the fall."""
    if recurs(sf):
        raise EndlessJumps("sf has steps that recur, and so no last jump: write each with Piecewise")
    found = []
    for stretch in stretches(sf):
        if stretch.end != sp.oo:
            left, right = _at_end(stretch), sf.xreplace({AGE: stretch.end})
            counts = stretch.start < stretch.end
            found.append((stretch.end, sp.Piecewise((_fall(left, right), counts), (0, True))))
    return sp.Tuple(*found)


def _at_end(stretch: Stretch) -> sp.Expr:
    def value(formula: sp.Expr) -> sp.Expr:
        found = formula.xreplace({AGE: stretch.end})
        if found.has(*UNDEFINED):
            return limit_at(formula.xreplace({AGE: stretch.end - AGE}), sp.S.Zero)
        return found

    return branchwise(value, stretch.formula)


def _fall(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    fall = left - right
    if fall is sp.nan:  # the formula ends here, and those ages are refused if they are asked for
        return sp.S.Zero
    if not fall.is_number or fall.has(sp.Integral, sp.Limit):
        return fall
    size, scale = (abs(each.evalf(30, chop=1e-300, maxn=60)) for each in (fall, left))
    rounded = size <= ROUNDING * scale or (right == 0 and left.has(sp.Float) and size <= ROUNDING)
    return sp.S.Zero if rounded else fall


def support(sf: sp.Expr) -> sp.Tuple:
    """The start of the first stretch on which S is not 1, and of the first on which it is 0."""
    if recurs(sf) and not is_solved(sf):
        return sp.Tuple(0, sp.oo)

    def first(level: int, equal: bool) -> sp.Expr:
        cases = [
            (start, (start < end) & where(formula, lambda each: (each - level == 0) == equal))
            for start, end, formula in stretches(sf)
        ]
        return earliest(cases)

    return sp.Tuple(first(1, equal=False), first(0, equal=True))


def distinct(given: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    """The ages that may be positive and finite, once each, with numbers first and in order."""
    found = {age for age in given if not age.is_nonpositive and age != sp.oo}
    return tuple(sorted(found, key=lambda a: (float(a) if a.is_number else sp.oo, sp.default_sort_key(a))))


def merged(masses: Iterable[tuple[sp.Expr, sp.Expr]]) -> Table:
    """The sum of the masses at each age, where that may be other than 0."""
    total: dict[sp.Expr, sp.Expr] = {}
    for age, mass in masses:
        total[age] = total.get(age, 0) + mass
    return Table({age: total[age] for age in (sp.S.Zero, *distinct(total)) if total.get(age, 0) != 0})
