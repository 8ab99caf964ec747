"""The decisions that cost little more than the best one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from numeric.core.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN = 0.01
_ROUNDS, _POINTS = 3, 17
"""An end is found to 1/4096 of a step of the grid, which is more than is printed."""


class Span(NamedTuple):
    low: float
    high: float
    reaches_the_end: bool


def span(cost: Callable[[Array], Array], x: Array, costs: Array, best: float, least: float) -> Span | None:
    """The unbroken range around the optimum, or up to the end of the grid `x` if the optimum lies beyond."""
    ceiling, middle = least + MARGIN * abs(least), int(np.searchsorted(x, best))
    if middle < len(x):
        x, costs = np.insert(x, middle, best), np.insert(costs, middle, least)
    middle, outside = min(middle, len(x) - 1), np.flatnonzero(~(costs <= ceiling))
    if middle in outside:
        return None

    def edge(within: float, beyond: float) -> float:
        for _ in range(_ROUNDS):
            points = np.linspace(within, beyond, _POINTS)
            passed = np.append(cost(points[1:-1]) <= ceiling, False).argmin()
            within, beyond = points[passed : passed + 2]
        return float(within)

    before, after = outside[outside < middle], outside[outside > middle]
    low = edge(x[before[-1] + 1], x[before[-1]]) if before.size else x[0]
    return Span(low, edge(x[after[0] - 1], x[after[0]]) if after.size else x[-1], not after.size)


def shade(
    ax: "Axes", cost: Callable[[Array], Array], x: Array, costs: Array, best: float, least: float
) -> None:
    if found := span(cost, x, costs, best, least):
        low, high = (f"{float(f'{each:.3g}'):g}" for each in found[:2])
        words = f"within {MARGIN:.0%} of the best: {low} to {'at least ' * found.reaches_the_end}{high}"
        ax.axvspan(found.low, found.high, color="tab:green", alpha=0.15, linewidth=0, label=words)
