"""The ends of a profile-likelihood interval."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from numeric.core.arrays import Array
from numeric.fitting.climb import TRUSTING, Peak, climb, hold
from numeric.fitting.quantities import Quantity
from numeric.fitting.surface import Surface, Varied

_FAR = 20.0
"""A profile that is level so far from the centre of a coordinate is taken to stay so."""
_SLACK = 0.2
"""The give of the spring, in standard errors: a stiffer one would make the climb slow."""
_MOST_TURNS = 30
_OVERFLOW = 400.0
"""A coordinate that is further out than this is near to the end of the doubles."""


def crossing(surface: Surface, peak: Peak, i: int, side: int, z: float) -> float:
    """Where on one side coordinate i's profile has fallen by z^2 / 2, or infinity if it never does."""
    if peak.u[i] * side == np.inf:
        return float(peak.u[i])
    others, held = np.delete(np.arange(len(peak.u)), i), np.isinf(peak.u)
    known = {float(peak.u[i]): peak}

    def excess(at: float) -> float:
        if at not in known:
            inside = [x for x in known if known[x].value > -np.inf and (x - at) * side < 0] or list(known)
            found = hold(surface, known[min(inside, key=lambda x: abs(x - at))], i, at)
            if held[others].any():  # what is on a bound at the estimate may leave it here
                released = climb(
                    surface,
                    np.where(
                        held & (np.arange(len(held)) != i), surface.coordinates.clipped(peak.u, 4), found.u
                    ),
                    others,
                )
                found = released if released.settled and released.value > found.value + peak.margin else found
            known[at] = found
        return min(math.sqrt(2 * max(peak.value - known[at].value, 0)), 1e3) - z

    step = min(z * math.sqrt(peak.covariance()[i, i]), 1.0) if i in peak.free else 1.0
    near = float(surface.coordinates.clipped(peak.u, _FAR)[i] if held[i] else peak.u[i])
    known.setdefault(near, replace(peak, u=np.where(np.arange(len(held)) == i, near, peak.u)))
    while abs(near) < _OVERFLOW:
        if excess(far := near + side * step) > 0:
            return float(brentq(excess, near, far, xtol=1e-8 * step))
        if (far - surface.coordinates.centre(peak.u)[i]) * side > _FAR and abs(
            known[far].value - known[near].value
        ) < peak.margin:
            break
        near, step = far, step * 1.5
    return side * math.inf


def off_bounds(surface: Surface, peak: Peak, z: float) -> Array:
    """The coordinates, with each that is on a bound moved to where its profile has fallen by z^2 / 2."""
    u, space = peak.u.copy(), surface.coordinates
    for i in np.flatnonzero(np.isinf(u) & (space.low < space.high)).tolist():
        at = crossing(surface, peak, i, -int(np.sign(peak.u[i])), z)
        u[i] = at if math.isfinite(at) else space.centre(peak.u)[i]
    return u


def extreme(surface: Surface, peak: Peak, quantity: Quantity, steps: Array, side: int, z: float) -> float:
    """Where on one side the profile of any quantity has fallen by z^2 / 2, on the quantity's scale."""
    held = np.isinf(peak.u)
    start = off_bounds(surface, peak, z / (4 * math.sqrt(max(held.sum(), 1))))
    near, slope = quantity.at(surface.coordinates, start, steps)
    if not math.isfinite(near):
        return near
    if not (error := math.sqrt(slope @ (peak.covariance(1e-2) + np.diag(held)) @ slope)) > 0:
        error = 1e-3 * (abs(near) or 1)
    spring = _Spring(surface, peak, quantity, steps, start, _SLACK * error, peak.value - z * z / 2)

    def excess(target: float) -> float:
        return min(math.sqrt(2 * max(peak.value - spring.drawn(target, side).height, 0)), 1e3) - z

    step, end = z * error, None
    for turn in range(_MOST_TURNS):
        if excess(far := near + side * step) > 0:
            end = spring.drawn(brentq(excess, near, far, xtol=1e-6 * error), side).value
            break
        inner, outer = spring.drawn(near, side), spring.drawn(far, side)
        if side * math.inf in spring.accepted or (
            turn > 3 and abs(outer.height - inner.height) < peak.margin
        ):
            # If it lags, the quantity has a limit of its own, unless it is the doubles that have run out.
            lags = (
                abs(outer.value - far) > step / 4
                and abs(outer.u - start)[peak.free].max(initial=0) < _OVERFLOW
            )
            end = outer.value if lags else None
            break
        near, step = far, 2 * step
    return side * math.inf if end is None else side * max(side * each for each in (end, *spring.accepted))


class _Rest(NamedTuple):
    """Where the spring comes to rest: the coordinates, the objective, and the quantity."""

    u: Array
    height: float
    value: float
    curvature: Array | None = None


class _Spring:
    """Draws the quantity towards a target, as the objective is climbed.

    Wherever the climb ends, no other point with that value of the quantity is higher. So it lies on the
    profile exactly, however soft the spring.
    """

    def __init__(
        self,
        plain: Surface,
        peak: Peak,
        quantity: Quantity,
        steps: Array,
        start: Array,
        slack: float,
        floor: float,
    ) -> None:
        self._plain, self._quantity, self._steps, self._slack, self._floor = (
            plain,
            quantity,
            steps,
            slack,
            floor,
        )
        self._start, self._held, self._free = start, np.isinf(peak.u), np.flatnonzero(np.isfinite(start))
        value = quantity.at(plain.coordinates, start)[0]
        self._known = {value: _Rest(start, plain.value(start), value)}
        self.accepted = {value}
        """The quantity, at each point tried that is above the floor."""

    def drawn(self, target: float, side: int) -> _Rest:
        if target not in self._known:
            inside = [x for x in self._known if (x - target) * side < 0]
            last = self._known[min(inside, key=lambda x: abs(x - target))]
            u = np.where(
                self._held, self._start, last.u
            )  # what is on a bound at the estimate may leave it here
            found = climb(
                Varied(self._plain, partial(self._evaluate, target)), u, self._free, TRUSTING, last.curvature
            )
            value = self._quantity.at(self._plain.coordinates, found.u)[0]
            reused = found.curvature if found.settled and not self._held.any() else None
            self._known[target] = _Rest(found.u, self._plain.value(found.u), value, reused)
        return self._known[target]

    def _evaluate(self, target: float, u: Array) -> tuple[float, Array]:
        if (height := self._plain.value(u)) > -np.inf:
            value, slope = self._quantity.at(self._plain.coordinates, u, self._steps)
            if height >= self._floor and not math.isnan(value):
                self.accepted.add(value)
            if math.isfinite(stretch := (value - target) / self._slack):
                pull = stretch / self._slack * slope
                pull[self._free] -= self._plain.gradient(u, self._free)
                return height - stretch * stretch / 2, -pull
        return -np.inf, np.full(len(u), np.nan)
