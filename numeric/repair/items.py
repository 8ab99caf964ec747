"""A repair model with numbers for its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.model import NONNEGATIVE
from derive.repair.cycles import Cycle, cycle
from derive.repair.models import FailureModes, RepairModel
from numeric.core.arrays import Array, as_array
from numeric.core.chebyshev import gauss
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.kernel import Kernel, kernel
from numeric.repair.lifetime import cumulative_hazard


@dataclass(frozen=True)
class Item:
    """One failure mode at one set of parameters, working at time 0 at the effective age `age`."""

    model: RepairModel
    values: list[Array]
    life: CompiledDistribution
    repair: CompiledDistribution | None
    """The repair time, if that is random."""
    age: float

    @property
    def accrues_age(self) -> bool:
        """Whether a repair takes a fixed time, and leaves a share of the age gained since the last one."""
        return self.cycle.kept == 1 and self.cycle.worked > 0 and not self.cycle.setback and not self.repair

    @property
    def keeps_age(self) -> bool:
        """Whether it leaves all of it."""
        return self.accrues_age and self.cycle.worked == 1

    @property
    def renews(self) -> bool:
        """Whether each spell of work, after a fixed repair time, is that of a new item."""
        return not (self.cycle.worked or self.age or self.repair)

    @property
    def poisson(self) -> bool:
        """Whether repairs change nothing at all."""
        return self.keeps_age and self.cycle.factor == 1 and not self.cycle.repair_time

    def coefficients(self, read: Callable[[RepairModel], Any]) -> list[float]:
        """The values of the expressions that `read` finds in the model."""
        return _compiled(read, self.model._template[0])(*self.values).tolist()

    @cached_property
    def cycle(self) -> Cycle:
        return Cycle(*self.coefficients(cycle))

    def first_failure(self, t: Array) -> Array:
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


def items(model: FailureModes, values: list[Array], initial_age: Any = 0) -> list[Item]:
    """The modes, from the values of their parameters in order. `initial_age` is one age, or one for each."""
    ages = as_array("initial_age", initial_age, NONNEGATIVE)
    if ages.shape not in ((), (len(model.modes),)):
        raise ModelError(f"initial_age = {initial_age!r:.80}: must be one number, or one for each mode")
    found, rest = [], values
    for mode, age in zip(model.modes, np.broadcast_to(ages, len(model.modes)).tolist(), strict=True):
        own, rest = rest[: len(mode._parameters)], rest[len(mode._parameters) :]
        count = len(mode.life._parameters)  # the life is the first field, and the repair time the second
        life, repair = CompiledDistribution(mode.life, own[:count]), None
        if mode._random_repair:
            repair = CompiledDistribution(mode.repair_time, own[count:][: len(mode.repair_time._parameters)])
        if age and np.isinf(life.cumulative_hazard(age)):
            raise ModelError(f"initial_age = {age:g}: must be an age that {mode.life!r} can reach")
        found.append(Item(mode, own, life, repair, age))
    return found


@lru_cache(maxsize=256)
def _compiled(read: Callable[[RepairModel], Any], template: RepairModel) -> Kernel:
    return kernel(list(read(template)), [value for _, value, _ in template._parameters])
