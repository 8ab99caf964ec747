"""What exported Python runs in place of a kernel's ladder: doubles, then pairs, and then NaN."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from numeric.core.arrays import Array
from numeric.kernels.arithmetic.ball import Ball, Number, accepted, ball, centre, where
from numeric.kernels.arithmetic.pair import TINY, Pair, leading, trailing, unit_of


def formula(*shape: int) -> Callable[[Callable[..., Number]], Callable[..., Array]]:
    """Make a function of balls into one of arrays, whose results have this shape at each point."""
    return lambda body: functools.wraps(body)(lambda *values, **named: _run(body, shape, values, named))


@np.errstate(all="ignore")
def _run(
    body: Callable[..., Number],
    shape: tuple[int, ...],
    values: Sequence[ArrayLike],
    named: dict[str, ArrayLike],
) -> Array:
    """Each result to 1e-10, or NaN. At an argument of 0 or infinity, it may be a limit."""

    def attempt(points: Array, paired: bool = True) -> Array:
        balls = [Ball(Pair(x) if paired else x) for x in points.T]
        found = body(*balls[: len(values)], **dict(zip(named, balls[len(values) :], strict=True)))
        entries = [accepted(each, 9e-11) for each in (found if isinstance(found, tuple) else [found])]
        return np.column_stack([np.broadcast_to(each, len(points)) for each in entries])

    def limit(points: Array) -> Array:
        steps = (2.0**-depth * (1 + np.arange(points.shape[1]) * depth / 6400) for depth in (100, 200))
        a, b = (
            attempt(np.select([points == 0, np.isinf(points)], [h, np.sign(points) / h], points))
            for h in steps
        )
        return np.select(
            [abs(a - b) <= 1e-11 * abs(a), abs(b / a) < 1e-10, b / a > 1e10], [b, 0, b * np.inf], np.nan
        )

    grid = np.stack(np.broadcast_arrays(*values, *named.values(), 0.0), axis=-1).astype(float)
    points = grid.reshape(-1, grid.shape[-1])[:, :-1]
    out, edge = attempt(points, False), ((points == 0) | np.isinf(points)).any(axis=1)
    for method, suits in (attempt, True), (limit, edge):
        if (rows := np.isnan(out).any(axis=1) & suits).any():
            out[rows] = np.where(np.isnan(out[rows]), method(points[rows]), out[rows])
    return out.reshape(grid.shape[:-1] + shape)[()]


def constant(high: float, low: float, like: Ball | None = None) -> Ball:
    """high + low, in the precision of `like`."""
    value = Pair(np.float64(high), low) if like is None or isinstance(like.value, Pair) else np.float64(high)
    return Ball(value, unit_of(value) * abs(high) + TINY)


def integral(integrand: Callable[..., Number], low: Number, high: Number, *arguments: Number) -> Ball:
    """Gauss's rule in u = ln((x - low) / (high - x)), where a power of x at either end is an exponential.

    A panel is halved until the rule converges and the integrand has a finite ball over all of it, which it
    has only when no exponent moves by more than 1. So no peak can hide between the samples.
    """
    given = [ball(each) for each in (low, high, *arguments)]
    paired = any(isinstance(each.value, Pair) for each in given)
    parts = np.broadcast_arrays(*(p for x in given for p in (leading(x.value), trailing(x.value), x.radius)))
    table = np.array(parts, dtype=float).reshape(len(given), 3, -1)
    batches = [_integrals(integrand, table[..., i : i + 16], paired) for i in range(0, table.shape[-1], 16)]
    return Ball(*np.concatenate([np.empty((2, 0)), *batches], axis=1).reshape(2, *parts[0].shape))


def _integrals(integrand: Callable[..., Number], table: Array, paired: bool) -> Array:
    def sample(owner: Array, u: Array, reach: float = 0) -> Array:
        """The integrand in u, and a radius that holds over u - reach to u + reach."""
        owner, u = np.broadcast_arrays(owner, u)
        low, high, *rest = (Ball(Pair(x, y) if paired else x, r) for x, y, r in table[:, :, owner])
        endless, down = np.isinf(centre(low) - centre(high)), np.isinf(centre(low))
        back, share = np.where(endless, down, u > 0), np.where(endless, np.exp(u), 1 / (1 + np.exp(abs(u))))
        span = ball(where(endless, np.sign(centre(high) - centre(low)), high - low))
        spread = np.expm1(reach) * share
        end, offset = ball(where(back, high, low)), span * Ball(np.where(back, -share, share), spread)
        x = end + offset
        if paired:  # the low half holds the offset, however small
            x.radius = end.radius + offset.radius + 4e-16 * (offset.size + abs(trailing(end.value)))
        value = ball(integrand(x, *rest)) * span * Ball(share * np.where(endless, 1, 1 - share), spread)
        return np.array([centre(value), value.radius])

    count, steps = table.shape[-1], np.arange(-700, 701)
    everyone, empty = np.arange(count), (table[0, :2] == table[1, :2]).all(axis=0)
    value, radius = sample(everyone[:, None], steps)
    peak = np.where(radius < abs(value), abs(value), 0).max(axis=1)
    heavy = ((radius < abs(value)) & (abs(value) > 1e-14 * peak[:, None])) | (steps == 0)
    first, last = heavy.argmax(axis=1) - 1, steps.size - heavy[:, ::-1].argmax(axis=1)
    ends = (abs(value) + radius)[everyone, np.clip([first, last], 0, steps.size - 1)]
    error = np.where((first < 0) | (last == steps.size), np.inf, 32 * ends.sum(axis=0))
    first, last, total, width = first - 700, last - 700, np.zeros(count), 1.0
    wanted = (steps >= np.minimum(first, -50)[:, None]) & (steps < np.maximum(last, 50)[:, None])
    owner, panel = np.nonzero(wanted & (np.isfinite(error) & ~empty)[:, None])
    nodes, weights = np.polynomial.legendre.leggauss(5)
    nodes, u = np.concatenate([nodes / 2, (nodes - 1) / 4, (nodes + 1) / 4]), panel - 699.5
    while 0 < owner.size < 10**5 * count:
        hull, lost = abs(sample(owner, u, width / 2)).sum(axis=0), ~np.isfinite(sample(owner, u)[1])
        outside = (u < first[owner]) | (u > last[owner])  # where it has died away, and may then overflow
        done, tiny = (hull <= 1e-15 * peak[owner] + 1e-300) | (lost & outside), width < 1e-13
        rows = np.flatnonzero(~done & (np.isfinite(hull) | lost | tiny))
        found = sample(owner[rows, None], u[rows, None] + width * nodes)
        value, radius = found.reshape(2, -1, 3, 5) @ weights * (width / 2)
        fine, noise = value[:, 1:].mean(axis=1), radius[:, 1:].mean(axis=1)
        miss = abs(fine - value[:, 0])
        done[rows] = good = ~(miss > 1e-12 * abs(fine) + 4 * noise + 1e-15 * peak[owner[rows]] * width) | tiny
        total += np.bincount(owner[rows[good]], fine[good], count)
        error += np.bincount(owner[rows[good]], (miss + noise + tiny * abs(fine))[good], count)
        owner, u, width = (
            np.tile(owner[~done], 2),
            np.append(u[~done] - width / 4, u[~done] + width / 4),
            width / 2,
        )
    error[owner] = np.inf
    return np.where(empty, 0, [total, error + 1e-15 * abs(total)])
