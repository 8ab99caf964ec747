"""The state of a large chain from one start, by uniformisation, with no dense matrix.

A step multiplies by a nonnegative matrix. So a state that is entrywise at most g times another stays so,
which bounds both what the later steps can add, and how far they can stray from a long run once they are near
it.
"""

from functools import cached_property

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.linalg.rates import Rates

MOST_WORK = 6e10
"""Entries times steps: about a minute."""
_BLOCK = 32
_IN_DOUBLES = 5_000
"""The rounding of so many steps is still below 1e-12. Later ones are in extended precision."""
_SMALL = 20_000
"""Up to so many entries, extended precision costs too little to do without."""
_SETTLED = 2e-11
_NOTHING = 1e-300


def steps(jumps: float) -> float:
    """The count beyond which a Poisson distribution of this mean underflows."""
    return jumps + 38 * jumps**0.5 + 250


class _Weights:
    """What each step's state counts for at one time, and in the average up to then."""

    def __init__(self, jumps: np.longdouble) -> None:
        self.jumps, self.end = jumps, int(steps(float(jumps)))
        self.first = max(0, int(2 * jumps) - self.end)

    @cached_property
    def _table(self) -> Array:
        """From `first` on, built outward from the mode."""
        k, mode = (
            np.arange(self.first + 1, self.end + _BLOCK, dtype=np.longdouble),
            int(self.jumps) - self.first,
        )
        falling, rising = np.cumprod(k[:mode][::-1] / self.jumps), np.cumprod(self.jumps / k[mode:])
        chances = np.concatenate([falling[::-1], [1], rising])
        chances /= chances.sum()
        return np.array([chances, np.cumsum((chances / np.append(k, k[-1] + 1))[::-1])[::-1]], dtype=float)

    def block(self, step: int) -> Array:
        if step >= self.end:
            return np.zeros((2, _BLOCK))
        early = min(max(self.first - step, 0), _BLOCK)
        before = np.repeat([[0], [1 / float(self.jumps)]], early, axis=1) if early else np.zeros((2, 0))
        if early == _BLOCK:
            return before
        return np.hstack([before, self._table[:, step + early - self.first : step + _BLOCK - self.first]])

    def rest(self, step: int, growth: float = 1.0) -> Array:
        """The weights from `step` on, if the state grows by that factor at each."""
        if step < self.first:
            return np.array([1, 1 - step / float(self.jumps)]) if growth == 1 else np.full(2, np.inf)
        later = self._table[:, step - self.first :]
        with np.errstate(all="ignore"):
            return np.exp(np.log(later) + np.log(growth) * np.arange(later.shape[1])).sum(axis=1)


def propagate(rates: Rates, times: Array, start: Array) -> tuple[Array, Array]:
    """For one set of rates, the distribution at each time and its average up to then."""
    from scipy import sparse  # slow to import, and most models never need it

    from numeric.linalg import large

    graph = rates.sparse()
    moves = sparse.csr_array(graph.T, dtype=np.longdouble)
    exits = moves.sum(axis=0)
    fastest = exits.max() * 1.01 or np.longdouble(1)  # a little more, so that no state alternates for ever
    moves = sparse.csr_array((moves + sparse.diags_array(fastest - exits)) / fastest)
    quick = moves.astype(float) if moves.nnz > _SMALL else moves
    weights = [_Weights(fastest * time) for time in times]
    end, affordable = max(each.end for each in weights), MOST_WORK / (moves.nnz + _SMALL)
    limit = large.limiting(graph, start, range(rates.size)) if end > _IN_DOUBLES else None
    if end > affordable and limit is None:
        raise _too_much(rates.size, fastest * times.max())

    state, block = start.astype(quick.dtype), np.empty((_BLOCK, rates.size))
    total = np.zeros((len(times), 2, rates.size))
    for step in range(_BLOCK, end + _BLOCK, _BLOCK):
        for row in block:
            row[:] = state
            state = (quick if step <= _IN_DOUBLES else moves) @ state
        state[state < _NOTHING * 1e-5] = 0
        state /= state.sum()
        total += np.array([each.block(step - _BLOCK) for each in weights]) @ block
        if limit is not None and np.all(abs(state - limit) <= _SETTLED * limit + _NOTHING):
            total += np.array([each.rest(step) for each in weights])[..., None] * limit
            break
        if step > fastest * times.max() and _is_spent(state, block[-1], weights, step, total):
            break
        if step > affordable:
            raise _too_much(rates.size, fastest * times.max())
    return total[:, 0], total[:, 1]


def _is_spent(state: Array, last: Array, weights: list[_Weights], step: int, total: Array) -> bool:
    """Whether the steps to come can add to no entry."""
    growth = float(np.max(state / (last + _NOTHING)))
    rests = np.array([each.rest(step, growth) for each in weights])
    return bool(np.all(rests[..., None] * (state + _NOTHING) <= 1e-14 * total + 10 * _NOTHING))


def _too_much(states: int, jumps: float) -> AccuracyError:
    return AccuracyError(
        f"{states:,} states and {jumps:.2g} jumps at the fastest rate are too much work together, "
        "for a chain that does not settle sooner"
    )
