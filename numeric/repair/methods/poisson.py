"""Instant minimal repair, in closed form (Eqs. 2 and 3).

The failures are a Poisson process whose mean is the cumulative hazard. Each point mass adds one trial to it,
which fails with the chance that the mass has among the items that reach it.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from numeric.kernels.kernel import TOLERANCE
from numeric.repair.hazard import SAME_TIME
from numeric.repair.methods.base import Explosion, Method, Part, Task


class PoissonProcess(Method):
    name = "Poisson process"

    def applies(self, task: Task) -> bool:
        return task.item.poisson

    def cost(self, task: Task) -> float:
        return 0

    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        item, times = task.item, task.times
        spent, (ages, masses) = item.first_hazard(times), item.life.point_masses()
        if np.isinf(spent).any():
            raise Explosion(f"the count explodes: it is infinite by t = {times[np.isinf(spent)].min():g}")
        met = (ages > item.age)[:, None] & (ages[:, None] <= (item.age + times) * (1 + SAME_TIME))
        chances = np.where(met, (masses / (masses + item.life.sf(ages)) if ages.size else masses)[:, None], 0)
        smooth = np.maximum(spent + np.log1p(-chances).sum(axis=0), 0)
        mean, first = smooth + chances.sum(axis=0), -np.expm1(-spent)
        if task.spread is not None:
            tails = scipy.special.gammainc(
                np.arange(1, int((mean + 10 * mean**0.5).max()) + 30)[:, None], smooth
            )
            for chance in chances:
                tails += chance * (np.vstack([np.ones(len(times)), tails[:-1]]) - tails)
            value = tails[1:]
        elif task.rows == 1:
            value = (mean - first)[None]
        else:
            square = mean * (1 + mean) - (chances**2).sum(axis=0)
            before = item.just_before(times)
            rate = item.life.hazard(item.age + before) * -np.expm1(-item.first_hazard(before))
            value = np.array([mean - first, square - first, rate, 0 * mean])
        yield slice(None), value, TOLERANCE * abs(value)
