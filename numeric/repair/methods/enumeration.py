"""Lives and repair times that take only a few values: list the histories, and add up their probabilities."""

from collections.abc import Iterator

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import Sampled
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import CompiledDistribution
from numeric.repair.hazard import SAME_TIME
from numeric.repair.lattice import MOST_FAILURES, MOST_STATES, histories
from numeric.repair.methods.base import FailureByFailure, Solver, Task
from numeric.repair.rows import ROUNDING, Found


class Enumeration(FailureByFailure):
    name = "enumeration"

    def applies(self, task: Task) -> bool:
        laws = filter(None, (task.item.life, task.item.repair))
        return not task.item.alpha and all(_discrete(law) for law in laws)

    def cost(self, task: Task) -> float:
        return 0

    def converge(self, solver: Solver, tol: float, scaled: Sampled) -> Found:
        value, _ = solver(0, tol)  # there is no mesh, and only the rarest histories are left out
        return value, (tol / 100 + ROUNDING) * scaled(value)

    def failures(self, task: Task, degree: int, tol: float) -> Iterator[Found]:
        if task.item.renews and task.failures > 2 * MOST_FAILURES:
            raise AccuracyError(f"more than {MOST_FAILURES} failures by t = {task.end:g}: too many to list")
        marks, first = task.times * (1 + SAME_TIME), 0 * task.times

        def by_then(clock: Array, chance: Array) -> Array:
            order = np.argsort(clock)
            return np.append(0, chance[order].cumsum())[clock[order].searchsorted(marks, "right")]

        for k, (failed, restarted, chance) in enumerate(
            histories(task.item, marks.max(), tol / 100 / MOST_STATES)
        ):
            come = by_then(failed, chance)
            down = (come - by_then(restarted, chance)) * bool(task.item.repair)
            if k:
                yield np.array([come, 0 * come, down + first]), np.zeros((3, len(marks)))
            first = down * (not k)


def _discrete(law: CompiledDistribution) -> bool:
    masses = law.point_masses()[1]
    return bool(masses.size and masses.sum() + law.mass_at_infinity() > 1 - 1e-14)
