"""Where failures keep time, the count ripples. A contour that is too short, or a mesh that is too coarse,
smooths that ripple away without a trace in any estimate of the error, so the need for them is worked out.
"""

import numpy as np

from derive.repair.cycles import Cycle
from numeric.core.arrays import Array
from numeric.repair.series import INTENSITY, MEAN, SQUARE, Arrivals, Totals


def needs(
    wanted: Totals | Arrivals, value: Array, cycle: Cycle, sharpness: tuple[float, int], tol: float
) -> tuple[float, float]:
    """The frequency in time that the contour must pass, and the one in age that the mesh must resolve.

    A ripple of one cycle's period has about the size exp(-2 pi^2 variance of the count).
    """
    digits, times, (width, peaks) = -np.log(tol), wanted.times, sharpness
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
        # Age that is never removed shortens every later spell, and so moves the last failure further.
        lever = np.minimum(count, 1 / cycle.worked) if cycle.kept == 1 and cycle.worked else 1
        in_age = (beat * lever * (count > 4) * (variance < count / 12)).max(initial=0)
    else:
        moving = abs(value[0] - 0.5) < 0.5 - tol
        count, times = wanted.numbers[moving], times[moving]
    if peaks > 1:  # several sharp modes make a lattice, on which failures keep time although widely spread
        fading = np.sqrt(2 * digits / np.maximum(count, 2)) / width
        in_time = max(in_time, fading[fading * times > np.pi * count].max(initial=0))
    return float(in_time), float(in_age)
