"""The cost curves of replacement on a schedule."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.model import resolve
from derive.policies.base import COUNT, INTENSITY
from derive.policies.replacement import Scheduled
from derive.repair import cycles
from derive.repair.models import RepairModel
from numeric.arrays import Array, as_array, flatten
from numeric.binding import Params
from numeric.distributions import CompiledDistribution, distribution
from numeric.errors import AccuracyError
from numeric.kernels.kernel import kernel
from numeric.policies.curves import OfLife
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
        if not self.poisson:
            self.reach = (0.5,) * 4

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
        found = {COUNT: np.zeros(len(x)), INTENSITY: np.zeros(len(x))}
        for i, points in self._groups(who):
            if (points := points[(x[points] > 0) & (x[points] < np.inf)]).size:
                found[COUNT][points], found[INTENSITY][points] = _solve(self._asset(i)[0], x[points])
        return [found[symbol] for symbol in symbols]

    def named(self, formulas: dict[str, sp.Expr], x: Array, who: Array) -> dict[str, Array]:
        found, never = super().named(formulas, np.where(x == np.inf, 0, x), who), x == np.inf
        if never.any():  # each formula is a price times one of the two rates
            rates, whose = np.empty(never.sum()), who[never]
            if self.poisson:
                rates = self.life(whose).hazard(x[never])
            for i, points in () if self.poisson else self._groups(whose):
                rates[points] = _final_rate(*self._asset(i))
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
            own = np.sort(x[(who == i) & (x > life.ppf(1e-6)) & (x < _CYCLES * cycle)])
            step = np.clip(np.ptp(life.ppf([0.3, 0.7])) / 3, cycle / 60, cycle / 8)
            parts.append(np.append(own[:: 1 + len(own) // 100], np.arange(step, _CYCLES * cycle, step)))
        return np.concatenate(parts), np.repeat(np.arange(self.count), [len(each) for each in parts])


def _solve(model: RepairModel, times: Array) -> tuple[Array, Array]:
    """As finely as the solver can, and at least to 1e-7."""
    for tol in 1e-10, 1e-7:
        try:
            process = failure_process(model, times, method="exact", tol=tol)
        except AccuracyError:
            if tol == 1e-7:
                raise
        else:
            break
    return process.value, process.intensity


def _final_rate(model: RepairModel, pause: float, cycle: float) -> float:
    """Failures per unit of time in the long run, with no replacement on schedule."""
    life, rule = distribution(model.life), cycles.cycle(model)
    if (rate := cycles.final_rate(cycles.Cycle(*map(float, rule)))) is None:
        return float(_solve(model, np.array([10 * _CYCLES * cycle]))[1][0])
    limits: dict[sp.Symbol, Callable[[], Any]] = {
        cycles.MEAN_REPAIR: lambda: pause,
        cycles.MEAN_LIFE: life.mean,
        cycles.LAST_HAZARD: lambda: life.hazard(np.inf),
        cycles.GROWTH: lambda: _growth(life, cycle),
    }
    used = [symbol for symbol in limits if rate.has(symbol)]
    with np.errstate(divide="ignore"):
        return float(kernel(rate, used)._unchecked(*(np.float64(limits[symbol]()) for symbol in used))[0])


def _growth(life: CompiledDistribution, cycle: float) -> float:
    """The limit of h / H, from two ages far out."""
    ages = np.minimum(life._invert(np.array([1e30, 1e200])), [1e30 * cycle, 1e200 * cycle])
    early, late = life.hazard(ages) / life.cumulative_hazard(ages)
    return 0 if late < early / 2 else float(late)
