"""The ordinary renewal function at once, for a life that is smooth beyond 0: Eq. 18, inverted.

Measured in each band's own end, the ages at which the cdf is needed and their weights are the same for every
life. So one evaluation and one matrix product serve all times. Any other life is left to the adaptive solver.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from numeric.core.arrays import Array
from numeric.core.chebyshev import Basis, Sampled, basis, gauss
from numeric.core.errors import AccuracyError
from numeric.repair.laplace.contour import SPAN, Contour
from numeric.repair.methods.base import Method, Part, Task
from numeric.repair.rows import ROUNDING, Found


class FixedContour(Method):
    name = "fixed contour"

    def applies(self, task: Task) -> bool:
        item = task.item
        plain = item.renews and item.instant and not item.age
        return plain and task.mean_only and task.smooth and not item.masses(task.end).size

    def cost(self, task: Task) -> float:
        return 0  # one matrix product, so it is always worth a try

    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        yield slice(None), *_renewals(task.item.life.unchecked().cdf, task.times, task.tol)


@cache
def _rule(digits: int) -> tuple[Contour, Basis, Array, Array]:
    """A contour, and panels that halve towards 0 with the weights that turn S into 1 - f*(s)."""
    contour, space = Contour(1.0, 10.0**-digits, 0), basis(2 * digits + 2)
    edges = np.append(0, contour.reach * 0.5 ** np.arange(int(3.3 * digits) + 6, -1, -1))
    nodes, weights = gauss(128)
    shapes = (chebvander(2 * nodes - 1, space.degree) @ space.to_series).T * weights
    widths = np.diff(edges)[:, None, None]
    matrix = (
        shapes @ np.exp(-(edges[:-1, None, None] + widths * nodes[:, None]) * contour.s) * widths * contour.s
    )
    matrix[-1, -1] += np.exp(-contour.reach * contour.s)
    return contour, space, space.spread(edges[:-1], edges[1:]), matrix.reshape(-1, len(contour.s)).view(float)


def _renewals(cdf: Sampled, times: Array, tol: float) -> Found:
    """The expected renewals after the first, and their errors, each as one row."""
    digits = int(np.ceil(-np.log10(tol) - 0.1))
    contour, space, ages, matrix = _rule(digits)
    bands, band = np.unique(np.floor(np.log(times.max() / times) / np.log(SPAN)), return_inverse=True)
    ends = times.max() / SPAN**bands
    failed = cdf(ends[:, None, None] * ages)
    deficit = ((1 - failed).reshape(len(ends), -1) @ matrix).view(complex)
    value, error = np.empty((2, len(times)))
    for i, transform in enumerate((1 - deficit) ** 2 / (deficit * contour.s)):
        own = band == i
        value[own], error[own] = contour.invert(transform, times[own] / ends[i])

    widths = ages[:, -1] - ages[:, 0]
    mean = (1 - failed) @ space.weights @ widths
    scale = np.maximum(1, value)
    error += scale * (4 * (space.miss(failed) @ widths / mean)[band] + 10.0**-digits / 20 + ROUNDING)
    # A sharp peak in the density sets off an oscillation, which must have faded or be within the band.
    density = (np.diff(failed) / np.diff(ages)).reshape(len(ends), -1)
    peak = np.where(np.diff(density) > 0, density[:, 1:], 0).max(axis=1)
    fading = 5 * peak * np.sqrt(4.6 * digits * np.minimum(mean, 0.5))
    if not ((error <= tol * scale).all() and (fading < np.maximum(2 * contour.band, np.pi / mean)).all()):
        raise AccuracyError("the life is not smooth enough for a fixed rule")
    return value[None], error[None]
