"""Loops and branches over many points at once. Tracing gives each a form of its own."""

import math
from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import TypeAlias

import numpy as np

from numeric.kernels.arithmetic.ball import Number, centre, where
from numeric.kernels.arithmetic.pair import Doubles

State: TypeAlias = Sequence[Number]


@singledispatch
def repeat(count: Doubles, step: Callable[[Doubles, State], State], state: State) -> State:
    """Apply step(k, state) for k = 0, 1, ... while k < count at any point."""
    for k in range(math.ceil(np.max(count, initial=0, where=np.isfinite(count)))):
        state = step(float(k), state)
    return state


@singledispatch
def branch(condition: Doubles, function: Callable[..., State], arguments: State, otherwise: State) -> State:
    """function(*arguments) where the condition holds, and no work if it holds nowhere."""
    if np.all(condition):
        return function(*arguments)
    if not np.any(condition):
        return otherwise
    if not all(isinstance(each, np.ndarray | float) for each in (*arguments, *otherwise)):
        return [where(condition, *both) for both in zip(function(*arguments), otherwise, strict=True)]
    condition, *arrays = np.broadcast_arrays(condition, *map(centre, (*arguments, *otherwise)))
    at, results = np.nonzero(condition), [each.copy() for each in arrays[len(arguments) :]]
    for result, found in zip(results, function(*(a[at] for a in arrays[: len(arguments)])), strict=True):
        result[at] = found
    return results
