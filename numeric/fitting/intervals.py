"""Confidence intervals, by Wald's approximation or by the profile of the likelihood."""

import math

import numpy as np

from numeric.core.arrays import Array
from numeric.fitting.profile import crossing, extreme
from numeric.fitting.quantities import Quantity
from numeric.fitting.solution import Solution

Interval = tuple[float, float]


def for_coordinate(found: Solution, i: int, z: float, method: str) -> Interval:
    """For a symbol that has a coordinate of its own."""
    space, peak = found.surface.coordinates, found.peak
    if method == "profile":
        ends = [crossing(found.surface, peak, i, side, z) for side in (-1, 1)]
    elif i in found.flagged:
        return math.nan, math.nan
    else:
        reach = z * math.sqrt(found.spread[i, i])
        if space.real[i]:
            centre, slope = (float(each[i]) for each in space.stretched(peak.u))
            return centre - reach * slope, centre + reach * slope
        ends = [peak.u[i] - reach, peak.u[i] + reach]
    low, high = (float(space.stretched(np.full(len(peak.u), end))[0][i]) for end in ends)
    return low, high


def by_profile(found: Solution, quantity: Quantity, z: float) -> Interval:
    """The least and the greatest value that a likelihood-ratio test accepts."""
    low, high = (extreme(found.surface, found.peak, quantity, _steps(found), side, z) for side in (-1, 1))
    return quantity.unscaled(low), quantity.unscaled(high)


def by_wald(found: Solution, quantity: Quantity, z: float) -> Interval:
    """Symmetric on the quantity's scale, by the delta method."""
    value, slope = quantity.at(found.surface.coordinates, found.peak.u, _steps(found))
    reach = z * math.sqrt(max(slope @ found.spread @ slope, 0))
    return quantity.unscaled(value - reach), quantity.unscaled(value + reach)


def along_gradient(found: Solution, quantity: Quantity, z: float) -> Interval:
    """Wald's for a quantity of unknown range: its values at the two points where the linear one would end."""
    space, u = found.surface.coordinates, found.peak.u
    value, slope = quantity.at(space, u, _steps(found))
    if not (variance := slope @ found.spread @ slope):
        return value, value
    ends = (u + side * z * found.spread @ slope / math.sqrt(variance) for side in (-1, 1))
    values = [value, *(quantity.at(space, end)[0] if np.isfinite(variance) else math.nan for end in ends)]
    return float(np.min(values)), float(np.max(values))


def _steps(found: Solution) -> Array:
    """Short against the peak's width, and yet long against the error of a solver."""
    bends = np.ones(len(found.peak.u))
    bends[found.peak.free] = np.maximum(found.peak.curvature.diagonal(), 1)
    return np.minimum(1e-4, 1e-2 / np.sqrt(bends))
