"""The ends of a profile-likelihood interval."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from numeric.fitting.climb import Peak, climb, hold
from numeric.fitting.surface import Surface

_FAR = 20.0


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
