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
    """A piecewise polynomial, constant beyond its ends."""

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

    @cached_property
    def jumps(self) -> Array:
        """The step at the left edge of each panel, and for the first, up from 0."""
        return self.values[:, 0] - np.append(0, self.values[:-1, -1])


def split(edges: Array, which: Array) -> Array:
    """Halve the chosen panels. One that starts at 0, the usual singularity, is graded towards it."""
    middles = ((edges[:-1] + edges[1:]) / 2)[which]
    if which[0] and edges[0] == 0:
        middles = np.concatenate([middles[0] * 0.5 ** np.arange(1, 6), middles])
    return np.union1d(edges, middles)


Sampled = Callable[[Array], Array]
"""A function of an array, point by point."""
Roughness = Callable[[Array, Array, Array], Array]
"""From the left ends, right ends and node values of some panels, which of them need to be halved."""

MOST_PANELS = 5000
"""A smooth function needs tens of panels, and each singular point some fifty more."""
_OCTAVES = 0.5 ** np.arange(16)


def tabulate(
    function: Sampled, edges: Array, degree: int, rough: Roughness, inset: float = 0, most: int = MOST_PANELS
) -> Curve:
    """Interpolate a function between the first and last of `edges`, halving panels until none is rough.

    Both ends of a panel are nodes, so no step of a monotone function can hide between them. With an `inset`,
    the function may jump at `edges`: it is sampled only from that share of each one away.
    """
    space, left, right = basis(degree), edges[:-1], edges[1:]

    def sample(left: Array, right: Array) -> tuple[Array, Array]:
        low, high = left, right
        if inset:
            room = np.minimum(inset * right, (right - left) / 3)
            low, high = (
                left + room * (np.isin(left, edges) & (left > 0)),
                right - room * np.isin(right, edges),
            )
        values = function(space.spread(low, high))
        return values, rough(left, right, values) & (right - left > 64 * EPS * right)

    lefts, rows = [], []
    while left.size:
        values, halved = sample(left, right)
        lefts.append(left[~halved])
        rows.append(values[~halved])
        left, right = left[halved], right[halved]
        if sum(map(len, lefts)) + len(left) > most or (right < 1e-290).any():
            raise AccuracyError("a distribution is too irregular to resolve at this tolerance")
        middle = (left + right) / 2
        if left.size and left[0] == 0:
            # 0 is the usual singularity, so many octaves are tried at once for the first panel.
            ends = middle[0] * _OCTAVES
            middle = np.append(
                ends[: 1 + np.append(sample(0 * ends, ends)[1][:-1], False).argmin()], middle[1:]
            )
        left, right = np.sort(np.append(left, middle)), np.sort(np.append(right, middle))
    starts = np.concatenate(lefts)
    order = np.argsort(starts)
    return Curve(np.append(starts[order], edges[-1]), np.concatenate(rows)[order])


def approximate(
    function: Sampled, edges: Array, degree: int, tol: float, floor: float, slight: float = 0
) -> Curve:
    """Tabulate a continuous, monotone function from 0, to within tol * (its value + floor).

    A singular rise from 0 that is below `slight`, and is over almost at once, is made linear.
    """
    space = basis(degree)

    def missed(left: Array, right: Array, values: Array) -> Array:
        size = values.min(axis=1) + floor
        # Rounding goes with the largest value on a panel, so that must not dwarf the smallest.
        return (space.miss(values) > tol * size + noise(left, right, values)) | (
            values.max(axis=1) > 16 * size
        )

    def rough(left: Array, right: Array, values: Array) -> Array:
        if not np.isfinite(values).all():
            raise AccuracyError("the count explodes: the cumulative hazard is infinite within the horizon")
        brief = (left == 0) & (np.maximum(np.ptp(values, axis=1), 1e3 * right / edges[-1]) < slight)
        return missed(left, right, values) & ~brief

    curve = tabulate(function, edges, degree, rough)
    if missed(curve.edges[:1], curve.edges[1:2], first := curve.values[:1])[0]:
        first[0] = first[0, 0] + (first[0, -1] - first[0, 0]) * space.nodes
    return curve
