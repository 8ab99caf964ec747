"""Arrays that carry a bound on their own rounding error.

Generated source is plain NumPy. Run on balls, the same source also tells where it has lost digits,
whether to cancellation, overflow or underflow. The bounds are of first order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

UNIT = 2.0**-53
TINY = 5e-324
SMALLEST = 2.3e-308
"""SciPy's functions flush results below this to zero."""

_EXACT = 0


class Ball:
    """The true value lies within `radius` of `value`."""

    __slots__ = ("radius", "value")

    def __init__(self, value: Any, radius: Any = _EXACT) -> None:
        self.value, self.radius = value, radius

    @property
    def exact(self) -> bool:
        return self.radius is _EXACT

    def __neg__(self) -> "Ball":
        return Ball(-self.value, self.radius)

    def __abs__(self) -> "Ball":
        return Ball(abs(self.value), self.radius)

    def __add__(self, other: Any) -> "Ball":
        other = ball(other)
        value = self.value + other.value
        return Ball(value, UNIT * abs(value) + (self.radius + other.radius))

    def __sub__(self, other: Any) -> "Ball":
        return self + -other

    def __rsub__(self, other: Any) -> "Ball":
        return -self + other

    def __mul__(self, other: Any) -> "Ball":
        other = ball(other)
        value, mine, theirs = self.value * other.value, abs(self.value), abs(other.value)
        radius = _rounding(value, self.value, other.value)
        if not self.exact:
            radius = radius + self.radius * (theirs + other.radius)
        if not other.exact:
            radius = radius + other.radius * mine
        return Ball(value, radius)

    def __truediv__(self, other: Any) -> "Ball":
        other = ball(other)
        value, size = self.value / other.value, abs(other.value)
        radius = _rounding(value, self.value, 1)
        if not other.exact:
            radius = radius + (self.radius + abs(value) * other.radius) / np.maximum(size - other.radius, 0)
        elif not self.exact:
            radius = radius + self.radius / size
        return Ball(value, radius)

    def __rtruediv__(self, other: Any) -> "Ball":
        return ball(other) / self

    def __pow__(self, other: Any) -> "Ball":
        if isinstance(other, int) and other == 2:
            return self * self
        other = ball(other)
        value, size = self.value**other.value, abs(self.value) + TINY
        drift = 2 * UNIT
        if not self.exact:
            drift = drift + abs(other.value) * (self.radius / size)
        if not other.exact:
            drift = drift + abs(np.log(size)) * other.radius
        return Ball(value, abs(value) * (drift + drift * drift) + _floor(self))

    def __rpow__(self, other: Any) -> "Ball":
        return ball(other) ** self

    __radd__, __rmul__ = __add__, __mul__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        balls = [ball(each) for each in inputs]
        if rule := _RULES.get(ufunc):
            return rule(*balls)
        values = [each.value for each in balls]
        value = ufunc(*values)
        if value.dtype == bool:
            return value
        # SciPy's routines are taken to be backward stable, and to lose a little more far out in a tail.
        special = not hasattr(np, ufunc.__name__)
        size = abs(value)
        radius = UNIT * size * (32 + 2 * abs(np.log(size + TINY)) if special else 2) + special * SMALLEST
        for i, each in enumerate(balls):
            if special or not each.exact:
                error = each.radius + special * UNIT * abs(each.value)
                step = np.maximum(error, 2.0**-36 * abs(each.value)) + TINY
                moved = ufunc(*values[:i], each.value + step, *values[i + 1 :])
                radius = radius + np.where(error == 0, 0, abs(moved - value) * (error / step))
        return Ball(value, radius)


def ball(number: Any) -> Ball:
    """A constant from the source. Unless it is a short binary fraction, it has been rounded."""
    if isinstance(number, Ball):
        return number
    value = np.float64(number)
    if np.ndim(value) == 0 and (abs(value) == np.inf or (abs(value) < 2**40 and (value * 1024) % 1 == 0)):
        return Ball(value)
    return Ball(value, 2 * UNIT * abs(value))


def bounded(function: Callable[..., Ball]) -> Callable[..., Any]:
    """Let a function of balls serve plain arrays too, so that generated source runs on either."""

    def either(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*map(ball, arguments))
        return result if any(isinstance(each, Ball) for each in arguments) else result.value

    either.__doc__ = function.__doc__
    return either


def alike(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that runs on either: give it balls alone, or else arrays, which need no bounds."""

    def either(*arguments: Any) -> Any:
        convert = ball if any(isinstance(each, Ball) for each in arguments) else np.float64
        with np.errstate(all="ignore"):
            return function(*map(convert, arguments))

    either.__doc__ = function.__doc__
    return either


def _rounding(value: Any, one: Any, other: Any) -> Any:
    """The error of a product or quotient, which may underflow unless an operand is zero."""
    return UNIT * abs(value) + TINY * ((one != 0) & (other != 0))


def _floor(x: Ball) -> Any:
    """Underflow in a power, and no bound at all where the base is lost in its radius."""
    return np.where(x.radius > abs(x.value) / 16, np.inf, TINY * (x.value != 0))


def _exp(x: Ball, ufunc: np.ufunc = np.exp) -> Ball:
    value = ufunc(x.value)
    underflow = TINY if ufunc is np.exp else 0
    spread = 0 if x.exact else np.exp(x.value + x.radius) * np.minimum(x.radius, 1)
    return Ball(value, 2 * UNIT * abs(value) + spread + underflow)


def _log(x: Ball, ufunc: np.ufunc = np.log) -> Ball:
    value, size = ufunc(x.value), x.value if ufunc is np.log else 1 + x.value
    return Ball(value, 2 * UNIT * abs(value) + (0 if x.exact else x.radius / np.maximum(size - x.radius, 0)))


def _extreme(x: Ball, y: Ball, ufunc: np.ufunc) -> Ball:
    value = ufunc(x.value, y.value)
    close = ~(abs(x.value - y.value) > x.radius + y.radius)
    return Ball(value, np.where(close, x.radius + y.radius, np.where(value == x.value, x.radius, y.radius)))


def _step(x: Ball, ufunc: np.ufunc) -> Ball:
    return Ball(ufunc(x.value), abs(ufunc(x.value + 2 * x.radius) - ufunc(x.value - 2 * x.radius)))


_RULES: dict[np.ufunc, Callable[..., Ball]] = {
    np.add: Ball.__add__,
    np.subtract: Ball.__sub__,
    np.multiply: Ball.__mul__,
    np.divide: Ball.__truediv__,
    np.power: Ball.__pow__,
    np.absolute: Ball.__abs__,
    np.sqrt: lambda x: x**0.5,
    np.exp: _exp,
    np.expm1: lambda x: _exp(x, np.expm1),
    np.log: _log,
    np.log1p: lambda x: _log(x, np.log1p),
    np.maximum: lambda x, y: _extreme(x, y, np.maximum),
    np.minimum: lambda x, y: _extreme(x, y, np.minimum),
    np.floor: lambda x: _step(x, np.floor),
    np.ceil: lambda x: _step(x, np.ceil),
    np.sign: lambda x: _step(x, np.sign),
}
