"""exp, log and powers from sums, products and bits, so that they vectorise with the rest of a loop.

Each errs by at most about two roundings. The primitives used are "fma", "rint", "two_to" (2^k for a whole k
from -1022 to 1023), and "binade" (the whole k for which x / 2^k lies between 1/sqrt(2) and sqrt(2)).
"""

import math
from collections.abc import Sequence

import numpy as np

from numeric.kernels.arithmetic.pair import LOG_2, Doubles
from numeric.kernels.tracing import Rules, Traced, primitive

_LOG_2, _LOG_2_REST = LOG_2[0], LOG_2[1].high
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]
"""Of (exp(r) - 1 - r) / r^2, enough for |r| <= ln(2) / 2."""
_LOG_SERIES = [2 / n for n in range(3, 23, 2)]
"""Of (2 atanh(s) - 2 s) / s^3 in s^2, enough for |s| <= 0.172."""


def fma(a: Doubles, b: Doubles, c: Doubles) -> Doubles:
    """a b + c, rounded once."""
    return a * b if isinstance(c, float) and c == 0 else primitive("fma", a, b, c)


def _polynomial(coefficients: Sequence[Doubles], x: Doubles) -> Doubles:
    """By Estrin's scheme, whose chains of dependent steps are short."""
    while len(coefficients) > 1:
        pairs = [fma(high, x, low) for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)]
        coefficients, x = [*pairs, *coefficients[2 * len(pairs) :]], x * x
    return coefficients[0]


def _clipped(x: Doubles, low: float, high: float) -> Doubles:
    """NaN stays NaN."""
    x = np.where(x < low, low, x)
    return np.where(x > high, high, x)


def _scaled(x: Doubles, k: Doubles) -> Doubles:
    half = primitive("rint", k * 0.5)
    return x * primitive("two_to", half) * primitive("two_to", k - half)


def _exp_parts(x: Doubles, low: Doubles = 0.0) -> tuple[Doubles, Doubles]:
    """k and e with exp(x + low) = 2^k (1 + e)."""
    k = primitive("rint", x * (1 / math.log(2)))
    r = fma(k, -_LOG_2, x) + fma(k, -_LOG_2_REST, low)
    return k, fma(r * r, _polynomial(_EXP_SERIES, r), r)


def _exp(x: Doubles, low: Doubles = 0.0) -> Doubles:
    k, excess = _exp_parts(_clipped(x, -760, 720), low)
    return _scaled(excess + 1, k)


def _expm1(x: Doubles) -> Doubles:
    k, excess = _exp_parts(_clipped(x, -50, 710))
    half = primitive("two_to", k - 1)
    return np.where(k == 0, excess, fma(excess, half, half - 0.5) * 2)


def _log_parts(x: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """k, f and g with x = 2^k (1 + f) and ln(1 + f) = f - f^2 / 2 + g, for a positive finite x."""
    low, high = x < 1e-300, x > 1e300
    x = x * np.where(low, 2.0**100, np.where(high, 2.0**-100, 1))
    k = primitive("binade", x)
    f = fma(x, primitive("two_to", -k), -1)
    s = f / (f + 2)
    g = s * fma(s * s, _polynomial(_LOG_SERIES, s * s), f * 0.5 * f)
    return k + np.where(low, -100, np.where(high, 100, 0)), f, g


def _at_the_ends(x: Doubles, value: Doubles) -> Doubles:
    return np.where((x > 0) & (x < np.inf), value, np.where(x == 0, -np.inf, np.where(x > 0, x, np.nan)))


def _log(x: Doubles, extra: Doubles = 0.0) -> Doubles:
    k, f, g = _log_parts(x)
    return _at_the_ends(x, fma(k, _LOG_2, f + fma(f * -0.5, f, fma(k, _LOG_2_REST, g + extra))))


def _log1p(x: Doubles) -> Doubles:
    total = x + 1
    return _log(total, (x - (total - 1)) / total)


def _power(x: Doubles, y: Doubles) -> Doubles:
    """exp(y ln|x|), with the logarithm and the product kept to more than double precision."""
    if not isinstance(x, Traced):
        x = Traced(y.tape, y.tape.number(x))
    k, f, g = _log_parts(abs(x))
    square = f * -0.5 * f
    near = f + square
    small = fma(k, _LOG_2_REST, g) + ((square - (near - f)) + fma(f * -0.5, f, -square))
    rough = fma(k, _LOG_2, near)
    small = small + (near - fma(k, -_LOG_2, rough))
    high = rough + small
    exponent = y * _at_the_ends(abs(x), high)
    low = fma(y, small - (high - rough), fma(y, high, -exponent))
    size = _exp(exponent, np.where(abs(exponent) < 760, low, 0))
    sign = np.where(np.floor(y) == y, np.where(np.floor(y * 0.5) == y * 0.5, 1, -1), np.nan)
    return np.where(y == 0, 1, np.where(x < 0, sign * size, size))


RULES: Rules = {
    "exp": _exp,
    "expm1": _expm1,
    "exp2": lambda k: _scaled(1.0, _clipped(k, -1100, 1100)),  # only ever of a whole number
    "log": _log,
    "log1p": _log1p,
    "power": _power,
}
