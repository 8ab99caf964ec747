"""A cumulative hazard as a piecewise polynomial, so that no solver evaluates a formula in its loop."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS, Curve, Sampled, basis, noise, tabulate
from numeric.distributions.compiled import CompiledDistribution

CEILING = 1e250
"""A cumulative hazard from which failure counts as immediate."""
RISES = np.array([1.5, 4, 8, 14, 22, 32, 42])
"""Rises of H at which a quadrature over a life is cut. Nothing outlasts the last: exp(-42) is 6e-19."""
SAME_TIME = 1e-12
"""Times this close, relatively, are one: three lives of 0.1 are over at 0.3, whatever the rounding."""
_LOST = 1e-10
"""A share of an age, or of H, that a difference would leave with few digits."""
_DEGREE, _DRAWING_STEPS = 16, 1024
"""Of each panel. So many straight steps draw from a distribution that is right to about 1e-5."""


def cumulative_hazard(law: CompiledDistribution, ages: Array) -> Array:
    """H, which is the cdf where that is tiny. There -ln S can take hundreds of digits to evaluate."""
    total = np.array(law.cdf(ages))
    if (later := total > EPS / 20).any():
        total[later] = law.cumulative_hazard(ages[later])
    return total


def smooth_spans(law: CompiledDistribution, start: float, end: float) -> Array:
    """The edges of the spans on which the distribution is smooth, measured from the age `start`."""
    inner = law.breakpoints() - start
    return np.concatenate([[0], inner[(inner > 0) & (inner < end * (1 - 64 * EPS))], [end]])


@dataclass(frozen=True)
class HazardTable:
    """H from age 0 to `end`, with a step at each point mass. If `final`, no item lives beyond that."""

    curve: Curve
    final: bool
    breakpoints: Array
    """The ages within it at which the distribution is not smooth, a last age among them."""

    @classmethod
    def of(cls, law: CompiledDistribution, end: float, tol: float) -> "HazardTable":
        """Tabulate the cumulative hazard, to within `tol` where it matters."""
        total, tol, end = partial(cumulative_hazard, law), max(tol, 4 * EPS), end * (1 + 8 * SAME_TIME)
        final = not total(np.array(end)) < CEILING
        edges = smooth_spans(law, 0, _last_age(total, end) if final else end)
        typical = edges[-1]

        def rough(left: Array, right: Array, values: Array) -> Array:
            nonlocal typical
            typical = right[values[:, -1] > 1].min(initial=typical)
            # An error at a young age moves few failures, and moves them by little.
            weight, size = np.minimum(1, values[:, -1] + right / typical), values[:, 0] + 1
            missed = basis(_DEGREE).miss(values) * weight > tol * size + noise(left, right, values)
            return missed | (values[:, -1] > 16 * size)

        curve = tabulate(total, edges, _DEGREE, rough, min(tol, SAME_TIME) * (len(edges) > 2))
        return cls(curve, final, edges[1 : None if final else -1])

    @property
    def end(self) -> float:
        return float(self.curve.edges[-1])

    def __call__(self, ages: Array, panel: Array | None = None) -> Array:
        """H, which is infinite beyond a last age."""
        return np.where(self.final & (ages > self.end), np.inf, self.curve(ages, panel))

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """The ages at which H steps up, the last age among them, and by how much."""
        rises = np.append(self.curve.jumps, CEILING**0.5 * self.final)
        return self.curve.edges[rises > 0], rises[rises > 0]

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """The ages of the table, and H at them."""
        ages = self.curve.basis.spread(self.curve.edges[:-1], self.curve.edges[1:])
        return ages.ravel(), np.maximum.accumulate(self.curve.values.ravel())

    def level(self, age: Array | float) -> Array:
        """Roughly, H at an age."""
        return np.asarray(np.interp(age, *self.nodes))

    def wait(self, age: Array, rise: Array | float) -> Array:
        """Roughly, the time from `age` until H has risen by `rise`, or until the table ends."""
        ages, levels = self.nodes
        here = np.clip(ages.searchsorted(age, "right"), 1, len(ages) - 1)
        level = self.level(age)
        with np.errstate(all="ignore"):
            local = rise * (ages[here] - ages[here - 1]) / (levels[here] - levels[here - 1])
        wait = np.where(level + rise < levels[here], local, np.interp(level + rise, levels, ages) - age)
        return np.maximum(wait, 0)

    @cached_property
    def _fine(self) -> tuple[Array, Array]:
        left, width = self.curve.edges[:-1, None], np.diff(self.curve.edges)[:, None]
        ages = left + width * np.linspace(0, 1, _DRAWING_STEPS + 1) ** np.where(left > 0, 1, 2)
        levels = self.curve(ages, np.arange(len(ages))[:, None])
        return np.maximum.accumulate(ages.ravel()), np.maximum.accumulate(levels.ravel())

    def draw(self, age: Array, rise: Array) -> Array:
        """`wait` on a table fine enough to sample with. A wait that outlasts the table is infinite."""
        ages, levels = self._fine
        # A point mass that the item has reached is behind it, but one at age 0 is ahead of a new item.
        goal = np.interp(age * (1 + SAME_TIME * self.steps[0].any()), ages, levels) * (age > 0) + rise
        wait = np.maximum(np.interp(goal, levels, ages, right=None if self.final else np.inf) - age, 0)
        if (brief := (rise < _LOST * goal) | (wait < _LOST * age)).any():  # that difference cancels
            brief &= ~np.isin(age + wait, self.steps[0]) & (age < self.end) & (wait < np.inf)
            with np.errstate(divide="ignore", over="ignore"):
                steady = rise[brief] / self.drawn_hazard(age[brief])
            wait[brief] = np.fmin(steady, wait[brief] + _LOST * age[brief])
        return wait

    def drawn_hazard(self, age: Array) -> Array:
        """The failure rate that `draw` samples with."""
        ages, levels = self._fine
        step = ages[1:-1].searchsorted(age)
        return (levels[step + 1] - levels[step]) / np.maximum(ages[step + 1] - ages[step], 1e-300)


def _last_age(total: Sampled, end: float) -> float:
    """The last age at which the cumulative hazard is below the ceiling, by bisection on the bits."""
    low, high = 0, int(np.float64(end).view(np.int64))
    while high - low > 1:
        bits = np.unique([low + (high - low) * i // 32 for i in range(33)])
        below = int((total(bits[1:].view(float)) < CEILING).sum())
        low, high = int(bits[below]), int(bits[below + 1])
    return float(np.int64(low).view(float))
