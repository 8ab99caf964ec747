"""The frequencies that a solution must resolve, worked out beforehand.

Where failures come at regular intervals the count oscillates, and where point masses follow one another it
jumps. Too short a contour, or too coarse a mesh, smooths either away without a trace in any error estimate.
"""

from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import SAME_TIME, HazardTable
from numeric.repair.items import Item
from numeric.repair.laplace.targets import Failures, Totals
from numeric.repair.lattice import histories
from numeric.repair.rows import INTENSITY, MEAN, SQUARE

CLEARANCE = 12
"""Radians of the band between a time and a jump, from which the windows' disagreement shows the error."""
MOST_JUMPS = 2000
"""Beyond so many that matter, no contour could pass between them."""


class Peaks(NamedTuple):
    """A width that no peak of a density is narrower than, and the number of its peaks beyond age 0."""

    width: float
    number: int

    @classmethod
    def of(cls, life: HazardTable) -> "Peaks":
        ages, levels = (each.reshape(life.curve.values.shape) for each in life.nodes)
        density = (-np.diff(np.exp(-levels)) / np.maximum(np.diff(ages), 1e-300)).ravel()
        top = (density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])
        # A peak has risen by a tenth from the valley before it, and holds some of the probability.
        peaks, valley = [], 0
        for i in (1 + np.flatnonzero(top & (density[1:-1] * ages[:, 1:].ravel()[1:-1] > 1e-3))).tolist():
            if density[i] > 1.1 * density[valley:i].min():
                peaks.append(density[i])
                valley = i
        return cls(0.2 / max(peaks, default=1e-300), len(peaks))


def oscillation(
    wanted: Totals | Failures, value: Array, item: Item, peaks: Peaks, tol: float
) -> tuple[float, float]:
    """The frequency in time that the contour must pass, and the one in age that the mesh must resolve.

    An oscillation with the period of one cycle has about the size exp(-2 pi^2 variance of the count).
    """
    digits, times, cycle, width = -np.log(tol), wanted.times, item.cycle, peaks.width
    in_time = in_age = 0.0
    if isinstance(wanted, Totals):
        count = np.maximum(value[MEAN] + 1, 1)
        period = (times + wanted.delay) / count
        # The variance of a very large count is lost in its square, so there it is judged from one cycle.
        judged = count * (np.clip(period - wanted.delay, 0, 2 * width) / period) ** 2
        variance = np.where(count**2 * tol < 100, value[SQUARE] + 1 - count**2 - 0.1, judged)
        steady = (count > 2) & (count * tol < 10) & (variance < digits / (2 * np.pi**2))
        beat = 2 * np.pi * np.maximum(value[INTENSITY], 1 / period) * steady
        in_time = 1.2 * beat.max(initial=0)
        # Age that is never removed shortens every later run, and so moves the last failure further.
        lever = np.minimum(count, 1 / cycle.worked) if cycle.kept == 1 and cycle.worked else 1
        in_age = (beat * lever * (count > 4) * (variance < count / 12)).max(initial=0)
    else:
        moving = abs(value[0] - 0.5) < 0.5 - tol
        count, times = wanted.numbers[moving], times[moving]
    if peaks.number > 1:  # sharp modes make a lattice, on which even widely spread failures come
        fading = np.sqrt(2 * digits / np.maximum(count, 2)) / width
        in_time = max(in_time, fading[fading * times > np.pi * count].max(initial=0))
    return float(in_time), float(in_age)


def jump_times(item: Item, end: float, tol: float) -> Array:
    """When the count may jump, or the availability. The first failure is known in closed form."""
    found = np.empty(0)
    for k, (failed, restarted, _) in enumerate(
        histories(item, end, tol / 1000) if item.masses(end).size else ()
    ):
        found = np.union1d(found, np.append(failed, restarted) if item.repair else failed if k else [])
        if len(found) > MOST_JUMPS:
            raise AccuracyError(f"the count has too many jumps before t = {end:g}")
    return found


def clearance(jumps: Array, times: Array) -> Array:
    """The frequency that keeps each time clear of the nearest jump."""
    return CLEARANCE / np.maximum(abs(times[:, None] - jumps).min(axis=1, initial=np.inf), SAME_TIME * times)
