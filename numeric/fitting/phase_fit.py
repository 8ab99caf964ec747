"""Fit a phase-type life, so that wear-out can enter a Markov chain."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import expit

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.likelihood.coxian import canonical
from derive.model import require_count
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import distribution
from numeric.fitting.core import complaint, solve
from numeric.fitting.lifetimes import lifetimes
from numeric.fitting.problem import Setting
from numeric.fitting.result import Fit
from numeric.fitting.sample import Sample
from numeric.fitting.survival import Lifetimes

MOST_PHASES = 12
"""Beyond this the search is slow, and `PhaseType.erlang` with a free rate is the better model."""
_LOGITS = np.linspace(-20, 20, 121)
"""Of the probabilities at which a life is sampled: a trapezoid rule, which reaches 2e-9 into each tail."""
_WEIGHT = 1000.0
"""The records that a life counts as, which sets how close the search comes to the least divergence."""


def fit_phase_type(
    order: int,
    failures: ArrayLike | Distribution = (),
    censored: ArrayLike = (),
    intervals: ArrayLike = (),
    entry: ArrayLike | None = None,
    *,
    left_censored: ArrayLike = (),
    counts: ArrayLike | None = None,
) -> Fit:
    """The likeliest life of `order` phases with no cycle. The fit's `model` is a `PhaseType`.

    The records are those of `fit_lifetimes`. In place of them all, `failures` may be a life, from which the
    fit then has the least Kullback-Leibler divergence. If fewer phases do as well, the spare symbols are
    named in `undetermined`, and `model` is still the best.

    >>> import derive
    >>> life = fit_phase_type(3, derive.Weibull(1.5, 100)).model
    >>> f"{float(life.mean()):.2f}"
    '90.27'
    """
    life = canonical(require_count("order", order, 1, MOST_PHASES))[0]
    if not isinstance(failures, Distribution):
        sample = lifetimes(
            life, Sample.of(failures, censored, intervals, left_censored, entry, counts)
        ).sample
        problem = Phased(life, sample, order)
    elif any(np.size(each) for each in (censored, intervals, left_censored)) or not (entry is counts is None):
        raise ModelError("failures is a life, so there must be no other records")
    else:
        problem = Imitation(life, _sampled(failures), order)
    if problem.sample.censored.all() or (problem.sample.low == problem.sample.entry).all():
        raise AccuracyError(f"no finite estimate: {problem.setting().hint or 'no item was seen working'}")
    found = solve(problem, allow_limits=True)
    if not problem.sample.high.all() and found.limits:
        raise AccuracyError(f"{complaint(found)}, onto the failures at 0: give those as left-censored")
    return Fit(found)


@stored
@dataclass(frozen=True, eq=False)
class Phased(Lifetimes):
    """Lifetimes, for the canonical form."""

    order: int

    def title(self) -> str:
        return f"Coxian of {self.order} phases, each with a rate above the next one's by its fall"

    def setting(self) -> Setting:
        """The search begins near to the Erlang with the records' mean."""
        sample, (_, falls, proceed) = self.sample, canonical(self.order)
        times = np.where(sample.censored, sample.low, (sample.low + sample.high) / 2) - sample.entry
        rate = self.order * sample.count[~sample.censored].sum() / (times @ sample.count or 1)
        guess = dict.fromkeys(falls, rate / 20) | {falls[-1]: rate} | dict.fromkeys(proceed, 0.95)
        return replace(super().setting(), guess=guess)


@stored
@dataclass(frozen=True, eq=False)
class Imitation(Phased):
    """Its sample is a rule for integrating over a life, so there is no error of sampling."""

    def setting(self) -> Setting:
        return replace(super().setting(), observations=None, method="least divergence from a life")

    def scatter(self, params: dict[sp.Symbol, float]) -> Array:
        return np.full((len(params),) * 2, np.nan)


def _sampled(life: Distribution) -> Sample:
    compiled = distribution(life)
    if life.mass_at_infinity() != 0 or life.point_masses().get(sp.S.Zero, 0) != 0:
        raise ModelError(f"failures = {life!r:.100}: must end some time after 0, as a phase-type life does")
    if not np.isfinite(compiled.mean()):
        raise ModelError(f"failures = {life!r:.100}: must have a finite mean, as a phase-type life has")
    times, weights = np.maximum(compiled.ppf(expit(_LOGITS)), 1e-300), expit(_LOGITS) * expit(-_LOGITS)
    return Sample(times, times, 0 * times, _WEIGHT * weights / weights.sum())
