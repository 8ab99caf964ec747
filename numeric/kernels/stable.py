"""The functions that generated source calls, beside NumPy's and SciPy's. Each takes arrays or balls."""

from typing import Any

import numpy as np
from scipy import special

from numeric.kernels.ball import UNIT, Ball, alike, ball, bounded
from numeric.kernels.quadrature import integral
from numeric.kernels.transforms import convolution, inverse_laplace

__all__ = [
    "beta_series",
    "convolution",
    "gamma_density",
    "gamma_hazard",
    "integral",
    "inverse_laplace",
    "log_gammaincc",
    "where",
]


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """One branch or the other. Nothing of the branch not taken reaches the result."""
    if not isinstance(chosen, Ball) and not isinstance(otherwise, Ball):
        return np.where(condition, chosen, otherwise)
    one, other = ball(chosen), ball(otherwise)
    return Ball(np.where(condition, one.value, other.value), np.where(condition, one.radius, other.radius))


def _centre(x: Any) -> Any:
    return x.value if isinstance(x, Ball) else np.asarray(x, dtype=float)


def _tail_ratio(a: Any, x: Any) -> tuple[Any, Any]:
    """Where x is far in the tail, and there Gamma(a, x) exp(x) / x^a, by Legendre's continued fraction."""
    order, point = _centre(a), _centre(x)
    far = (point > order + 12 * np.sqrt(order) + 40) & (order > 0)
    fraction = np.zeros(np.shape(far))
    for n in range(24, 0, -1) if far.any() else ():
        fraction = n * (order - n) / (point + 2 * n + 1 - order + fraction)
    value = 1 / (point + 1 - order + fraction)
    if not isinstance(x, Ball):
        return far, value
    return far, Ball(value, value * (8 * UNIT + 2 * value * (x.radius + a.radius)))


@alike
def gamma_density(a: Any, x: Any) -> Any:
    """x^(a - 1) exp(-x) / Gamma(a). For large a, Stirling's series cancels the large factors by hand."""
    plain, large = x ** (a - 1) * np.exp(-x) / special.gamma(a), _centre(a) > 40
    if not np.any(large):
        return plain
    excess, r = x - a, 1 / (a * a)
    stirling = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / a
    ratio = where(_centre(x) < _centre(a) / 2, np.log(x / a), np.log1p(excess / a))
    return where(large, np.exp((a - 1) * ratio - excess - stirling) / np.sqrt(2 * np.pi * a), plain)


@alike
def gamma_hazard(a: Any, x: Any) -> Any:
    """x^(a - 1) exp(-x) / Gamma(a, x), which stays finite where both underflow."""
    far, ratio = _tail_ratio(a, x)
    return where(far, 1 / (ratio * x), gamma_density(a, x) / special.gammaincc(a, x))


@alike
def log_gammaincc(a: Any, x: Any) -> Any:
    """ln(Gamma(a, x) / Gamma(a)), accurate in both tails."""
    far, ratio = _tail_ratio(a, x)
    early = _centre(x) < _centre(a)
    near = where(early, np.log1p(-special.gammainc(a, x)), np.log(special.gammaincc(a, x)))
    return where(far, np.log(ratio) + a * np.log(x) - x - special.gammaln(a), near)


@bounded
def beta_series(d: Ball, a: Ball, u: Ball) -> Ball:
    """2F1(d, a; a + 1; -u), which is a / u^a times the integral of y^(a - 1) (1 + y)^-d up to u >= 0.

    Up to y = 1 it is a series in y / (1 + y), and beyond that one in 1 / (1 + y). Both fall as 2^-n.
    """
    near = where(u.value > 1, 1, u)
    z, head, term = near / (1 + near), ball(0), ball(1)
    for n in range(80):
        head, term = head + term, term * z * ((d + n) / (a + (n + 1)))
    falling = (abs(d.value) < a.value + 40) & (a.value > 0) & (a.value < 60) & (u.value >= 0)
    head = (head + Ball(0.0, np.where(falling, 4 * abs(term.value), np.inf))) * (1 + near) ** -d
    if not np.any(u.value > 1):
        return head
    span, tail, weight = np.log((1 + where(u.value > 1, u, 1)) / 2), ball(0), 2 ** (a - d)
    for n in range(64):
        power = d - a + n
        term = weight * where((power.value == 0), span, -np.expm1(-power * span) / power)
        tail, weight = tail + term, weight * ((n + 1 - a) / (2 * n + 2))
    return where(u.value > 1, (head + a * (tail + Ball(0.0, 4 * abs(term.value)))) / u**a, head)
