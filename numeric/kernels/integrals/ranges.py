"""Interval arithmetic on logarithms, which also bounds what a panel's samples could miss.

On a panel, each subexpression is a smooth part, which the samples follow, plus a rest of known size. A
function passes on the rest of its argument, times its steepest slope. Where its argument ranges so widely
that it could rise and fall between two samples, all of its variation joins the rest. Constants have none, so
1 - (1 - tiny)^2 has a tiny rest although its range is lost in rounding.

Sizes are natural logarithms throughout, so that nothing overflows. The caller silences NumPy's warnings.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array

LOG_EPS = float(np.log(8 * np.finfo(float).eps))
_RATIO = 4.5
"""The samples follow a power or a logarithm whose argument varies by up to exp of this."""
_SWING = 16.0
"""They follow an exponential or a sine whose argument varies by up to this."""


class Range(NamedTuple):
    """Values of one `sign`, or of either where that is 0, with sizes from exp(low) to exp(high)."""

    sign: Array
    low: Array
    high: Array
    rest: Array

    @property
    def width(self) -> Array:
        """The logarithm of the greatest value less the least."""
        apart = np.logaddexp(_minus(self.high, self.low), self.high + LOG_EPS)
        return _upper(np.where(self.sign == 0, self.high + np.log(2), apart))

    def __neg__(self) -> "Range":
        return self._replace(sign=-self.sign)


def _upper(bound: Array) -> Array:
    return np.where(np.isnan(bound), np.inf, bound)


def _minus(a: Array, b: Array) -> Array:
    """ln(exp(a) - exp(b)), or -inf where that is not positive."""
    return np.where(a > b, a + np.log(-np.expm1(b - a)), -np.inf)


def _total(sizes: Sequence[Array]) -> Array:
    return reduce(np.logaddexp, sizes)


def between(one: Array, other: Array, rest: Array | float = -np.inf) -> Range:
    """The range from one plain number to another."""
    sign = np.sign(np.sign(one) + np.sign(other))
    sizes = np.log(abs(one)), np.log(abs(other))
    low = np.where(abs(sign) == 1, np.minimum(*sizes), -np.inf)
    return Range(np.nan_to_num(sign), low, _upper(np.maximum(*sizes)), rest + np.zeros(np.shape(low)))


def ends(z: Range) -> tuple[Array, Array]:
    """The least and the greatest value, as plain numbers."""
    near, far = np.exp(z.low), np.exp(z.high)
    return np.where(z.sign > 0, near, -far), np.where(z.sign < 0, -near, far)


def where(chosen: Array, one: Range, other: Range) -> Range:
    return Range(*(np.where(chosen, a, b) for a, b in zip(one, other, strict=True)))


def hull(one: Range, other: Range) -> Range:
    """Either of the two, changing from one to the other anywhere."""
    sign = np.where(one.sign == other.sign, one.sign, 0)
    low = np.where(sign == 0, -np.inf, np.minimum(one.low, other.low))
    both = Range(sign, low, np.maximum(one.high, other.high), low)
    return both._replace(rest=both.width)


def add(terms: Sequence[Range]) -> Range:
    def part(sizes: str, barred: int) -> Array:
        own = (lambda z: z.sign == -barred) if sizes == "low" else (lambda z: z.sign != barred)
        return _total([np.where(own(z), getattr(z, sizes), -np.inf) for z in terms])

    def padded(size: Array, outward: int) -> Array:
        return np.where(np.isfinite(size), size + outward * np.exp(LOG_EPS) * (1 + abs(size)), size)

    gains = padded(part("low", -1), -1), padded(part("high", -1), 1)
    losses = padded(part("low", 1), -1), padded(part("high", 1), 1)
    positive = (gains[0] > losses[1]) | (losses[1] == -np.inf)
    negative = ~positive & ((losses[0] > gains[1]) | (gains[1] == -np.inf))
    low = np.maximum(_minus(gains[0], losses[1]), _minus(losses[0], gains[1]))
    high = np.maximum(_minus(gains[1], losses[0]), _minus(losses[1], gains[0]))
    high = np.where(np.maximum(gains[1], losses[1]) == np.inf, np.inf, high)
    return Range(1.0 * positive - negative, low, high, _total([z.rest for z in terms]))


def _times(size: Array, factor: Array) -> Array:
    """A product's size. Nothing at all stays nothing, whatever the factor."""
    return np.where(size == -np.inf, -np.inf, _upper(size + factor))


def multiply(one: Range, other: Range) -> Range:
    low, high = (
        one.low + other.low,
        _times(np.minimum(one.high, other.high), np.maximum(one.high, other.high)),
    )
    rest = np.logaddexp(_times(one.rest, other.high), _times(other.rest, one.high))
    return _made(one.sign * other.sign, low, high, rest)


def _made(sign: Array, low: Array, high: Array, rest: Array) -> Range:
    """No rest exceeds the whole range."""
    found = Range(sign, np.where(np.isnan(low) | (sign == 0), -np.inf, low), _upper(high), rest)
    return found._replace(rest=np.minimum(_upper(rest), found.width))


def _passed(z: Range, followed: Array, slope: Array) -> Array:
    """The rest of a function of z, whose slope is at most exp(slope)."""
    return _times(np.where(followed, z.rest, np.where(z.rest < z.width, z.width, z.rest)), slope)


def power(z: Range, exponent: Array) -> Range:
    """z to a constant power."""
    natural, even = (exponent % 1 == 0) & (exponent >= 0), exponent % 2 == 0
    sizes = exponent * z.low, exponent * z.high
    slopes = [np.where(exponent == 1, 0, (exponent - 1) * size) for size in (z.low, z.high)]
    followed = (z.high - z.low) * np.maximum(1, abs(exponent) / 4) <= _RATIO
    followed |= natural & (exponent <= 8)
    rest = _passed(z, followed, np.log(abs(exponent)) + np.maximum(*slopes))
    sign = np.where(even | (exponent % 1 != 0), 1, z.sign)
    found = _made(sign, np.minimum(*sizes), np.maximum(*sizes), rest)
    return where(exponent == 0, between(np.ones(1), np.ones(1)), found)


def exp(z: Range) -> Range:
    least, most = ends(z)
    return _made(np.ones(np.shape(most)), least, most, _passed(z, z.width <= np.log(_SWING), most))


def log(z: Range) -> Range:
    return _made(*between(z.low, z.high)[:3], _passed(z, z.high - z.low <= _RATIO, -z.low))


def wave(z: Range, sine: bool) -> Range:
    """The sine or the cosine."""
    first, last = (end + (0 if sine else np.pi / 2) for end in ends(z))
    slack = np.exp(LOG_EPS) * (1 + abs(z.high)) * np.maximum(abs(first), abs(last))

    def extreme(side: int, pick: np.ufunc) -> Array:
        """It is at an end, unless a crest or a trough lies between them."""
        turns = [np.floor(end / (2 * np.pi) - side / 4) for end in (first - slack, last + slack)]
        return np.where(turns[0] == turns[1], pick(np.sin(first), np.sin(last)) + side * slack, side)

    sign, low, high, _ = between(extreme(-1, np.minimum), extreme(1, np.maximum))
    high = np.minimum(high, np.minimum(z.high, 0) if sine else 0)
    return _made(sign, low, high, _passed(z, z.width <= np.log(_SWING), np.zeros(np.shape(high))))


def floor(z: Range) -> Range:
    least, most = np.floor(ends(z))
    return between(least, most, _upper(np.log(most - least)))


def antiderivative(z: Range, slope: Range) -> Array:
    """The rest of a function of z, given the range of its derivative."""
    return np.logaddexp(_times(slope.rest, z.width), _times(z.rest, slope.high))
