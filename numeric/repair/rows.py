"""The figures of a count, as the rows of an array with a column for each time."""

import numpy as np

from numeric.core.arrays import Array

MEAN, SQUARE, INTENSITY, DOWN = range(4)
"""E[N], E[N^2], the slope of E[N], and the probability of being under repair."""
SLOPE_SLACK = 30
"""A slope is held to this many times the tolerance, since differentiation costs about that factor."""
ROUNDING = 1e-13
"""The relative error that sums over panels and failures leave, at best."""

Found = tuple[Array, Array]
"""Values, and their errors."""


def scales(value: Array, times: Array) -> Array:
    """What the tolerance on each row is relative to."""
    count = np.maximum(1, value[MEAN])
    rows = [count] * len(value)
    if len(value) > 1:
        rows[SQUARE] = np.maximum(1, value[SQUARE])
        rows[INTENSITY] = SLOPE_SLACK * np.maximum(value[INTENSITY], count / times)
    return np.array(rows)


def added(number: Array | int, chance: Array, density: Array, down: Array | float = 0) -> Array:
    """What failure `number` adds to each row, from its probability, its density and its repair."""
    return np.array([chance, (2 * number - 1) * chance, density, down + 0 * chance])
