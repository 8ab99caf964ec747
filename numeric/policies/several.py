"""Choose some of a policy's symbols along with its own decision.

The least cost over the policy's own decision is a function of the others. It is taken on a grid, whose
points are solved as one fleet, and then minimised by L-BFGS-B from each of the grid's best lows.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
import scipy
import sympy as sp

from derive.errors import ModelError
from derive.model import REAL
from numeric.core.arrays import Array, as_array

Ranges = Mapping[sp.Symbol | str, tuple[float, float]]
Profile = Callable[[dict[sp.Symbol, Array]], Array]
"""The least cost, for arrays of values of the symbols that are chosen."""

_SIDES = {1: 17, 2: 7, 3: 4, 4: 3}
"""The points on each side of the grid, by the number of symbols."""
_DECADES = 3
"""A range from 0 is searched evenly in the logarithm over so many decades, and evenly below them."""
_STARTS = 3
_STEP = 1e-5
"""Of the central differences, in the unit cube."""


def read_ranges(choose: Mapping[sp.Symbol, object]) -> dict[sp.Symbol, Array]:
    if len(choose) > max(_SIDES):
        raise ModelError(f"choose has {len(choose)} symbols: must have {max(_SIDES)} at most")
    ranges = {symbol: as_array(f"choose[{symbol}]", ends, REAL) for symbol, ends in choose.items()}
    for symbol, ends in ranges.items():
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise ModelError(
                f"choose[{symbol}] = {choose[symbol]!r:.80}: must be a range, (low, high), with low < high"
            )
    return ranges


def _spread(share: Array, low: float, high: float) -> Array:
    bend = math.log(high / low if low > 0 else 10**_DECADES) if low >= 0 else 0
    return np.where(
        share < 1, low + (high - low) * (np.expm1(bend * share) / math.expm1(bend) if bend else share), high
    )


def best_values(profile: Profile, ranges: dict[sp.Symbol, Array]) -> dict[sp.Symbol, Array]:
    """The values within their ranges, ends included, at which the profile is least."""
    size = len(ranges)

    def values(points: Array) -> dict[sp.Symbol, Array]:
        return {symbol: _spread(u, *ends) for (symbol, ends), u in zip(ranges.items(), points.T, strict=True)}

    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, _SIDES[size])] * size, indexing="ij"), axis=-1)
    costs = profile(values(grid.reshape(-1, size))).reshape(grid.shape[:-1])
    lows = costs == scipy.ndimage.minimum_filter(costs, size=3, mode="nearest")
    starts = grid[lows][np.unique(costs[lows], return_index=True)[1][:_STARTS]]
    unit = abs(costs.min())
    if not 0 < unit < np.inf:
        return values(starts[0])

    def with_gradient(point: Array) -> tuple[float, Array]:
        ahead, behind = (np.clip(point + sign * _STEP * np.eye(size), 0, 1) for sign in (1, -1))
        found = profile(values(np.vstack([point, ahead, behind]))) / unit
        return found[0], (found[1 : size + 1] - found[size + 1 :]) / np.diag(ahead - behind)

    options = {"ftol": 1e-15, "gtol": 1e-9, "maxfun": 60 * size}
    runs = [
        scipy.optimize.minimize(
            with_gradient, start, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * size, options=options
        )
        for start in starts
    ]
    return values(min(runs, key=lambda run: run.fun).x)
