"""Integrals of one monotone function against another, many at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.policies.quantities import annuity
from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS, basis
from numeric.core.errors import AccuracyError
from numeric.kernels.kernel import kernel

Sampler = Callable[[Array, Array], Array]
"""Values at times, with a row for each panel, given a column that says which integral each is part of."""

_DEGREE = 16
_PIECES = np.array([0, 1 / 64, 1 / 8, 1 / 2, 7 / 8, 63 / 64, 1])
"""How a panel is cut. The pieces are graded, since singular points are mostly at an end."""
_MOST_PANELS = 3000
"""For one integral at one level."""
FADED = 200.0
"""At this multiple of 1 / discount, no count that grows as a power still adds to a present value."""


class Accuracy(NamedTuple):
    """What is asked of an integral of f dg, relatively, and the errors of f and g beyond their rounding."""

    tol: float = 1e-12
    absolute_in_f: float = 0
    relative_in_g: float = 0


FULL = Accuracy()


def stieltjes(
    f: Sampler, g: Sampler, high: Array, alike: Array | None = None, accuracy: Accuracy = FULL
) -> Array:
    """The integral of f dg from 0 to each of `high`, for a monotone f >= 0 and a rising g.

    Integrals with one label in `alike` have the same f and g, so each goes on from the one below it.
    """
    if alike is None:
        return _between(f, g, np.zeros(len(high)), high, accuracy)
    order = np.lexsort((high, alike))
    label = np.unique(alike[order], return_inverse=True)[1]
    place = np.arange(len(order)) - np.searchsorted(label, label)
    low, found = np.empty((2, len(high)))
    low[order] = np.where(place > 0, np.roll(high[order], 1), 0)
    pieces = np.zeros((label.max(initial=0) + 1, place.max(initial=0) + 1))
    pieces[label, place] = _between(f, g, low, high, accuracy)[order]
    found[order] = pieces.cumsum(axis=1)[label, place]
    return found


def _between(f: Sampler, g: Sampler, low: Array, high: Array, accuracy: Accuracy) -> Array:
    """Panels of Chebyshev points are cut until the error of each is small beside the whole.

    Both ends of a panel are points, so neither a jump nor a narrow peak of a density can hide.
    """
    space, total = basis(_DEGREE), np.zeros(len(high))
    owner = np.flatnonzero(high > low)
    left, right = low[owner], high[owner]
    while owner.size:
        times = space.spread(left, right)
        height, mass = np.broadcast_arrays(f(times, owner[:, None]), g(times, owner[:, None]))
        endless = ~np.isfinite(mass).all(axis=1)
        total[owner[endless]], mass = np.inf, np.where(endless[:, None], 0, mass)
        change, gain = np.ptp(height, axis=1), np.ptp(mass, axis=1)
        value = (height * ((mass - mass[:, :1]) @ space.slope.T)) @ space.weights
        error = space.miss(height) * gain + space.miss(mass) * change
        rounding = (64 * EPS * height.max(axis=1) + accuracy.absolute_in_f) * gain
        rounding += (64 * EPS + accuracy.relative_in_g) * abs(mass).max(axis=1) * change
        rounding += 16 * EPS * right / (right - left) * change * gain  # that of the times
        least = total + np.bincount(owner, height.min(axis=1) * gain, len(total))
        rough = (error > accuracy.tol * least[owner] + rounding) & (right - left > 16 * EPS * right + 1e-290)
        total += np.bincount(owner[~rough], value[~rough], len(total))
        if rough.any() and np.bincount(owner[rough]).max() > _MOST_PANELS:
            raise AccuracyError("an integral in the cost is too irregular to be resolved")
        edges = left[rough, None] + (right - left)[rough, None] * _PIECES
        edges[:, -1] = right[rough]
        left, right, owner = (
            edges[:, :-1].ravel(),
            edges[:, 1:].ravel(),
            np.repeat(owner[rough], len(_PIECES) - 1),
        )
    return total


def present(
    count: Sampler, discount: Array, span: Array, alike: Array | None = None, accuracy: Accuracy = FULL
) -> Array:
    """What a rising count gains over each span, when a gain at time t counts exp(-discount t).

    Its value at time 0 is gained then.
    """
    with np.errstate(divide="ignore"):
        high = np.minimum(span, np.minimum(FADED / discount, 1e250))
    found = stieltjes(lambda t, i: np.exp(-discount[i] * t), count, high, alike, accuracy)
    if (begun := np.flatnonzero(high > 0)).size:
        found[begun] += count(np.zeros((len(begun), 1)), begun[:, None])[:, 0]
    if (cut := np.flatnonzero((high < span) & (discount > 0))).size:  # a count may outgrow the discount
        early, late = count(high[cut, None] * [0.5, 1], cut[:, None]).T
        found[cut[(late * np.exp(-FADED / 2) > early) & (early > 0) & (span[cut] == np.inf)]] = np.inf
    return found


def worth_of_time(discount: Array, time: Array) -> Array:
    """The present worth of a length of time, which may be infinite."""
    rate, length = sp.symbols("rate length", nonnegative=True)
    endless = np.isinf(time)
    with np.errstate(divide="ignore"):
        return np.where(
            endless,
            1 / discount,
            kernel(annuity(rate, length), [rate, length])(discount, np.where(endless, 0, time)),
        )


def worth(discount: Array, time: Array) -> Array:
    """What a cost at a time counts. One that never comes counts nothing."""
    endless = np.isinf(time)
    return np.where(endless, 0, np.exp(-discount * np.where(endless, 0, time)))
