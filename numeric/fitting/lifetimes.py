"""Fit a distribution to times to failure."""

from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.distributions.mixture import Mixture
from derive.errors import ModelError, require_choice
from derive.likelihood.ranges import ranges, unknowns
from derive.likelihood.terms import AFTER, BEFORE, WITHIN
from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import distribution
from numeric.fitting import matching, plots
from numeric.fitting.compiled import smooth
from numeric.fitting.core import maximise
from numeric.fitting.lives import Life
from numeric.fitting.result import Fit
from numeric.fitting.sample import Sample
from numeric.kernels.binding import require
from numeric.kernels.kernel import CHUNK

METHODS = "likelihood", "rank_x", "rank_y", "moments"
NO_FAILURE = "there is no failure in the records, so a longer life always fits better"
_SKETCH = 200


def fit_lifetimes(
    life: Distribution,
    failures: Any = (),
    censored: Any = (),
    intervals: Any = (),
    entry: Any = None,
    *,
    left_censored: Any = (),
    counts: Any = None,
    method: str = "likelihood",
    limit: float | None = None,
    orders: Any = None,
) -> Fit:
    """Estimate the free symbols of a distribution.

    Parameters
    ----------
    failures
        Ages at failure.
    censored
        Ages at which items were last seen working.
    intervals
        Pairs (low, high) between which an item failed. `low` may be 0, and `high` infinite.
    entry
        The ages at which observation began: one for all, or one for each of `failures`, `censored`,
        `intervals` and `left_censored` in that order.
    left_censored
        Ages by which items had failed.
    counts
        The number of items that each record stands for, in the same order.
    method
        "likelihood"; "rank_x" or "rank_y" for median-rank regression; or "moments", to match
        E[min(X, limit)^j] for each j in `orders`.
    limit, orders
        For "moments". The defaults are the latest time, and 1, 2, ... with one for each symbol.

    Examples
    --------
    >>> import derive
    >>> k, s = sp.symbols("k s", positive=True)
    >>> fit = fit_lifetimes(derive.Weibull(k, s), [1, 2, 3, 4, 5], censored=[6] * 100)
    >>> f"{fit.params[k]:.6f}, {fit.params[s]:.5f}"
    '1.215545, 71.83222'
    """
    require("life", life, Distribution, "a Distribution, such as derive.Weibull(k, s)")
    require_choice("method", method, METHODS)
    if method != "moments" and not (limit is None and orders is None):
        raise ModelError(f"method = {method!r}: limit and orders are for method = 'moments'")
    sample = Sample.of(failures, censored, intervals, left_censored, entry, counts)
    _check_instant_failures(life, sample)
    likelihood = Likelihood(life, sample)
    if method == "likelihood":
        fit = maximise(
            life,
            likelihood,
            gradient=True,
            time=sample.typical(),
            observations=float(sample.count.sum()),
            sketch=Likelihood(life, sample.thinned(_SKETCH)) if likelihood.size > 4 * _SKETCH else None,
            hint=_weakness(sample),
            draw=partial(plots.lifetimes, sample),
        )
    elif method == "moments":
        fit = matching.by_moments(life, sample, likelihood, limit, orders)
    else:
        fit = matching.by_ranks(life, sample, likelihood, on_x=method == "rank_x")
    # A mixture or a formula may lose a term, but a family has no member with a shape or a scale of 0.
    if not hasattr(life, "variable") and not isinstance(life, Mixture | PhaseType):
        for symbol in (s for s, value in fit.at_bound.items() if value == 0 and not ranges(life)[s].vanishes):
            raise AccuracyError(f"no finite estimate: the fit keeps improving as {symbol} goes to 0")
    try:
        fit.model  # noqa: B018 (only with numbers in it can a user's formula be checked at every age)
    except ModelError as error:
        raise AccuracyError(f"the best fit is no distribution: {error}") from None
    if sample.entry.any() and not distribution(fit.model).cumulative_hazard(sample.entry.max()) < 1e11:
        raise AccuracyError(
            "no finite estimate: the fit keeps improving as items fail ever sooner after entry"
        )
    return fit


class Likelihood:
    """The log-likelihood of a sample, and its gradient. Ties are computed once."""

    def __init__(self, life: Distribution, sample: Sample) -> None:
        self._life = Life(life, unknowns(life))
        self._within = smooth(WITHIN, (BEFORE, AFTER), (BEFORE, AFTER))
        # An item that leaves at the age at which it entered spends no hazard. Left to cancel in the sum, its
        # two terms would bury the others in their rounding errors.
        exact, spans, exposed = sample.exact, sample[sample.within], sample.low > sample.entry
        instant = ~exposed & ~sample.within & (sample.entry > 0)
        self._sums = [
            (name, times, sign * counts)
            for name, sign, rows, ages in [
                ("log_density", 1, exact & ~instant, sample.low),
                ("log_hazard", 1, exact & instant, sample.low),
                ("cumulative_hazard", -1, sample.censored & exposed, sample.low),
                # Less a rounding error, which must not pass for a gain where H is huge and hardly grows.
                ("cumulative_hazard", 1 - 2e-15, (sample.entry > 0) & ~instant, sample.entry),
            ]
            for times, counts in _tallies(ages[rows], sample.count[rows])
        ]
        self._spans = _tallies(spans.low + 1j * spans.high, spans.count)
        self.size = sum(len(each[-1]) for each in (*self._sums, *self._spans))

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        terms, value, gradient = self._life(np.array([*params.values()])), 0.0, np.zeros(len(params))
        for name, times, weights in self._sums:
            found = terms(name, times)
            value += float(weights @ found.value)
            gradient += found.pull(weights)
        for spans, weights in self._spans:
            before, after = (terms("cumulative_hazard", each) for each in (spans.real, spans.imag))
            logs, in_before, in_after = self._within(before.value, after.value)
            value += weights @ logs
            gradient += before.pull(weights * in_before) + after.pull(weights * in_after)
        return value, gradient


def _tallies(values: Array, counts: Array) -> list[tuple[Array, Array]]:
    """The distinct values with their counts, in pieces that fit the cache."""
    if (counts == 1).all():
        values, counts = np.unique(values, return_counts=True)
    else:
        values, where = np.unique(values, return_inverse=True)
        counts = np.bincount(where, counts)
    return [(values[i : i + CHUNK], 1.0 * counts[i : i + CHUNK]) for i in range(0, len(values), CHUNK)]


def _check_instant_failures(life: Distribution, sample: Sample) -> None:
    if not sample.high.all() and not starts_at_a_rate(life):
        raise ModelError(
            f"failures = 0: must be positive, since the density of {life!r:.100} at 0 is 0 or infinite; "
            "give such a record as left-censored at the shortest time that could have been told from 0"
        )


def starts_at_a_rate(life: Distribution) -> bool:
    """Whether the density at age 0 is positive and finite, whatever the parameters."""
    density = life.pdf(AGE).xreplace({AGE: sp.S.Zero})
    vanishing = any(power.base == 0 for power in density.atoms(sp.Pow))
    return not (vanishing or density == 0 or density.has(sp.nan, sp.zoo, sp.oo))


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
