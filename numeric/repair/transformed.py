"""Ask the spectral solver for the count: in total where that is smooth in time, or else failure by failure.

A fixed repair time T puts a kink in the count at each multiple of T, and steps in it if the spells of work
are short. But failure k alone is smooth in the time worked, t - (k - 1) T. Here `times` are t - T.
"""

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS
from numeric.core.errors import AccuracyError
from numeric.repair.series import MEAN, SQUARE, Arrivals, Totals, added, scales
from numeric.repair.spectral import Spectral

KINKS = 24
"""Beyond so many repair times, the kinks are usually too slight to matter."""
MOST_POINTS = 400_000


def moments(engine: Spectral, times: Array, rows: int, tol: float) -> tuple[Array, Array]:
    """The rows for the failures after the first, and their errors."""
    delay = engine.cycle.repair_time
    value, error = np.zeros((4, len(times))), np.full((4, len(times)), np.inf)
    if (late := times > KINKS * delay).any():
        value[:, late], error[:, late] = engine.solve(Totals(times[late], delay, rows), tol)
    # Counts of like size go together, since the tolerance grows with the count.
    sizes = np.where(np.isinf(error[MEAN]), np.log2(np.maximum(value[MEAN], 1)) // 3, -1)
    for size in np.unique(sizes[sizes >= 0]):
        left = sizes == size
        mean = value[MEAN, left] + 1
        variance = value[SQUARE, left] + 1 - mean**2
        for each in min(tol * max(mean.min(), 1), 1e-3) / np.array([4, 100]):
            low, numbers, found = _arrivals(engine, times[left], mean, variance, min(rows, 2), each)
            value[:, left], error[:, left] = (added(numbers, each).sum(axis=-1) for each in found)
            value[MEAN, left] += low - 2
            value[SQUARE, left] += (low - 1) ** 2 - 1
            error[:, left] += tol / 50 * scales(value, times)[:, left]  # for the table of the hazard
            if (worst := (error / scales(value, times))[:rows, left].max()) <= tol:
                break
        else:
            raise AccuracyError(f"the tolerance is out of reach: the error stays at {worst:.0e}")
    return value[:rows], error[:rows]


def tails(engine: Spectral, times: Array, mean: Array, variance: Array, tol: float) -> tuple[Array, Array]:
    """The probability of failures 2, 3, ... by each time, and its error."""
    low, numbers, found = _arrivals(engine, times, mean, variance, 1, tol)
    whole = np.zeros((2, len(times), numbers.max() - 1))
    whole[0] = np.arange(2, numbers.max() + 1) < low[:, None]
    whole[:, np.arange(len(times))[:, None], numbers - 2] = found[:, 0]
    return whole[0], whole[1]


def _arrivals(
    engine: Spectral, times: Array, mean: Array, variance: Array, rows: int, tol: float
) -> tuple[Array, Array, Array]:
    """By time: the first failure that is not certain, those from there on, and their values and errors."""
    delay, below = engine.cycle.repair_time, 8 * np.sqrt(np.clip(variance, 0, 100 * mean**2)) + 3
    above = 1.25 * below + np.where(variance > 0, 8, KINKS)
    while len(times) * (below.clip(max=mean) + above).max() < MOST_POINTS:
        low, high = np.maximum(mean - below, 2).astype(int), (mean + above).astype(int)
        numbers = low[:, None] + np.arange((high - low).max() + 1)
        worked = times[:, None] - (numbers - 2) * delay
        found = np.zeros((2, 2, *numbers.shape))
        asked = (worked > 4 * EPS * (times[:, None] + delay)) & (numbers <= high[:, None])
        bound = _bound(engine, worked[asked], numbers[asked])
        found[1, 0, asked] = bound
        asked[asked] = bound * (times[:, None] / np.where(asked, worked, 1))[asked] > tol / 1000
        found[:, :rows, asked] = engine.solve(Arrivals(worked[asked], numbers[asked], rows), tol)
        # What lies outside the window is less than what its ends lack, times the spread.
        lacking = np.where(low > 2, 1 - found[0, 0, :, 0], 0), found[0, 0, np.arange(len(times)), high - low]
        noise = found[1, 0, :, 0], found[1, 0, np.arange(len(times)), high - low]
        short, long = (a - b > tol / 100 for a, b in zip(lacking, noise, strict=True))
        if not (short | long).any():
            found[1, 0, :, 0] += abs(lacking[0]) + abs(lacking[1])
            return low, numbers, found
        below, above = below * np.where(short, 3, 1), above * np.where(long, 2, 1)
    raise AccuracyError("the count is spread over too many values to find the probability of each")


def _bound(engine: Spectral, worked: Array, numbers: Array) -> Array:
    """No spell is likelier to end within the time worked than the likeliest one is."""
    life, oldest = engine.life, max(engine.oldest(engine.end, 0), engine.age)
    ages = np.append(life.curve.edges[life.curve.edges < oldest], oldest)
    grid = engine.end * 0.5 ** np.arange(60, -1, -0.5)
    rise = (life.level(ages[:, None] + grid) - life.level(ages)[:, None]).max(axis=0)
    return np.minimum(1, 2 * rise[grid.searchsorted(worked)] + 1e-7) ** numbers
