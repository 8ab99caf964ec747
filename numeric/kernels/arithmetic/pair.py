"""Double-double arithmetic: about 31 digits, as the unevaluated sum of two doubles.

Sums and products follow Joldes, Muller and Popescu, "Tight and rigorous error bounds for basic building
blocks of double-word arithmetic".
"""

import math
from functools import singledispatch
from typing import Any, TypeAlias

import numpy as np

Doubles: TypeAlias = Any
"""One double, an array of them, or their stand-in while code is traced. Truth values come the same way."""

UNIT = 2.0**-53
PAIR_UNIT = 2.0**-101
"""Bounds the relative error of a sum, product or quotient of pairs."""
TINY = 5e-324


def two_sum(a: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@singledispatch
def product_error(product: Doubles, a: Doubles, b: Doubles) -> Doubles:
    """a b - product, exactly, by Dekker's splitting into halves."""
    wide_a, wide_b = 134217729.0 * a, 134217729.0 * b
    top_a, top_b = wide_a - (wide_a - a), wide_b - (wide_b - b)
    return (top_a * top_b - product + top_a * (b - top_b) + (a - top_a) * top_b) + (a - top_a) * (b - top_b)


class Pair:
    """The number high + low, which has about 31 digits."""

    __array_ufunc__ = None

    def __init__(self, high: Doubles, low: Doubles = 0.0) -> None:
        self.high, self.low = high, low

    def __neg__(self) -> "Pair":
        return Pair(-self.high, -self.low)

    def __add__(self, other: "Real") -> "Pair":
        if not isinstance(other, Pair):
            high, low = two_sum(self.high, other)
            return balanced(high, low + self.low)
        (high, low), (middle, least) = two_sum(self.high, other.high), two_sum(self.low, other.low)
        total = balanced(high, low + middle)
        return balanced(total.high, total.low + least)

    def __sub__(self, other: "Real") -> "Pair":
        return self + -other

    def __rsub__(self, other: "Real") -> "Pair":
        return -self + other

    def __mul__(self, other: "Real") -> "Pair":
        high = self.high * (factor := leading(other))
        cross = self.low * factor + self.high * other.low if isinstance(other, Pair) else self.low * factor
        return balanced(high, product_error(high, self.high, factor) + cross)

    def __truediv__(self, other: "Real") -> "Pair":
        high = self.high / leading(other)
        back = Pair(high) * other
        return balanced(high, ((self.high - back.high) + (self.low - back.low)) / leading(other))

    def __rtruediv__(self, other: "Real") -> "Pair":
        return Pair(other) / self

    __radd__, __rmul__ = __add__, __mul__


Real: TypeAlias = Pair | Doubles


def balanced(large: Doubles, small: Doubles) -> Pair:
    total = large + small
    return Pair(total, small - (total - large))


def leading(x: Real) -> Doubles:
    return x.high if isinstance(x, Pair) else x


def trailing(x: Real) -> Doubles:
    return x.low if isinstance(x, Pair) else 0.0


def unit_of(x: Real) -> float:
    return PAIR_UNIT if isinstance(x, Pair) else UNIT


def choose(condition: Doubles, x: Real, y: Real) -> Real:
    if isinstance(x, Pair) or isinstance(y, Pair):
        return Pair(*(np.where(condition, part(x), part(y)) for part in (leading, trailing)))
    return np.where(condition, x, y)


def scaled(x: Pair, power: Doubles) -> Pair:
    """x 2^power, in two steps so that neither factor overflows."""
    first, second = np.exp2(half := np.floor(power / 2)), np.exp2(power - half)
    return Pair(x.high * first * second, x.low * first * second)


LOG_2 = 0.6931471805598903, Pair(5.497923018708371e-14, 1.94704509238075e-31)
"""In two parts. A whole number up to 2,000 times the first is exact."""


def exp_parts(x: Pair) -> tuple[Doubles, Pair]:
    """k and e with exp(x) = 2^k (1 + e): Taylor's series at a sixteenth of the remainder, doubled back."""
    x = choose(x.high < -800, -800.0, choose(x.high > 800, 800.0, x))
    k = np.floor(x.high / LOG_2[0] + 0.5)
    rest = (Pair(*two_sum(x.high - k * LOG_2[0], x.low)) - LOG_2[1] * k) * 0.0625
    total: Real = 0.0
    for n in range(14, 0, -1):  # the last terms are too small to need pairs
        total = (
            (total + Pair(1.0) / math.factorial(n)) * rest
            if n < 9
            else (total + 1 / math.factorial(n)) * rest.high
        )
    for _ in range(4):
        total = total * (total + 2.0)
    return k, total


def pair_exp(x: Pair) -> Pair:
    k, excess = exp_parts(x)
    return scaled(excess + 1.0, k)


def pair_expm1(x: Pair) -> Pair:
    k, excess = exp_parts(x)
    return choose(k == 0, excess, scaled(excess + 1.0, k) - 1.0)


def pair_log(x: Pair, excess: Pair) -> Pair:
    """ln x, given x - 1 too: one step of Newton's method from the logarithm in doubles."""
    k = np.floor(np.log(x.high) / LOG_2[0] + 0.5)
    excess = choose(k == 0, excess, scaled(x, -k) - 1.0)
    back = pair_expm1(Pair(-(rough := np.log1p(excess.high))))
    return (excess + back + excess * back + rough) + LOG_2[1] * k + LOG_2[0] * k


def pair_sqrt(x: Pair) -> Pair:
    root = np.sqrt(x.high)
    return balanced(root, (x - Pair(root) * root).high / (2 * root + TINY))
