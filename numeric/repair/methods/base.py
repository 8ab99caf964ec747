"""What a method is asked, what it offers, and the ways of answering that several share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import Curve, Sampled
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import cumulative_hazard
from numeric.repair.items import Item
from numeric.repair.rows import ROUNDING, Found, added, scales

Part = tuple[Array | slice, Array, Array]
"""Some of a task's times, and the values and errors at them."""
Solver = Callable[[int, float], Found]
"""From a degree and a local tolerance to values and the errors of interpolating to them."""

_DEGREES = 11, 14, 16, 18
"""Of successive solutions. Each also has panels of its own, so no two share their errors."""
_TIGHTENING = 30
"""Of the local tolerance, from each solution to the next."""
_NEARBY = 1 + 1e-6
"""A breakpoint so soon after the horizon troubles a method as much as one before it."""


class Explosion(AccuracyError):
    """The expected count is infinite, so no other method or tolerance will find it."""


@dataclass(frozen=True)
class Task:
    """Find the failures after the first, which is known in closed form, by each of `times`."""

    item: Item
    times: Array
    tol: float
    rows: int
    """How many of the rows that `numeric.repair.rows` names: the mean alone, or all."""
    spread: Array | None = None
    """The mean and variance, if the rows are to be P(N >= 2), P(N >= 3), ... instead."""

    def __getitem__(self, chosen: Array) -> "Task":
        return replace(
            self, times=self.times[chosen], spread=None if self.spread is None else self.spread[:, chosen]
        )

    @property
    def end(self) -> float:
        return float(self.times.max())

    @property
    def mean_only(self) -> bool:
        return self.rows == 1 and self.spread is None

    @property
    def smooth(self) -> bool:
        """Whether the life and the repair time have no breakpoints within the horizon, or just beyond."""
        laws = filter(None, (self.item.life, self.item.repair))
        ages = np.concatenate([law.breakpoints() for law in laws])
        return not ((ages > 0) & (ages <= self.item.age + self.end * _NEARBY)).any()

    @cached_property
    def failures(self) -> float:
        """Roughly, the count by the end, for an item that renews or accrues age."""
        item, (factor, _, share, _, _, pause) = self.item, self.item.cycle
        if item.renews:  # each cycle lasts about the median life and the median repair
            ages = self.end * 0.5 ** np.arange(60)
            medians = [
                ages[law.cdf(ages) > 0.5].min(initial=self.end) for law in (item.life, item.repair) if law
            ]
            return float(self.end / (sum(medians) + pause))
        ends = cumulative_hazard(item.life, item.age + np.array([0, max(share, 1e-3) * self.end]))
        count = (ends[1] - ends[0]) / max(share, 1e-3)
        if 0 < factor < 1:  # the mean waits, 1 + 1 / factor + ..., add up to the hazard
            count = np.log1p(count * (1 / factor - 1)) / -np.log(factor)
        return float(min(np.inf if factor > 1 else count, self.end / pause if pause else np.inf))


class Method(ABC):
    """One way to solve the process equation."""

    name: str

    @abstractmethod
    def applies(self, task: Task) -> bool:
        """Whether the method is valid for the task. It may still fall short of the tolerance."""

    @abstractmethod
    def cost(self, task: Task) -> float:
        """Roughly, the seconds that it would take."""

    @abstractmethod
    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        """The answer, in one part or several; `AccuracyError` where it can get no further.

        A method that cannot foresee its cost gives up after about `budget` seconds' worth of work.
        """


class FailureByFailure(Method):
    """A method that finds the distribution of the time of each failure from that of the one before."""

    @abstractmethod
    def failures(self, task: Task, degree: int, tol: float) -> Iterator[Found]:
        """For each failure after the first, what `rows.added` takes, and the errors of that."""

    def converge(self, solver: Solver, tol: float, scaled: Sampled) -> Found:
        return converge(solver, tol, scaled)

    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        length = 0

        def moments(degree: int, tol: float) -> Found:
            total = np.zeros((2, 4, len(task.times)))
            for number, found in enumerate(self.failures(task, degree, tol), 2):
                total += [added(number, *each) for each in found]
            return total[0, : task.rows], total[1, : task.rows]

        def tails(degree: int, tol: float) -> Found:
            nonlocal length
            found = [(value[0], error[0]) for value, error in self.failures(task, degree, tol)]
            length = length or 2 * len(found) + 30  # a finer run finds a few more that are not negligible
            padded = np.array((found + [np.zeros((2, len(task.times)))] * length)[:length])
            return padded[:, 0], padded[:, 1]

        if task.spread is None:
            yield slice(None), *self.converge(moments, task.tol, lambda value: scales(value, task.times))
        else:
            yield slice(None), *self.converge(tails, task.tol, np.ones_like)


def converge(solver: Solver, tol: float, scaled: Sampled) -> Found:
    """Solve on unrelated meshes, each finer than the last, until two agree. The coarser bounds the finer."""
    local = min(tol, 1e-5) / 10
    previous, _ = solver(_DEGREES[0], max(local, ROUNDING / 100))
    for degree in _DEGREES[1:]:
        local = max(local / _TIGHTENING, ROUNDING / 100)
        value, interpolation = solver(degree, local)
        scale = scaled(value)
        # Two errors may cross at one time, so each time answers for the drift at all of them.
        drift = np.max(np.maximum(abs(value - previous) - interpolation, 0) / scale)
        error = np.maximum(2 * abs(value - previous), 2 * drift * scale) + interpolation
        error += (10 * local + ROUNDING) * scale
        if (error <= tol * scale).all():
            return value, error
        previous = value
    raise AccuracyError(f"the tolerance is out of reach: the error stays at {np.max(error / scale):.0e}")


def coarsened(curve: Curve, tol: float) -> Array:
    """The curve's edges, less those between pairs of panels that one polynomial could cover."""
    left, right = curve.edges[:-2:2], curve.edges[2::2]
    smooth = curve.basis.miss(curve(curve.basis.spread(left, right))) < tol
    return np.delete(curve.edges, 1 + 2 * np.flatnonzero(smooth))


def trimmed(edges: Array, values: Array, negligible: float) -> Curve | None:
    """A cdf without the panels on which it is 0 or 1. None if it is 0 on all."""
    alive = np.flatnonzero(values[:, -1] > negligible)
    if not alive.size:
        return None
    done = np.flatnonzero(values[:, -1] > 1 - max(negligible, 1e-15))
    low, high = alive[0], (done[0] if done.size else alive[-1]) + 1
    values = values[low:high]
    values[0, 0] *= values[0, 0] > negligible
    if done.size:
        values[-1, -1] = 1
    return Curve(edges[low : high + 1], values)
