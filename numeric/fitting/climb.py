"""Climb to a local maximum by Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.core.arrays import Array
from numeric.fitting.surface import Surface

STRIDE = 2.0
"""The longest step along any principal direction, before the line search stretches it."""
ROUGH, FINE = 1e-7, 1e-13
"""The gain that a climb may leave behind, while searching and at the end."""
TRUSTING = 2 * ROUGH
"""Nearly the first, but with no curvature measured at the end."""
_NEEDLE = 1e18
"""The curvature of a peak that is 1e-9 wide: it is a spike, which would go on narrowing."""


@dataclass(frozen=True)
class Peak:
    """Where a climb in the coordinates `free` ended. `left` is the gain that one more step promised."""

    u: Array
    value: float
    free: Array
    curvature: Array
    left: float

    @property
    def settled(self) -> bool:
        return self.left < 1e-3

    @property
    def margin(self) -> float:
        """The least difference in height that counts."""
        return 1e-6 + 1e-12 * abs(self.value)

    def holds(self, u: Array, value: float) -> bool:
        """Whether a point is near, and just as high as it would be on this peak."""
        offset = u - self.u
        fall = offset @ self.curvature @ offset / 2
        return bool(self.settled and abs(offset).max() < 1 and abs(self.value - value - fall) < fall / 4)

    def covariance(self, least: float = 1e-9) -> Array:
        """The inverse curvature, over all coordinates. No direction counts as flatter than `least`."""
        sizes, axes = np.linalg.eigh(self.curvature)
        full = np.zeros((len(self.u), len(self.u)))
        full[np.ix_(self.free, self.free)] = axes / np.maximum(sizes, least) @ axes.T
        return full


@np.errstate(all="ignore")
def climb(
    surface: Surface,
    u: Array,
    free: Array,
    tol: float = ROUGH,
    curvature: Array | None = None,
    known: Sequence[Peak] = (),
) -> Peak:
    """Newton's method, with BFGS updates between measurements of the curvature, and one at the end.

    It stops early on the slopes of a `known` peak, and with a `tol` above `ROUGH` takes its updates on trust.
    """
    value = surface.value(u)
    if value == -np.inf or not len(free):
        return Peak(u, value, free, np.zeros((len(free), len(free))), 0.0 if value > -np.inf else np.inf)
    slope = surface.gradient(u, free)
    matrix = (
        surface.curvature(u, free, None, slope if surface.derived else None)
        if curvature is None
        else curvature
    )
    age, idle, left = 1, 0, np.inf
    for _ in range(150 + 25 * len(free)):
        if not (np.isfinite(slope).all() and matrix.max() < _NEEDLE):
            return Peak(u, value, free, matrix, np.inf)
        sizes, axes = np.linalg.eigh(matrix)
        along = slope @ axes
        sizes = np.maximum(abs(sizes), abs(along) / STRIDE + 1e-300)
        step, noise = np.zeros(len(u)), 4e-16 * abs(value) + 1e-15
        step[free] = axes @ (along / sizes)
        left = float(slope @ step[free])
        there, height = _line_search(surface, u, value, step, left, noise)
        idle = idle + 1 if height - value <= max(tol / 10, noise) else 0
        stuck = left < tol or there is u or idle > 2
        if stuck and (age == 0 or (tol > ROUGH and left < tol)):
            return Peak(there, height, free, matrix, left)
        for peak in known:
            if peak.holds(there, height):
                return peak
        moved, before = (there - u)[free], slope
        u, value, slope = there, height, surface.gradient(there, free)
        change, matrix = before - slope, axes * sizes @ axes.T
        bent = matrix @ moved
        updated = matrix + np.outer(change, change) / (change @ moved) - np.outer(bent, bent) / (bent @ moved)
        if stuck or age > 4 + 2 * len(free) or not (change @ moved > 0 and np.isfinite(updated).all()):
            quick = surface.derived and not stuck
            matrix, age = surface.curvature(u, free, matrix, slope if quick else None), int(quick)
        else:
            matrix, age = updated, age + 1
    return Peak(u, value, free, surface.curvature(u, free, matrix), left)


def _line_search(
    surface: Surface, u: Array, value: float, step: Array, promise: float, noise: float
) -> tuple[Array, float]:
    """Shorten a step that falls short of its promise, and stretch one that beats it."""
    length = 1.0
    while not (height := surface.value(u + length * step)) >= value + 1e-4 * length * promise - 8 * noise:
        length /= 4
        if length < 1e-12 or length * promise < noise:
            return u, value
    while 1 <= length < 8 and height - value > max(0.6 * promise, 1e3 * noise):
        if not (further := surface.value(u + 2 * length * step)) > height + noise:
            break
        length, height = 2 * length, further
    return u + length * step, height


def hold(surface: Surface, peak: Peak, i: int, at: float) -> Peak:
    """The profile: the best that the other coordinates can do with coordinate i held `at` a value."""
    starts, centre = [np.where(np.arange(len(peak.u)) == i, at, peak.u)], surface.coordinates.centre
    starts[0] += centre(starts[0]) - centre(peak.u)
    if i in peak.free and np.isfinite(at):
        spread = peak.covariance()
        starts.append(peak.u + (at - peak.u[i]) * spread[i] / spread[i, i])
    for start in starts:
        start[i] = at
    return climb(surface, max(starts, key=surface.value), peak.free[peak.free != i])
