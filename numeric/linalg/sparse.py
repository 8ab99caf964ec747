"""The state of a large chain from one start, by uniformisation, with no dense matrix."""

import numpy as np

from numeric.core.arrays import Array
from numeric.linalg.rates import Rates

_BLOCK = 64


def steps(jumps: float) -> float:
    """The count beyond which a Poisson distribution of this mean underflows."""
    return jumps + 38 * jumps**0.5 + 250


def _poisson(mean: np.longdouble, count: int) -> Array:
    """The probabilities of 0 to count - 1, built outward from the mode."""
    k, mode = np.arange(1, count, dtype=np.longdouble), int(mean)
    weights = np.concatenate([np.cumprod(k[:mode][::-1] / mean)[::-1], [1], np.cumprod(mean / k[mode:])])
    return weights / weights.sum()


def propagate(rates: Rates, times: Array, start: Array) -> tuple[Array, Array]:
    """For one set of rates, the distribution at each time and its average up to then.

    The steps are taken in extended precision, since their errors add up.
    """
    from scipy import sparse  # slow to import, and most models never need it

    sources, targets = np.array(rates.edges, dtype=int).reshape(-1, 2).T
    values = np.array([each.item() for each in rates.values], dtype=np.longdouble)
    moves = sparse.csr_array((values, (targets, sources)), shape=(rates.size, rates.size))
    exits = moves.sum(axis=0)
    fastest = exits.max() or np.longdouble(1)
    moves = sparse.csr_array((moves + sparse.diags_array(fastest - exits)) / fastest)
    count = int(steps(float(fastest * times.max())))
    weights = np.empty((2, len(times), count))
    for i, time in enumerate(times):
        weights[0, i] = chances = _poisson(fastest * time, count)
        weights[1, i] = np.cumsum((chances / np.arange(1, count + 1))[::-1])[::-1]
    state, block = start.astype(np.longdouble), np.empty((_BLOCK, rates.size))
    total = np.zeros((2, len(times), rates.size))
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        for i in range(size):
            block[i] = state
            state = moves @ state
        state[state < 1e-320] = 0
        state /= state.sum()
        total += weights[..., first : first + size] @ block[:size]
    return total[0], total[1]
