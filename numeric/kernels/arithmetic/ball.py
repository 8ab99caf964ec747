"""Numbers that carry a running bound on their own rounding error.

Run on balls, generated source tells where it has lost digits, whether to cancellation, overflow or
underflow. A radius that is infinite or NaN says that nothing is known.
"""

from typing import TypeAlias

import numpy as np

from numeric.kernels.arithmetic.pair import TINY, Doubles, Pair, Real, choose, leading, unit_of

NEGLIGIBLE = 1e-300
"""Results below this are right absolutely, but not always relatively."""


class Ball:
    """The true value lies within `radius` of `value`. Where `faint`, it is below 1e-640."""

    __array_ufunc__ = None

    def __init__(self, value: Real, radius: Doubles = 0, faint: Doubles = None) -> None:
        self.value, self.radius, self.faint, self.size = value, radius, faint, abs(leading(value))
        self.exact = isinstance(radius, int)

    def reach(self) -> Doubles:
        return self.size if self.exact else self.size + self.radius

    def __neg__(self) -> "Ball":
        return Ball(-self.value, self.radius, self.faint)

    def __add__(self, other: "Number") -> "Ball":
        other = ball(other)
        return rounded(self.value + other.value, self.radius + other.radius)

    def __sub__(self, other: "Number") -> "Ball":
        other = ball(other)
        return rounded(self.value - other.value, self.radius + other.radius)

    def __rsub__(self, other: "Number") -> "Ball":
        return ball(other) - self

    def __mul__(self, other: "Number") -> "Ball":
        other = ball(other)
        carried = np.fmin(underflow(other.reach()), reach := self.reach())
        if not self.exact:
            carried = carried + self.radius * other.size
        if not other.exact:
            spread = other.radius * reach
            if other.faint is not None:  # no finite factor can bring it back into sight
                spread = np.where(other.faint, np.fmin(spread, TINY), spread)
            carried = carried + spread
        return rounded(self.value * other.value, carried)

    def __truediv__(self, other: "Number") -> "Ball":
        other = ball(other)
        quotient = rounded(self.value / other.value, lost := underflow(self.reach()))
        spread = self.radius + lost if isinstance(quotient.value, Pair) else self.radius
        if not other.exact:
            quotient.radius += (spread + quotient.size * other.radius) / np.fmax(other.size - other.radius, 0)
        elif not isinstance(spread, int):
            quotient.radius += spread / other.size
        return quotient

    def __rtruediv__(self, other: "Number") -> "Ball":
        return ball(other) / self

    __radd__, __rmul__ = __add__, __mul__


Number: TypeAlias = Ball | Real


def ball(x: Number) -> Ball:
    return x if isinstance(x, Ball) else Ball(np.float64(x) if isinstance(x, int | float) else x)


def rounded(value: Real, carried: Doubles, units: float = 1) -> Ball:
    """A result that adds so many roundings of its own to the error carried in."""
    result = Ball(value, 0.0)
    result.radius = units * unit_of(value) * result.size + carried
    return result


def underflow(size: Doubles) -> Doubles:
    """What a product can lose below the range of doubles: nothing if this factor is zero."""
    return np.fmin(4 * TINY, size)


def centre(x: Number) -> Doubles:
    return leading(x.value if isinstance(x, Ball) else x)


def tracked(*numbers: Number) -> bool:
    return any(isinstance(each, Ball) for each in numbers)


def single(x: Number) -> Number:
    """In doubles, for a function that has no form in pairs."""
    if isinstance(x, Ball) and isinstance(x.value, Pair):
        return Ball(x.value.high, x.radius + abs(x.value.low))
    return x


def where(condition: Number, x: Number, y: Number) -> Number:
    """One branch or the other. Nothing of the branch not taken reaches the result."""
    if not tracked(condition, x, y):
        return choose(condition, x, y)
    x, y, holds = ball(x), ball(y), centre(condition) != 0 if tracked(condition) else centre(condition)
    radius: Doubles = np.where(holds, x.radius, y.radius)
    if isinstance(condition, Ball):
        radius = np.where(condition.radius == 0, radius, np.inf)
    return Ball(choose(holds, x.value, y.value), radius)


def accepted(x: Number, tolerance: float) -> Doubles:
    """The value where its bound meets the relative tolerance, and elsewhere NaN."""
    x = ball(x)
    good = (x.radius - tolerance * x.size < 0) | (x.size + x.radius < NEGLIGIBLE)
    return np.where(good, centre(x), np.nan)
