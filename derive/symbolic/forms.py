"""Ways to write a value, each with a cost: about the ink that it takes, where a symbol counts 1."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from derive.symbolic.quotients import rational

NUMBER = 0.7
POWER = 0.8
BAR = 0.6
BRACKETS = 0.7
"""Round a sum that is a factor. One that is all of a top or a bottom needs none on the page."""
NESTING = 0.9
"""For each level of brackets within a sum that is a factor."""


class Form(NamedTuple):
    """`build(sign)` gives the value times that sign. Only the form that wins is ever built."""

    cost: float
    build: Callable[[int], sp.Expr]
    negative: bool = False
    """Whether it starts with a minus sign, which costs nothing inside a sum."""
    is_sum: bool = False
    depth: int = 0
    """Of the brackets in it."""

    def dearer(self, cost: float) -> "Form":
        return self._replace(cost=self.cost + cost)


@lru_cache(maxsize=1024)
def leaf(expr: sp.Expr) -> Form:
    return Form(1.0 + sp.count_ops(expr), lambda sign: sign * expr)


def added(forms: Sequence[Form]) -> Form:
    def build(sign: int) -> sp.Expr:
        return sp.Add(*(form.build(sign) for form in forms))

    cost = sum(form.cost for form in forms) + len(forms) - 1
    return Form(cost, build, all(form.negative for form in forms), True, max(form.depth for form in forms))


def multiplied(number: fmpq, factors: Sequence[tuple[Form, int]], turnable: int | None = None) -> Form:
    """A number times powers of forms. A minus sign goes into the factor at `turnable`, if there is one."""

    def build(sign: int) -> sp.Expr:
        coefficient = rational(number * sign)
        turned = turnable if coefficient < 0 else None
        rest = sp.Mul(*(form.build(-1 if i == turned else 1) ** n for i, (form, n) in enumerate(factors)))
        coefficient = coefficient if turned is None else -coefficient
        if rest.is_Add and abs(coefficient) != 1:  # SymPy would multiply it out
            return sp.Mul(coefficient, rest, evaluate=False)
        return coefficient * rest

    above = sum(n > 0 for _, n in factors) + (abs(number.p) != 1)
    below = sum(n < 0 for _, n in factors) + (number.q != 1)
    cost = NUMBER * ((abs(number.p) != 1 or not factors) + (number.q != 1)) + BAR * (below > 0)
    cost += max(0, number.height_bits() - 10) / 5
    depth = 0
    for form, n in factors:
        bare = below and abs(n) == 1 and (above if n > 0 else below) == 1
        cost += form.cost + form.negative + POWER * (abs(n) != 1)
        cost += form.is_sum * (BRACKETS * (not bare) + NESTING * form.depth)
        depth = max(depth, form.depth + form.is_sum)
    return Form(cost, build, number < 0 and turnable is None, False, depth)


def least(forms: Iterable[Form]) -> Form:
    return min(forms, key=lambda form: form.cost + form.negative / 2)
