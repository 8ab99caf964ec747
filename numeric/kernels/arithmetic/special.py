"""Special functions. They have no form in pairs, so a point that cancels in them goes on to Arb."""

from collections.abc import Callable

import numpy as np
import scipy

from numeric.kernels.arithmetic.ball import Ball, Number, ball, centre, rounded, single, tracked, where
from numeric.kernels.arithmetic.elementary import exp, exprel, growth, log, log1p, power, sqrt
from numeric.kernels.arithmetic.flow import State, branch, repeat
from numeric.kernels.arithmetic.pair import TINY, UNIT, Doubles

SMALLEST = 2.3e-308
"""SciPy's functions flush results below this to zero."""
SPECIAL_ROUNDINGS = 32
"""The error of one of SciPy's functions, beyond that of rounding its arguments."""


def library(function: Callable[..., Doubles], *arguments: Number) -> Number:
    """A function of NumPy's or SciPy's. Each argument is moved to see what its error can do."""
    if not tracked(*arguments):
        return function(*arguments)
    balls = [ball(single(each)) for each in arguments]
    values = [each.value for each in balls]
    result = rounded(function(*values), SMALLEST, SPECIAL_ROUNDINGS)
    result.radius += 2 * UNIT * result.size * abs(np.log(result.size + TINY))
    for i, each in enumerate(balls):
        error = each.radius + UNIT * each.size
        moved = function(*values[:i], each.value - 16 * error, *values[i + 1 :])
        result.radius += np.where(error < 1e-6 * (1 + each.size), abs(moved - result.value) / 12, np.inf)
    return result


def drifted(value: Doubles, drift: Doubles, faint: Doubles = False) -> Ball:
    """One of SciPy's results, with a bound on the change in its logarithm."""
    result = rounded(value, abs(value) * growth(drift, faint) + SMALLEST, SPECIAL_ROUNDINGS)
    result.faint = faint
    return result


def erf(x: Number) -> Number:
    if not isinstance(x := single(x), Ball):
        return scipy.special.erf(x)
    least = np.fmax(x.size - x.radius, 0)
    return rounded(scipy.special.erf(x.value), 1.2 * x.radius / (1 + least * least) + TINY, SPECIAL_ROUNDINGS)


def erfc(x: Number) -> Number:
    if not isinstance(x := single(x), Ball):
        return scipy.special.erfc(x)
    top = x.value + x.radius
    slope = np.where(top > 0, 2 * top + 1.2, 1.2 / (1 + top * top))
    return drifted(scipy.special.erfc(x.value), slope * (x.radius + UNIT * x.size), x.value - x.radius > 40)


def erfcx(x: Number) -> Number:
    """exp(x^2) erfc(x)."""
    if not isinstance(x := single(x), Ball):
        return scipy.special.erfcx(x)
    least = x.value - x.radius
    slope = np.where(least > 0, 2 / (1 + least), 1.2 - 2 * least)
    return drifted(scipy.special.erfcx(x.value), slope * (x.radius + UNIT * x.size))


def log_ndtr(x: Number) -> Number:
    """The logarithm of the normal distribution function."""
    if not isinstance(x := single(x), Ball):
        return scipy.special.log_ndtr(x)
    top = x.value + x.radius
    slope = np.where(top > 0, top + 2, 3 / (1 - top))
    return drifted(
        scipy.special.log_ndtr(x.value), slope * (x.radius + 2 * UNIT * x.size), x.value - x.radius > 56
    )


def _incomplete(function: np.ufunc, side: int, a: Number, x: Number) -> Number:
    """A regularised incomplete gamma function, which is small where x - a has the sign of `side`."""
    if not tracked(a, x):
        return function(a, x)
    a, x = ball(single(a)), ball(single(x))
    value, beyond, spread = (
        function(a.value, x.value),
        np.fmax(side * (x.size - a.size), 0),
        np.sqrt(a.size) + 1,
    )
    logarithm = np.where(beyond > 0, np.log(x.size + TINY) - np.log(a.size), 0)
    drift = (beyond + spread) * (x.radius / (x.size + TINY) + 2 * UNIT)
    drift = drift + (a.size * abs(logarithm) + spread) * (a.radius / a.size + 2 * UNIT)
    # Away from the centre, SciPy takes the exponential of a ln x - x - ln Gamma(a).
    drift = drift + np.where(beyond > 0.39 * a.size, 4 * UNIT * a.size * abs(np.log(a.size)), 0)
    faint = (side * (x.value - x.radius) > 2000 + 4 * (a.size + a.radius)) & (a.value > a.radius)
    return drifted(value, drift, faint)


def gammainc(a: Number, x: Number) -> Number:
    return _incomplete(scipy.special.gammainc, -1, a, x)


def gammaincc(a: Number, x: Number) -> Number:
    return _incomplete(scipy.special.gammaincc, 1, a, x)


def _is_far(a: Number, x: Number) -> Doubles:
    return (centre(x) > centre(a) + 12 * np.sqrt(centre(a)) + 40) & (centre(a) > 0)


def _tail_ratio(a: Number, x: Number) -> Number:
    """Gamma(a, x) exp(x) / x^a far in the tail, by Legendre's continued fraction."""
    order, point, fraction = centre(a), centre(x), 0.0
    for n in range(24, 0, -1):
        fraction = n * (order - n) / (point + 2 * n + 1 - order + fraction)
    value = 1 / (point + 1 - order + fraction)
    if not tracked(a, x):
        return value
    return rounded(value, value * growth(2 * value * (ball(x).radius + ball(a).radius + UNIT * point)), 8)


def gamma_density(a: Number, x: Number) -> Number:
    """x^(a - 1) exp(-x) / Gamma(a). For large a, Stirling's series cancels the large factors by hand."""

    def large(a: Number, x: Number) -> State:
        excess, r = x - a, 1 / (a * a)
        stirling = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / a
        ratio = where(centre(x) < centre(a) / 2, log(x / a), log1p(excess / a))
        return [1 / sqrt(2 * np.pi * a) * exp((a - 1) * ratio - excess - stirling)]

    a, x = _alike(a, x)
    plain = power(x, a - 1) / library(scipy.special.gamma, a) * exp(-x)
    return branch((centre(a) > 40) & (centre(x) > 0), large, [a, x], [plain])[0]


def gamma_hazard(a: Number, x: Number) -> Number:
    """x^(a - 1) exp(-x) / Gamma(a, x), which stays finite where both underflow."""
    a, x = _alike(a, x)
    near = gamma_density(a, x) / gammaincc(a, x)
    return branch(_is_far(a, x), lambda a, x: [1 / (_tail_ratio(a, x) * x)], [a, x], [near])[0]


def log_gammaincc(a: Number, x: Number) -> Number:
    """ln(Gamma(a, x) / Gamma(a)), accurate in both tails."""

    def far(a: Number, x: Number) -> State:
        return [log(_tail_ratio(a, x)) + a * log(x) - x - library(scipy.special.gammaln, a)]

    a, x = _alike(a, x)
    found: State = [log(upper := gammaincc(a, x))]
    found = branch(centre(upper) > 0.5, lambda a, x: [log1p(-gammainc(a, x))], [a, x], found)
    return branch(_is_far(a, x), far, [a, x], found)[0]


def _alike(*numbers: Number) -> State:
    """All balls of doubles, or all doubles."""
    return [ball(single(each)) if tracked(*numbers) else np.float64(1) * each for each in numbers]


def _widened(x: Number, error: Doubles) -> Number:
    return Ball(x.value, x.radius + error) if isinstance(x, Ball) else x


def beta_series(d: Number, a: Number, u: Number) -> Number:
    """2F1(d, a; a + 1; -u), which is a / u^a times the integral of y^(a - 1) (1 + y)^-d up to u >= 0.

    Up to y = 1 it is a series in y / (1 + y), and beyond that one in 1 / (1 + y). Both fall as 2^-n.
    """
    d, a, u = _alike(d, a, u)
    near, beyond, zero = where(centre(u) > 1, 1.0, u), centre(u) > 1, 0 * ball(u) if tracked(u) else 0.0
    z, span = near / (1 + near), log((1 + where(beyond, u, 1.0)) / 2)

    def inner(n: Doubles, state: State) -> State:
        return state[0] + state[1], state[1] * z * ((d + n) / (a + (n + 1)))

    def outer(n: Doubles, state: State) -> State:
        term = state[1] * span * exprel((a - d - n) * span)
        return state[0] + term, state[1] * ((n + 1 - a) / (2 * n + 2)), term

    falling = (abs(centre(d)) < centre(a) + 40) & (centre(a) > 0) & (centre(a) < 60) & (centre(u) >= 0)
    head, term = repeat(np.where(falling, 80, 0), inner, [zero, zero + 1])
    head = _widened(head, np.where(falling, 4 * abs(centre(term)), np.inf)) * power(1 + near, -d)
    tail, _, term = repeat(np.where(beyond, 64, 0), outer, [zero, power(2.0, a - d), zero])
    whole = (head + a * _widened(tail, 4 * abs(centre(term)))) / power(u, a)
    return where(falling, where(beyond, whole, head), np.nan)
