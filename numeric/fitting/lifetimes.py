"""Fit a distribution to times to failure."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from derive.distributions.base import Distribution
from derive.distributions.mixture import Mixture
from derive.errors import ModelError, require_choice
from derive.likelihood.ranges import parameters, ranges
from derive.markov.phase_type import PhaseType
from numeric.core.errors import AccuracyError
from numeric.fitting import matching
from numeric.fitting.core import solve
from numeric.fitting.covariates import Columns, read
from numeric.fitting.outline import may_fail_at_once
from numeric.fitting.result import Fit
from numeric.fitting.sample import Sample
from numeric.fitting.solution import Solution
from numeric.fitting.survival import Lifetimes
from numeric.fitting.survival import Likelihood as Likelihood  # stored fits name it by this module
from numeric.kernels.binding import require

METHODS = "likelihood", "rank_x", "rank_y", "moments"
_MOST_SPENT = 1e11
"""With so much hazard spent before entry, doubles cannot tell what is spent after it."""


def fit_lifetimes(
    life: Distribution,
    failures: ArrayLike = (),
    censored: ArrayLike = (),
    intervals: ArrayLike = (),
    entry: ArrayLike | None = None,
    *,
    left_censored: ArrayLike = (),
    counts: ArrayLike | None = None,
    covariates: Columns = None,
    method: str = "likelihood",
    limit: float | None = None,
    orders: ArrayLike | None = None,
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
    covariates
        Symbols of the life, or their names, each mapped to a number or a category for each record, in the
        same order.
    method
        "likelihood"; "rank_x" or "rank_y" for median-rank regression; or "moments", to match
        E[min(X, limit)^j] for each j in `orders`.
    limit, orders
        For "moments". The defaults are the latest time, and 1, 2, ... with one for each symbol.

    Examples
    --------
    >>> import derive, sympy as sp
    >>> k, s = sp.symbols("k s", positive=True)
    >>> fit = fit_lifetimes(derive.Weibull(k, s), [1, 2, 3, 4, 5], censored=[6] * 100)
    >>> f"{fit.params[k]:.6f}, {fit.params[s]:.5f}"
    '1.215545, 71.83222'
    """
    require("life", life, Distribution, "a Distribution, such as derive.Weibull(k, s)")
    require_choice("method", method, METHODS)
    if method != "moments" and not (limit is None and orders is None):
        raise ModelError(f"method = {method!r}: limit and orders are for method = 'moments'")
    records = lifetimes(
        life, Sample.of(failures, censored, intervals, left_censored, entry, counts), covariates
    )
    if method == "likelihood":
        found = solve(records)
    elif records.sample.covariates:
        raise ModelError(f"method = {method!r}: takes no covariates; use method = 'likelihood'")
    elif method == "moments":
        found = matching.by_moments(life, records.sample, limit, orders)
    else:
        found = matching.by_ranks(life, records.sample, on_x=method == "rank_x")
    _require_a_life(records, found, fit := Fit(found))
    return fit


def lifetimes(life: Distribution, sample: Sample, covariates: Columns = None) -> Lifetimes:
    """The life with any contrasts, and the records that stand for some item, with their covariates."""
    life, columns = read(life, covariates, len(sample), "record")
    sample = replace(sample, covariates=columns)
    sample = sample if sample.count.all() else sample[sample.count > 0]
    if not sample.high.all() and not may_fail_at_once(life):
        raise ModelError(
            f"failures = 0: must be positive, since the density of {life!r:.100} at 0 is 0 or infinite; "
            "give such a record as left-censored at the shortest time that could have been told from 0"
        )
    return Lifetimes(life, sample)


def _require_a_life(records: Lifetimes, found: Solution, fit: Fit) -> None:
    life, sample = records.model, records.sample
    # A mixture or a formula may lose a term, but a family has no member with a shape or a scale of 0.
    if not hasattr(life, "variable") and not isinstance(life, Mixture | PhaseType):
        for symbol in (s for s, value in fit.at_bound.items() if value == 0 and not ranges(life)[s].vanishes):
            if any(value == symbol and not rule.holds(0.0) for value, rule in parameters(life)):
                raise AccuracyError(f"no finite estimate: the fit keeps improving as {symbol} goes to 0")
    try:
        fit.model  # noqa: B018 (only with numbers in it can a user's formula be checked at every age)
    except ModelError as error:
        raise AccuracyError(f"the best fit is no distribution: {error}") from None
    if sample.entry.any():
        terms = records.likelihood().life(np.array([*found.admitted.values()]))
        with np.errstate(all="ignore"):
            spent = terms("cumulative_hazard", sample.entry, sample.covariates.values).value
        if not spent.max() < _MOST_SPENT:
            raise AccuracyError(
                "no finite estimate: the fit keeps improving as items fail ever sooner after entry"
            )
