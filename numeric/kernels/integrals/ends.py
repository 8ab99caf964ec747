"""What lies beyond the range of doubles: out to infinity, and in to a singular point."""

import numpy as np

from numeric.core.arrays import Array
from numeric.kernels.integrals.enclosure import enclose
from numeric.kernels.integrals.integrand import Panels, Sampler

NEAREST, FARTHEST = 1e-290, 1e290
"""The panels cover the distances from an anchor between these."""
_STEP = 40.0
"""In ln d, between the three samples that give a tail's power of d."""
_FLAT = 1e-15
"""A power below this cannot be told from 0."""
OVERFLOW = 710.0


def beyond(sampler: Sampler, panels: Panels, outward: bool) -> tuple[Array, Array]:
    """The integral past each panel's far end, or else up to it, and the error of that.

    There d f(d) must be a power of the distance d, to within the error. The integral is infinite only where
    the integrand is enclosed away from 0, and that power does not decay or first passes the largest double.
    """
    distances = panels.far[:, None] * np.exp((-_STEP if outward else _STEP) * np.arange(3))
    edge = panels._replace(near=panels.far / 2)
    enclosed = enclose(sampler, edge)
    value, error = np.zeros((2, len(distances)))
    rows = enclosed.high + np.log(panels.far) > -OVERFLOW
    if not rows.any():
        return value, error
    expr, edge, distances = sampler.integrand.expr, edge.take(rows), distances[rows]
    last, inner, deeper = sampler.sample(expr, edge, distances, True, distances)[0].T
    fall, earlier = np.log(inner / last) / _STEP, np.log(deeper / inner) / _STEP
    bend = (fall - earlier) / _STEP
    rising = (fall < _FLAT) & ((bend < _FLAT) | (np.log(abs(last)) + fall**2 / (2 * bend) > OVERFLOW))
    endless = (rising | np.isinf(last)) & (enclosed.sign[rows] != 0)
    tail = last / fall
    doubt = 4 * abs(tail) * (abs(bend) * _STEP + _FLAT / 10) / abs(fall) * np.maximum(1, 1 / (fall * _STEP))
    # Waves have no power, but one that is negligible at all three points has nothing beyond them.
    faint = np.max(np.abs([last, inner, deeper]), axis=0)
    settled = (fall > _FLAT) & np.isfinite(doubt)
    gone = (abs(last) < 1e-300) | (~settled & ~endless & (abs(last) < 1e-6 * faint))
    value[rows] = np.where(gone, 0, np.where(endless, last * np.inf, np.where(settled, tail, 0)))
    error[rows] = np.where(gone, faint * (last != 0), np.where(endless, 0, np.where(settled, doubt, np.inf)))
    return value, error
