"""The likelihood of lifetimes, however each was observed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.likelihood.ranges import unknowns
from derive.likelihood.terms import AFTER, BEFORE, WITHIN
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.fitting import adequacy, outline, plots
from numeric.fitting.climb import Peak
from numeric.fitting.compiled import smooth
from numeric.fitting.covariates import tallied
from numeric.fitting.lives import Life, Terms
from numeric.fitting.problem import Problem, Setting
from numeric.fitting.sample import Sample
from numeric.fitting.surface import Objective, Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_FAILURE = "there is no failure in the records, so a longer life always fits better"
CAUTIOUS = 1 - 2e-15
"""A factor on the hazard spent before a start. Its rounding must not pass for a gain where H is huge."""
_SKETCH = 200
"""The records of each kind that a search needs, for each covariate and one more."""
_PIECE = 16384
"""Records at a time, so that temporaries stay in the cache."""


@stored
@dataclass(frozen=True, eq=False)
class Lifetimes(Problem):
    """A life and a sample of it."""

    model: Distribution
    sample: Sample

    def setting(self) -> Setting:
        sample, covariates = self.sample, self.sample.covariates
        limits = outline.limits(self.model, sample)
        return Setting(
            sample.typical(),
            float(sample.count.sum()),
            limits,
            covariates,
            hint="" if any(low == high for low, high in limits.values()) else _weakness(sample),
            edge=outline.edge_hint(self.model, covariates.symbols),
        )

    def likelihood(self) -> "Likelihood":
        return Likelihood(self.model, outline.around_masses(self.model, self.sample))

    def sketch(self) -> Objective | None:
        most = _SKETCH * (1 + len(self.sample.covariates.symbols))
        if len(self.sample) <= 4 * most or outline.limits(self.model, self.sample):
            return None  # only all the records show how the likelihood behaves at an end of the support
        if not self.sample.covariates and len(np.unique(self.sample.low)) <= 4 * most:
            return None
        return Likelihood(self.model, outline.around_masses(self.model, self.sample).thinned(most))

    def p_value(self, surface: Surface, peak: Peak) -> float:
        sample = self.sample
        if any(low < high == np.inf for low, high in outline.limits(self.model, sample).values()):
            sample = sample[
                sample.low < sample.low.max()
            ]  # the last age was put there, so its hazard is infinite
        return adequacy.p_value(sample, Lifetimes(self.model, sample).likelihood(), surface, peak)

    def draw(self, params: dict[sp.Symbol, float], ax: "Axes") -> None:
        if self.sample.covariates:
            plots.residuals(self.sample, self.likelihood().life(np.array([*params.values()])), ax)
        else:
            plots.lifetimes(self.sample, self.model.subs(params), ax)


class Likelihood:
    """The log-likelihood of a sample, and its gradient. Ties are computed once."""

    def __init__(self, life: Distribution, sample: Sample) -> None:
        covariates = sample.covariates.symbols
        self.life = Life(life, unknowns(life, covariates), covariates=covariates)
        self._within = smooth(WITHIN, (BEFORE, AFTER), (BEFORE, AFTER))
        # An item that leaves at the age at which it entered spends no hazard. Left to cancel in the sum, its
        # two terms would bury the others in their rounding errors.
        exact, exposed = sample.exact, sample.low > sample.entry
        instant = ~exposed & ~sample.within & (sample.entry > 0)
        self._sums = [
            (name, keys[0], keys[1:], sign * counts)
            for name, sign, rows, ages in [
                ("log_density", 1, exact & ~instant, sample.low),
                ("log_hazard", 1, exact & instant, sample.low),
                ("cumulative_hazard", -1, sample.censored & exposed, sample.low),
                ("cumulative_hazard", CAUTIOUS, (sample.entry > 0) & ~instant, sample.entry),
            ]
            for keys, counts in _pieces(sample, rows, ages)
        ]
        self._spans = _pieces(sample, sample.within, sample.low, sample.high)

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        return self.summed(self.life(np.array([*params.values()])), len(params))

    def summed(self, terms: Terms, size: int) -> tuple[float, Array]:
        """The same for any terms, whose gradients have the given size."""
        value, gradient = 0.0, np.zeros(size)
        for name, times, covariates, weights in self._sums:
            found = terms(name, times, covariates)
            value += float(weights @ found.value)
            gradient += found.pull(weights)
        for keys, weights in self._spans:
            before, after = (terms("cumulative_hazard", each, keys[2:]) for each in keys[:2])
            logs, in_before, in_after = self._within(before.value, after.value)
            value += float(weights @ logs)
            gradient += before.pull(weights * in_before) + after.pull(weights * in_after)
        return value, gradient


def _pieces(sample: Sample, rows: Array, *ages: Array) -> list[tuple[Array, Array]]:
    """The distinct ages and covariates of some rows, with their counts."""
    if not rows.any():
        return []
    keys, counts = tallied(
        np.array([each[rows] for each in (*ages, *sample.covariates.values)]), sample.count[rows]
    )
    return [(keys[:, i : i + _PIECE], counts[i : i + _PIECE]) for i in range(0, len(counts), _PIECE)]


def _weakness(sample: Sample) -> str:
    """What about the records would leave a fit without a maximum."""
    earliest, latest = sample.high.min(), sample.low.max()
    if earliest == np.inf:
        return NO_FAILURE
    if (sample.low == sample.entry).all() and sample.within.all():
        return "no item was ever seen working, so a shorter life always fits better"
    if latest <= earliest:
        return (
            f"no item is known to have failed before {earliest:g} or to have lived beyond it, so an ever "
            "narrower distribution fits ever better: fix the shape, or add records"
        )
    return ""
