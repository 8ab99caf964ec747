"""Balls for `numeric.kernels.quadrature` and its callers."""

from collections.abc import Callable

import numpy as np

from numeric.kernels.arithmetic.ball import Ball, Number, ball, tracked
from numeric.kernels.arithmetic.elementary import power
from numeric.kernels.arithmetic.pair import TINY, UNIT

__all__ = ["TINY", "UNIT", "Ball", "ball", "bounded"]

Ball.__pow__ = power  # type: ignore[operator]


def bounded(function: Callable[..., Ball]) -> Callable[..., Number]:
    """Let a function of balls serve plain arrays too."""

    def either(*arguments: Number) -> Number:
        with np.errstate(all="ignore"):
            result = function(*map(ball, arguments))
        return result if tracked(*arguments) else result.value

    return either
