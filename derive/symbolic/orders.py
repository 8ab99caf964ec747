"""Truncated series in one small quantity, with any rational powers and exact coefficients."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache

from derive.symbolic.quotients import Quotient, Unwieldy

MOST_POWERS = 80
MOST_TERMS = 3_000
"""In one coefficient."""

Power = Fraction | float
"""A fraction, or infinity."""


class Cancelled(Exception):
    """Every term that was kept has cancelled, so the work must be done again with more."""


class Series:
    """The sum of c e^p over `terms`, plus O(e^order). Powers beyond the first plus `depth` are dropped."""

    def __init__(self, terms: Mapping[Power, Quotient], depth: Fraction, order: Power = math.inf) -> None:
        powers = sorted(p for p, c in terms.items() if c and p < order)
        if powers and powers[-1] >= powers[0] + depth:
            order = min(p for p in powers if p >= powers[0] + depth)
        self.terms = {p: terms[p] for p in powers if p < order}
        self.depth, self.order = depth, order
        if len(self.terms) > MOST_POWERS or any(len(c) > MOST_TERMS for c in self.terms.values()):
            raise Unwieldy

    def __bool__(self) -> bool:
        return bool(self.terms) or self.order < math.inf

    @property
    def lowest(self) -> Power:
        return next(iter(self.terms), self.order)

    def leading(self) -> tuple[Power, Quotient]:
        if not self.terms:
            raise Cancelled if self else ZeroDivisionError
        return next(iter(self.terms.items()))

    def __add__(self, other: "Series") -> "Series":
        terms = self.terms | {p: c + self.terms.get(p, 0) for p, c in other.terms.items()}
        return Series(terms, self.depth, min(self.order, other.order))

    def __mul__(self, other: "Series") -> "Series":
        order = min(self.order + other.lowest, other.order + self.lowest)
        reach = self.lowest + other.lowest + self.depth
        terms: dict[Power, Quotient] = {}
        for (p, a), (q, b) in itertools.product(self.terms.items(), other.terms.items()):
            if p + q >= reach:
                order = min(order, p + q)
            elif p + q < order:
                terms[p + q] = a * b + terms.get(p + q, 0)
        return Series(terms, self.depth, order)

    def __truediv__(self, other: "Series") -> "Series":
        power, first = other.leading()
        signs = (first**0 * (-1) ** n for n in itertools.count())
        return self * other.excess().into(signs).times(first**-1, -power)

    def times(self, factor: Quotient, power: Power = 0) -> "Series":
        """Times factor e^power."""
        return Series({p + power: c * factor for p, c in self.terms.items()}, self.depth, self.order + power)

    def beyond(self, power: Power) -> "Series":
        """Without the terms up to that power."""
        if self.order <= power:
            raise Cancelled
        return Series({p: c for p, c in self.terms.items() if p > power}, self.depth, self.order)

    def excess(self) -> "Series":
        """u, where this is its leading term times 1 + u."""
        power, first = self.leading()
        return self.beyond(power).times(first**-1, -power)

    def into(self, coefficients: Iterable[Quotient]) -> "Series":
        """c0 + c1 u + c2 u^2 + ..., where this is u and tends to 0."""
        each = iter(coefficients)
        total, power = Series({0: next(each)}, self.depth), self
        for coefficient in itertools.islice(each, MOST_POWERS):
            if not power.terms or power.lowest >= min(total.lowest + self.depth, total.order):
                break
            total, power = total + power.times(coefficient), power * self
        return total + Series({}, self.depth, power.lowest)


class Deferred:
    """A series that is worked out only if it turns out to matter, of which most in a large chain do not."""

    def __init__(self, lowest: Power, work: Callable[[], Series]) -> None:
        self.lowest = lowest
        """No power in it is lower."""
        self.series = cache(work)

    @classmethod
    def of(cls, series: Series) -> "Deferred":
        return cls(series.lowest, lambda: series)

    def __bool__(self) -> bool:
        return self.lowest < math.inf

    def __add__(self, other: "Deferred") -> "Deferred":
        first, second = sorted((self, other), key=lambda each: each.lowest)

        def work() -> Series:
            main = first.series()
            matters = second.lowest < main.lowest + main.depth
            return main + (second.series() if matters else Series({}, main.depth, second.lowest))

        return Deferred(first.lowest, work)

    def __mul__(self, other: "Deferred") -> "Deferred":
        return Deferred(self.lowest + other.lowest, lambda: self.series() * other.series())

    def __truediv__(self, other: "Deferred") -> "Deferred":
        return Deferred(self.lowest - other.series().leading()[0], lambda: self.series() / other.series())
