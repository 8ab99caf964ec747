"""P/Q distributions, and a rate added to any other.

Equation numbers are those of "Optimizing repair/replacement policy if cumulative distribution function of
time-to-repair is rational function".
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.formulas import AGE, map_formulas, require_variable
from derive.errors import ModelError
from derive.model import POSITIVE, Value, Visitor, exact, expression, parameter, text
from derive.symbolic.integrals import from_table
from derive.symbolic.signs import expanded_terms, pattern, powers

MOST_TERMS = 40
_HALVINGS = 60


@dataclass(frozen=True, repr=False)
class PQ(Distribution):
    """F(x) = w(x) / (w(x) + v(x) + beta), Eq. 12 of the P/Q paper.

    `w` and `v` are sums of positive powers of `variable` with positive coefficients, and `w` has the higher
    degree. They may also be undefined functions, for a derivation that holds for all.

    >>> x = sp.Symbol("x", positive=True)
    >>> PQ(w=x**2, v=0, beta=36, variable=x).hazard(x)
    2*x/(x**2 + 36)
    """

    w: Value
    v: Value
    beta: Value
    variable: sp.Symbol

    _proper = False

    def __post_init__(self) -> None:
        self._set(
            w=expression("w", self.w), v=expression("v", self.v), beta=POSITIVE.apply("beta", self.beta)
        )
        require_variable(self.variable, self.w, self.v)
        for name in (name for name in "wv" if expanded_terms(getattr(self, name)) > MOST_TERMS):
            raise ModelError(
                f"{name} = {text(getattr(self, name)):.60}: must have at most {MOST_TERMS} terms"
            )
        if self.beta.has(self.variable):
            raise ModelError(f"beta = {text(self.beta)}: must not depend on {self.variable}")
        for name, terms in zip("wv", self._terms or (), strict=False):
            wrong = terms is None or any(p.is_positive is False or c.is_negative for p, c in terms.items())
            if wrong or (name == "w" and not terms):
                rule = f"a sum of positive powers of {self.variable}, with positive coefficients"
                raise ModelError(f"{name} = {text(getattr(self, name))}: must be {rule}")
        if self._terms and self._tail.is_positive is False:
            raise ModelError(f"v = {text(self.v)}: must be of lower degree than w = {text(self.w)}")
        if self._doubts and not (sp.Tuple(self.w, self.v, self.beta).free_symbols - {self.variable}):
            for point, sign in pattern(powers(self._rise, AGE) or {}):
                if sign < 0:
                    where = f"{self.variable} = {float(self._age(point)):.12g}"
                    raise ModelError(
                        f"w = {text(self.w)}, v = {text(self.v)}: the density is negative at {where}; "
                        "w' (v + beta) must be at least w v' (condition 15)"
                    )

    @cached_property
    def _polynomials(self) -> sp.Tuple:
        return exact(sp.Tuple(self.w, self.v)).xreplace({self.variable: AGE})

    @cached_property
    def _terms(self) -> list[Value]:
        return [] if self._polynomials.has(AppliedUndef) else [powers(p, AGE) for p in self._polynomials]

    @property
    def _tail(self) -> sp.Expr:
        """The power at which S falls."""
        w, v = self._terms
        return sp.Max(*w) - (sp.Max(*v) if v else 0)

    @cached_property
    def _doubts(self) -> list[sp.Expr]:
        if not self._terms:
            return []
        w, v = self._terms
        signs = [each for terms in (w, v) for pair in terms.items() for each in pair] + [self._tail]
        if not all((p - q).is_nonnegative for p in w for q in v):
            signs += (powers(self._rise, AGE) or {0: sp.S.Zero}).values()
        return [each for each in signs if not each.is_positive]

    @property
    def _rise(self) -> sp.Expr:
        """The slope of the odds F / S, times (v + beta)^2: the left side of condition 15."""
        w, v = self._polynomials
        slope = sp.diff(w / (below := sp.Function("below")(AGE)), AGE) * below**2
        rise = sp.expand(sp.expand(slope).subs(below, v + exact(self.beta)).doit(), power_exp=False)
        return sp.powsimp(rise, combine="exp")

    def _mass_at_infinity(self) -> sp.Expr:
        return sp.S.Zero

    def _clock(self) -> sp.Expr:
        """What w and v are functions of."""
        return AGE

    def _age(self, clock: sp.Expr) -> sp.Expr:
        return clock

    def _parts(self) -> tuple[sp.Expr, sp.Expr]:
        w, v = self._polynomials.subs(AGE, self._clock())
        return w, v + self.beta

    def _cdf(self) -> sp.Expr:
        w, rest = self._parts()
        return w / (w + rest)

    def _sf(self) -> sp.Expr:
        w, rest = self._parts()
        return rest / (w + rest)

    def _cumulative_hazard(self) -> sp.Expr:
        return sp.log(1 + self._cdf() / self._sf())

    def _pdf(self) -> sp.Expr:
        return self._rise.subs(AGE, self._clock()) * self._clock().diff(AGE) / sp.Add(*self._parts()) ** 2

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        found = self._area(order, limit)
        if limit != sp.oo or not self._terms or found.has(sp.oo) != found.has(sp.Integral):
            return found
        return sp.Piecewise((found, self._tail > order), (sp.oo, True))  # Lemma 3

    def _map(self, visit: Visitor) -> Self:
        terms = [each for each in self._terms if each]
        signs = {p: POSITIVE for each in terms for p in each}
        (w, v), variable = map_formulas([self.w, self.v], self.variable, visit, signs)
        return replace(self, w=w, v=v, beta=visit("beta", self.beta, POSITIVE), variable=variable)


@dataclass(frozen=True, repr=False)
class PolyLogPQ(PQ):
    """A `PQ` with ln(1 + x) in place of x (the P/Q paper, Eq. 17). All its moments are infinite."""

    def _clock(self) -> sp.Expr:
        return sp.log(1 + AGE)

    def _age(self, clock: sp.Expr) -> sp.Expr:
        return sp.exp(clock) - 1

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        return sp.oo if limit == sp.oo and self._terms else super()._moment(order, limit)

    def highest_hazard(self) -> sp.Expr | None:
        """The least upper bound of the hazard, or None unless all parameters are numbers.

        In y = ln(1 + x) the hazard is exp(-y) times a ratio of sums of powers, and so its slope has the sign
        of one such sum. Each peak lies where that turns negative.
        """
        if self.free_symbols or not self._terms:
            return None
        w, v = self._polynomials
        top, bottom = self._rise, (w + v + exact(self.beta)) * (v + exact(self.beta))
        turn = (top.diff(AGE) - top) * bottom - top * bottom.diff(AGE)
        stretches = itertools.pairwise(pattern(powers(turn, AGE) or {}))
        peaks = [_falling_root(turn, low, high) for (low, sign), (high, _) in stretches if sign > 0]
        hazard = top / bottom * sp.exp(-AGE)
        first = sp.oo if min(powers(top, AGE) or [0]) < 0 else hazard.subs(AGE, 0)
        return sp.Max(first, *(hazard.evalf(30, subs={AGE: peak}) for peak in peaks))


def _falling_root(expr: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """By bisection of the logarithm. A peak's height has twice the digits of its place."""
    for _ in range(_HALVINGS):
        middle = sp.sqrt(sp.Float(low * high, 30))
        low, high = (middle, high) if expr.xreplace({AGE: middle}) > 0 else (low, middle)
    return low


@dataclass(frozen=True, repr=False)
class AddedRate(Distribution):
    """`life` with gamma x / (delta + x) added to its hazard, so it stays above 0 (P/Q paper, Eq. 40)."""

    life: Distribution
    gamma: Value = parameter(POSITIVE)
    delta: Value = parameter(POSITIVE)

    _proper = False

    def __post_init__(self) -> None:
        self._set(life=as_distribution("life", self.life))
        super().__post_init__()

    def _added(self) -> sp.Expr:
        return self.gamma * AGE / (self.delta + AGE)

    def _accumulated(self) -> sp.Expr:
        end = sp.Dummy(positive=True)
        return sp.expand_mul(sp.S(from_table(self._added(), AGE, 0, end))).xreplace({end: AGE})

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*self.life.breakpoints())

    def _point_masses(self) -> sp.Tuple:
        spared = sp.exp(-self._accumulated())
        return sp.Tuple(*((a, p * spared.xreplace({AGE: a})) for a, p in self.life.point_masses().items()))

    def _support(self) -> sp.Tuple:
        return sp.Tuple(0, self.life.support()[1])

    def _mass_at_infinity(self) -> sp.Expr:
        return sp.S.Zero

    def _final_hazard(self) -> sp.Expr:
        return self.life.hazard(sp.oo) + self.gamma

    def _pdf(self) -> sp.Expr:
        if not self.life.sf(AGE).has(sp.Piecewise):
            return super()._pdf()
        return (self.life.pdf(AGE) + self._added() * self.life.sf(AGE)) * sp.exp(-self._accumulated())

    def _hazard(self) -> sp.Expr:
        return self.life.hazard(AGE) + self._added()

    def _cumulative_hazard(self) -> sp.Expr:
        return self.life.cumulative_hazard(AGE) + self._accumulated()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self.life._stable_cumulative_hazard() + self._accumulated()

    def _sf(self) -> sp.Expr:
        return self.life.sf(AGE) * sp.exp(-self._accumulated())

    def _cdf(self) -> sp.Expr:
        return 1 - sp.exp(-self._stable_cumulative_hazard())
