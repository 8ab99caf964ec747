"""A repair that keeps the item's age makes a pure birth process in age. Solve its forward equations in turn.

Let G_k(x) be the probability that failure k has come by effective age x. Between failures k and k + 1 the
hazard is factor^k times the life's, and a repair adds `gained` to the age, so

    dG_{k+1}(x) = factor^k (G_k(x - gained) - G_{k+1}(x)) dH(x),        G_0 = 1.

Each repair also sets the age back against the clock by `paused`. Failure k has therefore come by time t with
probability G_k(t - (k - 1) paused), and the expected count is the sum of these.
"""

from collections.abc import Iterator

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import MOST_PANELS, Curve, approximate, noise, split
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import smooth_spans
from numeric.repair.methods.base import FailureByFailure, Task, coarsened, trimmed
from numeric.repair.rows import Found

SECONDS_EACH, MOST_FAILURES = 1e-3, 20_000
"""The cost of a failure, and as many as then take tens of seconds."""
_MOST_SPLITS = 200
"""Each grades the panel at 0 by six octaves, so these reach the smallest double."""


class PureBirth(FailureByFailure):
    name = "pure birth equations"

    def applies(self, task: Task) -> bool:
        return task.item.keeps_age and not task.item.poisson and not task.item.masses(task.end).size

    def cost(self, task: Task) -> float:
        return SECONDS_EACH * task.failures

    def failures(self, task: Task, degree: int, tol: float) -> Iterator[Found]:
        item, cycle, end = task.item, task.item.cycle, task.end
        gained = cycle.idle * cycle.repair_time
        paused = cycle.repair_time - gained
        if task.failures > MOST_FAILURES:
            raise AccuracyError(
                f"more than {MOST_FAILURES} failures by t = {end:g}: too many to count one by one"
            )
        edges = smooth_spans(item.life, item.age, end)
        hazard = approximate(item.first_hazard, edges, degree, tol / 100, floor=1, slight=(tol / 10) ** 0.5)
        arrived = Curve(np.array([-1.0, 0.0]), np.ones((1, degree + 1)))
        for k in range(2 * MOST_FAILURES):
            rate = item.rate(k)
            following = _next_failure(arrived, gained * bool(k), rate, hazard, end - k * paused, tol / 10)
            if following is None:
                return
            if k:
                # The density comes from the equation, which is better than the slope of a polynomial.
                ages = task.times - k * paused
                chance, begun = following(ages), ages > following.edges[0]
                moving = begun & ((ages <= following.edges[-1]) | (chance < 1))
                pace = np.where(moving, rate * hazard(ages, slope=True), 0)
                error = np.where(begun, following.local_error(ages), 0)
                yield (
                    np.array([chance, pace * (arrived(ages - gained) - chance)]),
                    np.array([error, pace * error]),
                )
            arrived = following
        raise AccuracyError(
            f"more than {MOST_FAILURES} failures by t = {end:g}: too many to count one by one"
        )


def _next_failure(
    arrived: Curve, gained: float, rate: float, hazard: Curve, last: float, tol: float
) -> Curve | None:
    """G_{k+1} from G_k, over the ages where it is neither 0 nor 1. None if it stays 0 up to `last`."""
    negligible = tol * 1e-4
    first, settled = max(arrived.edges[0] + gained, 0), arrived.edges[-1] + gained
    if first >= last or rate == 0:
        return None
    # Once G_k is 1, what is left of G_{k+1} falls as exp(-rate H).
    if settled < last:
        ages = settled + (last - settled) * 0.5 ** np.arange(0, 50, 0.5)
        spent = rate * (hazard(ages) - hazard(np.array(settled))) > 2 - np.log(negligible)
        last = max(ages[spent].min(initial=last), min(last, settled * (1 + 1e-13)))
    inner = np.concatenate([hazard.edges, coarsened(arrived, tol) + gained])
    edges = np.unique([first, last, *inner[(inner > first) & (inner < last)]])
    for _ in range(_MOST_SPLITS):
        values, rough = _collocate(edges, arrived, gained, rate, hazard, tol)
        finer = split(edges, rough)
        if len(finer) == len(edges):
            values[0, 0] = 0
            return trimmed(edges, values, negligible)
        if len(edges := finer) > MOST_PANELS:
            break
    raise AccuracyError("the ages at failure are too irregular to resolve at this tolerance")


def _collocate(
    edges: Array, arrived: Curve, gained: float, rate: float, hazard: Curve, tol: float
) -> tuple[Array, Array]:
    """G_{k+1} at the nodes of each panel, and which panels are too wide."""
    space = hazard.basis
    ages = space.spread(edges[:-1], edges[1:])
    source = arrived(ages - gained)
    # dH/du at the nodes, for u from 0 to 1 across each panel
    pace = rate * np.diff(edges)[:, None] * hazard(ages, hazard.panel(edges[1:, None]), slope=True)
    pace = np.maximum(pace, 0)[:, 1:]
    system = space.slope[1:, 1:] + pace[:, :, None] * np.eye(space.degree)
    # The rise above the panel's first value g is  driven + (source[0] - g) * response.
    forcing = np.stack([pace * (source[:, 1:] - source[:, :1]), pace], axis=-1)
    driven, response = np.moveaxis(np.linalg.solve(system, forcing), -1, 0)
    starts = [0.0]
    for a, b, c in zip(driven[:, -1].tolist(), response[:, -1].tolist(), source[:, 0].tolist(), strict=True):
        starts.append(starts[-1] + a + (c - starts[-1]) * b)
    begin = np.array(starts[:-1])[:, None]
    values = np.hstack([begin, begin + driven + (source[:, :1] - begin) * response])
    # G can be no further off than the whole of what the panel could add.
    miss = space.miss(values) + space.miss(source) * np.minimum(pace.max(axis=1), 1)
    floor = noise(edges[:-1], edges[1:], values) + noise(edges[:-1], edges[1:], source)
    return values, miss > tol + floor
