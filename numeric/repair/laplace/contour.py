"""Invert a Laplace transform from its values on a vertical line.

The values at s = (damping + 2 pi i k) / period are the Fourier coefficients of the damped function. Summed
under a smooth window, they converge exponentially at any time that is away from a kink, such as the one at 0.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS

SPAN = 3.0
"""One contour serves the times from `end / SPAN` to `end`."""


class _Design(NamedTuple):
    damping: float
    period: float
    flat: int
    windows: Array


@lru_cache(maxsize=64)
def _design(tol: float, band: float, growth: int) -> _Design:
    """For an end of 1. The damping hides later periods, and magnifies rounding by exp(gain)."""
    digits = -np.log(tol)
    damping, gain = digits + 9, np.clip(np.log(tol / EPS) - 5, 3, 10)
    period, sharpness = max(damping / gain, 2.4), digits + 6 + growth / 2
    width = int(sharpness * period * SPAN / np.pi)
    flat = int(max(0.4 * width, band * period / (2 * np.pi)))
    fall = scipy.special.i0(sharpness * np.sqrt(1 - np.linspace(-1, 1, width) ** 2))
    fall = fall[::-1].cumsum()[::-1] / fall.sum()
    flat = min(flat, 50_000)  # more than any solver will take on
    windows = np.zeros((flat + width, 3))
    for column, level in enumerate([flat, 3 * flat // 4, flat // 2]):
        windows[: level + width, column] = np.append(np.ones(level), fall)
    windows[0] /= 2
    return _Design(damping + growth * period, period, flat, windows)


class Contour:
    """The points `s` at which a transform is needed. Frequencies up to `band`, at least, pass unchanged.

    A function that rises as a high power of time needs the extra damping exp(-growth t / end).
    """

    def __init__(self, end: float, tol: float, band: float, growth: int = 0) -> None:
        damping, period, flat, self.windows = _design(tol, band * end, growth)
        self.end, self.period = end, period * end
        self.s = (damping + 2j * np.pi * np.arange(len(self.windows))) / self.period
        self.band = 2 * np.pi * flat / self.period
        self.reach = end * (1 + 1 / SPAN)
        """Nothing that happens after this time bears on the result."""

    def waves(self, times: Array) -> Array:
        """What each point of the contour adds at each time, from two short tables of exponentials."""
        size = int(len(self.s) ** 0.5) + 1
        coarse = np.exp(np.outer(times, self.s[::size])) * (2 / self.period)
        fine = np.exp(np.outer(times, self.s[:size] - self.s[0]))
        return (coarse[:, :, None] * fine[:, None]).reshape(len(times), -1)[:, : len(self.s)]

    def invert(self, transform: Array, times: Array) -> tuple[Array, Array]:
        """Values and errors. The last axis of `transform` is s; the one before broadcasts with `times`."""
        if transform.ndim == 1:  # one transform for all times goes into the windows
            sums = (self.waves(times) @ (transform[:, None] * self.windows)).real
        else:
            sums = np.ascontiguousarray((transform * self.waves(times)).real) @ self.windows
        rounding = 2 * EPS * np.exp(self.s[0].real * times) * 2 / self.period * abs(transform).sum(axis=-1)
        return sums[..., 0], 3 * abs(sums[..., 1:] - sums[..., :1]).max(axis=-1) + rounding
