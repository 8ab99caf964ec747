"""The count of one item's failures: choose the solvers that apply, and try them in turn.

The first failure is known in closed form, so each solver finds the later ones.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from derive.errors import ModelError
from derive.repair.conditioning import Terms, terms
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.kernels.kernel import TOLERANCE
from numeric.repair import ages, kijima, renewal, transformed, volterra
from numeric.repair.items import Item
from numeric.repair.series import DOWN, INTENSITY, MEAN, SQUARE, added, scales
from numeric.repair.spectral import MOST_WORK, Spectral

Found = tuple[Array, Array]
"""Values, and their errors."""

MOST_PROBABILITIES = 2e7


class NoExactSolver(ModelError):
    """The process of this model is not one that can be solved exactly."""


def moments(item: Item, times: Array, rows: int, tol: float) -> Found:
    """The first one, or all four, of the rows that `series` names."""
    delay, count = item.cycle.repair_time, len(times)
    if rows > 1 and delay:  # under repair now is to have failed within the last repair time
        times, tol = np.concatenate([times, np.maximum(times - delay, 0)]), tol / 2
    value, error = _first(item, times, rows)
    if not item.poisson and (later := _later(item, times, value[MEAN], tol)).any():
        solvers = _solvers(
            item,
            times[later],
            tol,
            lambda engine: transformed.moments(engine, times[later] - delay, rows, tol),
            partial(_by_age, item, times[later], rows, tol),
        )
        if rows == 1:
            _add_mean_solvers(solvers, item, times[later], tol, value[:, later])
        more, more_error = _first_success(solvers)
        value[:, later] += np.maximum(more, 0)
        error[:, later] += more_error
    if rows > 1 and delay:
        value[DOWN, :count] = np.clip(value[MEAN, :count] - value[MEAN, count:], 0, 1)
        error[DOWN, :count] = error[MEAN, :count] + error[MEAN, count:]
    return value[:, :count], error[:, :count]


def published(item: Item, times: Array, tol: float) -> Found:
    """The solution of the published equation, as one row."""
    if item.poisson or item.renews or not item.cycle.factor:
        return moments(item, times, 1, tol)
    value, error = _first(item, times, 1)
    if (later := _later(item, times, value[MEAN], tol)).any():
        more, error[:, later] = _by_equation(item, times[later], tol, value[:, later])
        value[:, later] += np.maximum(more, 0)
    return value, error


def tails(item: Item, times: Array, mean: Array, variance: Array, tol: float) -> Array:
    """P(N >= k) for k = 1, 2, ... along the last axis, for as long as that is not negligible."""
    most = int((mean + 10 * np.sqrt(variance)).max()) + 30
    if most * len(times) > MOST_PROBABILITIES:
        raise AccuracyError(f"a distribution over {most:,} counts at {len(times)} times is too large to hold")
    if item.poisson:
        return special.gammainc(np.arange(1, most), mean[:, None])
    first = _first(item, times, 1)[0][MEAN]
    rest = np.zeros((len(times), 0))
    if (later := _later(item, times, first, tol)).any():
        own, spread = times[later], (mean[later], variance[later])
        found, _ = _first_success(
            _solvers(
                item,
                own,
                tol,
                lambda engine: transformed.tails(engine, own - item.cycle.repair_time, *spread, tol),
                partial(_tails_by_age, item, own, tol),
            )
        )
        rest = np.zeros((len(times), found.shape[1]))
        rest[later] = found
    return np.minimum.accumulate(np.clip(np.column_stack([first, rest]), 0, 1), axis=1)


def _first(item: Item, times: Array, rows: int) -> Found:
    """The rows for the first failure; or for all, if they make a Poisson process (Eq. 3)."""
    if rows == 1 and not (item.poisson or item.age):
        value = item.life.cdf(times)[None]
        return value, TOLERANCE * value
    spent = item.first_failure(times)
    value = np.zeros((rows, len(times)))
    value[MEAN] = spent if item.poisson else -np.expm1(-spent)
    if np.isinf(value).any():
        raise AccuracyError(f"the count explodes: it is infinite by t = {times[np.isinf(spent)].min():g}")
    if rows > 1:
        alive = np.ones(len(times)) if item.poisson else np.exp(-spent)
        value[SQUARE] = value[MEAN] * (1 + spent if item.poisson else 1)
        value[INTENSITY, alive > 0] = item.life.hazard(item.age + times[alive > 0]) * alive[alive > 0]
    return value, TOLERANCE * value


def _later(item: Item, times: Array, first: Array, tol: float) -> Array:
    """The times by which there can be more to the process than its first failure."""
    if item.repair and item.cycle.factor < 1:
        raise NoExactSolver("method = 'exact': RateReduction with a random repair time can only be simulated")
    later = (times > item.cycle.repair_time) & (first > 0) & (item.cycle.factor > 0)
    if later.any() and tol < 1e-13:
        raise AccuracyError("the tolerance is beyond double precision; ask for 1e-12 or more")
    return later


def _solvers(
    item: Item,
    times: Array,
    tol: float,
    by_transform: Callable[[Spectral], Found],
    by_age: Callable[[], Found],
) -> list[Callable[[], Found]]:
    """The solvers that apply, with the likely quicker one first."""
    end = float(times.max())
    if item.cycle.factor < 1:
        return [by_age]

    def spectral(share: float) -> Found:
        return by_transform(Spectral(item, end, tol, share * MOST_WORK))

    if item.keeps_age and min(end / item.cycle.repair_time, item.first_failure(np.array(end))) < 300:
        return [by_age, partial(spectral, 1)]
    if item.accrues_age:
        return [partial(spectral, 0.1), by_age, partial(spectral, 1)]
    return [partial(spectral, 0.4 if item.cycle.setback or item.renews else 1)]


def _add_mean_solvers(
    solvers: list[Callable[[], Found]], item: Item, times: Array, tol: float, first: Array
) -> None:
    """Two models have solvers that find nothing but the mean."""
    instant = not (item.cycle.repair_time or item.repair)
    if item.renews:
        solvers.append(partial(_by_equation, item, times, tol, first))
        if instant:
            solvers.insert(0, partial(renewal.solve, item.life._quick().cdf, times, tol))
    elif instant and item.accrues_age and item.cycle.factor == 1:
        solvers[1:] = [partial(_whole, partial(kijima.count, item, times), tol, first)]


def _first_success(solvers: list[Callable[[], Found]]) -> Found:
    for solver in solvers[:-1]:
        try:
            return solver()
        except AccuracyError:
            continue
    return solvers[-1]()


def _by_equation(item: Item, times: Array, tol: float, first: Array) -> Found:
    return _whole(partial(volterra.solve, item.life, Terms(*item.coefficients(terms)), times), tol, first)


def _whole(solver: Callable[[int, float], Found], tol: float, first: Array) -> Found:
    """The later failures, from a solver of the whole count."""
    value, error = _converge(solver, tol, lambda value: np.maximum(1, value))
    return value - first, error[None]


def _by_age(item: Item, times: Array, rows: int, tol: float) -> Found:
    arrivals = (ages if item.keeps_age else kijima).arrivals

    def solver(degree: int, local: float) -> Found:
        total = np.zeros((2, 4, len(times)))
        for k, found in enumerate(arrivals(item, times, degree, local), 2):
            total += [added(k, each) for each in found]
        return total[0, :rows], total[1, :rows]

    return _converge(solver, tol, lambda value: scales(value, times))


def _tails_by_age(item: Item, times: Array, tol: float) -> Found:
    arrivals, length = (ages if item.keeps_age else kijima).arrivals, 0

    def solver(degree: int, local: float) -> Found:
        nonlocal length
        found = [(a[0], b[0]) for a, b in arrivals(item, times, degree, local)]
        length = length or 2 * len(found) + 30  # a finer run finds a few more that are not negligible
        padded = np.array((found + [np.zeros((2, len(times)))] * length)[:length])
        return padded[:, 0].T, padded[:, 1].T

    return _converge(solver, tol, np.ones_like)


def _converge(solver: Callable[[int, float], Found], tol: float, scaled: Callable[[Array], Array]) -> Found:
    """Solve on unrelated meshes, each finer than the last, until two agree. The coarser bounds the finer."""
    local = min(tol, 1e-5) / 10
    previous, _ = solver(11, max(local, 1e-15))
    for degree in 14, 16, 18:
        local = max(local / 30, 1e-15)
        value, interpolation = solver(degree, local)
        scale = scaled(value)
        # Two errors may cross at one time, so each time answers for the drift at all of them.
        drift = np.max(np.maximum(abs(value - previous) - interpolation, 0) / scale)
        error = np.maximum(2 * abs(value - previous), 2 * drift * scale) + interpolation
        error += (10 * local + 1e-13) * scale
        if (error <= tol * scale).all():
            return value, error
        previous = value
    raise AccuracyError(f"the tolerance is out of reach: the error stays at {np.max(error / scale):.0e}")
