"""Globally adaptive Gauss-Legendre quadrature, for many integrals at once.

A panel's error is the size of its samples' last Legendre coefficients, plus their rounding, plus what the
enclosure says that they could miss. Panels are split until each error is negligible in its own integral.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numeric.core.arrays import Array
from numeric.kernels.integrals.enclosure import enclose
from numeric.kernels.integrals.ends import FARTHEST, NEAREST, OVERFLOW, beyond
from numeric.kernels.integrals.integrand import EPS, WIDEST, Panels, Sampler

_ORDER = 28
_SHARE = 2e-14
"""A panel's share of the error. The promise of 1e-10 then holds for some thousands of panels."""
_NOTHING = 1e-304
_MOST_PANELS = 30_000
"""For one integral, which is given up beyond that."""
_USUAL = 30
"""The panels that each piece of a running sum may take, before they count towards that limit."""
_GRADES = np.array([4, 8, 12, 16, 32, 48, 112])
"""A panel that fails at its anchor is cut at these logarithmic distances from its far end."""


class _Sums(NamedTuple):
    """Each panel's integral, that of the absolute value, and the parts of its error."""

    value: Array
    size: Array
    truncation: Array
    """What splitting would reduce."""
    rounding: Array
    """What more precision would reduce."""
    noise: Array
    """What neither would."""


@cache
def _rule(guarded: bool) -> tuple[Array, Array, Array]:
    """Nodes and weights on [0, 1], and the columns whose products with the samples measure what they miss.

    Those give the last Legendre coefficients. A `guarded` rule also holds the polynomial to a sample at each
    end, since a part of the integrand that cannot be enclosed might step between an end and the next node.
    """
    nodes, weights = legendre.leggauss(_ORDER)
    series = legendre.legvander(nodes, _ORDER - 1) * weights[:, None] * (np.arange(_ORDER) + 0.5)
    if not guarded:
        return (nodes + 1) / 2, weights / 2, series[:, -2:]
    ends = np.array([-1, 1]) * (1 - 1e-13)
    misses = np.pad(
        np.hstack([series[:, -2:], series @ legendre.legvander(ends, _ORDER - 1).T]), [(1, 1), (0, 0)]
    )
    misses[[0, -1], [2, 3]] = -1
    misses[:, 2:] *= weights[0]
    return (np.r_[ends[0], nodes, ends[1]] + 1) / 2, np.pad(weights / 2, 1), misses


def integrate(sampler: Sampler, panels: Panels, running: bool) -> tuple[Array, Array]:
    """The value and the error of each integral. `far` may be infinite.

    With `running`, the caller will accumulate them, so each need be accurate only beside that sum.
    """
    count, endless = sampler.count, panels.far == np.inf
    outside, doubt = np.zeros(count), np.zeros(count)

    def extend(edge: Panels, outward: bool) -> None:
        if edge.owner.size:
            value, error = beyond(sampler, edge, outward)
            np.add.at(outside, edge.owner, value)
            np.add.at(doubt, edge.owner, error)

    panels = panels._replace(far=np.where(endless, FARTHEST, panels.far))
    extend(panels.take(endless), True)
    panels = _joined([panels.take(~endless), _split(panels.take(endless))])
    panels = panels.take(np.isfinite(doubt[panels.owner]))
    sums = _Sums(*_measure(sampler, panels, np.zeros(count)))
    while True:
        scale = np.bincount(panels.owner, sums.size, count) + abs(outside)
        allowed = np.maximum(_SHARE * (np.cumsum(scale) if running else scale), _NOTHING)
        crowd = np.bincount(panels.owner, minlength=count)
        hopeless = (crowd > _MOST_PANELS) | (np.bincount(panels.owner, np.isnan(sums.value), count) > 0)
        hopeless |= np.isinf(doubt) | (crowd.sum() > 100 * _MOST_PANELS)
        if running:  # the sums from here on are lost, so the work on them stops too
            hopeless = np.logical_or.accumulate(hopeless | (np.cumsum(crowd - _USUAL) > _MOST_PANELS))
        allowed[hopeless] = np.inf
        rough = (sums.truncation > allowed[panels.owner]) & (panels.far - panels.near > 8 * EPS * panels.far)
        blurred = (sums.rounding > 4 * allowed[panels.owner]) & (sums.truncation <= allowed[panels.owner])
        if not (rough | blurred).any():
            break
        singular = rough & (panels.near == 0) & (panels.far <= NEAREST)
        extend(panels.take(singular), False)
        fresh, again = _split(panels.take(rough & ~singular)), panels.take(blurred)
        found = [_measure(sampler, fresh, allowed), _measure(sampler, again, allowed, accurate=True)]
        kept = ~(rough | blurred)
        panels = _joined([panels.take(kept), fresh, again])
        sums = _Sums(*np.concatenate([np.array(sums)[:, kept], *found], axis=1))
    value = np.bincount(panels.owner, sums.value, count) + outside
    error = np.bincount(panels.owner, sums.truncation + sums.rounding + sums.noise, count) + doubt
    return value, np.where(np.isinf(value), doubt, np.where(hopeless, np.inf, error))


def _joined(parts: list[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*parts, strict=True)))


def _split(panels: Panels) -> Panels:
    """Grade a panel towards its anchor, cut a wide one in eight, and any other in three."""
    touching, wide = panels.near == 0, panels.wide
    graded = panels.take(touching)
    # From a vast length, the grades begin again at 1, where most mass is.
    top = np.where(graded.far > 1e30, np.exp(2 * WIDEST) * np.maximum(1, abs(graded.anchor)), np.inf)
    top = np.minimum(top, graded.far)[:, None]
    cuts = np.hstack([top * np.exp(-_GRADES[::-1]), top])
    cuts[graded.far < 1e-40] = 0  # graded once already: one wide panel takes the rest
    cuts = np.minimum(np.maximum(cuts, NEAREST), graded.far[:, None])
    parts = [_cut(graded, cuts)]
    broad = panels.take(wide)
    steps = WIDEST * np.ceil(broad.span / (8 * WIDEST))[:, None] * np.arange(1, 8)
    parts.append(_cut(broad, np.minimum(np.exp(np.log(broad.near[:, None]) + steps), broad.far[:, None])))
    narrow = panels.take(~touching & ~wide)
    return _joined([*parts, _cut(narrow, narrow.distances(np.array([1, 2]) / 3))])


def _cut(panels: Panels, cuts: Array) -> Panels:
    edges = np.hstack([panels.near[:, None], cuts, panels.far[:, None]])
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return panels.take(rows)._replace(near=edges[rows, columns], far=edges[rows, columns + 1])


def _measure(sampler: Sampler, panels: Panels, allowed: Array, accurate: bool = False) -> Array:
    """The rows of `_Sums`. A panel whose whole range is negligible, or which is unbounded, is not sampled."""
    sums = np.zeros((5, panels.owner.size))
    if not panels.owner.size:
        return sums
    enclosed, length = enclose(sampler, panels), np.log(panels.far - panels.near)
    most, hidden = np.exp(enclosed.high + length), np.exp(enclosed.rest + length)
    vast = (enclosed.low + length > OVERFLOW) & (enclosed.sign != 0)
    sums[:3] = np.where(vast, enclosed.sign * np.inf, 0), np.where(vast, np.inf, 0), np.where(vast, 0, most)
    wanted = (most > np.maximum(1e-3 * allowed[panels.owner], _NOTHING)) | accurate
    wanted, wide = wanted & (hidden < np.inf) & ~vast, panels.wide
    for rows, rule in (wanted & wide, _one_point), (wanted & ~wide, _gauss):
        if rows.any():
            found = rule(sampler, panels.take(rows), accurate)
            found[2] += hidden[rows]
            lost, unreal = ~np.isfinite(found[[0, 3]]).all(axis=0), np.isnan(found[0])
            found[:, lost] = [[0], [0], [0], [np.inf], [0]]
            if accurate:  # NaN where there is no real value, and else a finer look
                found[:, lost] = [[0], [0], [np.inf], [0], [0]]
                found[0, unreal] = np.nan
            else:
                found[2, lost] = np.where(wide[rows], hidden[rows], 0)[lost]
            sums[:, rows] = found
    return sums


def _one_point(sampler: Sampler, panels: Panels, accurate: bool) -> Array:
    length = (panels.far - panels.near)[:, None]
    middle = panels.distances(np.array([0.5]))
    value, error, _ = sampler.sample(sampler.integrand.expr, panels, middle, accurate, length)
    zero = np.zeros(len(value))
    return np.array([value[:, 0], abs(value[:, 0]), zero, error[:, 0], zero])


def _gauss(sampler: Sampler, panels: Panels, accurate: bool) -> Array:
    nodes, weights, last = _rule(sampler.integrand.opaque)
    distances = panels.distances(nodes)
    stretch = np.where(panels.near[:, None] > 0, distances * panels.span[:, None], panels.far[:, None])
    values, errors, shift = sampler.sample(sampler.integrand.expr, panels, distances, accurate, stretch)
    size, rounding = abs(values) @ weights, errors @ weights
    moved = abs(np.diff(values / stretch)).sum(axis=1) * shift
    noise = moved + 4 * EPS * size
    miss = abs(values @ last).sum(axis=1)
    floor = 8 * (rounding + noise + accurate * 1e-13 * size)
    return np.array([values @ weights, size, np.where(miss > floor, miss, 0), rounding, noise])
