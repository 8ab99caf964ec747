"""The cost curves of replacement on a schedule."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.model import resolve
from derive.policies.base import COUNT, INTENSITY
from derive.policies.replacement import Scheduled
from derive.repair import cycles
from derive.repair.models import RepairModel
from numeric.core.arrays import Array, as_array, flatten
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import CompiledDistribution, distribution
from numeric.kernels.binding import Params
from numeric.kernels.kernel import kernel
from numeric.policies.curves import OfLife
from numeric.policies.search import balance
from numeric.repair.counts import expected_failures
from numeric.repair.process import failure_process

_CYCLES = 12
"""The mesh covers this many long lives. Beyond them the ripples of the first failures have died down."""


class OfSchedule(OfLife):
    """The count and its intensity come from the exact solver, one asset at a time."""

    def __init__(self, policy: Scheduled, params: Params) -> None:
        super().__init__(policy, params, policy.model.life)
        self.model = model = policy.model
        given = {s: as_array(s.name, v) for s, v in resolve(params, policy.free_symbols).items()}
        self.given = {s: flatten(v, self.shape) for s, v in given.items() if s in model.free_symbols}
        self.poisson = model._poisson
        self._fine, self._rough = (
            _Ladder(failure_process, 1e-10, 1e-7, 1e-5),
            _Ladder(failure_process, 1e-5, 1e-3),
        )
        self._final: dict[RepairModel, float] = {}
        if self.poisson:
            self.last = 1e12  # the item lives on through its failures
        else:
            self.reach, self.by_hazard = (0.5,) * 4, False

    def _asset(self, i: int) -> tuple[RepairModel, float, float]:
        """Its model, its mean repair time, and the length of a long life with its repair."""
        model = self.model.subs({symbol: values[i] for symbol, values in self.given.items()})
        pause = model.repair_time
        pause = float(distribution(pause).mean() if isinstance(pause, Distribution) else pause)
        return model, pause, float(distribution(model.life).ppf(0.8)) + pause

    def _groups(self, who: Array) -> list[tuple[int, Array]]:
        """An asset, and the points of all that share its model."""
        keys = np.column_stack([0 * who, *(values[who] for values in self.given.values())])
        _, first, label = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return [(who[i], np.flatnonzero(label.ravel() == k)) for k, i in enumerate(first)]

    def quantities(self, symbols: list[sp.Symbol], x: Array, who: Array) -> list[Array]:
        if self.poisson:
            life = self.life(who)
            return [{COUNT: life.cumulative_hazard, INTENSITY: life.hazard}[symbol](x) for symbol in symbols]
        found = dict(zip((COUNT, INTENSITY), self._counts(x, who, self._fine), strict=False))
        return [found[symbol] for symbol in symbols]

    def _counts(self, x: Array, who: Array, solve: "_Ladder") -> Array:
        """The count, the intensity, and the error of each."""
        found = np.zeros((4, len(x)))
        for i, points in self._groups(who):
            if (points := points[(x[points] > 0) & (x[points] < np.inf)]).size:
                solved = solve(self._asset(i)[0], x[points])
                found[:, points] = solved.value, solved.intensity, solved.error, solved.intensity_error
        return found

    def scan(self, x: Array, who: Array) -> Array:
        if self.poisson:
            return self.rise(x, who)
        count, rate, count_error, rate_error = self._counts(x, who, self._rough)
        least, most = (
            balance(
                *self.evaluate(
                    self.sides, x, who, {COUNT: count - s * count_error, INTENSITY: rate + s * rate_error}
                )
            )
            for s in (-1, 1)
        )
        found, doubtful = least.copy(), ~(least * most > 0)
        found[doubtful] = self.rise(x[doubtful], who[doubtful])
        return found

    def named(self, formulas: dict[str, sp.Expr], x: Array, who: Array) -> dict[str, Array]:
        found, never = super().named(formulas, np.where(x == np.inf, 0, x), who), x == np.inf
        if never.any():  # each formula is a price times one of the two rates
            rates, whose = np.empty(never.sum()), who[never]
            if self.poisson:
                rates = self.life(whose).hazard(x[never])
            for i, points in () if self.poisson else self._groups(whose):
                if (asset := self._asset(i))[0] not in self._final:
                    self._final[asset[0]] = _final_rate(*asset)
                rates[points] = self._final[asset[0]]
            prices = self.evaluate(
                [each.diff(COUNT) for each in formulas.values()], np.ones(len(whose)), whose
            )
            for name, price in zip(formulas, prices, strict=True):
                found[name] = found[name].copy()
                found[name][never] = price * np.where(price == 0, 0, rates)
        return found

    def mesh(self) -> tuple[Array, Array]:
        x, who = super().mesh()
        if self.poisson or not self.count:
            return x, who
        parts = []
        for i in range(self.count):
            model, _, cycle = self._asset(i)
            life = distribution(model.life)
            # A rare mode of long life may lie far beyond the others, and has ripples of its own.
            first, last = life.ppf([1e-9, 0.9999])
            own = np.sort(x[(who == i) & (x > first) & (x < max(_CYCLES * cycle, min(last, 1e4 * cycle)))])
            step = np.clip(np.ptp(life.ppf([0.3, 0.7])) / 3, cycle / 60, cycle / 8)
            parts.append(np.append(own[:: 1 + len(own) // 100], np.arange(step, _CYCLES * cycle, step)))
        return np.concatenate(parts), np.repeat(np.arange(self.count), [len(each) for each in parts])


class _Ladder:
    """A solver at the first of some tolerances that is within reach. One that failed is not tried again."""

    def __init__(self, solver: Callable[..., Any], *tolerances: float) -> None:
        self._solver, self._tolerances = solver, tolerances
        self._left: dict[RepairModel, list[float]] = {}

    def __call__(self, model: RepairModel, times: Array) -> Any:
        left = self._left.setdefault(model, list(self._tolerances))
        while len(left) > 1:
            with suppress(AccuracyError):
                return self._solver(model, times, method="exact", tol=left[0])
            del left[0]
        return self._solver(model, times, method="exact", tol=left[0])


def _final_rate(model: RepairModel, pause: float, cycle: float) -> float:
    """Failures per unit of time in the long run, with no replacement on schedule."""
    life, rule = distribution(model.life), cycles.cycle(model)
    if (rate := cycles.final_rate(cycles.Cycle(*map(float, rule)))) is None:
        return _settled_rate(model, cycle)
    limits: dict[sp.Symbol, Callable[[], Any]] = {
        cycles.MEAN_REPAIR: lambda: pause,
        cycles.MEAN_LIFE: life.mean,
        cycles.LAST_HAZARD: lambda: life.hazard(np.inf),
        cycles.GROWTH: lambda: _growth(life, cycle),
    }
    used = [symbol for symbol in limits if rate.has(symbol)]
    with np.errstate(divide="ignore"):
        return float(kernel(rate, used)._unchecked(*(np.float64(limits[symbol]()) for symbol in used))[0])


def _settled_rate(model: RepairModel, cycle: float) -> float:
    """The slope of the count over ever later spans, until it changes no more than the solver errs."""
    solve = _Ladder(expected_failures, 1e-8, 1e-4)
    for lives in 30, 1e3, 1e5, 1e8, 1e12, 1e16, 1e24:
        times = lives * cycle * np.array([1, 1.7, 2.9, 4.3])
        count = solve(model, times)
        slopes = np.diff(count.value) / np.diff(times)
        if np.ptp(slopes) <= max(1e-7 * slopes[-1], 1e-12 / cycle, 4 * count.error[-1] / times[-1]):
            return float(slopes[-1])
    raise AccuracyError(f"with no replacement, the rate of failures has not settled by t = {times[-1]:g}")


def _growth(life: CompiledDistribution, cycle: float) -> float:
    """The limit of h / H, from two ages far out."""
    ages = np.minimum(life._invert(np.array([1e30, 1e200])), [1e30 * cycle, 1e200 * cycle])
    early, late = life.hazard(ages) / life.cumulative_hazard(ages)
    return 0 if late < early / 2 else float(late)
