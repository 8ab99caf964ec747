"""The exact count for a repair that keeps the item's age, failure by failure.

Let G_k(x) be the probability that failure k has come by effective age x. Between failures k and k + 1 the
hazard is factor^k times the life's, and a repair adds `gained` to the age, so

    dG_{k+1}(x) = factor^k (G_k(x - gained) - G_{k+1}(x)) dH(x),        G_0 = 1.

Each repair also sets the age back against the clock by `paused`. Failure k has therefore come by time t with
probability G_k(t - (k - 1) paused), and the expected count is the sum of these.
"""

from collections.abc import Iterator

import numpy as np

from derive.repair.cycles import Cycle
from numeric.core.arrays import Array
from numeric.core.chebyshev import Curve, approximate, noise, split
from numeric.core.errors import AccuracyError
from numeric.repair.items import Item

MOST_FAILURES = 20_000


def arrivals(item: Item, times: Array, degree: int, tol: float) -> Iterator[tuple[Array, Array]]:
    """For each failure after the first: its probability by each time and its density, and their errors."""
    cycle = item.cycle
    end, gained = float(times.max()), cycle.idle * cycle.repair_time
    paused = cycle.repair_time - gained
    hazard = approximate(item.first_failure, end, degree, tol / 100, floor=1, slight=(tol / 10) ** 0.5)
    _refuse_too_many(hazard, cycle, end)
    arrived = Curve(np.array([-1.0, 0.0]), np.ones((1, degree + 1)))
    for k in range(2 * MOST_FAILURES):
        rate = cycle.factor**k
        following = _next_failure(arrived, gained if k else 0.0, rate, hazard, end - k * paused, tol / 10)
        if following is None:
            return
        ages = times - k * paused
        if k:
            # The density comes from the equation, which is better than the slope of a polynomial.
            chance, begun = following(ages), ages > following.edges[0]
            moving = begun & ((ages <= following.edges[-1]) | (chance < 1))
            pace = np.where(moving, rate * hazard(ages, slope=True), 0)
            error = np.where(begun, following.local_error(ages), 0)
            yield (
                np.array([chance, pace * (arrived(ages - gained) - chance)]),
                np.array([error, pace * error]),
            )
        arrived = following
    raise AccuracyError(f"more than {MOST_FAILURES} failures by t = {end:g}: too many to count one by one")


def _refuse_too_many(hazard: Curve, cycle: Cycle, end: float) -> None:
    """Failure k comes about when the hazard has accumulated the mean waits, 1 + 1/factor + ..."""
    n = MOST_FAILURES
    with np.errstate(over="ignore", divide="ignore"):
        needed = (np.float64(cycle.factor) ** -np.arange(n, dtype=float)).sum()
    if end > n * cycle.repair_time and hazard(np.array(end - n * cycle.repair_time)) > needed:
        raise AccuracyError(f"more than {n} failures by t = {end:g}: too many to count one by one")


def coarsened(curve: Curve, tol: float) -> Array:
    """The curve's edges, less those between pairs of panels that one polynomial could cover."""
    left, right = curve.edges[:-2:2], curve.edges[2::2]
    smooth = curve.basis.miss(curve(curve.basis.spread(left, right))) < tol
    return np.delete(curve.edges, 1 + 2 * np.flatnonzero(smooth))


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

    space = hazard.basis
    for _ in range(200):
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
        for a, b, c in zip(
            driven[:, -1].tolist(), response[:, -1].tolist(), source[:, 0].tolist(), strict=True
        ):
            starts.append(starts[-1] + a + (c - starts[-1]) * b)
        begin = np.array(starts[:-1])[:, None]
        values = np.hstack([begin, begin + driven + (source[:, :1] - begin) * response])
        # G can be no further off than the whole of what the panel could add.
        miss = space.miss(values) + space.miss(source) * np.minimum(pace.max(axis=1), 1)
        floor = noise(edges[:-1], edges[1:], values) + noise(edges[:-1], edges[1:], source)
        finer = split(edges, miss > tol + floor)
        if len(finer) == len(edges):
            break
        if len(edges) > 5000:
            raise AccuracyError("the ages at failure are too irregular to resolve at this tolerance")
        edges = finer
    else:
        raise AccuracyError("the ages at failure are too irregular to resolve at this tolerance")
    return trimmed(edges, values, negligible)


def trimmed(edges: Array, values: Array, negligible: float) -> Curve | None:
    """A cdf without the panels on which it is 0 or 1. None if it is 0 on all."""
    alive = np.flatnonzero(values[:, -1] > negligible)
    if not alive.size:
        return None
    done = np.flatnonzero(values[:, -1] > 1 - max(negligible, 1e-15))
    low, high = alive[0], (done[0] if done.size else alive[-1]) + 1
    values = values[low:high]
    values[0, 0] = 0
    if done.size:
        values[-1, -1] = 1
    return Curve(edges[low : high + 1], values)
