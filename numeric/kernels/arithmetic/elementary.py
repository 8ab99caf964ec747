"""The elementary functions and the comparisons, each on doubles, on pairs, and on balls of either."""

import numpy as np

from numeric.kernels.arithmetic.ball import (
    Ball,
    Number,
    ball,
    centre,
    rounded,
    tracked,
    underflow,
    where,
)
from numeric.kernels.arithmetic.pair import (
    TINY,
    UNIT,
    Doubles,
    Pair,
    Real,
    choose,
    leading,
    pair_exp,
    pair_expm1,
    pair_log,
    pair_sqrt,
    trailing,
    unit_of,
)

ROUNDINGS = 4
"""The error of an elementary function, in roundings."""
TIE = 1e-25
"""Numbers that are known this well, relatively, are compared as they stand, so that 3 (1/3) equals 1."""


def growth(drift: Doubles, harmless: Doubles = False) -> Doubles:
    """A bound on exp(drift) - 1. A large drift leaves none, unless it is harmless."""
    return np.where(drift < 1, drift + drift * drift, np.where(harmless, 2, np.inf))


def exp(x: Number) -> Number:
    if not isinstance(x, Ball):
        return pair_exp(x) if isinstance(x, Pair) else np.exp(x)
    result, top = rounded(exp(x.value), 4 * TINY, ROUNDINGS), centre(x) + x.radius
    if not x.exact:
        result.radius += result.size * growth(x.radius, top < -750)
    result.faint = top < -1500
    return result


def expm1(x: Number) -> Number:
    if not isinstance(x, Ball):
        return pair_expm1(x) if isinstance(x, Pair) else np.expm1(x)
    value = expm1(x.value)
    spread = leading(value + 1.0) * growth(x.radius, centre(x) + x.radius < -750)
    return rounded(value, spread + underflow(x.size), ROUNDINGS)


def log(x: Number) -> Number:
    if not isinstance(x, Ball):
        return pair_log(x, x - 1.0) if isinstance(x, Pair) else np.log(x)
    return rounded(log(x.value), 0 if x.exact else x.radius / np.fmax(x.size - x.radius, 0), ROUNDINGS)


def log1p(x: Number) -> Number:
    if not isinstance(x, Ball):
        return pair_log(x + 1.0, x) if isinstance(x, Pair) else np.log1p(x)
    spread = x.radius / np.fmax(leading(x.value + 1.0) - x.radius, 0)
    return rounded(log1p(x.value), spread + underflow(x.size), ROUNDINGS)


def sqrt(x: Number) -> Number:
    if not isinstance(x, Ball):
        return pair_sqrt(x) if isinstance(x, Pair) else np.sqrt(x)
    value = sqrt(x.value)
    return rounded(value, (x.radius + underflow(x.size)) / (leading(value) + TINY))


def power(x: Number, y: Number) -> Number:
    if not tracked(x, y):
        return centre(x) ** centre(y)
    x, y = ball(x), ball(y)
    value, drift = centre(x) ** centre(y), y.size * (UNIT / 8)
    if isinstance(x.value, Pair) or isinstance(y.value, Pair):
        whole = Pair(centre(x), trailing(x.value))
        exponent = pair_log(whole, whole - 1.0) * y.value
        value = choose(centre(x) > 0, pair_exp(exponent), value)
        drift = np.where(centre(x) > 0, 2 * ROUNDINGS * unit_of(value) * abs(exponent.high), 4 * UNIT)
        drift = drift + np.where(centre(x) < 0, y.size * UNIT + abs(trailing(y.value)) / TINY, 0)
    if not x.exact:
        drift = drift + y.size * x.radius / np.fmax(x.size - x.radius, TINY)
    if not y.exact:
        drift = drift + abs(np.log(np.fmax(x.size, TINY))) * y.radius
    result = rounded(value, underflow(x.size), ROUNDINGS)
    result.radius += result.size * growth(drift)
    return result


def exprel(x: Number) -> Number:
    """(exp(x) - 1) / x, which is 1 at 0."""
    return where(abs(centre(x)) < 1e-17, 1 + x / 2, expm1(x) / x)


def logrel(x: Number) -> Number:
    """ln(1 + x) / x, which is 1 at 0."""
    return where(abs(centre(x)) < 1e-17, 1 - x / 2, log1p(x) / x)


def nearby(x: Number, near: Number, far: Number) -> Number:
    """Of two equal forms, the one that suits a small x, or the other."""
    return where(abs(centre(x)) < 0.5, near, far)


def _turned(x: Number, value: Doubles, slope: Doubles) -> Number:
    """A sine or cosine, from its value and slope at the leading double."""
    if not isinstance(x, Ball):
        return value
    low = trailing(x.value)
    return rounded(value + low * slope, x.radius + abs(low) * (abs(low) + 16 * UNIT), 2 * ROUNDINGS)


def sin(x: Number) -> Number:
    return _turned(x, np.sin(centre(x)), np.cos(centre(x)))


def cos(x: Number) -> Number:
    return _turned(x, np.cos(centre(x)), -np.sin(centre(x)))


def excess_of(x: Real, y: Real) -> Doubles:
    """x - y, with the right sign, and 0 for equal infinities."""
    return np.where(leading(x) == leading(y), 0, leading(x) - leading(y)) + (trailing(x) - trailing(y))


def _compared(x: Number, y: Number, relation: np.ufunc) -> Number:
    """A truth value. As a ball it is 0 or 1, with a radius where rounding may have decided it."""
    if not tracked(x, y):
        return relation(centre(x), centre(y))
    x, y = ball(x), ball(y)
    gap, doubt = excess_of(x.value, y.value), x.radius + y.radius
    certain = (abs(gap) > doubt) | (doubt < TIE * (x.size + y.size) + TINY)
    return Ball(np.where(relation(gap, 0), 1.0, 0.0), np.where(certain, 0.0, 1.0))


def less(x: Number, y: Number) -> Number:
    return _compared(x, y, np.less)


def less_equal(x: Number, y: Number) -> Number:
    return _compared(x, y, np.less_equal)


def equal(x: Number, y: Number) -> Number:
    return _compared(x, y, np.equal)


def minimum(x: Number, y: Number) -> Number:
    if not tracked(x, y):
        paired = isinstance(x, Pair) or isinstance(y, Pair)
        return (
            choose((excess_of(x, y) < 0) | np.isnan(leading(x)), x, y)
            if paired
            else np.minimum(centre(x), centre(y))
        )
    x, y = ball(x), ball(y)
    gap, doubt = leading(x.value - y.value), x.radius + y.radius
    return Ball(
        minimum(x.value, y.value), np.where(gap < -doubt, x.radius, np.where(gap > doubt, y.radius, doubt))
    )


def maximum(x: Number, y: Number) -> Number:
    if tracked(x, y) or isinstance(x, Pair):
        return -minimum(-x, -y)
    return np.maximum(centre(x), centre(y))


def absolute(x: Number) -> Number:
    return (
        Ball(choose(centre(x) < 0, -x.value, x.value), x.radius) if isinstance(x, Ball) else abs(leading(x))
    )


def floor(x: Number) -> Number:
    whole = np.floor(centre(x))
    if not isinstance(x, Ball):
        return whole
    own = Ball(whole, np.where(x.size < 2.0**52, 0.0, x.size * UNIT + x.radius))
    return where(less(x, whole), own - 1, where(less(x, own + 1), own, own + 1))
