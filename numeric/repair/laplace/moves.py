"""Where a run of work or of repair leaves the effective age, and which runs leave it at given ages."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import Sampled
from numeric.repair.hazard import SAME_TIME

_OCTAVES, _HALVINGS = 80, 49
"""Runs are sought over so many octaves below the longest, which these halvings narrow to 1e-13."""


class LinearMove(NamedTuple):
    """A run of length x from the age v ends at kept v + slope x + shift."""

    kept: float
    slope: float
    shift: float

    def rest(self, origin: Array, x: Array) -> Array:
        """The age at the end, less `kept` times that at the start."""
        return self.slope * x + self.shift

    def crossings(self, origins: Array, longest: Array, ages: Array) -> Array:
        """By origin, the lengths of the runs that end at `ages`."""
        return (ages - self.kept * origins - self.shift) / self.slope if self.slope else longest


class CurvedMove(NamedTuple):
    """The same for any rule, which gives what `Item.rule` does. Its formula's switches count as crossings."""

    rule: Callable[[Array, Array], list[Array]]
    kept: float = 0.0

    def rest(self, origin: Array, x: Array) -> Array:
        return self.rule(origin, x)[0]

    def crossings(self, origins: Array, longest: Array, ages: Array) -> Array:
        def excess(entry: int, over: Array | float, x: Array) -> Array:
            return self.rule(origins, x)[entry] - over

        whole, entries = (longest * 0.5**_OCTAVES, longest), range(2, len(self.rule(origins, longest)))
        ends = np.sort([*whole, *(_sign_change(partial(excess, i, 0), *whole) for i in entries)], axis=0)
        return np.hstack(
            [*ends[1:], *(_sign_change(partial(excess, 0, ages), *span) for span in pairwise(ends))]
        )


def _sign_change(function: Sampled, low: Array, high: Array) -> Array:
    """By bisection of the logarithm. Where there is none, it is `high`."""
    below = function(low * (1 + SAME_TIME)) < 0
    changes, end = below != (function(high * (1 - SAME_TIME)) < 0), high
    for _ in range(_HALVINGS * bool(changes.any())):
        middle = np.sqrt(low) * np.sqrt(high)
        same = (function(middle) < 0) == below
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.where(changes, high, end)
