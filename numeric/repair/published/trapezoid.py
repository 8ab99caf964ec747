"""The paper's own scheme: the trapezoidal rule on a fixed grid (Eq. 8, corrected)."""

from collections.abc import Callable

import numpy as np

from derive.errors import ModelError
from derive.repair.conditioning import Terms
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

MOST_STEPS = 100_000
"""The work grows as their square, and so many take minutes."""


def solve(
    cdf: Callable[[Array], Array], pdf: Callable[[Array], Array], terms: Terms, times: Array, step: float
) -> Array:
    """M at `times`. The sum starts at s = 0 with half weight, and M is linear between grid points."""
    c, repair_time, kept, gained, lost, paused = terms
    if times.max() / step > MOST_STEPS:
        raise ModelError(
            f"step = {step:g}: must take at most {MOST_STEPS} steps to reach t = {times.max():g}"
        )
    grid = step * np.arange(np.ceil(times.max() / step - 1e-9) + 1)
    worked = np.maximum(grid - repair_time, 0)
    density, last_density, repaired = pdf(grid), pdf(worked), cdf(worked)
    if not np.isfinite(density).all():
        raise ModelError(f"step = {step:g}: the trapezoidal rule needs a finite density at 0; leave step out")
    count = cdf(grid)

    def at(ages: Array, n: int) -> Array:
        """M at each age, in two rows: what is known, and the share of the unknown M at grid point n."""
        known = np.interp(ages, grid[: n + 1], np.append(count[:n], 0))
        return np.array([known, np.maximum(ages / step - (n - 1), 0)])

    for n in np.flatnonzero(worked > 1e-9 * step).tolist():
        whole = int(np.ceil(worked[n] / step - 1e-9))
        s = np.append(grid[:whole], worked[n])
        gaps = np.diff(s, prepend=0, append=s[-1])
        weights = (gaps[:-1] + gaps[1:]) / 2 * np.append(density[:whole], last_density[n])
        # A term that is free of s stands outside the integral, as in Eq. 7.
        if lost:
            latest = at(grid[n] - paused - lost * s, n) @ weights
        else:
            latest = at(grid[n] - paused, n) * repaired[n]
        known, share = c * (latest - at(kept * s + gained, n) @ weights)
        if share >= 1:
            raise AccuracyError(f"step = {step:g}: the trapezoidal rule breaks down at t = {grid[n]:g}")
        count[n] = (count[n] + known) / (1 - share)
    return np.interp(times, grid, count)
