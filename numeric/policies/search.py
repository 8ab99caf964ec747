"""Find every local minimum of many cost curves at once, from the sign of the slope or from the cost alone.

Points of all the curves lie in flat arrays, in which `who` tells whose each is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize.elementwise import find_root

from numeric.core.arrays import Array
from numeric.core.chebyshev import basis
from numeric.core.errors import AccuracyError

Function = Callable[[Array, Array], Array]
"""Of (x, who)."""

FLAT = 1e-11
"""A slope or a difference of costs within this of zero, relatively, may be rounding."""
NARROWEST = 1e-13
"""The width in ln x to which a minimum is located."""
_DEGREE = 12
"""Of the polynomial through one round of points. It resolves a smooth curve between neighbours of a mesh."""
_SHARP = 1e-9
"""A point of a mesh that costs less than those so close on both sides is itself a kink or a jump."""
_MOST_PANELS = 20_000


class Points(NamedTuple):
    """Decisions, and whose each is."""

    x: Array
    who: Array

    def joined(self, other: "Points") -> "Points":
        """Both, in order."""
        x, who = np.append(self.x, other.x), np.append(self.who, other.who).astype(int)
        order = np.lexsort((x, who))
        return Points(x[order], who[order])

    def where(self, chosen: Array) -> "Points":
        return Points(self.x[chosen], self.who[chosen])


NOWHERE = Points(np.empty(0), np.empty(0, dtype=int))


class Survey(NamedTuple):
    """The local minima in order, and the outermost points at which the cost clearly slopes."""

    minima: Points
    rising_first: Points
    falling_first: Points
    rising_last: Points
    falling_last: Points

    @classmethod
    def of(cls, minima: Points, seen: Points, rise: Array) -> "Survey":
        ends = outermost(seen.who)
        return cls(minima, *(seen.where(end & (sign * rise > 0)) for end in ends for sign in (1, -1)))


def outermost(who: Array) -> tuple[Array, Array]:
    """Of points in order, which is each curve's first, and which its last."""
    return np.diff(who, prepend=-1) > 0, np.diff(who, append=np.inf) > 0


def geometric(low: Array, high: Array, points: int) -> Points:
    """So many points for each curve, evenly in ln x."""
    return Points(np.geomspace(low, high, points, axis=1).ravel(), np.repeat(np.arange(len(low)), points))


def refine(
    shape: Callable[[Array, Array], tuple[Array, Array]], low: Array, high: Array, panels: int
) -> Points:
    """A mesh from `low` to `high` on which a function is nearly linear in ln x, panel by panel.

    `shape` gives the function, free of units, and its slope in ln x. A feature that falls between the
    points shows as a change in the function that its slopes do not account for.
    """
    who = np.repeat(np.arange(len(low)), panels + 1)
    u = np.linspace(np.log(low), np.log(high), panels + 1, axis=1).ravel()
    points, owners = [u], [who]
    nodes = np.array([u, *shape(np.exp(u), who)]).reshape(3, len(low), panels + 1)
    left, right = nodes[..., :-1].reshape(3, -1), nodes[..., 1:].reshape(3, -1)
    who = np.repeat(np.arange(len(low)), panels)
    while who.size:
        u = (left[0] + right[0]) / 2
        middle = np.array([u, *shape(np.exp(u), who)])
        points, owners = [*points, u], [*owners, who]
        rough = _rough(left, middle, right)
        if rough.any() and np.bincount(who[rough]).max() > _MOST_PANELS:
            raise AccuracyError("the cost is too irregular for all its minima to be found")
        left, right = (
            np.hstack([left[:, rough], middle[:, rough]]),
            np.hstack([middle[:, rough], right[:, rough]]),
        )
        who = np.tile(who[rough], 2)
    return Points(np.exp(np.concatenate(points)), np.concatenate(owners))


@np.errstate(invalid="ignore")
def _rough(left: Array, middle: Array, right: Array) -> Array:
    """The rows are ln x, a function and its slope. Where does Simpson's rule fail, or the slope bend?"""
    width, change = right[0] - left[0], right[1] - left[1]
    unexplained = change - width * (left[2] + 4 * middle[2] + right[2]) / 6
    bend = width * (abs(left[2] - middle[2]) + abs(right[2] - middle[2]))
    breaks = np.isfinite(left[1]) != np.isfinite(right[1])
    return ((abs(unexplained) > 1e-7 * (1 + abs(change))) | (bend > 0.01) | breaks) & (width > 1e-9)


def balance(rising: Array, falling: Array) -> Array:
    """A number of the sign of the slope, and free of units, from the two sides of an optimality condition."""
    with np.errstate(all="ignore"):
        ratio = np.log(rising / falling).clip(-700, 700)
        return np.where((rising > 0) & (falling > 0), ratio, np.sign(rising - falling))


def signs(rise: Function, mesh: Points, reach: tuple[float, ...], endless: Array) -> tuple[Points, Array]:
    """The ends of each stretch over which `rise` has one clear sign, in order, with its values there.

    Where a minimum lies outside the mesh, that grows by each number of decades in `reach`: downward, and for
    the curves that are `endless` upward.
    """
    seen, value = _stretches(mesh, rise(*mesh))
    for decades in reach:
        (x, who), (first, last) = seen, outermost(seen.who)
        below, above = first & (value > 0), last & (value < 0) & endless[who]
        more = np.concatenate([x[below].clip(1e-200) / 10**decades, x[above].clip(max=1e200) * 10**decades])
        if not more.size:
            break
        whose = np.concatenate([who[below], who[above]])
        try:
            value = np.append(value, rise(more, whose))
        except AccuracyError:  # whether what was not reached matters shows in the cost at the edge
            break
        seen, value = _stretches(Points(np.append(x, more), np.append(who, whose)), value)
    return seen, value


def _stretches(points: Points, value: Array) -> tuple[Points, Array]:
    (x, who), order = points, np.flatnonzero(abs(value) > FLAT)
    steps = np.diff(who)
    if not ((steps > 0) | ((steps == 0) & (np.diff(x) >= 0))).all():
        order = order[np.argsort(x[order])]
        order = order[np.argsort(who[order].astype(np.min_scalar_type(who.max())), kind="stable")]
    first, last = outermost(2 * who[order] + np.cumsum(np.diff(value[order] > 0, prepend=False)))
    return points.where(order[first | last]), value[order[first | last]]


def brackets(seen: Points, value: Array) -> Array:
    """The indices after which `rise` passes from negative to positive."""
    return np.flatnonzero((value[:-1] < 0) & (value[1:] > 0) & (seen.who[:-1] == seen.who[1:]))


def roots(rise: Function, left: Array, right: Array, who: Array) -> Array:
    """Where `rise` turns positive in each bracket, by Chandrupatla's method: few points, in many rounds."""
    found = find_root(
        lambda u, anchor, whose: np.nan_to_num(rise(anchor * np.exp(u), whose.astype(int)), nan=1),
        (0, np.log(right / left)),
        args=(left, who),
        tolerances={"xatol": NARROWEST, "xrtol": 1e-15, "fatol": NARROWEST},
    )
    if not found.success.all():
        raise AccuracyError(f"cannot locate the optimum near {left[~found.success][0]:g}")
    return left * np.exp(found.x)


def interpolated_roots(rise: Function, left: Array, right: Array, who: Array, tol: float) -> Array:
    """The same to `tol` in ln x, by interpolation: many points, in one round if `rise` is smooth."""
    space, found = basis(_DEGREE), np.sqrt(left) * np.sqrt(right)
    left, right, active = np.log(left), np.log(right), np.arange(len(who))
    while (active := active[right[active] - left[active] > tol]).size:
        nodes = space.spread(left[active], right[active])
        values = rise(np.exp(nodes).ravel(), np.repeat(who[active], _DEGREE + 1)).reshape(nodes.shape)
        for i, u, row in zip(active, nodes, np.nan_to_num(values, nan=1), strict=True):
            k = np.argmax(np.append(row[1:-1] > 0, True))
            left[i], right[i] = u[k : k + 2]
            if space.miss(row) * (u[-1] - u[0]) <= tol * np.ptp(row):
                left[i] = right[i] = _zero(space.to_series @ row, u, (left[i] + right[i]) / 2)
            found[i] = np.exp((left[i] + right[i]) / 2)
    return found


def _zero(series: Array, nodes: Array, near: float) -> float:
    """The root of a Chebyshev series over the span of `nodes` that is nearest to a point."""
    half, centre = (nodes[-1] - nodes[0]) / 2, (nodes[-1] + nodes[0]) / 2
    zeros = centre + half * chebyshev.chebroots(chebyshev.chebtrim(series, 1e-14 * abs(series).max()))
    return float(np.clip(zeros[abs(zeros - near).argmin()].real, nodes[0], nodes[-1])) if zeros.size else near


def dips(who: Array, cost: Array, noise: float = FLAT) -> Array:
    """Of points in order, the indices of those that are lower than both neighbours on their own curve."""
    before, here, after = cost[:-2], cost[1:-1], cost[2:]
    with np.errstate(invalid="ignore"):
        clear = np.maximum(before, after) - here > noise * abs(here)
    return 1 + np.flatnonzero((here <= before) & (here < after) & clear & (who[:-2] == who[2:]))


def lowest(cost: Function, left: Array, middle: Points, right: Array, least: Array) -> Array:
    """The minimum in each bracket, whose `middle` costs `least`.

    Where the cost is smooth, it is that of the interpolant. The bracket closes in on a kink or a jump.
    """
    space, (found, who), least = basis(_DEGREE), (middle.x.copy(), middle.who), least.copy()
    beside = cost(np.outer([1 - _SHARP, 1 + _SHARP], found).ravel(), np.tile(who, 2)).reshape(2, -1)
    left, right, active = (
        np.log(left),
        np.log(right),
        np.flatnonzero(~(beside > least + 1e-13 * abs(least)).all(axis=0)),
    )
    while (active := active[right[active] - left[active] > NARROWEST]).size:
        nodes = space.spread(left[active], right[active])
        values = cost(np.exp(nodes).ravel(), np.repeat(who[active], _DEGREE + 1)).reshape(nodes.shape)
        for i, u, row in zip(active, nodes, values, strict=True):
            if row.min() < least[i]:
                found[i], least[i] = np.exp(u[row.argmin()]), row.min()
            best, margin = np.log(found[i]), (u[1] - u[0]) / 2
            left[i], right[i] = (
                u[u < best - margin].max(initial=u[0]),
                u[u > best + margin].min(initial=u[-1]),
            )
            if np.isfinite(row).all() and space.miss(row) <= 1e-9 * np.ptp(row) + 1e-14 * abs(least[i]):
                series = space.to_series @ (row - least[i])
                if left[i] <= (zero := _zero(chebyshev.chebder(series), u, best)) <= right[i]:
                    found[i] = np.exp(zero)
                left[i] = right[i]
    return found
