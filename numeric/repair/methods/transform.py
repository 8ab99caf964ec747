"""Collocation in age of the Laplace-transformed equation: in total where the count is smooth in time.

A fixed repair time T puts a kink in the count at each multiple of T, and steps in it if the runs of work are
short. But failure k alone is smooth in the time worked, t - (k - 1) T, so there each is inverted by itself.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS
from numeric.core.errors import AccuracyError
from numeric.repair.items import coefficients
from numeric.repair.laplace.solver import Solver
from numeric.repair.laplace.targets import Failures, Totals
from numeric.repair.methods.base import Method, Part, Task
from numeric.repair.rows import MEAN, SQUARE, Found, added, scales

KINKS = 24
"""Beyond so many repair times, the kinks are usually too slight to matter."""
MOST_POINTS = 400_000
"""Pairs of a failure and a time, in one inversion."""


class LaplaceCollocation(Method):
    name = "Laplace collocation"

    def applies(self, task: Task) -> bool:
        item, cycle = task.item, task.item.cycle
        if item.poisson or not cycle.factor >= 0:  # a random factor would need a mesh of its own
            return False
        if not cycle.linear and item.repair and coefficients(item.model, item.values, _idle_aging) != [0]:
            return False
        # A repair that keeps the age can turn any failure before a point mass into a jump of the count.
        return not item.masses(task.end).size or (cycle.linear and cycle.worked != 1)

    def cost(self, task: Task) -> float:
        cycle = task.item.cycle
        if cycle.factor != 1:  # each failure has matrices of its own
            return 1 + 0.1 * task.failures
        return 1.0 if not task.smooth else 0.3 if cycle.repair_time else 0.03  # kinks need a long contour

    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        solver, delay = Solver(task.item, task.end, task.tol, budget), task.item.cycle.repair_time
        times = task.times - delay
        if task.spread is not None:
            yield slice(None), *_tails(solver, times, task.spread, task.tol)
            return
        rough, left = np.zeros((4, len(times))), np.ones(len(times), dtype=bool)
        late = np.flatnonzero(times > KINKS * delay)
        for band, value, error in solver.bands(Totals(times[late], delay, task.rows), task.tol):
            rough[:, late[band]], left[late[band]] = value, np.isinf(error[MEAN])
            if not left[late[band]].any():
                yield late[band], value[: task.rows], error[: task.rows]
        # Counts of like size go together, since the tolerance grows with the count.
        sizes = np.where(left, np.log2(np.maximum(rough[MEAN], 1)) // 3, -1)
        for size in np.unique(sizes[left])[::-1]:
            own = sizes == size
            yield own, *_summed(solver, times[own], rough[:, own], task.rows, task.tol)


def _idle_aging(model: RepairModel) -> tuple[sp.Expr, ...]:
    return (model.idle_aging,)


def _summed(solver: Solver, times: Array, rough: Array, rows: int, tol: float) -> Found:
    """The rows as sums over the failures, given a rough idea of them."""
    mean = rough[MEAN] + 1
    for each in min(tol * max(mean.min(), 1), 1e-3) / np.array([4, 100]):
        low, numbers, found = _failures(solver, times, mean, rough[SQUARE] + 1 - mean**2, min(rows, 2), each)
        value, error = (added(numbers, *part).sum(axis=-1) for part in found)
        value[MEAN] += low - 2
        value[SQUARE] += (low - 1) ** 2 - 1
        error += tol / 50 * scales(value, times)  # for the table of the hazard
        if (worst := (error / scales(value, times))[:rows].max()) <= tol:
            return value[:rows], error[:rows]
    raise AccuracyError(f"the tolerance is out of reach: the error stays at {worst:.0e}")


def _tails(solver: Solver, times: Array, spread: Array, tol: float) -> Found:
    """The probability of failures 2, 3, ... by each time, and its error."""
    low, numbers, found = _failures(solver, times, spread[0], spread[1], 1, tol)
    whole = np.zeros((2, len(times), numbers.max() - 1))
    whole[0] = np.arange(2, numbers.max() + 1) < low[:, None]
    whole[:, np.arange(len(times))[:, None], numbers - 2] = found[:, 0]
    return whole[0].T, whole[1].T


def _failures(
    solver: Solver, times: Array, mean: Array, variance: Array, rows: int, tol: float
) -> tuple[Array, Array, Array]:
    """By time: the first failure that is not certain, those from there on, and their values and errors."""
    delay, below = solver.item.cycle.repair_time, 8 * np.sqrt(np.clip(variance, 0, 100 * mean**2)) + 3
    above = 1.25 * below + np.where(variance > 0, 8, KINKS)
    while len(times) * (below.clip(max=mean) + above).max() < MOST_POINTS:
        low, high = np.maximum(mean - below, 2).astype(int), (mean + above).astype(int)
        numbers = low[:, None] + np.arange((high - low).max() + 1)
        worked = times[:, None] - (numbers - 2) * delay
        found = np.zeros((2, 2, *numbers.shape))
        asked = (worked > 4 * EPS * (times[:, None] + delay)) & (numbers <= high[:, None])
        bound = _bound(solver, worked[asked], numbers[asked])
        found[1, 0, asked] = bound
        asked[asked] = bound * (times[:, None] / np.where(asked, worked, 1))[asked] > tol / 1000
        row, column = np.nonzero(asked)
        for band, *each in solver.bands(Failures(worked[asked], numbers[asked], delay, rows), tol):
            found[:, :rows, row[band], column[band]] = each
        # What lies outside the window is less than what its ends lack, times the spread.
        lacking = np.where(low > 2, 1 - found[0, 0, :, 0], 0), found[0, 0, np.arange(len(times)), high - low]
        noise = found[1, 0, :, 0], found[1, 0, np.arange(len(times)), high - low]
        short, long = (a - b > tol / 100 for a, b in zip(lacking, noise, strict=True))
        if not (short | long).any():
            found[1, 0, :, 0] += abs(lacking[0]) + abs(lacking[1])
            return low, numbers, found
        below, above = below * np.where(short, 3, 1), above * np.where(long, 2, 1)
    raise AccuracyError("the count is spread over too many values to find the probability of each")


def _bound(solver: Solver, worked: Array, numbers: Array) -> Array:
    """No run is likelier to end within the time worked than the likeliest one is."""
    life, end = solver.ages.life, solver.ages.end
    if solver.item.cycle.factor > 1 or solver.item.masses(end).size or not solver.ages.plain:
        return np.ones(len(worked))
    oldest = max(solver.ages.oldest(end, 0), solver.item.age)
    ages = np.append(life.curve.edges[life.curve.edges < oldest], oldest)
    grid = end * 0.5 ** np.arange(60, -1, -0.5)
    rise = (life.level(ages[:, None] + grid) - life.level(ages)[:, None]).max(axis=0)
    return np.minimum(1, 2 * rise[grid.searchsorted(worked)] + 1e-7) ** numbers
