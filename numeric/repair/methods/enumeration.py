"""Lives and repair times that take only a few values: list the histories, and add up their probabilities."""

from collections.abc import Iterator

import numpy as np

from numeric.core.arrays import Array
from numeric.distributions.compiled import CompiledDistribution
from numeric.repair.hazard import SAME_TIME
from numeric.repair.lattice import histories
from numeric.repair.methods.base import FailureByFailure, Task
from numeric.repair.rows import Found


class Enumeration(FailureByFailure):
    name = "enumeration"

    def applies(self, task: Task) -> bool:
        laws = filter(None, (task.item.life, task.item.repair))
        return not task.item.alpha and all(_discrete(law) for law in laws)

    def cost(self, task: Task) -> float:
        return 0

    def failures(self, task: Task, degree: int, tol: float) -> Iterator[Found]:
        marks, first = task.times * (1 + SAME_TIME), 0 * task.times

        def by_then(clock: Array, chance: Array) -> Array:
            order = np.argsort(clock)
            return np.append(0, chance[order].cumsum())[clock[order].searchsorted(marks, "right")]

        for k, (failed, restarted, chance) in enumerate(histories(task.item, marks.max(), tol / 1e4)):
            come = by_then(failed, chance)
            down = (come - by_then(restarted, chance)) * bool(task.item.repair)
            if k:
                yield np.array([come, 0 * come, down + first]), np.zeros((3, len(marks)))
            first = down * (not k)


def _discrete(law: CompiledDistribution) -> bool:
    masses = law.point_masses()[1]
    return bool(masses.size and masses.sum() + law.mass_at_infinity() > 1 - 1e-14)
