"""The ends of a profile-likelihood interval."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.fitting.climb import Peak, climb, hold
from numeric.fitting.quantities import Quantity
from numeric.fitting.surface import Surface

_FAR = 20.0
"""A profile that is level so far from the centre of a coordinate is taken to stay so."""
_SLACK = 0.2
"""The give of the spring, in standard errors: a stiffer one would make the climb slow."""
_MOST_TURNS = 30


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
    while abs(near) < 400:
        if excess(far := near + side * step) > 0:
            return float(brentq(excess, near, far, xtol=1e-8 * step))
        if (far - surface.coordinates.centre(peak.u)[i]) * side > _FAR and abs(
            known[far].value - known[near].value
        ) < peak.margin:
            break
        near, step = far, step * 1.5
    return side * math.inf


def off_bounds(surface: Surface, peak: Peak, z: float) -> Array:
    """The peak's coordinates, with each that is on a bound moved to where its profile has fallen by z^2 / 2."""
    u, space = peak.u.copy(), surface.coordinates
    for i in np.flatnonzero(np.isinf(u) & (space.low < space.high)):
        at = crossing(surface, peak, i, -int(np.sign(peak.u[i])), z)
        u[i] = at if math.isfinite(at) else space.centre(peak.u)[i]
    return u


def extreme(surface: Surface, peak: Peak, quantity: Quantity, steps: Array, side: int, z: float) -> float:
    """Where on one side the profile of any quantity has fallen by z^2 / 2, on the quantity's scale.

    A spring draws the quantity towards a target. Wherever the climb then ends, no other point with that
    value of the quantity is higher: it lies on the profile exactly, however soft the spring.
    """
    space, held = surface.coordinates, np.isinf(peak.u)
    start = off_bounds(surface, peak, z / (4 * math.sqrt(max(held.sum(), 1))))
    near, slope = quantity.at(space, start, steps)
    if not math.isfinite(near):
        return near
    if not (error := math.sqrt(slope @ (peak.covariance(1e-2) + np.diag(held)) @ slope)) > 0:
        error = 1e-3 * (abs(near) or 1)
    known = {near: (start, surface.value(start), near)}

    def excess(target: float) -> float:
        if target not in known:
            inside = [x for x in known if (x - target) * side < 0]
            u = np.where(held, start, known[min(inside, key=lambda x: abs(x - target))][0])
            drawn = _Drawn(surface, quantity, steps, target, _SLACK * error)
            u = climb(drawn, u, np.flatnonzero(np.isfinite(u)), 1e-10).u
            known[target] = u, surface.value(u), quantity.at(space, u)[0]
        return min(math.sqrt(2 * max(peak.value - known[target][1], 0)), 1e3) - z

    step = z * error
    for turn in range(_MOST_TURNS):
        if excess(far := near + side * step) > 0:
            excess(found := brentq(excess, near, far, xtol=1e-7 * error))
            return known[found][2]
        if turn > 3 and abs(known[far][1] - known[near][1]) < peak.margin:
            break
        near, step = far, 2 * step
    stalled = abs(known[far][2] - far) > step / 4  # then the quantity has reached a limit of its own
    return (
        known[far][2]
        if stalled and abs(known[far][0] - start)[peak.free].max(initial=0) < 400
        else side * math.inf
    )


class _Drawn(Surface):
    """The objective, less the energy of a spring between the quantity and a target."""

    def __init__(self, plain: Surface, quantity: Quantity, steps: Array, target: float, slack: float) -> None:
        super().__init__(plain.coordinates, plain.objective, gradient=True)
        self._plain, self._quantity, self._steps, self._target, self._slack = (
            plain,
            quantity,
            steps,
            target,
            slack,
        )

    def evaluate(self, u: Array) -> tuple[float, Array]:
        if (height := self._plain.value(u)) > -np.inf:
            try:
                value, slope = self._quantity.at(self.coordinates, u, self._steps)
            except AccuracyError:
                value = math.nan
            if math.isfinite(stretch := (value - self._target) / self._slack):
                free, pull = np.flatnonzero(np.isfinite(u)), stretch / self._slack * slope
                pull[free] -= self._plain.gradient(u, free)
                return height - stretch * stretch / 2, -pull
        return -np.inf, np.full(len(u), np.nan)
