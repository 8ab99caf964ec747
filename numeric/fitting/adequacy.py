"""A test of whether a life fits its records, which serves for any censoring, entry and covariates.

The fitted hazard is given a free factor on each of a few spans of age that hold equally many failures. The
likelihood ratio of that wider model, with the life's own symbols estimated again, is chi-squared.
"""

from functools import partial
from typing import Protocol

import numpy as np
from scipy.special import chdtrc

from numeric.core.arrays import Array
from numeric.fitting.climb import Peak, climb
from numeric.fitting.coordinates import Coordinates
from numeric.fitting.covariates import tallied
from numeric.fitting.lives import Columns, Life, Term, Terms
from numeric.fitting.sample import Sample
from numeric.fitting.surface import Surface, Varied

_LEAST_IN_SPAN, _MOST_SPANS = 5, 8
"""Fewer failures would spoil the chi-squared law, and more spans would blunt the test."""
_FLAT = 1e-3
"""A direction of less curvature is one that the records do not see, and is no degree of freedom."""


class Summable(Protocol):
    life: Life

    def summed(self, terms: Terms, size: int) -> tuple[float, Array]: ...


def p_value(sample: Sample, likelihood: Summable, surface: Surface, peak: Peak) -> float:
    """NaN if the records are too few, or too coarse, to tell the life from the wider model."""
    if not (cuts := _cuts(sample)).size:
        return np.nan
    u, free = np.append(peak.u, 0 * cuts), np.append(peak.free, len(peak.u) + np.arange(len(cuts)))
    wider = Varied(surface, partial(_wider, surface.coordinates, likelihood, cuts))
    own, best = climb(wider, u, peak.free), climb(wider, u, free)
    freedom = np.subtract(*((np.linalg.eigvalsh(each.curvature) > _FLAT).sum() for each in (best, own)))
    return float(chdtrc(freedom, max(2 * (best.value - own.value), 0))) if freedom > 0 else np.nan


def _cuts(sample: Sample) -> Array:
    failed = sample[~sample.censored]
    (times,), counts = tallied(failed.high[None], failed.count)
    spans = int(min(counts.sum() // _LEAST_IN_SPAN, max(counts.sum() ** 0.4, 3), _MOST_SPANS))
    places = np.unique(np.searchsorted(counts.cumsum(), counts.sum() * np.arange(1, spans) / max(spans, 1)))
    places = places[places < len(times) - 1]
    return times[places] if failed.within.any() else (times[places] + times[places + 1]) / 2


def _wider(space: Coordinates, likelihood: Summable, cuts: Array, u: Array) -> tuple[float, Array]:
    """At the coordinates of the life, and then the logarithm of the factor on each span but the first."""
    size = len(space.symbols)
    point, jacobian = space.admitted(u[:size])
    if not space.allows(point):
        return -np.inf, u * np.nan
    value, slopes = likelihood.summed(_Stepped(likelihood.life(point), cuts, np.append(0, u[size:])), len(u))
    return value if np.isfinite(value) else -np.inf, np.append(slopes[:size] @ jacobian, slopes[size:])


class _Stepped:
    """The terms of a life whose hazard is multiplied by exp(`logs`) between the cuts."""

    def __init__(self, terms: Terms, cuts: Array, logs: Array) -> None:
        self._terms, self._cuts, self._logs = terms, cuts, logs

    def __call__(self, name: str, t: Array, covariates: Columns = ()) -> Term:
        if name == "cumulative_hazard":
            return self._total(t, covariates)
        plain, span = self._terms("log_hazard", t, covariates), np.searchsorted(self._cuts, t)

        def pull(weights: Array) -> Array:
            return np.append(plain.pull(weights), np.bincount(span, weights, len(self._logs))[1:])

        if name == "log_hazard":
            return Term(plain.value + self._logs[span], pull)
        total = self._total(t, covariates)
        return Term(
            plain.value + self._logs[span] - total.value, lambda weights: pull(weights) - total.pull(weights)
        )

    def _total(self, t: Array, covariates: Columns) -> Term:
        parts = [
            self._terms("cumulative_hazard", np.minimum(t, cut), covariates) for cut in (*self._cuts, np.inf)
        ]
        factors = np.exp(self._logs)
        spent = factors[:, None] * np.diff([each.value for each in parts], axis=0, prepend=0)

        def pull(weights: Array) -> Array:
            in_life = -np.diff(factors, append=0) @ [each.pull(weights) for each in parts]
            return np.append(in_life, np.nan_to_num(spent[1:], posinf=0) @ weights)

        return Term(spent.sum(axis=0), pull)
