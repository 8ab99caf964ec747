"""The exact count of one item's failures: the first in closed form, and the rest by the cheapest method."""

from typing import NamedTuple

import numpy as np

from derive.errors import ModelError
from numeric.core.arrays import Array, widened
from numeric.core.errors import AccuracyError
from numeric.kernels.kernel import TOLERANCE
from numeric.repair.arrival import DeadOnArrival, ends_at_once
from numeric.repair.items import Item
from numeric.repair.laplace.solver import OverBudget
from numeric.repair.methods.base import Explosion, Method, Task
from numeric.repair.methods.convolution import Convolution
from numeric.repair.methods.enumeration import Enumeration
from numeric.repair.methods.marching import VolterraMarching
from numeric.repair.methods.poisson import PoissonProcess
from numeric.repair.methods.pure_birth import PureBirth
from numeric.repair.methods.renewal import FixedContour
from numeric.repair.methods.transform import LaplaceCollocation
from numeric.repair.rows import DOWN, INTENSITY, MEAN, ROUNDING, SQUARE

METHODS: tuple[Method, ...] = (
    PoissonProcess(),
    FixedContour(),
    Enumeration(),
    LaplaceCollocation(),
    PureBirth(),
    VolterraMarching(),
    Convolution(),
)
"""Those that cost nothing come first, which saves asking the others."""
PATIENCE, MOST_SECONDS = 1.5, 8.0
"""A method may work for this many times the cost of the next, and for so long if there is none."""
MOST_PROBABILITIES = 2e7
"""Over all counts and times: 160 MB."""
NEGLIGIBLE = 1e-30
"""A chance of a first failure so small that the later ones are left to the error bound."""
EARLIEST = 1e-280
"""Below this time, the steps of any method would underflow."""


class NoExactSolver(ModelError):
    """The process of this model is not one that can be solved exactly."""


class Solution(NamedTuple):
    """Rows with a column for each time, their errors, and the names of the methods that found them."""

    value: Array
    error: Array
    solvers: tuple[str, ...] = ()


def solve(task: Task) -> Solution:
    """Try the methods that apply, the cheapest first. Each takes the times that the last one left.

    One that ran out of its budget, or gave way, is tried again in the end, with all that is allowed.
    """
    untried = [method for method in METHODS if method.applies(task)]
    if not untried:
        raise NoExactSolver(f"{task.item.model!r:.200} can only be simulated: use method='simulation'")
    found, waiting, solvers = np.zeros((2, len(task.times), task.rows)), np.ones(len(task.times), bool), []
    hurried: list[Method] = []
    while waiting.any():
        left = np.flatnonzero(waiting)
        method, budget = _cheapest(untried, task[left]) if untried else (hurried.pop(), MOST_SECONDS)
        untried = [each for each in untried if each is not method]
        try:
            for where, value, error in method.solve(task[left], budget):
                if len(value) > found.shape[-1]:
                    found = widened(found, len(value))
                found[:, left[where], : len(value)], waiting[left[where]] = (value.T, error.T), False
                solvers.append(method.name)
                # The early times that are left have the sharpest kinks, and may suit another method better.
                if (
                    waiting.any()
                    and not task.smooth
                    and _cheapest([method, *untried], task[waiting])[0] is not method
                ):
                    hurried.append(method)
                    break
        except AccuracyError as refusal:
            if isinstance(refusal, OverBudget) and budget < MOST_SECONDS:
                hurried.append(method)
            if isinstance(refusal, Explosion) or not (untried or hurried):
                raise
    return Solution(found[0].T, found[1].T, tuple(dict.fromkeys(solvers)))


def _cheapest(methods: list[Method], task: Task) -> tuple[Method, float]:
    """The method to try next, and its budget."""
    if len(methods) == 1 or not methods[0].cost(task):
        return methods[0], MOST_SECONDS
    first, second, *_ = sorted(methods, key=lambda method: method.cost(task))
    return first, min(MOST_SECONDS, PATIENCE * second.cost(task))


def moments(item: Item, times: Array, rows: int, tol: float) -> Solution:
    """The first one, or all four, of the rows that `numeric.repair.rows` names."""
    if dead := _dead_on_arrival(item):
        value, error, solvers = moments(dead.started, times, rows, tol / dead.growth ** min(rows, 2))
        return Solution(dead.moments(value), dead.moments(error, offset=False), solvers)
    delay, count = item.cycle.repair_time, len(times)
    if rows > 1 and delay:  # under repair now is to have failed within the last repair time
        times, tol = np.concatenate([times, np.maximum(times - delay, 0)]), tol / 2
    value = first_failure(item, times, rows)
    require_finite(item, times[value[MEAN] > 0])
    found = Solution(value, TOLERANCE * value)
    found.error[MEAN] += value[MEAN] * (value[MEAN] < NEGLIGIBLE) * (not item.poisson)
    if (later := may_fail_again(item, times, value[MEAN], tol)).any():
        more, error, solvers = solve(Task(item, times[later], tol, rows))
        value[:, later] += np.maximum(more, 0)
        found.error[:, later] += error
        found = found._replace(solvers=solvers)
    if rows > 1 and delay:
        value[DOWN, :count] = np.clip(value[MEAN, :count] - value[MEAN, count:], 0, 1)
        found.error[DOWN, :count] = found.error[MEAN, :count] + found.error[MEAN, count:]
    return Solution(value[:, :count], found.error[:, :count], found.solvers)


def tails(item: Item, times: Array, mean: Array, variance: Array, tol: float) -> Array:
    """P(N >= k) for k = 1, 2, ... along the last axis, for as long as that is not negligible."""
    most, dead = int((mean + 10 * np.sqrt(variance)).max()) + 30, _dead_on_arrival(item)
    if most * max(len(times), most if dead else 0) > MOST_PROBABILITIES:
        raise AccuracyError(f"a distribution over {most:,} counts at {len(times)} times is too large to hold")
    if dead:
        own = moments(dead.started, times, 4, tol).value
        return dead.tails(tails(dead.started, times, own[MEAN], abs(own[SQUARE] - own[MEAN] ** 2), tol))
    first, rest = first_failure(item, times, 1)[MEAN], np.zeros((len(times), 0))
    if (later := may_fail_again(item, times, first, tol)).any():
        found = solve(Task(item, times, tol, 1, np.array([mean, variance]))[later]).value
        rest = np.zeros((len(times), len(found)))
        rest[later] = found.T
    return np.minimum.accumulate(np.clip(np.column_stack([first, rest]), 0, 1), axis=1)


def _dead_on_arrival(item: Item) -> DeadOnArrival | None:
    """The failures at age 0, if there are any. The methods know no work and no repair of length 0."""
    dead = DeadOnArrival(item) if ends_at_once(item.life) else None
    if dead and item.life.sf(0) == 0:
        raise ModelError(f"{item.model.life!r:.200}: must have a chance of working at age 0")
    if ends_at_once(item.repair) or (dead and not dead.separable):
        raise NoExactSolver(
            f"{item.model!r:.200} has a time that may be 0, and can only be simulated: use "
            "method='simulation'"
        )
    return dead


def first_failure(item: Item, times: Array, rows: int) -> Array:
    """The rows for the first failure alone, without its repair."""
    if rows == 1 and not item.age:
        return item.life.cdf(times)[None]
    value = np.zeros((rows, len(times)))
    value[MEAN] = -np.expm1(-item.first_hazard(times))
    if rows > 1:
        before = item.just_before(times)
        alive, value[SQUARE] = np.exp(-item.first_hazard(before)), value[MEAN]
        value[INTENSITY, alive > 0] = item.life.hazard(item.age + before[alive > 0]) * alive[alive > 0]
    return value


def may_fail_again(item: Item, times: Array, first: Array, tol: float) -> Array:
    """The times by which there can be more to the process than its first failure."""
    later = (
        (times > item.cycle.repair_time)
        & (first >= NEGLIGIBLE)
        & (item.cycle.factor != 0 or bool(item.repair))
    )
    if later.any() and not item.poisson:
        if tol < ROUNDING:
            raise AccuracyError("the tolerance is beyond double precision; ask for 1e-12 or more")
        if times[later].min() < EARLIEST:
            raise AccuracyError(f"t = {times[later].min():g} is too near 0 for a count of repeated failures")
    return later


def require_finite(item: Item, times: Array) -> None:
    """Instant repairs that multiply the failure rate, or the age of an item that wears, may never end."""
    if not (item.instant and times.size):
        return
    grows = item.cycle.factor > 1 and (item.cycle.kept >= 1 or item.life.endpoints()[0] == 0)
    if item.cycle.kept > 1 and item.cycle.factor >= 1:
        typical = item.age + float(item.life.ppf((1 - item.life.mass_at_infinity()) / 2))
        old, older = item.life.hazard(typical * np.array([1e6, 1e12]))
        grows |= older > 1.01 * old or older == np.inf
    if grows:
        raise Explosion(
            "the count explodes: instant repairs that leave the item ever worse may bring endless failures "
            f"by t = {times.min():g}, so their mean is infinite; give a repair_time"
        )
