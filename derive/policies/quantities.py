"""The quantities in which policies state their costs, whatever the life or the repair model.

Each is a positive symbol that stands for a function of the decision x, which is `AGE`. A policy gives
it a meaning in SymPy, and `numeric` gives it values.
"""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive.distributions.formulas import AGE
from derive.symbolic.transforms import Convolution

SF, CDF, HAZARD, SERVED = sp.symbols("_sf _cdf _hazard _served", positive=True)
"""Of a life X: S(x), F(x), h(x), and E[min(X, x)]."""
COUNT, INTENSITY = sp.symbols("_count _intensity", positive=True)
"""The expected failures in a cycle, and their slope in x."""
ENDS, OVERHAULS, INSPECTIONS, SPAN = sp.symbols("_ends _overhauls _inspections _span", positive=True)
"""In a cycle: the planned replacements, the overhauls, the inspections, and the time at work."""
SPELL = sp.Symbol("_spell", positive=True)
"""As x goes to 0 or to infinity, the time at work for each failure."""


class Quantities(NamedTuple):
    """What the terms of a cost may use: the decision x, and functions at x of the policy's life X."""

    x: sp.Expr = AGE
    sf: sp.Expr = SF
    cdf: sp.Expr = CDF
    served: sp.Expr = SERVED
    """E[min(X, x)]."""
    count: sp.Expr = COUNT
    """H(x), the expected failures under minimal repair."""


PRESENT = {
    symbol: sp.Symbol(f"_present{symbol.name}", positive=True)
    for symbol in (SF, CDF, SERVED, COUNT, ENDS, OVERHAULS, SPAN, SPELL)
}
"""The same quantities when an event or a moment at time t counts exp(-discount t)."""
SLOPE = {
    symbol: sp.Symbol(f"_slope{symbol.name}", real=True)
    for symbol in (CDF, OVERHAULS, INSPECTIONS, SPAN, *PRESENT.values())
}
"""The slope in x of a quantity, where the others do not give it."""
ALL = frozenset(
    {HAZARD, INTENSITY, INSPECTIONS, *PRESENT, *PRESENT.values(), *SLOPE.values()},
)


def annuity(discount: sp.Expr, time: sp.Expr) -> sp.Expr:
    """(1 - exp(-discount time)) / discount, the present worth of a length of time, which holds at 0 too."""
    return time if discount.is_zero or time.is_zero else Convolution(time, 0, discount)


def discounted(total: sp.Lambda, discount: sp.Expr, span: sp.Expr) -> sp.Expr:
    """The integral of exp(-discount t) d total(t) over a span. It is by parts, so that jumps count."""
    if discount.is_zero:
        return total(span)
    (t,) = total.variables
    last = 0 if span == sp.oo else sp.exp(-discount * span) * total(span)
    return last + discount * sp.Integral(sp.exp(-discount * t) * total.expr, (t, 0, span))


@lru_cache(maxsize=1024)
def leading(ratio: sp.Expr, end: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Like coefficients above and below in a ratio of polynomials in x, from those that lead at an end.

    The limit at that end, 0 or `oo`, is the first quotient that is not 0/0 for the parameters' values.
    """
    above, below = (
        {k: c for (k,), c in sp.Poly(each, AGE).terms() if c != 0} for each in sp.fraction(sp.together(ratio))
    )
    spells = dict.fromkeys((SPELL, PRESENT[SPELL]), sp.S.One)
    return [
        sp.fraction(sp.factor(above.get(k, 0) / below[k]))
        if k in below
        else (above[k].xreplace(spells), sp.S.Zero)
        for k in sorted(above.keys() | below.keys(), reverse=end == sp.oo)
    ]
