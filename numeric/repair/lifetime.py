"""A cumulative hazard as a piecewise polynomial, so that no solver evaluates a formula in its loop."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS, Curve, basis, noise
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import CompiledDistribution

CEILING = 1e250
"""A cumulative hazard from which failure counts as immediate."""
_OCTAVES = 0.5 ** np.arange(17)


def cumulative_hazard(law: CompiledDistribution, ages: Array) -> Array:
    """H, which is the cdf where that is tiny. There -ln S can take hundreds of digits to evaluate."""
    total = np.array(law.cdf(ages))
    if (later := total > 1e-17).any():
        total[later] = law.cumulative_hazard(ages[later])
    return total


@dataclass(frozen=True)
class Lifetime:
    """H from age 0 to `end`. If `final`, no item lives beyond that."""

    curve: Curve
    final: bool

    @classmethod
    def of(cls, law: CompiledDistribution, end: float, tol: float) -> "Lifetime":
        """Tabulate the cumulative hazard, to within `tol` where it matters."""
        total = partial(cumulative_hazard, law)
        final = not total(np.array(end)) < CEILING
        end = _last_age(total, end) if final else end
        space, top, scale = basis(16), end, end
        lefts, rows = [], []
        left = right = np.empty(0)
        while top or left.size:
            # Next to the rough panels, try more octaves below `top`, and a first panel up to each of them.
            ends = top * _OCTAVES if top else np.empty(0)
            count = len(ends[1:])
            left = np.concatenate([np.zeros(count), ends[1:], left])
            right = np.concatenate([ends[:-1], ends[:-1], right])
            values = total(space.spread(left, right))
            scale = right[values[:, -1] > 1].min(initial=scale)
            # An error at a young age moves few failures, and moves them by little.
            weight, size = np.minimum(1, values[:, -1] + right / scale), values[:, 0] + 1
            rough = space.miss(values) * weight > tol * size + noise(left, right, values)
            rough |= values[:, -1] > 16 * size
            rough &= right - left > 64 * EPS * right
            used = np.ones(len(left), dtype=bool)
            used[:count] = False
            if not rough[:count].all():
                first = np.argmin(rough[:count])
                used[first], used[count + first : 2 * count], top = True, False, 0
            elif top:
                top = ends[-1]
            lefts.append(left[used & ~rough])
            rows.append(values[used & ~rough])
            left, right = left[used & rough], right[used & rough]
            if sum(map(len, lefts)) + len(left) > 5000 or 0 < top < 1e-290:
                raise AccuracyError("the distribution is too irregular to resolve in double precision")
            middle = (left + right) / 2
            left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        starts = np.concatenate(lefts)
        order = np.argsort(starts)
        return cls(Curve(np.append(starts[order], end), np.concatenate(rows)[order]), final)

    @property
    def end(self) -> float:
        return float(self.curve.edges[-1])

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        ages = self.curve.basis.spread(self.curve.edges[:-1], self.curve.edges[1:])
        return ages.ravel(), np.maximum.accumulate(self.curve.values.ravel())

    def level(self, age: Array | float) -> Array:
        """Roughly, H at an age."""
        return np.asarray(np.interp(age, *self._nodes))

    def wait(self, age: Array, rise: Array | float) -> Array:
        """Roughly, the time from `age` until H has risen by `rise`, or until the table ends."""
        ages, levels = self._nodes
        here = np.clip(ages.searchsorted(age, "right"), 1, len(ages) - 1)
        level = self.level(age)
        with np.errstate(all="ignore"):
            local = rise * (ages[here] - ages[here - 1]) / (levels[here] - levels[here - 1])
        wait = np.where(level + rise < levels[here], local, np.interp(level + rise, levels, ages) - age)
        return np.maximum(wait, 0)

    def sharpness(self) -> tuple[float, int]:
        """A width that no peak of the density is narrower than, and the number of peaks beyond age 0."""
        ages, levels = (each.reshape(self.curve.values.shape) for each in self._nodes)
        density = (-np.diff(np.exp(-levels)) / np.maximum(np.diff(ages), 1e-300)).ravel()
        top = (density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])
        # A peak has risen by a tenth from the valley before it, and holds some of the probability.
        peaks, valley = [], 0
        for i in (1 + np.flatnonzero(top & (density[1:-1] * ages[:, 1:].ravel()[1:-1] > 1e-3))).tolist():
            if density[i] > 1.1 * density[valley:i].min():
                peaks.append(density[i])
                valley = i
        return 0.2 / max(peaks, default=1e-300), len(peaks)

    @cached_property
    def _fine(self) -> tuple[Array, Array]:
        edges = self.curve.edges
        ages = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, 1025)[1:] ** np.where(
            edges[:-1, None] > 0, 1, 2
        )
        levels = self.curve(ages, np.arange(len(ages))[:, None])
        return np.append(0, ages), np.maximum.accumulate(np.append(0, levels))

    def draw(self, age: Array, rise: Array) -> Array:
        """`wait` on a table fine enough to sample with. A wait that outlasts the table is infinite."""
        ages, levels = self._fine
        goal = np.interp(age, ages, levels) + rise
        return np.maximum(np.interp(goal, levels, ages, right=None if self.final else np.inf) - age, 0)

    def drawn_hazard(self, age: Array) -> Array:
        """The failure rate that `draw` samples with."""
        ages, levels = self._fine
        return (np.diff(levels) / np.maximum(np.diff(ages), 1e-300))[ages[1:-1].searchsorted(age)]


def _last_age(total: Callable[[Array], Array], end: float) -> float:
    """The last age at which the cumulative hazard is below the ceiling, by bisection on the bits."""
    low, high = 0, int(np.float64(end).view(np.int64))
    while high - low > 1:
        bits = np.unique([low + (high - low) * i // 32 for i in range(33)])
        below = int((total(bits[1:].view(float)) < CEILING).sum())
        low, high = int(bits[below]), int(bits[below + 1])
    return float(np.int64(low).view(float))
