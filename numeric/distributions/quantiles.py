"""The ages at which a cumulative hazard reaches given levels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array

_LEAST, _MOST = 1e-308, 1e308
_STRIDE = 8.0
"""The longest first step, in ln t. It doubles each time, so a search strays little beyond its goal."""


class Brackets(NamedTuple):
    """Each age sought is above `low`, and at most `high`."""

    low: Array
    high: Array


def invert(
    hazards: Callable[[Array, Array], tuple[Array, Array]], levels: Array, brackets: Brackets | Array
) -> Array:
    """Newton's method on ln H against ln t, which is exact at once for a Weibull.

    It stays inside a bracket that is halved whenever a step would leave it. `hazards(t, which)` gives H and
    its slope for the levels of those indices. In place of brackets there may be ages to start from, and of
    those 0 and infinity are taken as the answer.
    """
    if isinstance(brackets, Brackets):
        low, high = (each.clip(_LEAST, _MOST) for each in brackets)
        t = np.where(high < _MOST, low / 2 + high / 2, np.where(low > _LEAST, 2 * low, 1.0))
    else:
        t, low, high = brackets.copy(), np.full(levels.shape, _LEAST), np.full(levels.shape, _MOST)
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
            reach = np.exp(_STRIDE * 2.0 ** min(step, 6))
            t[active] = np.where(usable, newton, np.sqrt(below) * np.sqrt(above)).clip(
                now / reach, now * reach
            )
            active = active[~settled & (above > below * (1 + 1e-15))]
    return np.where(t > 0.99 * _MOST, np.inf, np.where(t < 1.01 * _LEAST, 0, t))
