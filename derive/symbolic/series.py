"""Asymptotic series as x goes to infinity, on the scale of exponentials, powers and logarithms.

A monomial is exp(c1 m1 + c2 m2 + ...), where each m is a monomial that grows without bound. A series is
a sum of monomials, plus a remainder that is O(the greatest of some others). Nothing is ever dropped
without a remainder that covers it, and an order that depends on the parameters splits the case.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from derive.symbolic.facts import Facts, Undecided, Unproved

Monomial: TypeAlias = frozenset[tuple["Monomial | int", sp.Expr]]

_SLOWEST, _LOG_LOG_LOG = 0, 1
"""Two scales below all monomials. The first is whatever is slow enough to bound a term that is o(1)."""
ONE: Monomial = frozenset()
VANISHING: Monomial = frozenset({(_SLOWEST, sp.S.NegativeOne)})
_LOG_LOG: Monomial = frozenset({(_LOG_LOG_LOG, sp.S.One)})
_LOG: Monomial = frozenset({(_LOG_LOG, sp.S.One)})
X: Monomial = frozenset({(_LOG, sp.S.One)})

_MOST_TERMS = 400


class TooShort(Unproved):
    """All the terms that were kept have cancelled."""


@dataclass(frozen=True)
class Series:
    terms: dict[Monomial, sp.Expr] = field(default_factory=dict)
    remainder: tuple[Monomial, ...] = ()


def constant(value: sp.Expr) -> Series:
    return Series({ONE: sp.S(value)} if value != 0 else {})


def times(one: Monomial, other: Monomial, power: sp.Expr = sp.S.One) -> Monomial:
    """one * other^power."""
    parts = dict(one)
    for scale, weight in other:
        parts[scale] = _tidy(parts.get(scale, 0) + weight * power)
    return frozenset((scale, weight) for scale, weight in parts.items() if weight != 0)


def _tidy(weight: sp.Expr) -> sp.Expr:
    if weight.is_Atom:
        return weight
    weight = sp.expand(weight, power_exp=False, power_base=False, log=False)
    return sp.cancel(weight) if weight.is_rational_function() and not weight.is_polynomial() else weight


class Arithmetic:
    """Operations on series that keep `order` terms of each Taylor expansion."""

    def __init__(self, facts: Facts, order: int) -> None:
        self.facts, self.order = facts, order
        self.trends: dict[Monomial, int | Exception] = {ONE: 0}

    def trend(self, monomial: Monomial) -> int:
        """1 if it grows, -1 if it vanishes, and 0 if it is 1."""
        if monomial not in self.trends:
            try:
                self.trends[monomial] = self._trend(dict(monomial))
            except (Undecided, Unproved) as doubt:
                self.trends[monomial] = doubt
        if isinstance(found := self.trends[monomial], Exception):
            raise found
        return found

    def _trend(self, weights: dict[Monomial | int, sp.Expr]) -> int:
        sides = {self.facts.signs(weight) for weight in weights.values()}
        if len(sides) == 1 and min(sides) in ({1}, {-1}):
            return min(min(sides))
        scales = [scale for scale in weights if not isinstance(scale, int)]
        side = self.facts.sign(weights[self._greatest(scales) if scales else max(weights)])
        if side == 0:
            raise Unproved("two forms of one monomial")
        return side

    def _compare(self, one: Monomial, other: Monomial) -> int:
        return self.trend(times(one, other, sp.S.NegativeOne))

    def _surely_within(self, one: Monomial, other: Monomial) -> bool:
        try:
            return self._compare(one, other) <= 0
        except (Undecided, Unproved):
            return False

    def _front(self, monomials: Iterable[Monomial]) -> list[Monomial]:
        """Those that no other is sure to exceed."""
        kept: list[Monomial] = []
        for new in dict.fromkeys(monomials):
            if not any(self._surely_within(new, old) for old in kept):
                kept = [*(old for old in kept if not self._surely_within(old, new)), new]
        return kept

    def _greatest(self, monomials: Iterable[Monomial]) -> Monomial:
        best, *others = self._front(monomials)
        for other in others:
            best = other if self._compare(other, best) > 0 else best
        return best

    def series(self, terms: Iterable[tuple[Monomial, sp.Expr]], remainder: Iterable[Monomial] = ()) -> Series:
        sums: dict[Monomial, sp.Expr] = {}
        for monomial, weight in terms:
            sums[monomial] = sums.get(monomial, sp.S.Zero) + weight
        if len(sums) > _MOST_TERMS:
            raise Unproved("too long a series")
        front = self._front(remainder)
        kept = {m: c for m, c in sums.items() if c != 0 and not any(self._surely_within(m, r) for r in front)}
        return Series(kept, tuple(front))

    def add(self, *parts: Series) -> Series:
        return self.series(
            (term for part in parts for term in part.terms.items()),
            (r for part in parts for r in part.remainder),
        )

    def multiply(self, one: Series, other: Series) -> Series:
        terms = (
            (times(m, n), c * d)
            for (m, c), (n, d) in itertools.product(one.terms.items(), other.terms.items())
        )
        remainder = [
            times(r, m)
            for a, b in ((one, other), (other, one))
            for r in a.remainder
            for m in self._front([*b.terms, *b.remainder])
        ]
        return self.series(terms, remainder)

    def leading(self, series: Series) -> tuple[Monomial, sp.Expr, int]:
        """The greatest term and its sign, which is 0 only if the series is exactly zero."""
        terms = dict(series.terms)
        while terms:
            top = self._greatest(terms)
            if any(self._compare(top, bound) <= 0 for bound in series.remainder):
                break
            if side := self.facts.sign(terms[top]):
                return top, terms[top], side
            del terms[top]
        if series.remainder:
            raise TooShort
        return ONE, sp.S.Zero, 0

    def parts(self, series: Series) -> tuple[dict[Monomial, sp.Expr], sp.Expr, Series]:
        """The terms that grow, the constant, and the rest, which vanishes."""
        if any(self.trend(bound) >= 0 for bound in series.remainder):
            raise TooShort
        growing = {m: c for m, c in series.terms.items() if self.trend(m) > 0 and self._may_count(c)}
        small = {m: c for m, c in series.terms.items() if self.trend(m) < 0}
        return growing, series.terms.get(ONE, sp.S.Zero), Series(small, series.remainder)

    def _may_count(self, weight: sp.Expr) -> bool:
        """Its sign is asked only when it comes to decide an order."""
        self._require_real(weight)
        return 0 not in self.facts.signs(weight) or not self.facts.is_zero(weight)

    def relative(self, series: Series) -> tuple[Monomial, sp.Expr, int, Series]:
        """m, c, the sign of c, and a vanishing e, such that the series is c m (1 + e)."""
        top, weight, side = self.leading(series)
        if not side:
            raise Unproved("zero has no leading term")
        rest = {m: c for m, c in series.terms.items() if self._compare(m, top) < 0}
        scale = Series({times(ONE, top, sp.S.NegativeOne): 1 / weight})
        return top, weight, side, self.multiply(Series(rest, series.remainder), scale)

    def taylor(self, coefficients: Sequence[sp.Expr], small: Series) -> Series:
        """A polynomial in a vanishing series, with a remainder of the next order."""
        bounds = [times(ONE, m, sp.S(len(coefficients))) for m in (*small.terms, *small.remainder)]
        total, power = Series({}, tuple(bounds)), constant(1)
        for i, coefficient in enumerate(coefficients):
            power = self.multiply(power, small) if i else power
            total = self.add(total, self.multiply(power, constant(coefficient)))
        return total

    def power(self, series: Series, exponent: sp.Expr) -> Series:
        if exponent.is_Integer and 0 < exponent <= 4:
            return series if exponent == 1 else self.multiply(series, self.power(series, exponent - 1))
        top, weight, side, small = self.relative(series)
        if side < 0 and not exponent.is_integer:
            raise Unproved("a power of a negative number")
        self._require_real(exponent)
        binomials = [sp.Mul(*((exponent - j) / (j + 1) for j in range(i))) for i in range(self.order)]
        return self.multiply(
            Series({times(ONE, top, exponent): weight**exponent}), self.taylor(binomials, small)
        )

    def exp(self, series: Series) -> Series:
        growing, level, small = self.parts(series)
        front = Series({times(ONE, frozenset(growing.items())): sp.exp(level)})
        return self.multiply(front, self.taylor([1 / sp.factorial(i) for i in range(self.order)], small))

    def log(self, series: Series) -> Series:
        top, weight, side, small = self.relative(series)
        scales = {scale: c for scale, c in top if not isinstance(scale, int)}
        if side < 0 or len(scales) < len(top):
            raise Unproved("a logarithm out of reach")
        mercator = [sp.log(weight), *(sp.Rational((-1) ** (i + 1), i) for i in range(1, self.order))]
        return self.add(Series(scales), self.taylor(mercator, small))

    def _require_real(self, expr: sp.Expr) -> None:
        if not self.facts.signs(expr) <= {-1, 0, 1}:
            raise Unproved(f"{expr} may not be real")
