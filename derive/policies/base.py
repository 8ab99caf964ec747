"""What every policy derives from its cost."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.model import Model, Value, exact, expression
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import SECONDS
from derive.symbolic.signs import powers
from derive.table import Table

# Costs are stated in these positive quantities at the decision x, whatever the life or the repair model.
SF, CDF, HAZARD, SERVED, COUNT, INTENSITY = sp.symbols(
    "_sf _cdf _hazard _served _count _intensity", positive=True
)
_SLOPES = {AGE: 1, SF: -HAZARD * SF, CDF: HAZARD * SF, SERVED: SF, COUNT: INTENSITY}
_AT_FIRST = {CDF: HAZARD * AGE, SERVED: AGE, COUNT: INTENSITY * AGE}


@dataclass(frozen=True, repr=False)
class Policy(Model):
    """A cost to be made least by the choice of x. A subclass states `_parts` and `_meanings`."""

    _words: ClassVar[tuple[str, str, str]]
    """The decisions at x = 0, at an x inside (to be formatted), and at the upper end."""
    _axes: ClassVar[tuple[str, str]]
    """The names of x and of the cost."""
    _is_limit: ClassVar[bool] = False
    """Whether the aim is instead the greatest x that keeps the cost within a limit."""

    def _parts(self) -> dict[str, sp.Expr]:
        """The terms of the cost, in `AGE` for x and the quantities above."""
        return {}

    def _rates(self) -> dict[str, sp.Expr]:
        """Other figures to report at the optimum."""
        return {}

    def _meanings(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        """One of the quantities above, for this policy's model."""
        return symbol

    def _concrete(self, expr: sp.Expr, x: Value) -> sp.Expr:
        x = expression("x", x)
        used = expr.free_symbols & {SF, CDF, HAZARD, SERVED, COUNT, INTENSITY}
        return expr.xreplace({AGE: x} | {symbol: self._meanings(symbol, x) for symbol in used})

    def _slope(self) -> sp.Expr:
        total = sp.Add(*self._parts().values())
        return sp.Add(*(total.diff(symbol) * slope for symbol, slope in _SLOPES.items()))

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        """Two sums of terms without a minus sign. The cost rises where the first is the greater."""
        return _sides(self._slope())

    def cost(self, x: Value) -> sp.Expr:
        """The cost of the decision x."""
        return sp.Add(*self.parts(x).values())

    def parts(self, x: Value) -> Table:
        """The cost, by what it is spent on."""
        parts = self._parts()
        if expression("x", x).is_zero:  # to first order, since a rate of failures is 0/0 there
            parts = {name: part.xreplace(_AT_FIRST) for name, part in parts.items()}
        return Table(
            {name: self._concrete(part, x).xreplace({sp.zoo: sp.oo}) for name, part in parts.items()}
        )

    def derivative(self, x: Value) -> sp.Expr:
        """The slope of the cost."""
        return self._concrete(self._slope(), x)

    def optimality(self, x: Value) -> sp.Eq:
        """The condition for a zero slope. The cost rises where the left side is the greater."""
        return sp.Eq(*(self._concrete(side, x) for side in self._sides()), evaluate=False)

    def closed_form(self) -> sp.Expr | None:
        """The cost's one interior local minimum, or None if no formula for it is found.

        It holds where it is real and positive. An end may still cost less: `numeric.optimize` compares.
        """
        x = sp.Dummy(positive=True)
        condition = self._map(
            lambda name, value, rule: exact(value) if _short(exact(value)) else value
        ).optimality(x)
        signed = {
            s: sp.Dummy(positive=True) for _, s, rule in self._parameters if s.is_Symbol and rule.low >= 0
        }
        gap = exact(condition.lhs - condition.rhs).xreplace(signed)
        if any(each.has(x) for each in gap.atoms(sp.Function, sp.Integral)):
            return None
        found = attempt(lambda: _minimum(gap, x), SECONDS)
        return None if found is None else found.xreplace({new: old for old, new in signed.items()})


@lru_cache(maxsize=256)
def _sides(slope: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    top, bottom = sp.fraction(sp.together(slope))
    if not bottom.is_positive:
        top = slope
    elif top.has(SF):
        top = sp.expand(top / SF).subs(SF, 1 - CDF)  # S is a factor, which would underflow
    terms = sp.Add.make_args(sp.expand(top, power_exp=False))
    falling = [term for term in terms if term.could_extract_minus_sign()]
    return sp.Add(*(term for term in terms if term not in falling)), -sp.Add(*falling)


def _minimum(gap: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    top, bottom = sp.fraction(sp.together(gap))
    top = sp.powsimp(sp.expand(top))
    if not bottom.is_positive:
        return None
    if len(terms := powers(top, x) or {}) == 2:
        (p, a), (q, b) = sorted(terms.items(), key=lambda term: term[0] != 0)
        ratio, power = sp.factor(-a / b), 1 / (q - p)
        root = ratio**power if _short(sp.Tuple(ratio, power)) else ratio.evalf() ** power.evalf()
        return _where(root, ratio, -a * (q - p))
    if top.is_polynomial(x) and sp.degree(top, x) > 2:
        return None
    kept = []
    for root in sp.solve(top, x):
        slope = sp.expand(top.diff(x).subs(x, root))
        # Where the root is real, each square root in it is positive.
        real = {
            p: sp.Dummy(positive=True) for p in slope.atoms(sp.Pow) if p.exp == sp.S.Half and not p.is_number
        }
        if (rises := slope.xreplace(real).is_positive) is not False:
            kept.append(root if rises else _where(root, slope))
    return kept[0] if len(kept) == 1 else None


def _short(expr: sp.Basic) -> bool:
    """Whether its fractions are simple enough for exact roots, which SymPy can take very long over."""
    return all(each.q <= 20 and abs(each.p) < 10**6 for each in expr.atoms(sp.Rational))


def _where(root: sp.Expr, *positive: sp.Expr) -> sp.Expr | None:
    """The root, under the condition that some expressions are positive, or None if one is not."""
    doubts = [sp.Mul(*(f for f in sp.Mul.make_args(sp.factor(e)) if not f.is_positive)) for e in positive]
    if any(each.is_positive is False for each in doubts):
        return None
    return sp.Piecewise((root, sp.And(*(each > 0 for each in doubts))))


@dataclass(frozen=True, repr=False)
class LifePolicy(Policy):
    """A policy whose first field is a distribution, and whose others are costs."""

    @property
    def _life(self) -> Distribution:
        return next(iter(self.__getstate__().values()))  # type: ignore[return-value]

    def _meanings(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        life = self._life
        if symbol == SERVED:
            return life.curtailed_moment(1, x)
        return {SF: life.sf, CDF: life.cdf, HAZARD: life.hazard}[symbol](x)
