"""Piecewise polynomials on Chebyshev points: the base of every quadrature and solver here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev as series

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

EPS = float(np.finfo(float).eps)


class Basis:
    """Polynomials of one degree on [0, 1], known by their values at `nodes`, both ends among them."""

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.nodes = np.sin(np.linspace(0, np.pi / 2, degree + 1)) ** 2
        x, unit = 2 * self.nodes - 1, np.eye(degree + 1)
        self.to_series = np.linalg.inv(series.chebvander(x, degree))
        self.series_slope = 2 * np.vstack([series.chebder(unit), np.zeros(degree + 1)])
        self.slope = series.chebvander(x, degree) @ self.series_slope @ self.to_series
        self.weights = series.chebval(1, series.chebint(unit, lbnd=-1)) @ self.to_series / 2

    def fit(self, values: Array) -> Array:
        """Chebyshev coefficients of the rise above the first value, along the last axis."""
        return (values - values[..., :1]) @ self.to_series.T

    def miss(self, values: Array) -> Array:
        """An estimate of the interpolation error: the size of the last coefficients."""
        return abs(self.fit(values)[..., -3:]).sum(axis=-1)

    def spread(self, left: Array, right: Array) -> Array:
        """The nodes of each panel."""
        points = left[..., None] + (right - left)[..., None] * self.nodes
        points[..., -1] = right
        return points


basis = cache(Basis)


@cache
def gauss(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def clenshaw(coefficients: Array, x: Array) -> Array:
    """Sum a Chebyshev series at x in [0, 1]. The first axis of `coefficients` is the degree."""
    z = 4 * x - 2
    last, before, product = (np.zeros(np.shape(z)) for _ in range(3))
    for coefficient in coefficients[:0:-1]:
        np.subtract(np.multiply(z, last, out=product), before, out=before)
        before += coefficient
        last, before = before, last
    return coefficients[0] + z / 2 * last - before


def noise(left: Array, right: Array, values: Array) -> Array:
    """How much of a panel's `miss` may come from the rounding of its values and of its nodes."""
    rise = np.ptp(values, axis=-1)
    return EPS * (4 * abs(values).max(axis=-1) + 8 * rise * (abs(right) / (right - left)))


@dataclass(frozen=True)
class Curve:
    """A continuous piecewise polynomial, constant beyond its ends."""

    edges: Array
    values: Array
    """One row of node values for each panel."""

    @property
    def basis(self) -> Basis:
        return basis(self.values.shape[1] - 1)

    @cached_property
    def series(self) -> Array:
        return self.basis.to_series @ (self.values - self.values[:, :1]).T

    @cached_property
    def slopes(self) -> Array:
        return self.basis.series_slope @ self.series

    def panel(self, x: Array) -> Array:
        """The panel that holds each point. An edge belongs to the panel on its left."""
        return np.searchsorted(self.edges[1:-1], x)

    def __call__(self, x: Array, panel: Array | None = None, slope: bool = False) -> Array:
        """Values or slopes. `panel`, if known, need only broadcast against `x`."""
        panel = self.panel(x) if panel is None else panel
        left = self.edges[panel]
        width = self.edges[panel + 1] - left
        place = np.clip((x - left) / width, 0, 1)
        if slope:
            return clenshaw(self.slopes[:, panel], place) / width
        return self.values[panel, 0] + clenshaw(self.series[:, panel], place)

    def local_error(self, x: Array) -> Array:
        """The interpolation error near each point. There is none at an edge."""
        panel = self.panel(x)
        return np.where(x < self.edges[panel + 1], 4 * self.basis.miss(self.values)[panel], 0)


def split(edges: Array, which: Array) -> Array:
    """Halve the chosen panels. One that starts at 0, the usual singularity, is graded towards it."""
    middles = ((edges[:-1] + edges[1:]) / 2)[which]
    if which[0] and edges[0] == 0:
        middles = np.concatenate([middles[0] * 0.5 ** np.arange(1, 6), middles])
    return np.union1d(edges, middles)


def approximate(
    function: Callable[[Array], Array], end: float, degree: int, tol: float, floor: float, slight: float = 0
) -> Curve:
    """Interpolate a monotone function on [0, end], to within tol * (its value + floor).

    Both ends of a panel are nodes, so no step of a monotone function can hide between them. A
    singular rise from 0 that is below `slight`, and is over almost at once, is made linear.
    """
    space, edges = basis(degree), np.array([0, end])
    lefts, rows = [], []
    left, right = edges[:-1], edges[1:]
    while left.size:
        values = function(space.spread(left, right))
        if not np.isfinite(values).all():
            raise AccuracyError("the count explodes: the cumulative hazard is infinite within the horizon")
        size = values.min(axis=1) + floor
        rough = space.miss(values) > tol * size + noise(left, right, values)
        # Rounding goes with the largest value on a panel, so that must not dwarf the smallest.
        rough |= (values.max(axis=1) > 16 * size) & (right - left > 64 * EPS * right)
        if rough[0] and left[0] == 0 and max(np.ptp(values[0]), 1e3 * right[0] / end) < slight:
            values[0], rough[0] = values[0, 0] + (values[0, -1] - values[0, 0]) * space.nodes, False
        lefts.append(left[~rough])
        rows.append(values[~rough])
        if sum(map(len, lefts)) + rough.sum() > 5000 or (right[rough] < 1e-290).any():
            raise AccuracyError("the life distribution is too irregular to resolve in double precision")
        left, right = left[rough], right[rough]
        parts = [split(np.array(pair), np.array([True])) for pair in zip(left, right, strict=True)]
        left, right = (
            np.concatenate([[], *(p[side] for p in parts)]) for side in (slice(-1), slice(1, None))
        )
    starts = np.concatenate(lefts)
    order = np.argsort(starts)
    return Curve(np.append(starts[order], end), np.concatenate(rows)[order])
