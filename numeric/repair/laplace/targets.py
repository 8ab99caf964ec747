"""From the matrix K of one cycle to the transforms of the count: summed over all failures, or one by one.

If f holds the transform of the next failure from each age, failure k has the transform K^(k - 1) f. Costs
are in units of about a nanosecond.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from numeric.core.arrays import Array
from numeric.repair.laplace.contour import Contour
from numeric.repair.laplace.mesh import Mesh
from numeric.repair.laplace.transition import Matrices
from numeric.repair.rows import MEAN, SLOPE_SLACK, added, scales

_PROBES = 96
"""The failures and times at which the panels' errors are estimated. More would cost more than the answer."""
_FEW = 64
"""Up to this power, K is applied step by step."""


def _apply(vector: Array, matrix: Array) -> Array:
    return (vector[:, None] @ matrix)[:, 0]


@dataclass(frozen=True)
class Totals:
    """The rows for all failures after the first, at `times` from the earliest end of the first repair."""

    times: Array
    delay: float
    """The fixed repair time."""
    rows: int
    """How many must meet the tolerance."""
    aliasing: ClassVar = 1 / 20
    """The share of the tolerance that later periods may add, which depends on how much the rows grow."""

    def __getitem__(self, chosen: Array) -> "Totals":
        return Totals(self.times[chosen], self.delay, self.rows)

    @property
    def clock(self) -> Array:
        """The times, from when the item first starts."""
        return self.times + self.delay

    def cost(self, nodes: int) -> float:
        """The work for each s."""
        return nodes**2 * (40 + nodes / 2)

    def held(self, nodes: int) -> int:
        """The numbers held for each s, beside the matrices."""
        return 0

    def transforms(self, s: Array, cycle: Matrices, repairing: Array, mesh: Mesh) -> tuple[Array, Array]:
        """The rows, and each panel's error in the mean. The last axis is s."""
        delay, start, first = np.exp(-s * self.delay), cycle.weights[:, 0], cycle.ended[:, 1:]
        # I - delay K. Its diagonal comes from its row sums, which are known without cancellation.
        system, diagonal = -delay[:, None, None] * cycle.weights[:, 1:], np.arange(len(mesh.nodes))
        system[:, diagonal, diagonal] = 0
        leaving = cycle.deficit[:, 1:] - first * np.expm1(-s * self.delay)[:, None]
        system[:, diagonal, diagonal] = leaving - system.sum(axis=2)
        size = abs(system[:, diagonal, diagonal])
        # The unknowns are the count at the first node and the others' excess, which long horizons dwarf.
        system[:, :, 0], shifted = leaving, start.copy()
        shifted[:, 0] = start.sum(axis=1)
        system /= size[:, :, None]
        counts = np.linalg.solve(system, (first / size)[..., None])[..., 0]
        least, counts[:, 0] = counts[:, :1].copy(), 0
        roughness, counts = mesh.roughness(counts), counts + least
        visits = np.linalg.solve(system.transpose(0, 2, 1), shifted[..., None])[..., 0] / size
        later = (start * counts).sum(axis=1)
        square = later + 2 * (visits * counts).sum(axis=1)
        misses = cycle.misses[:, 0] + delay[:, None] * _apply(visits, cycle.misses[:, 1:])
        rows = np.array([later, square, later * s, (cycle.ended[:, 0] + later) * repairing])
        return rows / s, (misses * roughness).T / s

    def summed(self, s: Array, terms: Array, misses: Array, repairing: Array) -> tuple[Array, Array]:
        """The same where K changes with each failure: from the transform of each, and its errors."""
        numbers = np.arange(1, len(terms) + 1)[:, None]
        delays = np.exp(-s * self.delay * (numbers - 2).clip(0))
        rows = added(numbers, terms * delays, terms * delays * s, terms * repairing)
        rows[:-1, 0] = 0  # of the first failure, only its repair is left to count
        return rows.sum(axis=1) / s, (misses * delays[:, None]).sum(axis=0) / s

    def invert(self, contour: Contour, table: Array, misses: Array) -> tuple[Array, Array, Array, Array]:
        """Values, their errors from inversion and their scales; and each panel's error, relative to scale."""
        value, error = contour.invert(table[:, None], self.times)
        scale = scales(value, self.times)
        scale[self.rows :] = np.inf
        if not misses.any():
            return value, error, scale, np.zeros((1, len(self.times)))
        shares = (misses * contour.windows[:, 0]) @ contour.waves(self.times).T
        return value, error, scale, abs(shares.real) / scale[MEAN]


@dataclass(frozen=True)
class Failures:
    """The probability that failure `numbers[i]` comes within the working time `times[i]`, and its slope."""

    times: Array
    numbers: Array
    delay: float
    rows: int
    aliasing: ClassVar = 1 / 5000

    def __getitem__(self, chosen: Array) -> "Failures":
        return Failures(self.times[chosen], self.numbers[chosen], self.delay, self.rows)

    @property
    def clock(self) -> Array:
        return self.times + (self.numbers - 1) * self.delay

    def cost(self, nodes: int) -> float:
        most = int(self.numbers.max())
        steps = 2 * most if most < _FEW + 2 else 4 * most**0.5 + nodes * np.log2(most) / 8
        return nodes**2 * (10 + 2 * steps) + int(np.ptp(self.numbers)) * (nodes + 10) + 60 * len(self.times)

    def held(self, nodes: int) -> int:
        return int(np.ptp(self.numbers)) + 4 * max(self._stride(), 16) * nodes

    def _stride(self) -> int:
        most = int(self.numbers.max()) - 2
        return 1 if most < _FEW else 2 ** int(np.log2(most) / 2 + 1)

    def _marked(self) -> tuple[Array, Array]:
        """The points at which the panels' errors are estimated, and the nearest power to each, in strides."""
        points = np.unique(np.linspace(0, len(self.times) - 1, _PROBES).astype(int))
        return points, (self.numbers[points] - 2) // self._stride()

    def transforms(self, s: Array, cycle: Matrices, repairing: Array, mesh: Mesh) -> tuple[Array, Array]:
        """A row for each distinct number. A high power of K is so many strides, and so many single steps."""
        stride, powers = self._stride(), np.unique(self.numbers) - 2
        single = np.ascontiguousarray(cycle.weights[:, 1:])
        leap = np.linalg.matrix_power(single, stride)

        def orbit(vector: Array, matrix: Array, length: int) -> Array:
            found = [vector]
            for _ in range(length - 1):
                found.append(_apply(found[-1], matrix))
            return np.stack(found, axis=1)

        strides = powers[-1] // stride + 1
        visits = orbit(cycle.weights[:, 0], leap, strides)
        ends = orbit(cycle.ended[:, 1:], single.transpose(0, 2, 1), stride)
        skipped = powers[0] // stride
        table = (visits[:, skipped:] @ ends.transpose(0, 2, 1)).reshape(len(s), -1)[
            :, powers - skipped * stride
        ]
        marked = np.unique(self._marked()[1])
        if not mesh.degree:
            return table.T / s, np.zeros((len(marked), 1, len(s)))
        rough = mesh.roughness(orbit(cycle.ended[:, 1:], leap.transpose(0, 2, 1), strides))
        misses = np.concatenate([cycle.misses[:, :1], stride * visits @ cycle.misses[:, 1:]], axis=1)
        shares = [(misses[:, : m + 1] * rough[:, m::-1]).sum(axis=1).T for m in marked]
        return table.T / s, np.array(shares) / s

    def summed(self, s: Array, terms: Array, misses: Array, repairing: Array) -> tuple[Array, Array]:
        """As for `Totals`. Failures beyond the last of `terms` are negligible."""
        table = np.vstack([terms, 0 * s])[np.minimum(np.unique(self.numbers) - 1, len(terms))]
        return table / s, np.array([misses.sum(axis=0) / s] * len(np.unique(self._marked()[1])))

    def invert(self, contour: Contour, table: Array, misses: Array) -> tuple[Array, Array, Array, Array]:
        """As for `Totals`."""
        row = np.unique(self.numbers, return_inverse=True)[1]
        value, error = np.empty((2, self.rows, len(row)))
        factors = contour.s ** np.arange(self.rows)[:, None, None]
        for part in np.array_split(np.arange(len(row)), len(row) * len(contour.s) // 2**18 + 1):
            value[:, part], error[:, part] = contour.invert(table[row[part]] * factors, self.times[part])
        scale = np.ones(value.shape)
        scale[1:] = SLOPE_SLACK * np.maximum(value[1:], 1 / self.times)
        points, powers = self._marked()
        waves = contour.waves(self.times[points]) * contour.windows[:, 0]
        shares = np.zeros((misses.shape[1], len(row)))
        own = misses[np.unique(powers, return_inverse=True)[1]]
        shares[:, points] = abs((own @ waves[:, :, None]).real[..., 0].T)
        return value, error, scale, shares
