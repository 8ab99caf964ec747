"""The ages at which a cumulative hazard reaches given levels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array

Hazards = Callable[[Array, Array], tuple[Array, Array]]
"""Given ages, and the indices of their levels, H and its slope."""

_LEAST, _MOST = 1e-308, 1e308
_STRIDE = 8.0
"""The longest first step, in ln t. It doubles each time, so a search strays little beyond its goal."""
_ONE_STEP_MORE = 1e-8
"""Newton's method squares an error, so from this one its next step is the last."""
_GUIDES = 128
"""Of many levels of one life, so many are found first, to tell the others where to start."""


class Brackets(NamedTuple):
    """Each age sought is above `low`, and at most `high`."""

    low: Array
    high: Array


def inverse(hazards: Hazards, levels: Array, brackets: Brackets, alike: bool) -> Array:
    """The age of each level. They are `alike` if all are of one set of parameters."""
    low, high = (each.clip(_LEAST, _MOST) for each in brackets)
    start = np.where(high < _MOST, low / 2 + high / 2, np.where(low > _LEAST, 2 * low, 1.0))
    if alike and levels.size > 4 * _GUIDES:
        guides = np.argsort(levels)[np.linspace(0, levels.size - 1, _GUIDES).astype(int)]
        ages = invert(
            lambda t, which: hazards(t, guides[which]),
            levels[guides],
            start[guides],
            Brackets(low[guides], high[guides]),
        )
        guess = np.exp(np.interp(np.log(levels), np.log(levels[guides]), np.log(ages.clip(_LEAST, _MOST))))
        start = np.where((guess > low) & (guess < high), guess, start)
    return invert(hazards, levels, start, Brackets(low, high))


def invert(hazards: Hazards, levels: Array, start: Array, brackets: Brackets | None = None) -> Array:
    """Newton's method on ln H against ln t, which is exact at once for a Weibull.

    It stays inside a bracket that is halved whenever a step would leave it. A start at 0 or infinity is
    taken as the answer.
    """
    t = start.copy()
    low, high = (np.full(levels.shape, each) for each in brackets or (_LEAST, _MOST))
    active = np.flatnonzero((t > 0) & (t < np.inf))
    for step in range(200):
        if not active.size:
            break
        now, goal = t[active], levels[active]
        total, rate = hazards(now, active)
        low[active] = below = np.where(total < goal, now, low[active])
        high[active] = above = np.where(total < goal, high[active], now)
        with np.errstate(all="ignore"):
            miss = np.log(goal / total)
            change = miss * (total / now / rate)
            newton = now * np.exp(change)
            close = (abs(change) < 1e-14) | (np.maximum(abs(miss), abs(change)) < _ONE_STEP_MORE)
            settled = close & (rate < np.inf) & (total > 0)
            usable = settled | ((newton > below) & (newton < above) & (step < 10 or step % 2 == 0))
            reach = np.exp(_STRIDE * 2.0 ** min(step, 6))
            t[active] = np.where(usable, newton, np.sqrt(below) * np.sqrt(above)).clip(
                now / reach, now * reach
            )
            active = active[~settled & (above > below * (1 + 1e-15))]
    return np.where(t > 0.99 * _MOST, np.inf, np.where(t < 1.01 * _LEAST, 0, t))
