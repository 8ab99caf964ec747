"""Fit a repair model to the failures of repaired units."""

from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg.lapack import dtbtrs

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.likelihood import terms as derived
from derive.likelihood.ranges import unknowns
from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.fitting import plots
from numeric.fitting.compiled import smooth
from numeric.fitting.core import maximise
from numeric.fitting.histories import Histories, MeanCumulative, per_unit
from numeric.fitting.lifetimes import NO_FAILURE, starts_at_a_rate
from numeric.fitting.lives import Life
from numeric.fitting.result import Fit
from numeric.kernels.binding import require

_SKETCH = 400
_PIECE = 8192


def mean_cumulative(histories: Any, ends: Any = None) -> MeanCumulative:
    """The mean cumulative function: failures per unit by each time, with no model. See `fit_recurrent`.

    >>> mean_cumulative([[2, 5], [4]], ends=[10, 4.5])([3, 4, 6]).tolist()
    [0.5, 1.0, 2.0]
    """
    return Histories.of(histories, ends).mean_cumulative()


def fit_recurrent(model: RepairModel, histories: Any, ends: Any = None, *, repair_times: Any = None) -> Fit:
    """Estimate the free symbols of a repair model, by the likelihood of its process.

    Parameters
    ----------
    histories
        For each unit, its failure times on a clock that starts when it is new and runs during repairs. A
        list of lists, a mapping from units to lists, or one unit's list.
    ends
        When observation ended: one time for all, or one for each unit. None means at the last failure.
    repair_times
        The length of each repair, shaped like `histories`. They stand in for a fixed `repair_time`, and
        are needed if that is a distribution, which is then fitted to them.
    """
    require("model", model, RepairModel, "a repair model, such as derive.MinimalRepair(life)")
    data = Histories.of(histories, ends)
    runs, bounds = _runs(model, data, repair_times), {}
    if not model._random_repair and (pause := model.repair_time).free_symbols:
        symbol, *others = pause.free_symbols
        if others or not (slope := pause.diff(symbol)).is_number or slope < 0:
            raise ModelError(f"repair_time = {pause}: to be estimated, must rise linearly with one symbol")
        if (later := runs[:, 1] * runs[:, 2] > 0).any():  # no repair outlasts the time to the next failure
            bounds[symbol] = -np.inf, float((runs[later, 0].min() - pause.subs(symbol, 0)) / slope)
    unit, sketch = np.cumsum(runs[:, 1] == 0), None
    if len(runs) > 4 * _SKETCH:
        # Whole units if there are many, and the early life of each if they are long.
        chosen = np.flatnonzero((unit - 1) % max(1, min(len(runs) // _SKETCH, unit[-1] // 20)) == 0)
        chosen = chosen[runs[chosen, 1] < 8 * _SKETCH]
        if 2 * len(chosen) < len(runs):
            sketch = Likelihood(model, runs[chosen], weight=len(runs) / len(chosen))
    return maximise(
        model,
        Likelihood(model, runs),
        gradient=True,
        time=float(data.ends.sum() / max(len(data.times), len(data.ends))),
        observations=len(runs),
        bounds=bounds,
        sketch=sketch,
        hint="" if len(data.times) else NO_FAILURE,
        draw=partial(plots.recurrent, data),
    )


def _runs(model: RepairModel, data: Histories, repair_times: Any) -> Array:
    """The first five columns of `Runs`, with NaN for the length of a repair where the model is to say."""
    repairs = np.full(len(data.times), np.nan)
    sizes = np.bincount(data.unit, minlength=len(data.ends))
    if repair_times is not None:
        names, parts = per_unit("repair_times", repair_times)
        given = dict(zip(names, parts, strict=True))
        if given.keys() != set(data.names) or [len(given[name]) for name in data.names] != sizes.tolist():
            raise ModelError("repair_times: must have one length for each failure in histories")
        if not isinstance(model.repair_time, Distribution) and model.repair_time.free_symbols:
            raise ModelError(
                f"repair_time = {model.repair_time}: with repair_times, must be a number or a Distribution"
            )
        repairs = np.concatenate([given[name] for name in data.names])
    elif isinstance(model.repair_time, Distribution):
        raise ModelError(
            f"repair_time = {model.repair_time!r}: needs repair_times, the length of each repair"
        )
    elif model.repair_time.is_number:
        repairs[:] = float(model.repair_time)
    span, count, failed, opening, closing, owner, until = data.runs(repairs)
    renewed = (count == 0) | (derived.next_age(model) == 0)
    instant = np.flatnonzero((failed > 0) & (span <= opening) & renewed)
    if instant.size and not starts_at_a_rate(model.life):
        raise ModelError(
            f"histories[{data.names[owner[instant[0]]]!r}] fails at {until[instant[0]]:g} at age 0, where "
            f"the hazard of {model.life!r:.100} is 0 or infinite: separate the times, or use another model"
        )
    rows = np.column_stack([span, count, failed, opening, closing])
    return rows[(failed > 0) | (span > 0)]


class Likelihood:
    """The log-likelihood of runs, and its gradient."""

    def __init__(self, model: RepairModel, runs: Array, weight: float = 1.0) -> None:
        symbols, age = unknowns(model), derived.next_age(model)
        self._weight, self._life = (
            weight,
            Life(model.life, symbols, ageing=bool(age.free_symbols & set(symbols))),
        )
        self._moving = [i for i, s in enumerate(symbols) if s in age.free_symbols]
        state = derived.RESTART, derived.WORKED, derived.IDLE
        self._age = smooth(age, (*state, *symbols), (derived.RESTART, *(symbols[i] for i in self._moving)))
        self._factor = smooth(sp.S(model._rate_factor()), symbols, symbols)
        parts = derived.BEFORE, derived.AFTER, derived.LOG_HAZARD, derived.FACTOR
        run = derived.RUN.xreplace({derived.FACTOR: 1} if model._rate_factor() == 1 else {})
        self._run = smooth(run, (*parts, derived.REPAIRS, derived.FAILED), (*parts[:2], parts[3]))
        random = isinstance(model.repair_time, Distribution)
        self._repair = Life(model.repair_time, symbols) if random else None
        self._pause = smooth(sp.S.Zero if random else model.repair_time, symbols, ())
        self._differenced = [not random and s in model.repair_time.free_symbols for s in symbols]
        starts = np.flatnonzero(runs[:, 1] == 0)
        cuts = starts[np.unique(starts // _PIECE, return_index=True)[1]]
        self._pieces = [np.ascontiguousarray(each.T) for each in np.split(runs, cuts[1:])]
        # A derivative that holds the age is right only in the pass after the one that finds the ages.
        lagging = any(age.diff(symbols[i]).has(derived.RESTART) for i in self._moving)
        self._passes = None if age.diff(derived.RESTART).has(derived.RESTART) else 1 + lagging

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        point, value, gradient = np.array([*params.values()]), 0.0, np.zeros(len(params))
        terms, (factor, *in_symbols) = self._life(point), self._factor(*point)
        for span, count, failed, opening, closing in self._pieces:
            if any(self._differenced):
                closing = self._pause(*point)[0]
                opening = closing * (count > 0)
            worked, hit, size = np.maximum(span - opening, 0), failed.nonzero()[0], len(span)
            start, drift = self._ages(point, worked, closing, count[1:] > 0)
            ages, logs, weights = np.concatenate([start, start + worked]), np.zeros(size), np.empty(2 * size)
            total, hazard = terms("cumulative_hazard", ages), terms("log_hazard", ages[size:][hit])
            logs[hit] = hazard.value
            # Less a rounding error, which must not pass for a gain where H is huge and hardly grows.
            before, after = total.value[:size] * (1 - 2e-15), total.value[size:]
            found, weights[:size], weights[size:], in_factor = self._run(
                before, after, logs, factor, count, failed
            )
            value += found.sum()
            gradient += total.pull(weights) + hazard.pull(failed[hit])
            if any(in_symbols):
                gradient += in_factor.sum() * np.array(in_symbols)
            if self._moving:
                weights *= total.in_age
                weights[size:][hit] += hazard.in_age
                gradient[self._moving] += (weights[:size] + weights[size:]) @ drift
            if self._repair:
                lengths = self._repair(point)("log_density", closing[hit])
                value, gradient = value + lengths.value.sum(), gradient + lengths.pull(failed[hit])
        return self._weight * value, np.where(self._differenced, np.nan, self._weight * gradient)

    def _ages(self, point: Array, worked: Array, idle: Any, follows: Array) -> tuple[Array, Array]:
        """The effective age at the start of each run, and its derivatives in the symbols that move it.

        Each age is a function of the last. Newton's method on them all at once is a bidiagonal system, and
        takes one step if that function is linear.
        """
        ages, rows = np.zeros(len(worked)), np.zeros((2 + len(self._moving), len(worked) + 1))
        band = np.ones((2, len(worked)), order="F")
        for _ in range(self._passes or len(worked) + 1):
            rows[1, 1:], rows[0, 1:], *slopes = self._age(ages, worked, idle, *point)
            for j, each in enumerate(slopes, 2):
                rows[j, 1:] = each
            rows[:, 1:-1] *= follows
            rows[1, :-1] -= ages
            band[1] = -rows[0, 1:]
            solved = dtbtrs(band, rows[1:, :-1].T, uplo="L", diag="U")[0]
            ages = ages + solved[:, 0]
            if not self._passes and not (abs(solved[:, 0]) > 1e-13 * (ages + worked.max())).any():
                break
        return np.maximum(ages, 0), solved[:, 1:]
