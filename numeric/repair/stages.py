"""One spell of work or repair, as a matrix between effective ages, in the Laplace domain.

A spell of length x that starts at age v ends at the age kept v + slope x + shift. For a function of age that
is known by its values on a mesh, the matrix gives E[exp(-s x) function(that age)].
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numeric.core.arrays import Array
from numeric.core.chebyshev import gauss
from numeric.core.errors import AccuracyError
from numeric.repair.lifetime import Lifetime

RISES = np.array([1.5, 4, 8, 14, 22, 32, 42])
"""Rises of the cumulative hazard at which a spell is cut. Nothing outlasts the last."""
MOST_NUMBERS = 2e7
_WAVE_DEGREE, _WAVE_RADIANS = 23, 21


class TooFine(Exception):
    """The mesh and the contour together need more memory or time than is allowed."""


@cache
def lobatto(degree: int) -> tuple[Array, Array]:
    """Gauss-Lobatto nodes on [0, 1], and their barycentric weights."""
    if degree == 0:
        return np.zeros(1), np.ones(1)
    roots: Array = legendre.Legendre.basis(degree).deriv().roots()
    nodes = np.concatenate([[0], (roots + 1) / 2, [1]])
    weights = 1 / (nodes[:, None] - nodes + np.eye(degree + 1)).prod(axis=1)
    return nodes, weights / abs(weights).max()


@cache
def _running(order: int) -> Array:
    """From values at the Gauss nodes to the integral up to each."""
    x = 2 * gauss(order)[0] - 1
    integrals = legendre.legvander(x, order) @ legendre.legint(np.eye(order), lbnd=-1) / 2
    return integrals @ np.linalg.inv(legendre.legvander(x, order - 1))


class Mesh:
    """Continuous piecewise polynomials in ln(age + offset), constant beyond the ends.

    A power of the age, the usual singularity at 0, is smooth in that variable. One edge alone is one age.
    """

    def __init__(self, edges: Array, degree: int, offset: float = 1.0) -> None:
        self.edges, self.offset, self.degree = edges, offset, degree if len(edges) > 1 else 0
        self.panels = max(len(edges) - 1, 1)
        self.widths = self.distance(edges[:-1], np.diff(edges))
        # The last polynomial runs on a little, as a kink at the end would send a wave down the ages.
        self.limit = self.within(np.array([1.2])).max(initial=edges[-1])
        self.nodes = np.append(self.within(lobatto(self.degree)[0][:-1]), edges[-1])
        self.index = self.degree * np.arange(self.panels)[:, None] + np.arange(self.degree + 1)

    def distance(self, age: Array, move: Array) -> Array:
        """How far a move from an age goes in the mesh's variable."""
        return np.log1p(move / (age + self.offset))

    def within(self, shares: Array) -> Array:
        """The ages at these shares of the way across each panel."""
        left = self.edges[:-1, None]
        return left + (left + self.offset) * np.expm1(self.widths[:, None] * shares)

    def guides(self) -> Array:
        """The edges, and enough ages between them that a quadrature in age can follow the polynomials."""
        steps = np.ceil(self.widths / 1.1)[:, None]
        return np.union1d(
            [*self.edges, self.limit], self.within(np.minimum(np.arange(steps.max()), steps - 1) / steps)
        )

    def reciprocals(self, origin: Array, kept: float, move: Array) -> tuple[Array, Array]:
        """For the ages kept * origin + move, a row of them in one panel: that, and 1 / (age - each node)."""
        age = np.clip(kept * origin[:, None] + move, self.edges[0], self.limit)
        # Measured from the origin, a short move keeps its digits.
        short = (abs(age - origin[:, None]).max(axis=1) < (origin + self.offset) / 2) & (kept > 0.5)
        base = np.where(short, origin, age[:, 0])[:, None]
        exact = np.clip((kept - 1) * base + move, self.edges[0] - base, self.limit - base)
        move = np.where(short[:, None], exact, age - base)
        panel = (self.edges[1:-1] - base <= move.mean(axis=1, keepdims=True)).sum(axis=1)
        nodes = self.nodes[self.index[panel]]
        start = np.sign(base - nodes) * self.distance(np.minimum(base, nodes), abs(base - nodes))
        width = self.widths[panel, None]
        return panel, _reciprocal((start / width)[:, None] + (self.distance(base, move) / width)[..., None])

    def roughness(self, values: Array) -> Array:
        """On each panel, how much of the polynomial with roots at its nodes interpolation may miss."""
        return values[..., self.index] @ lobatto(self.degree)[1]


class Matrices(NamedTuple):
    """A stage at each s (the first axis) from each starting age (the second)."""

    weights: Array
    """On the value at each node."""
    misses: Array
    """On the roughness of each panel: an estimate of the error."""
    ended: Array
    """E[exp(-s x)]."""
    deficit: Array
    """1 - E[exp(-s x)], without the subtraction."""


class Stage:
    """Spells drawn from `life` at `ages`, which move the item on from `origins` by `move`.

    The quadrature is done once. It leaves weights on a grid of x on which exp(-s x) can be interpolated, for
    s up to `fastest`, so that each s then costs a matrix product.
    """

    def __init__(
        self,
        life: Lifetime,
        ages: Array,
        origins: Array,
        move: tuple[float, float, float],
        mesh: Mesh,
        longest: float,
        fastest: float,
    ) -> None:
        kept, slope, shift = move
        self.mesh, self.step = mesh, _WAVE_RADIANS / fastest
        waits = life.wait(ages[:, None], RISES)
        last = np.minimum(waits[:, -1:], longest)
        self.grid = self.step * np.arange(int(last.max() / self.step) + 1)
        parts = [waits, life.curve.edges - ages[:, None], last, self.grid + 0 * last]
        if slope and mesh.degree:
            parts.append((mesh.guides() - (kept * origins[:, None] + shift)) / slope)
        cuts = np.sort(np.clip(np.hstack(parts), 0, last), axis=1)
        widths = np.diff(cuts, axis=1)
        row, column = np.nonzero(widths)
        if len(row) * 1000 > 4 * MOST_NUMBERS:
            raise TooFine
        left, width = cuts[row, column], widths[row, column]
        middle = left + width / 2

        # The hazard is integrated from the start of the spell: a difference of H would cancel.
        nodes, weights = gauss(16)
        x = left + nodes[:, None] * width
        rate = width * life.curve(ages[row] + x, life.curve.panel(ages[row] + middle), slope=True)
        widths[row, column] = rise = weights @ rate
        spent = widths.cumsum(axis=1)
        mass = (weights[:, None] * rate * np.exp(rise - spent[row, column] - _running(16) @ rate)).T
        self.outlasting = np.exp(-spent[:, -1])
        if life.final and (self.outlasting[ages + last[:, 0] >= life.end * (1 - 1e-15)] > 1e-11).any():
            raise AccuracyError(f"the distribution has a mass at {life.end:g}, where it ends")
        self.outlasting[last[:, 0] < longest] = 0  # a leak, however slight, would tell over enough cycles

        cell = (middle / self.step).astype(int)
        wave_nodes, wave_weights = lobatto(_WAVE_DEGREE)
        waves = _reciprocal(((x - self.grid[cell]) / self.step).T[:, :, None] - wave_nodes)
        shapes = np.ones((*mass.shape, mesh.degree + 2))
        panel = np.zeros(len(row), dtype=int)
        if mesh.degree:
            panel, shapes[..., :-1] = mesh.reciprocals(origins[row], kept, slope * x.T + shift)
        age_weights = lobatto(mesh.degree)[1]
        shapes *= (mass / (shapes[..., :-1] @ age_weights) / (waves @ wave_weights))[..., None]
        new = np.flatnonzero(np.diff((row * mesh.panels + panel) * len(self.grid) + cell, prepend=-1))
        sums = np.add.reduceat(shapes.transpose(0, 2, 1) @ waves, new)
        sums *= np.append(age_weights, mesh.degree > 0)[:, None] * wave_weights
        self._store(sums, row[new], panel[new], cell[new], len(ages))

    def _store(self, sums: Array, row: Array, panel: Array, cell: Array, rows: int) -> None:
        """For each panel of ages, a dense block over the rows and the cells of x that lead to it."""
        self.blocks, self.size = [], 0
        self.masses = np.zeros((rows, len(self.grid), _WAVE_DEGREE + 1))
        for j in np.unique(panel).tolist():
            own = panel == j
            r, c = row[own], cell[own]
            down, along = slice(r[0], r[-1] + 1), slice(c.min(), c.max() + 1)
            shape = (down.stop - down.start, sums.shape[1], along.stop - along.start, sums.shape[2])
            self.size += int(np.prod(shape))
            if self.size > MOST_NUMBERS:
                raise TooFine
            block = np.zeros(shape)
            block[r - down.start, :, c - along.start] = sums[own]
            self.masses[down, along] += block[:, :-1].sum(axis=1)
            self.blocks.append((j, down, along, block.reshape(shape[0] * shape[1], -1)))

    def at(self, s: Array) -> Matrices:
        """The matrices at some points of a contour."""
        mesh, rows = self.mesh, len(self.masses)
        inner = np.expm1(-self.step * lobatto(_WAVE_DEGREE)[0][:, None] * s)
        outer = np.exp(-self.grid[:, None, None] * s)
        waves = outer * (1 + inner)
        weights = np.zeros((rows, len(mesh.nodes), len(s)), dtype=complex)
        misses = np.zeros((rows, mesh.panels, len(s)), dtype=complex)
        for j, down, along, block in self.blocks:
            product = _times(block, waves[along]).reshape(-1, mesh.degree + 2, len(s))
            weights[down, j * mesh.degree : (j + 1) * mesh.degree + 1] += product[:, :-1]
            misses[down, j] = product[:, -1]
        waves -= 1
        waves[0] = inner
        deficit = self.outlasting[:, None] - _times(self.masses.reshape(rows, -1), waves)
        return Matrices(
            weights.transpose(2, 0, 1), misses.transpose(2, 0, 1), weights.sum(axis=1).T, deficit.T
        )


def _reciprocal(gaps: Array) -> Array:
    """1 / gaps, in place. A point on a node is put next to it."""
    gaps += 1e-140
    return np.reciprocal(gaps, out=gaps)


def _times(real: Array, waves: Array) -> Array:
    return (real @ waves.reshape(real.shape[1], -1).view(float)).view(complex)
