"""Array forms of `derive.symbolic.transforms`."""

import math
from typing import Any

import numpy as np

from numeric.core.arrays import Array
from numeric.kernels.ball import TINY, UNIT, Ball, ball


def convolution(t: Any, *rates: Any) -> Any:
    """exp(-r1 t) * ... * exp(-rn t), at equal and nearly equal rates too."""
    tracked, n = any(isinstance(each, Ball) for each in (t, *rates)), len(rates)
    time, *nodes = (each.value if isinstance(each, Ball) else each for each in (t, *rates))
    nodes = _sorted(nodes)
    with np.errstate(all="ignore"):
        offsets = [(node - nodes[0]) * time for node in nodes[1:]]
        shape = np.shape(offsets[0])
        difference, error = _difference([np.reshape(each, -1) for each in offsets], tracked)
        decay, factor = np.exp(nodes[0] * -time), difference.reshape(shape) * time ** (n - 1)
        value = decay * factor
        if not tracked:
            return value
        # A rate's error counts for as long as is spent at that rate, and the time's at the slowest rate.
        drift = (error / difference).reshape(shape) + UNIT * (4 * n + nodes[0] * time)
        for rate in map(ball, rates):
            if not rate.exact:
                drift = drift + rate.radius * np.minimum(time, 1 / (rate.value - nodes[0]))
        if not (t := ball(t)).exact:
            drift = drift + np.where(t.radius == 0, 0, t.radius * ((n - 1) / time + abs(nodes[0])))
        sound = (time >= 0) & (nodes[0] >= 0) & (difference.reshape(shape) > 1e-300)
        return Ball(value, np.where(sound, value * drift + TINY * (time > 0) * (2 + factor), np.inf))


def _sorted(nodes: list[Any]) -> list[Any]:
    if len(nodes) > 5:
        return list(np.sort(np.broadcast_arrays(*nodes), axis=0))
    for end in range(1, len(nodes)):
        for i in range(end, 0, -1):
            nodes[i - 1], nodes[i] = np.minimum(nodes[i - 1], nodes[i]), np.maximum(nodes[i - 1], nodes[i])
    return nodes


def _reach(n: int) -> float:
    """The spread of n nodes up to which a series serves. Beyond it, the recurrence cancels little."""
    return {3: 1 / 16, 4: 1 / 2}.get(n, min(n * n / 2, 600))


def _difference(offsets: list[Array], tracked: bool) -> tuple[Array, Any]:
    """The size of the divided difference of exp(-z) over 0 and the rising `offsets`, and its error."""
    n, near = len(offsets) + 1, offsets[-1] <= _reach(len(offsets) + 1)
    if n > 2 and near.all():
        return _series([0.0, *offsets])
    z: list[Any] = [0.0, *offsets]
    row: list[Array] = []
    errors: list[Any] = []
    for i in range(n - 1):
        gap = np.minimum(z[i] - z[i + 1], -1e-300)
        row.append(np.expm1(gap) / gap * np.exp(-z[i]) if i else np.expm1(gap) / gap)
        errors.append(6 * UNIT * row[i] + TINY if tracked else 0.0)
    for m in range(2, n):
        for i in range(n - m):
            gap = z[i + m] - z[i]
            row[i] = (row[i] - row[i + 1]) / gap
            if tracked:
                errors[i] = (errors[i] + errors[i + 1]) / gap + 3 * UNIT * abs(row[i])
            if (close := np.flatnonzero(gap <= _reach(m + 1))).size:
                row[i][close], error = _series([z[j][close] if j else 0.0 for j in range(i, i + m + 1)])
                if tracked:
                    errors[i][close] = error
    return row[0], errors[0]


def _series(z: list[Any]) -> tuple[Array, Array]:
    """The same from Taylor's series about the largest node, whose terms are all positive."""
    n, gaps = len(z), [z[-1] - each for each in z[:-1]]
    spread, terms, size = float(gaps[0].max(initial=0)), 0, 1.0
    while size > 2e-17:
        terms += 1
        size *= spread / terms
    # sums[j] is the complete symmetric polynomial of degree k in the first j + 1 gaps, over (n - 1 + k)!
    sums, total = [np.ones(gaps[0].shape) for _ in gaps], np.ones(gaps[0].shape)
    for k in range(1, terms):
        for j, gap in enumerate(gaps):
            sums[j] *= gap
            sums[j] /= n - 1 + k
            if j:
                sums[j] += sums[j - 1]
        total += sums[-1]
    value = total * np.exp(-z[-1]) * (1 / math.factorial(n - 1))
    return value, value * UNIT * (8 + 2 * n + 3 * gaps[0]) + TINY


@np.errstate(all="ignore")
def inverse_laplace(t: Any, *coefficients: Any) -> Any:
    """The inverse transform of N(s) / D(s), from Taylor's series or from D's roots, whichever errs less.

    Both fail late on at a repeated root. A ball's radius then says so, and plain arrays are squared instead.
    """
    m, tracked = len(coefficients) // 2, any(isinstance(each, Ball) for each in (t, *coefficients))
    t, *numbers = map(ball, (t, *coefficients))
    parts = [(c * t**k if k else c) for k, c in zip([*range(m), *range(1, m + 1)], numbers, strict=True)]
    both = np.array(np.broadcast_arrays(*(b.value for b in parts), *(b.radius for b in parts)), dtype=float)
    values, errors = both.reshape(2, 2 * m, -1)
    finite = np.isfinite(values).all(axis=0)
    values = np.where(finite, values, 1)
    errors = errors + 2 * UNIT * abs(values)
    one, other = _taylor(values, errors), _residues(values, errors)
    value, radius = np.where(other[1] < np.nan_to_num(one[1], nan=np.inf), other, one)
    if tracked:
        return Ball(value.reshape(both.shape[1:]), np.where(finite, radius, np.inf).reshape(both.shape[1:]))
    if (doubtful := np.flatnonzero(~(radius < 1e-13 * abs(value)))).size:
        rough, fine = (_squared(values[:, doubtful].astype(kind)) for kind in (float, np.longdouble))
        value[doubtful] = np.where(radius[doubtful] < abs(rough - fine) / 100, value[doubtful], fine)
    return np.where(finite, value, np.nan).reshape(both.shape[1:])


def _squared(values: Array) -> Array:
    """At time 1: the leading coefficient of N(s) exp(s) modulo D(s), by a short series and squarings."""
    m = len(values) // 2
    top, bottom = np.split(values, 2)

    def times(a: Array, b: Array) -> Array:
        product = np.zeros((2 * m - 1, a.shape[1]), dtype=a.dtype)
        for i in range(m):
            product[i : i + m] += a[i] * b
        for i in range(m - 1):
            product[i + 1 : i + 1 + m] -= product[i] * bottom
        return product[m - 1 :]

    reach = (abs(bottom) ** (1 / np.arange(1, m + 1))[:, None]).max(axis=0)
    halvings, power = np.maximum(np.frexp(reach)[1] + 2, 0), np.zeros_like(top)
    for k in range(m + 22, 0, -1):
        power = np.ldexp(np.vstack([power[1:], 0 * power[:1]]) - power[0] * bottom, -halvings) / k
        power[-1] += 1
    for k in range(halvings.max()):
        power = np.where(halvings > k, times(power, power), power)
    return times(power, top)[0]


def _taylor(values: Array, errors: Array) -> Array:
    """At time 1. The derivatives at 0 obey the recurrence whose characteristic polynomial is D."""
    m = len(values) // 2
    (top, bottom), (top_error, bottom_error) = np.split(values, 2), np.split(errors, 2)
    recent, doubts = np.zeros((2, *top.shape))
    total, error = np.zeros((2, top.shape[1]))
    for k in range(m + 50):
        term = -(bottom * recent).sum(axis=0) + (top[k] if k < m else 0)
        doubt = (abs(bottom) * doubts + bottom_error * abs(recent)).sum(axis=0) + (
            top_error[k] if k < m else 0
        )
        recent, doubts = np.vstack([term, recent[:-1]]), np.vstack([doubt, doubts[:-1]])
        weight = 1 / math.factorial(k)
        total += weight * term
        error += weight * (doubt + UNIT * abs(term) + (k >= 50) * 4 * abs(term))
    return np.array([total, error])


def _residues(values: Array, errors: Array) -> Array:
    """At time 1, as a sum over the roots. Those at 0, which may be repeated, are taken together."""
    m = len(values) // 2
    (top, bottom), (top_error, bottom_error) = np.split(values, 2), np.split(errors, 2)
    degree = len(np.trim_zeros(abs(bottom).max(axis=1, initial=0), "b"))
    if degree == 0:
        return np.full((2, top.shape[1]), np.inf)
    zeros, lead = m - degree, np.ones((1, top.shape[1]))
    bottom, bottom_error = np.vstack([lead, bottom[:degree]]), np.vstack([0 * lead, bottom_error[:degree]])
    companion = np.zeros((top.shape[1], degree, degree)) + np.eye(degree, k=-1)
    companion[:, 0] = -bottom[1:].T
    roots = np.linalg.eigvals(companion).T

    def at(poly: Array, x: Array, derivative: int = 0) -> Array:
        series = np.polynomial.polynomial.polyder(poly[::-1], derivative)
        return np.polynomial.polynomial.polyval(x, series[:, None], tensor=False)

    for _ in range(2):
        roots = roots - at(bottom, roots) / at(bottom, roots, 1)
    size, slope, above = abs(roots), at(bottom, roots, 1), at(top, roots)
    shift = (abs(at(bottom, roots)) + at(bottom_error, size)) / abs(slope)
    bend = (shift * abs(at(bottom, roots, 2)) + at(bottom_error, size, 1)) / abs(slope)
    weight = np.exp(roots) / slope / roots**zeros
    doubt = at(top_error, size) + shift * abs(at(top, roots, 1))
    doubt += abs(above) * (bend + shift * (1 + zeros / size) + 8 * UNIT)
    error = np.where(bend < 1e-6, abs(weight) * doubt, np.inf).sum(axis=0)
    total = Ball((above * weight).sum(axis=0).real, error)
    rising = [Ball(*each) for each in zip(bottom[::-1], bottom_error[::-1], strict=True)]
    series: list[Ball] = []  # of N / (D / s^zeros), at 0
    for k in range(zeros):
        known = sum(d * c for d, c in zip(rising[1:], series[::-1], strict=False))
        series.append((Ball(top[-1 - k], top_error[-1 - k]) - known) / rising[0])
        total = total + series[k] / math.factorial(zeros - 1 - k)
    return np.array([total.value, total.radius])
