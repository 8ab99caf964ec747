"""Find every local minimum of many cost curves at once.

Points of all the curves lie in flat arrays, in which `who` tells whose each is.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.optimize.elementwise import find_root

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

Function = Callable[[Array, Array], Array]
FLAT = 1e-11
"""A `rise` within this of zero may be rounding."""


class Curve(Protocol):
    """The cost of a policy for each of `count` assets, over decisions from 0 to `upper`."""

    shape: tuple[int, ...]
    count: int
    upper: Array
    reach: tuple[float, ...]
    """The powers of ten by which to look beyond the mesh, where the cost still falls."""

    def mesh(self) -> tuple[Array, Array]:
        """(x, who): points so close that the slope changes sign at most once between neighbours."""

    def rise(self, x: Array, who: Array) -> Array:
        """A number of the sign of the slope, and free of units."""

    def scan(self, x: Array, who: Array) -> Array:
        """The same where only the sign is wanted."""

    def parts(self, x: Array, who: Array) -> dict[str, Array]:
        """The terms of the cost, at the ends too."""

    def figures(self, x: Array, who: Array) -> dict[str, Array]:
        """Whatever else is reported at the optimum."""


def refine(
    shape: Callable[[Array, Array], tuple[Array, Array]], low: Array, high: Array, panels: int
) -> tuple[Array, Array]:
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
        u, width = (left[0] + right[0]) / 2, right[0] - left[0]
        middle = np.array([u, *shape(np.exp(u), who)])
        points, owners = [*points, u], [*owners, who]
        with np.errstate(invalid="ignore"):
            unexplained = right[1] - left[1] - width * (left[2] + 4 * middle[2] + right[2]) / 6
            bend = width * (abs(left[2] - middle[2]) + abs(right[2] - middle[2]))
            rough = ((abs(unexplained) > 1e-7 * (1 + abs(right[1] - left[1]))) | (bend > 0.01)) & (
                width > 1e-9
            )
        if rough.any() and np.bincount(who[rough]).max() > 20_000:
            raise AccuracyError("the cost is too irregular for all its minima to be found")
        left, right = (
            np.hstack([left[:, rough], middle[:, rough]]),
            np.hstack([middle[:, rough], right[:, rough]]),
        )
        who = np.tile(who[rough], 2)
    return np.exp(np.concatenate(points)), np.concatenate(owners)


def outermost(who: Array, count: float) -> tuple[Array, Array]:
    """Of points in order, which is each curve's first, and which its last."""
    return np.diff(who, prepend=-1) > 0, np.diff(who, append=count) > 0


def signs(curve: Curve) -> tuple[Array, Array, Array]:
    """(x, who, rise) in order, at the ends of each stretch over which `rise` has one clear sign.

    The mesh grows if a minimum lies beyond it.
    """

    def clear(x: Array, who: Array, value: Array) -> tuple[Array, Array, Array]:
        order = np.flatnonzero(abs(value) > FLAT)
        steps = np.diff(who)
        if not ((steps > 0) | ((steps == 0) & (np.diff(x) >= 0))).all():
            order = order[np.argsort(x[order])]
            order = order[np.argsort(who[order].astype(np.min_scalar_type(curve.count)), kind="stable")]
        first, last = outermost(2 * who[order] + np.cumsum(np.diff(value[order] > 0, prepend=False)), np.inf)
        order = order[first | last]
        return x[order], who[order], value[order]

    x, who = curve.mesh()
    x, who, value = clear(x, who, curve.scan(x, who))
    for decades in curve.reach:
        first, last = outermost(who, curve.count)
        below, above = first & (value > 0), last & (value < 0) & np.isinf(curve.upper[who])
        more = np.concatenate([x[below].clip(1e-200) / 10**decades, x[above].clip(max=1e200) * 10**decades])
        if not more.size:
            break
        whose = np.concatenate([who[below], who[above]])
        x, who, value = clear(
            np.append(x, more), np.append(who, whose), np.append(value, curve.scan(more, whose))
        )
    return x, who, value


def crossings(rise: Function, x: Array, who: Array, value: Array) -> tuple[Array, Array]:
    """(x, who) at which `rise` passes from negative to positive."""
    at = np.flatnonzero((value[:-1] < 0) & (value[1:] > 0) & (who[:-1] == who[1:]))
    if not at.size:
        return x[at], who[at]
    found = find_root(
        lambda u, anchor, whose: np.nan_to_num(rise(anchor * np.exp(u), whose.astype(int)), nan=1),
        (0, np.log(x[at + 1] / x[at])),
        args=(x[at], who[at]),
        tolerances={"xatol": 1e-13, "xrtol": 1e-15},
    )
    if not found.success.all():
        raise AccuracyError(f"cannot locate the optimum near {x[at][~found.success][0]:g}")
    return x[at] * np.exp(found.x), who[at]


def balance(rising: Array, falling: Array) -> Array:
    """A `rise` from the two sides of an optimality condition."""
    with np.errstate(all="ignore"):
        ratio = np.log(rising / falling).clip(-700, 700)
        return np.where((rising > 0) & (falling > 0), ratio, np.sign(rising - falling))
