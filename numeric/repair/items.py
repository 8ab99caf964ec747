"""A repair model with numbers for its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import NONNEGATIVE
from derive.repair.cycles import DRAWN, IDLE, RESTART, WORKED, Cycle, cycle, effect
from derive.repair.models import FailureModes, RepairModel
from derive.repair.rules import random_alpha
from numeric.core.arrays import Array, as_array
from numeric.core.chebyshev import gauss
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.kernel import Kernel, kernel
from numeric.repair.hazard import SAME_TIME, cumulative_hazard

Reader = Callable[[RepairModel], tuple[sp.Expr, ...]]
"""Finds some expressions in a model."""
MOST_RATE = 1e100


@dataclass(frozen=True)
class Item:
    """One failure mode at one set of parameters, working at time 0 at the effective age `age`."""

    model: RepairModel
    values: list[Array]
    life: CompiledDistribution
    repair: CompiledDistribution | None
    """The repair time, if that is random."""
    age: float
    alpha: CompiledDistribution | None
    """If that is random."""
    cycle: Cycle

    @property
    def instant(self) -> bool:
        """Whether repairs take no time."""
        return not (self.cycle.repair_time or self.repair)

    @property
    def renews(self) -> bool:
        """Whether a repair leaves the item new."""
        factor, kept, worked, idle, setback, _ = self.cycle
        return factor == 1 and worked == idle == setback == 0 and kept * self.age == 0

    @property
    def accrues_age(self) -> bool:
        """Whether a repair takes a fixed time, and leaves a share of the age gained since the last one."""
        factor, kept, worked, _, setback, _ = self.cycle
        return factor >= 0 and kept == 1 and worked >= 0 and setback == 0 and not self.repair

    @property
    def keeps_age(self) -> bool:
        """Whether it leaves all of it."""
        return self.accrues_age and self.cycle.worked == 1

    @property
    def poisson(self) -> bool:
        """Whether repairs change nothing at all."""
        return self.keeps_age and self.cycle.factor == 1 and self.instant

    def rate(self, repairs: int) -> float:
        """The multiple of the failure rate after so many repairs. It stops where failure is immediate."""
        if self.cycle.factor > 1 and repairs * np.log(self.cycle.factor) > np.log(MOST_RATE):
            return MOST_RATE
        return max(float(self.cycle.factor**repairs), 1 / MOST_RATE)

    def effect(self, age: Array, worked: Array, idle: ArrayLike, alpha: ArrayLike) -> tuple[Array, Array]:
        """The age after a cycle, and the factor on the failure rate. `alpha` counts only if it is random."""
        if self.cycle.linear and not self.alpha:
            return np.maximum(self.cycle.restart(age, worked, idle), 0), self.cycle.factor
        following, factor, *_ = self.rule(age, worked, idle, alpha)
        if np.isnan(following).any():
            raise ModelError(f"{self.model!r}: repaired_age must be a real number at every age")
        return np.maximum(following, 0), factor

    def rule(self, age: ArrayLike, worked: ArrayLike, idle: ArrayLike, alpha: ArrayLike) -> list[Array]:
        """What `derive.repair.cycles.effect` gives, as arrays of one shape."""
        with np.errstate(all="ignore"):
            found = _compiled_rule(self.model._template[0]).unchecked(age, worked, idle, alpha, *self.values)
        return list(np.broadcast_arrays(*found, age, worked, alpha)[: len(found)])

    def masses(self, end: float) -> Array:
        """The ages of the life's point masses that the item may meet by the time `end`."""
        ages = self.life.point_masses()[0]
        if self.cycle.kept <= 1 and self.cycle.worked <= 1 and self.cycle.setback >= 0:
            return ages[ages <= (self.age + end) * (1 + SAME_TIME)]
        return ages

    def most_failures(self, end: float) -> float:
        """A count that is all but certain not to be passed by `end`, however the repairs move the age."""
        if self.cycle.repair_time:
            return end / self.cycle.repair_time + 1
        if self.repair:  # of the repairs that outlast a length, only end / length fit
            lengths = end * 0.5 ** np.arange(40)
            with np.errstate(divide="ignore", over="ignore"):
                return float(np.min(_rarely_passed(end / lengths) / self.repair.sf(lengths)))
        highest = self.life.hazard(self.age + end * 2.0 ** np.arange(40)).max()
        return float(_rarely_passed(self.first_hazard(np.array(end)) + end * highest))

    def just_before(self, t: Array) -> Array:
        """Times at which to take a slope, so that at a breakpoint it is the one from the left."""
        return t * (1 - SAME_TIME / 10) if self.life.breakpoints().size else t

    def first_hazard(self, t: Array) -> Array:
        """The cumulative hazard of the time to the first failure."""
        total = cumulative_hazard(self.life, np.asarray(self.age + t))
        if not self.age:
            return total
        spent = np.array(np.maximum(total - self.life.cumulative_hazard(self.age), 0))
        if (cancelled := spent < total / 1000).any():  # there the integral of the hazard keeps the digits
            (nodes, weights), span = gauss(12), np.asarray(t)[cancelled]
            finer = weights @ self.life.hazard(self.age + np.outer(nodes, span)) * span
            agrees = abs(finer - spent[cancelled]) < 1e-13 * total[cancelled]
            spent[cancelled] = np.where(agrees, finer, spent[cancelled])
        return spent


def _rarely_passed(mean: Array) -> Array:
    """By a Poisson count: with a chance below 1e-13."""
    return mean + 8 * np.sqrt(mean) + 20


def items(model: FailureModes, values: list[Array], initial_age: ArrayLike = 0) -> list[Item]:
    """The modes, from the values of their parameters in order. `initial_age` is one age, or one for each."""
    ages = as_array("initial_age", initial_age, NONNEGATIVE)
    if ages.shape not in ((), (len(model.modes),)):
        raise ModelError(f"initial_age = {initial_age!r:.80}: must be one number, or one for each mode")
    found, rest = [], values
    for mode, age in zip(model.modes, np.broadcast_to(ages, len(model.modes)).tolist(), strict=True):
        found.append(_item(mode, rest[: len(mode._parameters)], age))
        rest = rest[len(mode._parameters) :]
    return found


def _item(model: RepairModel, values: list[Array], age: float) -> Item:
    def part(law: Distribution | None, start: int) -> CompiledDistribution | None:
        return CompiledDistribution(law, values[start:][: len(law._parameters)]) if law else None

    # The life is the first field, the repair time the second, and a random alpha has the last parameters.
    life = CompiledDistribution(model.life, values[: len(model.life._parameters)])
    pause, alpha = model.repair_time, random_alpha(model)
    repair = part(pause if isinstance(pause, Distribution) else None, len(model.life._parameters))
    rule = Cycle(*coefficients(model, values, cycle))
    if rule.factor < 0:
        raise ModelError(f"{model!r}: rate_factor = {rule.factor:g}: must be zero or positive")
    if repair and repair.point_masses()[1].tolist() == [1]:  # a fixed time, stated as a distribution
        rule, repair = rule._replace(repair_time=float(repair.point_masses()[0][0])), None
    if age and np.isinf(life.cumulative_hazard(age)):
        raise ModelError(f"initial_age = {age:g}: must be an age that {model.life!r} can reach")
    return Item(model, values, life, repair, age, part(alpha, -len(alpha._parameters) if alpha else 0), rule)


def coefficients(model: RepairModel, values: list[Array], read: Reader) -> list[float]:
    """The values of the expressions that `read` finds in the model."""
    compiled, missing = _compiled(read, model._template[0])
    return np.where(missing, np.nan, compiled(*values)).tolist()


@lru_cache(maxsize=256)
def _compiled_rule(template: RepairModel) -> Kernel:
    slots = [value for _, value, _ in template._parameters]
    return kernel(list(effect(template)), [RESTART, WORKED, IDLE, DRAWN, *slots])


@lru_cache(maxsize=256)
def _compiled(read: Reader, template: RepairModel) -> tuple[Kernel, list[bool]]:
    found, slots = read(template), [value for _, value, _ in template._parameters]
    return kernel([0 if each is sp.nan else each for each in found], slots), [
        each is sp.nan for each in found
    ]
