"""The quadrature behind an `Integral` in a kernel: adaptive, vectorised, and blind to the unit of time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import basis
from numeric.kernels.ball import UNIT, Ball, ball, bounded

_REACH = 230
"""The scan covers distances from an end between exp(-230) and exp(230), which is 1e-100 to 1e100."""
_BATCH = 128
_FINER = 64
"""Where the scan sees nothing at all, it is repeated at so many points for each of its own."""


def integral(integrand: Callable[..., Any], low: Any, high: Any, *arguments: Any) -> Any:
    """Integrate `integrand(x, *arguments)` from a finite `low` to `high`, which may be infinite.

    In the variable u = ln((x - low) / (high - x)), a power of x at either end is an exponential. A scan
    finds where the mass lies, Clenshaw-Curtis panels are halved until they resolve it, and the exponential
    tails are added in closed form. A tail that does not fall makes the integral infinite.
    """

    @bounded
    def run(*balls: Ball) -> Ball:
        shape = np.broadcast_shapes(*(np.shape(part) for each in balls for part in (each.value, each.radius)))
        flat = np.array([[np.broadcast_to(p, shape).ravel() for p in (b.value, b.radius)] for b in balls])
        batches = [_batch(integrand, flat[..., i : i + _BATCH]) for i in range(0, flat.shape[-1], _BATCH)]
        return Ball(*np.concatenate([np.empty((2, 0)), *batches], axis=1).reshape(2, *shape))

    return run(low, high, *arguments)


def _batch(integrand: Callable[..., Any], inputs: Array) -> Array:
    (low, low_error), (high, high_error), *arguments = inputs
    count, space = len(low), basis(20)
    widest = np.log(np.max(high - low, initial=1, where=np.isfinite(high - low)))
    scan = np.arange(-_REACH - 2 * (widest // 2), _REACH + 1, 2)

    def sample(u: Array, owner: Array) -> tuple[Array, Array]:
        start, width = low[owner, None], (high - low)[owner, None]
        ahead, behind, endless = 1 / (1 + np.exp(-u)), 1 / (1 + np.exp(u)), np.isinf(width)
        offset = np.where(
            endless, np.exp(u), np.where(u < -600, width * np.exp(u / 2) * np.exp(u / 2), width * ahead)
        )
        x = start + offset
        result = ball(integrand(Ball(x, UNIT * abs(x)), *(Ball(*each[:, owner, None]) for each in arguments)))
        stretch = np.where(endless, offset, offset * behind)
        return result.value * stretch, result.radius * abs(stretch) + np.zeros(x.shape)

    everyone = np.arange(count)
    values, errors = sample(np.broadcast_to(scan, (count, scan.size)), everyone)
    hidden = ~(abs(values) > 1e-290).any(axis=1) & (low != high)
    for shift in np.linspace(-1, 1, _FINER, endpoint=False) if hidden.any() else ():
        again = sample(np.broadcast_to(scan + shift, (hidden.sum(), scan.size)), everyone[hidden])
        higher = abs(again[0]) > abs(values[hidden])
        values[hidden], errors[hidden] = np.where(higher, again, (values[hidden], errors[hidden]))
    peak = np.where(errors < abs(values) / 100, abs(values), 0).max(axis=1, keepdims=True)
    sound = np.isfinite(values) & (errors <= np.maximum(abs(values) / 100, 1e-18 * peak + 1e-300))
    heavy = sound & (abs(values) > 1e-18 * peak)
    first, last = heavy.argmax(axis=1), scan.size - 1 - heavy[:, ::-1].argmax(axis=1)
    total, error = np.zeros(count), np.zeros(count)
    for end, outward in (first, -1), (last, 1):
        beyond = np.clip(end + outward, 0, scan.size - 1)
        cut = heavy.any(axis=1) & ((beyond == end) | ~sound[everyone, beyond])
        edge, inner, deeper = (
            values[everyone, np.clip(end - i * outward, 0, scan.size - 1)] for i in range(3)
        )
        fall, earlier = np.log(inner / edge) / 2, np.log(deeper / inner) / 2
        tail = np.where(fall > 1e-9, edge / fall, edge * np.inf)
        total += np.where(cut, tail, 0)
        doubt = abs(tail * (1 - earlier / fall)) + abs(tail) * errors[everyone, end] / abs(edge)
        error += np.where(cut, doubt, 0)
        end[:] = np.where(cut, end, beyond)

    index = np.arange(scan.size - 1)
    owner, panel = np.nonzero((index >= first[:, None]) & (index < last[:, None]) & (peak > 0))
    left, width = scan[panel], 2.0
    while owner.size:
        values, errors = sample(left[:, None] + width * space.nodes, owner)
        miss, rounding = space.miss(values), errors.max(axis=1)
        rough = (miss > 4 * rounding) & (miss * width > 1e-16 * peak[owner, 0])
        rough |= hidden[owner] & (width > 8 / _FINER)
        rough &= width > 1e-15 and owner.size < 2000 * count
        total += np.bincount(owner[~rough], width * (values @ space.weights)[~rough], count)
        doubt = errors @ space.weights + np.where(miss > 4 * rounding, miss, 0)
        error += np.bincount(owner[~rough], width * doubt[~rough], count)
        width /= 2
        owner, left = np.tile(owner[rough], 2), np.concatenate([left[rough], left[rough] + width])

    for end, shift in (low, low_error), (high, high_error):
        if shift.any():
            height = ball(integrand(Ball(end), *(Ball(*each) for each in arguments))).value
            error += np.where((shift > 0) & np.isfinite(height), shift * abs(height), 0)
    unknown = (peak[:, 0] == 0) & ~sound.all(axis=1) & (low != high)
    total[unknown | np.isinf(low) | (high == -np.inf)] = np.nan
    return np.array([total, np.where(np.isinf(total), 0, error + 8 * UNIT * abs(total))])
