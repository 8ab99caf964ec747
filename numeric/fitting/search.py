"""Climb from many starts, to find the highest maximum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from numeric.core.arrays import Array
from numeric.fitting.climb import TRUSTING, Peak, climb
from numeric.fitting.surface import Sheared, Surface

_STATIONS = -6.0, -3.0, -1.0, 1.0, 3.0, 6.0
"""The logits at which a symbol with two bounds is held."""
_MANY, _MANY_CLOSED = 10, 4
"""From this many symbols, or this many that may be 0, Newton's method costs more than it saves."""
_RESOLUTION = 1e-9
"""No record fixes an estimate to this share of itself. A peak so narrow is made by rounding."""
_KEPT = 4
"""How many of the peaks of a likeness are followed up."""


def search(surface: Surface, first: Array | None = None) -> list[Peak]:
    """The distinct ends of climbs from many starts, highest first. Of two as high, the earlier stays."""
    space = surface.coordinates
    many = len(space.symbols) >= _MANY or space.closed.sum() >= _MANY_CLOSED
    method = _by_quasi_newton if many else _by_newton
    if not space.shear.any():
        return [judged(surface, each) for each in method(surface, first)]
    peaks = method(sheared := Sheared(surface), first)
    chosen = [each for each in peaks[:1] if not each.settled] + [each for each in peaks if each.settled]
    return [
        judged(surface, climb(surface, sheared.straightened(each.u), each.free)) for each in chosen[:_KEPT]
    ]


def from_sketch(surface: Surface, sketch: Surface, first: Array | None) -> list[Peak]:
    """The peaks that a search of a quicker likeness leads to."""
    rough = search(sketch, first)
    found = [each for each in rough if each.settled][:_KEPT]
    if not found or found[0].covariance().max() > 4:
        # What the sketch leaves far out or undetermined, all the records may well determine.
        starts = (surface.coordinates.clipped(each.u, 6) for each in (found or rough)[:_KEPT])
        peaks = [climb(surface, u, np.arange(len(u))) for u in starts]
    elif len(found) > 1 or np.isinf(found[0].u).any():
        peaks = [climb(surface, each.u, each.free, curvature=each.curvature) for each in found]
        if np.isinf(found[0].u).any():
            u = np.where(np.isinf(found[0].u), surface.coordinates.clipped(peaks[0].u, 4), peaks[0].u)
            peaks.append(_finished(surface, _quasi_newton(surface, u)[0]))
    else:
        peaks = [replace(found[0], value=surface.value(found[0].u))]
    return sorted((judged(surface, each) for each in peaks if each.value > -np.inf), key=lambda p: -p.value)


@np.errstate(all="ignore")
def judged(surface: Surface, peak: Peak) -> Peak:
    """The peak, which is not settled if it is a spike that only the precision of doubles has stopped."""
    point, jacobian = surface.coordinates.admitted(peak.u)
    steps, bends = _RESOLUTION * abs(point), np.zeros(len(point))
    bends[peak.free] = abs(peak.curvature.diagonal())
    moves = steps / abs(jacobian.diagonal())
    for i in np.flatnonzero((bends * moves**2 > 1e-4) | (moves > 1e-3)) if peak.settled else ():
        beside = (point + side * steps * (np.arange(len(point)) == i) for side in (-1, 1))
        inside = [
            each for each in beside if surface.coordinates.low[i] <= each[i] <= surface.coordinates.high[i]
        ]
        fall = peak.value - max((surface.at(each)[0] for each in inside), default=peak.value)
        if fall > 0.01 + 1e-6 * abs(peak.value):
            return replace(peak, left=np.inf)
    return peak


class _Peaks(list[Peak]):
    """Distinct peaks, highest first. Spikes end at any height, so only the highest is kept."""

    def note(self, peak: Peak) -> None:
        alike = [each for each in self if each.settled == peak.settled]
        if not any(abs(each.value - peak.value) < 100 * peak.margin for each in alike):
            self.append(peak)
            self.sort(key=lambda each: -each.value)
            spikes = [each for each in self if not each.settled]
            self[:] = [each for each in self if each.settled or each is spikes[0]]


def _by_newton(surface: Surface, first: Array | None) -> list[Peak]:
    """Climbs go on until they outnumber the peaks that they have found several times over."""
    boxed = surface.coordinates.boxed
    size, peaks, spikes = len(boxed), _Peaks(), 0
    least = int(np.clip(2 * (~boxed).sum() - 1, 3, size + 2))
    for tried, start in enumerate(_starts(surface, first, 4 + 7 * size), 1):
        peaks.note(peak := climb(surface, start, np.arange(size), known=peaks))
        settled, spikes = sum(each.settled for each in peaks), spikes + (not peak.settled)
        if tried >= min(least + 6 * (settled + spikes - 1), 8 + 6 * size if settled else 4 * size):
            break
    for i in np.flatnonzero(boxed).tolist() if peaks else ():
        _scan(surface, peaks, i)
    return peaks


def _scan(surface: Surface, peaks: _Peaks, i: int) -> None:
    """Hold a symbol with two bounds at stations across its range: a peak near a bound can be very narrow."""
    best = next((each for each in peaks if each.settled), peaks[0])
    everything = np.arange(len(best.u))
    others = everything[everything != i]
    for side in -1, 1:
        last, matrix = best, best.curvature[np.ix_(others, others)]
        for at in (side * each for each in _STATIONS if each > side * best.u[i]):
            start = np.where(everything == i, at, np.clip(last.u, -8, 8))
            held = climb(surface, start, others, 1e-2, matrix if last.settled else None)
            if held.value > last.value or side * surface.gradient(held.u, np.array([i]))[0] > 0:
                freed = climb(surface, held.u, everything, 1e-2, known=peaks)
                if freed.value > best.value - 3 and not any(freed is each for each in peaks):
                    peaks.note(climb(surface, freed.u, everything, known=peaks))
            last, matrix = held, held.curvature


def _by_quasi_newton(surface: Surface, first: Array | None) -> list[Peak]:
    """Three climbs for each height that they reach. Newton's method finishes only the highest few."""
    ends, distinct = list[tuple[float, Array]](), 0
    for tried, start in enumerate(_starts(surface, first, 12), 1):
        u, ended = _quasi_newton(surface, start)
        if not any(abs(surface.value(u) - height) < 1e-3 for height, _ in ends):
            ends.append((surface.value(u), u))
            distinct += ended
        if tried >= np.clip(3 * distinct, 3, 12):
            break
    peaks = _Peaks()
    for _, u in sorted(ends, key=lambda end: -end[0]):
        peaks.note(_finished(surface, u))
        if any(each.settled for each in peaks):
            break
    return peaks


def _finished(surface: Surface, u: Array) -> Peak:
    return climb(surface, u, np.flatnonzero(np.isfinite(u)), TRUSTING)


@np.errstate(all="ignore")
def _quasi_newton(surface: Surface, start: Array) -> tuple[Array, bool]:
    """L-BFGS, in the square root of the distance from a bound, where a maximum on the bound is a smooth one.

    The root also evens out the information in large rates and small. The flag says whether it came to an end.
    """
    boxed, everything = surface.coordinates.boxed, np.arange(len(start))
    rooted = boxed | surface.coordinates.closed

    def coordinates(v: Array) -> Array:
        return np.where(rooted, 2 * np.log(abs(np.where(boxed, np.tan(v), np.sinh(v)))), v)

    def downhill(v: Array) -> tuple[float, Array]:
        value, slope = surface.value(u := coordinates(v)), surface.gradient(u, everything)
        slope = slope * np.where(rooted, np.where(boxed, 4 / np.sin(2 * v), 2 / np.tanh(v)), 1)
        if not (value > worst and np.isfinite(slope).all()):
            return -worst, np.zeros(len(v))
        return -value, -slope

    worst = surface.value(start) - 10 - abs(surface.value(start))
    roots = np.where(
        rooted, np.where(boxed, np.arctan(np.exp(start / 2)), np.arcsinh(np.exp(start / 2))), start
    )
    options = {"maxcor": 40, "ftol": 1e-13, "gtol": 1e-5, "maxfun": 300 + 20 * len(start)}
    found = minimize(downhill, roots, jac=True, method="L-BFGS-B", options=options)
    u = coordinates(found.x)
    for i in np.flatnonzero((surface.coordinates.closed & (u < -6)) | (boxed & (u > 6))):
        on_bound = np.where(everything == i, np.copysign(np.inf, u[i]), u)
        if surface.value(on_bound) >= surface.value(u) - 1e-9:
            u = on_bound
    return u, found.nfev < options["maxfun"]


def _starts(surface: Surface, first: Array | None, points: int) -> Iterator[Array]:
    """In turn the highest of a fixed cloud of points, and one taken as it comes. The cloud widens at need."""
    size, rng = len(surface.coordinates.symbols), np.random.default_rng(0)
    if first is not None and surface.value(first) > -np.inf:
        yield first
    for width in 1.2, 3.0, 8.0, 25.0:
        cloud = width * rng.standard_normal((points, size))
        cloud[0] = 0
        heights = [surface.value(u) for u in cloud]
        waiting = [i for i, height in enumerate(heights) if height > -np.inf]
        for turn in range(len(waiting)):
            waiting.remove(i := waiting[0] if turn % 2 else max(waiting, key=heights.__getitem__))
            yield cloud[i]
