"""The failures of one repair model between replacements, from the exact solvers."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.model import Structure, template_of
from derive.repair import cycles
from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import distribution
from numeric.kernels.kernel import kernel
from numeric.policies.lives import Lives
from numeric.policies.stieltjes import Accuracy, present
from numeric.repair.counts import expected_failures
from numeric.repair.process import failure_process

Solved = TypeVar("Solved")

_FADED = 25.0
"""At this multiple of 1 / discount, a count adds less to a present value than the solver errs."""
_MOST_CORNERS = 60


class Ladder(Generic[Solved]):
    """A solver at the first of some tolerances that is within reach. One that failed is not tried again."""

    def __init__(self, solver: Callable[..., Solved], model: RepairModel, *tolerances: float) -> None:
        self._solver, self._model, self._left = solver, model, list(tolerances)

    @property
    def tol(self) -> float:
        return self._left[0]

    def __call__(self, times: Array, age: float = 0) -> Solved:
        while len(self._left) > 1:
            with suppress(AccuracyError):
                return self._solver(self._model, times, method="exact", tol=self.tol, initial_age=age)
            del self._left[0]
        return self._solver(self._model, times, method="exact", tol=self.tol, initial_age=age)


class Counts:
    """A repair model without symbols.

    Attributes
    ----------
    process, count, rough_process, rough
        Solvers: of the count with its intensity, of the count alone, and of each for a first look.
    cycle
        The length of a long life with its repair, which sets the scale of time.
    """

    def __init__(self, model: RepairModel) -> None:
        self.model, self.life = model, distribution(model.life)
        template, slots = template_of(model.life), Structure(model.life).slots
        self.lives = Lives(template, {slot: np.asarray(float(v)) for slot, v in slots.items()}, 1)
        self.rule = cycles.Cycle(*map(float, cycles.cycle(model)))
        pause = model.repair_time
        self.pause = float(distribution(pause).mean() if isinstance(pause, Distribution) else pause)
        self.cycle = float(self.lives.quantiles([0.8])[0, 0]) + self.pause
        self.process = Ladder(failure_process, model, 1e-9, 1e-7, 1e-5)
        self.rough_process = Ladder(failure_process, model, 1e-5, 1e-3)
        self._known: dict[float, float] = {}
        self._final_tol = 1e-4
        self.count = Ladder(expected_failures, model, 1e-9, 1e-7, 1e-5)
        self.rough = Ladder(expected_failures, model, 1e-5, 1e-3)

    def at(self, times: Array) -> Array:
        """The count. The last answer is kept, since an optimum is asked for its cost, parts and figures."""
        if not self._known.keys() >= set(times.tolist()):
            self._known = dict(zip(times.tolist(), self.count(times).value.tolist(), strict=True))
        return np.array([self._known[each] for each in times.tolist()])

    def sharpen(self) -> None:
        """Find the final rate of failures in full. Until then it only has to measure a saving."""
        if self._final_tol > 1e-7:
            self._final_tol = 1e-7
            vars(self).pop("final_spell", None)

    def present(self, span: Array, discount: Array, age: float = 0, rough: bool = False) -> Array:
        """The discounted failures over each span, of an item that is working at the effective `age`."""
        solve = self.rough if rough else self.count
        with np.errstate(divide="ignore"):
            span = np.minimum(span, _FADED / discount)
        return present(
            lambda t, i: solve(t, age).value, discount, span, discount, Accuracy(solve.tol, 0, solve.tol)
        )

    def present_spell(self, discount: float) -> float:
        """The same as `final_spell`, when both time and failures are discounted."""
        if not discount:
            return self.final_spell
        with suppress(AccuracyError), np.errstate(divide="ignore"):
            if self.renews:  # the discounted failures are a geometric series
                pause = self.model.repair_time
                idle = (
                    distribution(pause).laplace(discount)
                    if isinstance(pause, Distribution)
                    else np.exp(-discount * self.pause)
                )
                first = self.life.laplace(discount)
                return float((1 - first * idle) / (discount * first))
            return float(1 / (discount * self.present(np.array([np.inf]), np.array([discount]))[0]))
        return np.nan

    @property
    def renews(self) -> bool:
        """Whether each repair leaves the item as new."""
        return bool(self.rule.factor == 1 and self.rule.worked == self.rule.idle == self.rule.setback == 0)

    @cached_property
    def final_spell(self) -> float:
        """The time for each failure in the long run, with no replacement, or NaN if it is out of reach."""
        rule = self.rule
        with np.errstate(divide="ignore"):
            if (
                rule.setback > 0
                and rule.worked / self.life.hazard(np.inf) + rule.idle * self.pause >= rule.setback
            ):
                rule = rule._replace(setback=0)  # an old item gains more age than is set back
            if (rate := cycles.final_rate(rule)) is None:
                return float(1 / np.float64(self._settled_rate()))
            limits: dict[sp.Symbol, Callable[[], float | Array]] = {
                cycles.MEAN_REPAIR: lambda: self.pause,
                cycles.MEAN_LIFE: self.life.mean,
                cycles.LAST_HAZARD: lambda: self.life.hazard(np.inf),
                cycles.GROWTH: self._growth,
            }
            used = [symbol for symbol in limits if rate.has(symbol)]
            return float(
                1 / np.float64(kernel(rate, used).unchecked(*(np.float64(limits[s]()) for s in used))[0])
            )

    def _settled_rate(self) -> float:
        """The slope of the count over ever later spans, until it changes no more than the solver errs."""
        solve = Ladder(expected_failures, self.model, *dict.fromkeys((self._final_tol, 1e-4)))
        with suppress(AccuracyError):
            for lives in 6, 30, 1e3, 1e5, 1e8, 1e12, 1e16, 1e24:
                times = lives * self.cycle * np.array([1, 1.7, 2.9, 4.3])
                count = solve(times)
                slopes = np.diff(count.value) / np.diff(times)
                if np.ptp(slopes) <= max(
                    1e-7 * slopes[-1], 1e-12 / self.cycle, 4 * count.error[-1] / times[-1]
                ):
                    return float(slopes[-1])
        return np.nan

    def _growth(self) -> float:
        """The limit of h / H, from two ages far out."""
        ages = np.minimum(self.lives.reaching([1e30, 1e200])[:, 0], [1e30 * self.cycle, 1e200 * self.cycle])
        early, late = self.life.hazard(ages) / self.life.cumulative_hazard(ages)
        return 0 if late < early / 2 else float(late)

    @cached_property
    def corners(self) -> Array:
        """The life's breakpoints, and the first times at which a run of failures at its jumps can end."""
        jumps, found, starts = self.lives.jumps().x, set(self.lives.corners().x), [(0.0, 0.0)]
        for time, age in starts:
            for end in jumps[jumps > age]:
                found.add(failed := time + end - age)
                restart = (
                    failed + self.rule.repair_time,
                    max(self.rule.restart(age, end - age, self.rule.repair_time), 0),
                )
                if len(starts) < _MOST_CORNERS and restart not in starts:
                    starts.append(restart)
        times = np.array(sorted(found))
        return times[np.diff(times, prepend=0) > 1e-9 * times]
