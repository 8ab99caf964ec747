"""Continuous piecewise polynomials in the logarithm of the effective age."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from numeric.core.arrays import Array

_OVERRUN = 1.2
"""The last polynomial serves this many widths of its panel: a kink at the end would disturb all ages."""
_GUIDE_STEP = 1.1
"""In the mesh's variable, as much as one Gauss rule in age can follow."""


@cache
def lobatto(degree: int) -> tuple[Array, Array]:
    """Gauss-Lobatto nodes on [0, 1], and their barycentric weights."""
    if degree == 0:
        return np.zeros(1), np.ones(1)
    roots: Array = legendre.Legendre.basis(degree).deriv().roots()
    nodes = np.concatenate([[0], (roots + 1) / 2, [1]])
    weights = 1 / (nodes[:, None] - nodes + np.eye(degree + 1)).prod(axis=1)
    return nodes, weights / abs(weights).max()


class Mesh:
    """Polynomials in ln(age + offset), constant beyond the ends.

    A power of the age, the usual singularity at 0, is smooth in that variable. One edge alone is one age.
    """

    def __init__(self, edges: Array, degree: int, offset: float = 1.0) -> None:
        self.edges, self.offset, self.degree = edges, offset, degree if len(edges) > 1 else 0
        self.panels = max(len(edges) - 1, 1)
        self.widths = self.distance(edges[:-1], np.diff(edges))
        self.limit = self.within(np.array([_OVERRUN])).max(initial=edges[-1])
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
        steps = np.ceil(self.widths / _GUIDE_STEP)[:, None]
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
        return panel, reciprocal((start / width)[:, None] + (self.distance(base, move) / width)[..., None])

    def roughness(self, values: Array) -> Array:
        """On each panel, how much of the polynomial with roots at its nodes interpolation may miss."""
        return values[..., self.index] @ lobatto(self.degree)[1]


def reciprocal(gaps: Array) -> Array:
    """1 / gaps, in place. A point on a node is put next to it."""
    gaps += 1e-140
    return np.reciprocal(gaps, out=gaps)
