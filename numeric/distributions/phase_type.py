"""A phase-type distribution on arrays. It runs on the chain, so it needs no closed form."""

import math
from functools import partial

import numpy as np
import scipy

from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array, flatten
from numeric.core.errors import AccuracyError
from numeric.distributions.areas import Areas
from numeric.distributions.facts import Smooth
from numeric.linalg import balance, propagation, squaring
from numeric.linalg.rates import Rates

_MOST_IN_TAIL = 300


class Phases:
    """The formulas of a `PhaseType`, for `CompiledDistribution`."""

    smooth = True

    def __init__(self, life: PhaseType) -> None:
        self.life = life

    def _bound(self, values: list[Array], *others: Array) -> tuple[Rates, Array, tuple[int, ...]]:
        shape = np.broadcast_shapes(*{np.shape(each) for each in (*values, *others)})
        count = len(self.life._chain.transitions)
        rates = Rates.of(self.life._chain, [np.asarray(each) for each in values[:count]], shape)
        start = np.zeros((rates.points, rates.size))
        for i, chance in zip(self.life._start, values[count:], strict=True):
            start[:, i] = flatten(chance, shape)
        return rates, start, shape

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        rates, start, shape = self._bound(values, t)
        times = flatten(t, shape)
        ending = np.zeros(start.shape)
        for (i, j), value in zip(rates.edges, rates.values, strict=True):
            ending[:, i] += value * (j == rates.size - 1)
        state = propagation.vectors(rates, np.minimum(times, 1e300), start, average=False)[0]
        sf, cdf, pdf = state[:, :-1].sum(axis=1), state[:, -1], (state * ending).sum(axis=1)
        if name in ("_sf", "_cdf", "_pdf"):
            return {"_sf": sf, "_cdf": cdf, "_pdf": pdf}[name].reshape(shape)
        with np.errstate(all="ignore"):
            total, hazard = np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(sf)), pdf / sf
            for part in rates[far := np.flatnonzero(sf < 1e-250)].chunks(2**20 // rates.size):
                own = far[part]
                total[own], shares = _tail(rates[own].dense(), np.minimum(times[own], 1e300), start[own])
                hazard[own] = (shares * ending[own, :-1]).sum(axis=1)
        total[(times == np.inf) & (sf == 0)] = np.inf
        return (hazard if name == "_hazard" else total).reshape(shape)

    def facts(self, values: list[Array], shape: tuple[int, ...]) -> Smooth:
        return Smooth(shape)

    def mass_at_infinity(self, values: list[Array]) -> Array:
        rates, start, shape = self._bound(values)
        if not self.life._may_never_end() and all(np.all(each > 0) for each in rates.values):
            return np.zeros(shape)
        return balance.limiting(rates.dense(), start, range(rates.size))[:, :-1].sum(axis=1).reshape(shape)

    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array:
        """For flat arrays. `whole` is the order, if that is a small whole number."""
        rates, start, _ = self._bound(values, limit)
        if whole == 1 and np.isfinite(limit).all():
            return limit * propagation.vectors(rates, limit, start)[1][:, :-1].sum(axis=1)
        if whole and np.isinf(limit).all():
            moves, endless = rates.dense(), np.zeros(len(start), dtype=bool)
            for k in range(1, whole + 1):
                start = k * balance.sojourns(moves, start)
                endless |= np.isinf(start[:, :-1]).any(axis=1)
                start[np.isinf(start)] = 0
                start[~start.any(axis=1), 0] = 1
            return np.where(endless, np.inf, start.sum(axis=1))
        return Areas(partial(self.at, "_stable_cumulative_hazard"), values).moment(order, limit)

    def variance(self, values: list[Array]) -> Array:
        """It is at least mean^2 / phases, so the raw moments lose few digits."""
        shape = np.broadcast_shapes(*(each.shape for each in values))
        own, forever = [flatten(each, shape) for each in values], np.full(math.prod(shape), np.inf)
        first, second = (self.moment(np.array(k), forever, own, k) for k in (1, 2))
        return (second - np.where(second < np.inf, first, 0) ** 2).reshape(shape)

    def laplace(self, s: Array, values: list[Array]) -> Array:
        """The chance of ending before a clock of rate s rings."""
        rates, start, shape = self._bound(values, s)
        moves = np.pad(rates.dense(), [(0, 0), (0, 1), (0, 1)])
        moves[:, :-2, -1] = flatten(s, shape)[:, None]
        return balance.limiting(moves, np.pad(start, [(0, 0), (0, 1)]), range(rates.size + 1))[:, -2].reshape(
            shape
        )[()]


class RemainingPhases(Phases):
    """The same from an age on, which is the last of the values: the chain starts as survivors then are."""

    def _bound(self, values: list[Array], *others: Array) -> tuple[Rates, Array, tuple[int, ...]]:
        *own, age = values
        rates, start, shape = super()._bound(own, age, *others)
        ages = flatten(age, shape)
        alive = propagation.vectors(rates, ages, start, average=False)[0][:, :-1]
        with np.errstate(all="ignore"):
            for part in rates[far := np.flatnonzero(alive.sum(axis=1) < 1e-250)].chunks(2**20 // rates.size):
                alive[far[part]] = _tail(rates[far[part]].dense(), ages[far[part]], start[far[part]])[1]
        return rates, np.pad(alive / alive.sum(axis=1, keepdims=True), [(0, 0), (0, 1)]), shape


def _tail(rates: Array, t: Array, start: Array) -> tuple[Array, Array]:
    """Where S underflows: -ln S, and the distribution of the phase given survival.

    Squaring goes on as usual until most has ended, and from there in logarithms.
    """
    if rates.shape[-1] > _MOST_IN_TAIL + 1:
        raise AccuracyError(
            f"t = {t.min():g}: sf underflows, which is handled for {_MOST_IN_TAIL} phases at most"
        )
    P, _, left = squaring.first_step(rates, t, False)
    reached = balance.sojourns(rates, start)[:, :-1] > 0
    while (due := np.flatnonzero((left > 0) & (reached & (P[:, :-1, -1] < 0.99)).any(axis=1))).size:
        P[due], left[due] = squaring.normalised(P[due] @ P[due]), left[due] - 1
    logs, scale = np.log(P[:, :-1, :-1] * reached[:, :, None]), np.zeros(len(t))
    while (due := np.flatnonzero(left > 0)).size:
        square = scipy.special.logsumexp(logs[due][..., None] + logs[due][:, None], axis=2)
        peak = np.einsum("pii->pi", square).max(axis=1)
        logs[due], scale[due], left[due] = square - peak[:, None, None], 2 * scale[due] + peak, left[due] - 1
    row = scipy.special.logsumexp(np.log(start[:, :-1, None]) + logs, axis=1)
    return -scale - scipy.special.logsumexp(row, axis=1), scipy.special.softmax(row, axis=1)
