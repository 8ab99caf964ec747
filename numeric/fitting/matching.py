"""Estimators that match the model to statistics of the sample: median ranks, and curtailed moments.

Each maximises minus a sum of squares. Its errors come from resampling the records, with one Newton step
from the estimate in place of each new fit.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.likelihood.ranges import unknowns
from derive.likelihood.terms import AFTER, MEDIAN_RANK, RANK, SIZE, paper
from derive.model import POSITIVE
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.quantiles import invert
from numeric.fitting.compiled import smooth
from numeric.fitting.core import solve
from numeric.fitting.lives import Life, panels
from numeric.fitting.problem import Setting
from numeric.fitting.sample import Sample, column
from numeric.fitting.solution import Solution
from numeric.fitting.surface import Objective
from numeric.fitting.survival import Lifetimes

RESAMPLES = 400
MOST_RANKS = 10_000_000
_SKETCH = 500
"""The ranks that a search needs."""
_WEIGHT = 100.0
"""It makes a sum of squares as sharp as a log-likelihood, for which the search's tolerances are set."""


@dataclass(frozen=True, eq=False)
class Matching(Lifetimes):
    """Lifetimes, with a sum of squares to make least."""

    method: str

    @abstractmethod
    def squares(self, sample: Sample) -> Objective:
        """Minus the sum, for these records or for a resampling of them."""

    def setting(self) -> Setting:
        plain = super().setting()
        return Setting(plain.time, plain.observations, plain.bounds, method=self.method)

    def objective(self) -> Objective:
        return self.squares(self.sample)

    def sketch(self) -> Objective | None:
        return None

    def scatter(self, params: dict[sp.Symbol, float]) -> Array:
        return _scatter(self.squares, self.sample, params)


@stored
@dataclass(frozen=True, eq=False)
class RankRegression(Matching):
    on_x: bool

    def squares(self, sample: Sample, stride: int = 1) -> Objective:
        return _Ranks(self.model, self.on_x, self.sample.typical(), sample, stride)

    def sketch(self) -> Objective | None:
        stride = int(self.sample.count[self.sample.exact].sum() // _SKETCH)
        return self.squares(self.sample, stride) if stride > 3 else None


@stored
@dataclass(frozen=True, eq=False)
class CurtailedMoments(Matching):
    orders: Array
    limit: float

    def squares(self, sample: Sample) -> Objective:
        return _Moments(self.model, self.orders, self.limit, self._edges(), sample)

    def _edges(self) -> Array:
        """Of panels in ln t: short among the records, and growing away from them."""
        times, end = self.sample.low[self.sample.low > 0], np.log(self.limit)
        inner = np.log(np.quantile(times if times.size else [self.limit], np.linspace(0, 1, 25)))
        reach = np.expm1(0.3 * np.arange(1, 20)) * max(np.ptp(inner), 1e-3) ** 0.5 / 4
        steady = end - np.arange(end - inner[0] + 36 / min(self.orders.min(), 1), step=1.5)
        return np.unique(np.clip([*inner, *inner[0] - reach, *inner[-1] + reach, *steady], -700, end))


def by_ranks(life: Distribution, sample: Sample, on_x: bool) -> Solution:
    """Least squares on the family's probability paper, along the time axis or the other."""
    if sample.within.any() or sample.entry.any():
        raise ModelError("rank regression takes only failures and censored times: use method = 'likelihood'")
    if (sample.count % 1).any() or sample.count.sum() > MOST_RANKS:
        raise ModelError(f"counts: must be whole, and at most {MOST_RANKS:,} in all, for rank regression")
    if (distinct := len(np.unique(sample.low[sample.exact]))) < len(life.free_symbols):
        raise AccuracyError(
            f"no estimate: rank regression for {len(life.free_symbols)} symbols needs as many distinct "
            f"failure times, and there are {distinct}"
        )
    return solve(RankRegression(life, sample, f"rank regression on {'X' if on_x else 'Y'}", on_x))


def median_ranks(sample: Sample) -> tuple[Array, Array]:
    """Each failure's time and median rank. Censored items adjust the later ranks, by Johnson's rule."""
    rows = np.lexsort((sample.high, sample.low))
    order = np.repeat(rows, sample.count[rows].astype(int))
    places, size = np.flatnonzero(sample.exact[order]), len(order)
    ranks = (size + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (size - places + 1))))
    return sample.low[order[places]], smooth(MEDIAN_RANK, (RANK, SIZE), ())(ranks, size)[0]


class _Ranks:
    def __init__(self, life: Distribution, on_x: bool, unit: float, sample: Sample, stride: int = 1) -> None:
        self._life, self._on_x, self._unit = Life(life, unknowns(life), ageing=on_x), on_x, unit
        across, up = paper(life)
        self._axis = smooth(across, (AGE,), (AGE,)) if on_x else smooth(up, (AFTER,), (AFTER,))
        self._times, ranks = (each[stride // 2 :: stride] for each in median_ranks(sample))
        self._weight = _WEIGHT * stride
        self._levels = -np.log1p(-ranks)
        self._target = self._axis(self._times / unit if on_x else self._levels)[0]

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        terms, t = self._life(np.array([*params.values()])), self._times

        def hazards(ages: Array, which: Array) -> tuple[Array, Array]:
            found = terms("cumulative_hazard", ages)
            return found.value, found.in_age

        t = invert(hazards, self._levels, t) if self._on_x else t
        total = terms("cumulative_hazard", t)
        if self._on_x:
            place, slope = self._axis(t / self._unit)
            slope = -slope / self._unit / total.in_age
        else:
            place, slope = self._axis(total.value)
        miss = place - self._target
        return -self._weight * (miss @ miss) / 2, total.pull(-self._weight * miss * slope)


def by_moments(life: Distribution, sample: Sample, limit: float | None, orders: ArrayLike | None) -> Solution:
    """Solve E[min(X, limit)^j] = its sample mean, as in Eq. 35 of the paper on P/Q distributions."""
    if sample.within.any():
        raise ModelError("curtailed moments take no intervals: use method = 'likelihood'")
    size, latest = len(life.free_symbols), sample.low.max()
    powers = column("orders", range(1, size + 1) if orders is None else orders, POSITIVE)
    if len(set(powers)) != size or len(powers) != size:
        raise ModelError(
            f"orders = {orders!r:.80}: must be {size} distinct numbers, one for each free symbol"
        )
    end, *others = column("limit", latest if limit is None else limit, POSITIVE).tolist() or [0, 0]
    if others:
        raise ModelError(f"limit = {limit!r:.80}: must be one number")
    if end > latest and sample.censored[sample.low == latest].any():
        raise ModelError(
            f"limit = {end:g}: must not be beyond the latest time, {latest:g}, which is censored"
        )
    found = solve(CurtailedMoments(life, sample, f"moments curtailed at {end:g}", powers, end))
    if found.height < -1e-8 and not found.on_bound:
        raise AccuracyError(f"no estimate: no values give the sample's moments curtailed at {end:g}")
    return found


class _Moments:
    def __init__(self, life: Distribution, orders: Array, limit: float, edges: Array, sample: Sample) -> None:
        self._life, self._size = Life(life, unknowns(life)), _WEIGHT * sample.count.sum()
        self._ages, weights = map(np.ravel, panels(edges))
        times, left = sample.survival()
        mass, powers = -np.diff(left, prepend=1, append=0), orders[:, None]
        observed = np.minimum([*times / limit, 1], 1) ** powers @ mass
        self._weights = powers * (self._ages / limit) ** powers * (weights / self._ages) / observed[:, None]

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        total = self._life(np.array([*params.values()]))("cumulative_hazard", self._ages)
        sf = np.exp(-total.value)
        ratios = self._weights @ sf
        miss = np.log(ratios)
        return -self._size * (miss @ miss) / 2, total.pull(self._size * (miss / ratios) @ self._weights * sf)


@np.errstate(all="ignore")
def _scatter(
    objective: Callable[[Sample], Objective], sample: Sample, params: dict[sp.Symbol, float]
) -> Array:
    rng, total = np.random.default_rng(0), sample.count.sum()
    sample = sample[
        np.lexsort((sample.entry, sample.high, sample.low))
    ]  # so that their order is of no account
    draws = (
        rng.multinomial(round(total), sample.count / total)
        for _ in range(RESAMPLES if total < 20_000 else RESAMPLES // 4)
    )
    slopes = np.array([objective(sample.weighted(each)[each > 0])(params)[1] for each in draws])
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if total < 2 or len(np.unique(slopes, axis=0)) < 2:  # no scatter to be seen is no bound on it
        return np.full((len(params),) * 2, np.nan)
    return np.atleast_2d(np.cov(slopes.T))
