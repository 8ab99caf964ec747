"""The ages at which a cumulative hazard reaches given levels."""

from collections.abc import Callable

import numpy as np

from numeric.core.arrays import Array


def invert(hazards: Callable[[Array, Array], tuple[Array, Array]], levels: Array, start: Array) -> Array:
    """Newton's method on ln H against ln t, which is exact at once for a Weibull.

    It stays inside a bracket that is halved whenever a step would leave it. `hazards(t, which)` gives H and
    its slope for the levels of those indices. A start at 0 or infinity is taken as the answer.
    """
    t, low, high = start.copy(), np.full(levels.shape, 1e-308), np.full(levels.shape, 1e308)
    active = np.flatnonzero((t > 0) & (t < np.inf))
    for step in range(200):
        if not active.size:
            break
        now, goal = t[active], levels[active]
        total, rate = hazards(now, active)
        low[active] = below = np.where(total < goal, now, low[active])
        high[active] = above = np.where(total < goal, high[active], now)
        with np.errstate(all="ignore"):
            change = np.log(goal / total) * (total / now / rate)
            newton = now * np.exp(change)
            settled = (abs(change) < 1e-14) & (rate < np.inf) & (total > 0)
            usable = settled | ((newton > below) & (newton < above) & (step < 10 or step % 2 == 0))
            t[active] = np.where(usable, newton, np.sqrt(below) * np.sqrt(above))
            active = active[~settled & (above > below * (1 + 1e-15))]
    return np.where(t > 0.99e308, np.inf, np.where(t < 1.01e-308, 0, t))
