"""Tell a true maximum from one on a bound, from a slope without end, and from a level ridge."""

from dataclasses import dataclass, field

import numpy as np

from numeric.fitting.climb import FINE, Peak, climb, hold
from numeric.fitting.surface import Surface

_WIDE = 25.0
"""A coordinate whose variance is above this is examined."""
_WIDE_NEAR_ZERO = 1e3
"""The same for a small rate that may be 0, whose logarithm is loose even at a true maximum."""
_STATIONS = np.array([-np.inf, *range(-48, -9, 3), *np.arange(-9, 9, 1.5), *range(9, 49, 3), np.inf])


@dataclass(frozen=True)
class Summit:
    """A peak, whose coordinates on a bound are infinite, and the coordinates that have no best value."""

    peak: Peak
    runaway: dict[int, float] = field(default_factory=dict)
    """The direction, 1 or -1, in which the objective never falls."""
    level: list[int] = field(default_factory=list)


def examine(surface: Surface, peak: Peak) -> Summit:
    """Finish a climb, put on its bound whatever belongs there, and name what is left undetermined."""
    pinned = surface.coordinates.low == surface.coordinates.high
    kept = ~pinned[peak.free]
    u, curvature = np.where(pinned, np.inf, peak.u), peak.curvature[np.ix_(kept, kept)]
    peak = climb(surface, u, peak.free[kept], FINE, curvature)
    for _ in range(4 * len(peak.u) + 4):
        if not peak.settled:
            break
        found = _look_around(surface, peak)
        if isinstance(found, Summit):
            return found
        peak = climb(surface, found.u, found.free, FINE)
    far = max(4, abs(peak.u[peak.free]).max(initial=0) / 2)
    return Summit(peak, {i: np.sign(peak.u[i]) for i in peak.free if abs(peak.u[i]) >= far})


def _look_around(surface: Surface, peak: Peak) -> Summit | Peak:
    """The verdict, or else a place from which to climb again."""
    variances, summit = peak.covariance().diagonal(), Summit(peak)
    centre = surface.coordinates.centre(peak.u)
    offset = peak.u - centre
    wide = variances > np.where(surface.coordinates.closed & (offset < 0), _WIDE_NEAR_ZERO, _WIDE)
    suspects = sorted((i for i in peak.free if wide[i]), key=lambda i: -abs(offset[i]))
    floor, ceiling = peak.value - peak.margin, peak.value + peak.margin
    for i in suspects:
        line = np.tile(peak.u, (len(_STATIONS), 1))
        line[:, i] = centre[i] + _STATIONS
        heights = np.array([surface.value(u) for u in line])
        if heights[1:-1].max() > ceiling:  # the climb was stranded on a plateau
            return climb(surface, line[1 + heights[1:-1].argmax()], peak.free)
        falls = ((heights < floor) & (heights > -np.inf)).any()
        for end in (0, -1) if falls else ():
            if (heights[(line[:, i] > peak.u[i]) == bool(end)] >= floor).all():
                return climb(surface, line[end], peak.free[peak.free != i])
    for i in suspects:
        side, far = np.copysign(1, offset[i]), abs(offset[i]) > 3
        outer = hold(surface, peak, i, peak.u[i] + 2 * side)
        if far and -np.inf < outer.value < floor:
            continue
        inner = hold(surface, peak, i, centre[i] if far else peak.u[i] - 2 * side)
        for other in inner, outer:
            if other.value > peak.value + 100 * peak.margin:
                return climb(surface, other.u, peak.free)
        if far and inner.value < floor:
            summit.runaway[i] = side
        elif max(inner.value, outer.value) >= floor:
            summit.level.append(i)
    return summit
