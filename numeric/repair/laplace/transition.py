"""One run of work or of repair, as a transition matrix between effective ages, in the Laplace domain.

For a function of age that is known by its values on a mesh, the matrix gives E[exp(-s x) function(age at the
end)], over the length x of a run from each starting age.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numeric.core.arrays import Array, widened
from numeric.core.chebyshev import gauss
from numeric.repair.hazard import RISES, SAME_TIME, HazardTable
from numeric.repair.laplace.contour import Contour
from numeric.repair.laplace.mesh import Mesh, lobatto, reciprocal
from numeric.repair.laplace.moves import CurvedMove, LinearMove

MOST_NUMBERS, MOST_PIECES = 2e7, 80_000
"""In the stored weights, and in their quadrature. Each limit is a few hundred megabytes."""
_ORDER = 16
"""Of the Gauss rule on each piece."""
_WAVE_DEGREE, _WAVE_RADIANS = 23, 21
"""A polynomial of this degree follows exp(i x) over so many radians."""


class TooFine(Exception):
    """The mesh and the contour together need more memory or time than is allowed."""


class Matrices(NamedTuple):
    """A transition at each s (the first axis) from each starting age (the second)."""

    weights: Array
    """On the value at each node."""
    misses: Array
    """On the roughness of each panel: an estimate of the error."""
    ended: Array
    """E[exp(-s x)]."""
    deficit: Array
    """1 - E[exp(-s x)], without the subtraction."""

    def followed_by(self, repair: "Matrices") -> "Matrices":
        """A run of work and then a random repair. `ended` still marks the failure."""
        deficit = self.deficit + self.ended * repair.deficit[:, :1]
        if repair.weights.shape[2] == 1:
            return Matrices(self.weights * repair.weights, self.misses * repair.weights, self.ended, deficit)
        weights = np.ascontiguousarray(self.weights)
        misses = self.misses * repair.ended[:, :1, None] + weights @ np.ascontiguousarray(repair.misses)
        return Matrices(weights @ np.ascontiguousarray(repair.weights), misses, self.ended, deficit)


class Transition:
    """Runs drawn from `life` at `ages`, with its hazard times `rate`, which `move` the item from `origins`.

    The quadrature is done once. It leaves weights on a grid of x on which exp(-s x) can be interpolated, for
    every s of the contour, so that each s then costs a matrix product.
    """

    def __init__(
        self,
        life: HazardTable,
        ages: Array,
        origins: Array,
        move: LinearMove | CurvedMove,
        mesh: Mesh,
        contour: Contour,
        rate: float = 1.0,
    ) -> None:
        self.mesh, self.step = mesh, _WAVE_RADIANS / abs(contour.s[-1])
        waits = life.wait(ages[:, None], RISES / rate)
        last = np.minimum(waits[:, -1:], contour.reach)
        self.grid = self.step * np.arange(int(last.max() / self.step) + 1)
        cuts = [waits, life.curve.edges - ages[:, None], last, self.grid + 0 * last]
        if mesh.degree:
            cuts.append(move.crossings(origins[:, None], last, mesh.guides()))
        row, x, mass, self.outlasting = quadrature(life, ages, np.hstack(cuts), last, rate)
        self.outlasting[last[:, 0] < contour.reach] = 0  # a leak, however slight, would tell over many cycles
        self.pieces = len(row)

        cell = np.minimum(x.mean(axis=1) / self.step, len(self.grid) - 1).astype(int)
        wave_nodes, wave_weights = lobatto(_WAVE_DEGREE)
        waves = reciprocal(((x - self.grid[cell, None]) / self.step)[:, :, None] - wave_nodes)
        shapes, panel = np.ones((*mass.shape, mesh.degree + 2)), np.zeros(len(row), dtype=int)
        if mesh.degree:
            rest = move.rest(origins[row, None], x)
            panel, shapes[..., :-1] = mesh.reciprocals(origins[row], move.kept, rest)
        age_weights = lobatto(mesh.degree)[1]
        shapes *= (mass / (shapes[..., :-1] @ age_weights) / (waves @ wave_weights))[..., None]
        keys, sums = (row * mesh.panels + panel) * len(self.grid) + cell, shapes.transpose(0, 2, 1) @ waves
        if (np.diff(keys) < 0).any():  # a rule under which a longer run can leave the item younger
            order = np.argsort(keys)
            keys, sums, row, panel, cell = (each[order] for each in (keys, sums, row, panel, cell))
        new = np.flatnonzero(np.diff(keys, prepend=-1))
        sums = np.add.reduceat(sums, new)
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


def quadrature(life: HazardTable, ages: Array, cuts: Array, last: Array, rate: float) -> tuple[Array, ...]:
    """Gauss rules between each row's cuts: each piece's row, nodes and masses, and what outlasts each row.

    A step of H is a piece of no width. Between steps the hazard is integrated, as a difference would cancel.
    """
    places, steps = life.steps
    ahead, margin = places - ages[:, None], SAME_TIME * places
    steps = rate * steps * ((ahead > margin) & (ahead <= last + margin))
    cuts = np.clip(np.hstack([ahead, ahead, cuts]), 0, last)
    rises = np.zeros((len(ages), cuts.shape[1] - 1))
    if places.size:
        order = np.argsort(cuts, axis=1, kind="stable")
        rises = np.take_along_axis(widened(steps, cuts.shape[1]), order, axis=1)[:, :-1]
    cuts.sort(axis=1)
    row, column = np.nonzero(np.diff(cuts, axis=1) + rises)
    if len(row) > MOST_PIECES:
        raise TooFine
    left, step, (nodes, weights) = cuts[row, column], rises[row, column], gauss(_ORDER)
    width = cuts[row, column + 1] - left
    x, panel = left + nodes[:, None] * width, life.curve.panel(ages[row] + left + width / 2)
    pace = rate * width * life.curve(ages[row] + x, panel, slope=True)
    rises[row, column] += weights @ pace
    spent = np.hstack([0 * last, rises.cumsum(axis=1)])
    mass = weights[:, None] * (pace - np.expm1(-step)) * np.exp(-spent[row, column] - _running(_ORDER) @ pace)
    return row, x.T, mass.T, np.exp(-spent[:, -1])


@cache
def _running(order: int) -> Array:
    """From values at the Gauss nodes to the integral up to each."""
    x = 2 * gauss(order)[0] - 1
    integrals = legendre.legvander(x, order) @ legendre.legint(np.eye(order), lbnd=-1) / 2
    return integrals @ np.linalg.inv(legendre.legvander(x, order - 1))


def _times(real: Array, waves: Array) -> Array:
    return (real @ waves.reshape(real.shape[1], -1).view(float)).view(complex)
