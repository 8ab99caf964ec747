"""Stationary distributions, by the elimination of Grassmann, Taksar and Heyman.

All take stacks of matrices, of rates or of probabilities, and never read the diagonal.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from derive.markov.balance import require_one_class
from derive.markov.chain import MarkovChain
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.linalg.rates import MOST_DENSE, Rates, initial

_LARGE = 600
"""Beyond so many states, sparse methods are the quicker."""


def _eliminate(moves: Array, keep: int) -> Array:
    """Fold the states from the last down to `keep` into the others, in place. Returns their exit rates.

    The points lie along the last axis. Row k is left as the chances of the next state below k.
    """
    exits = np.ones(moves.shape[1:])
    for k in range(len(moves) - 1, keep - 1, -1):
        exits[k] = moves[k, :k].sum(axis=0)
        moves[k, :k] /= exits[k]
        sources, targets = (np.flatnonzero(each.any(axis=1)) for each in (moves[:k, k], moves[k, :k]))
        if sources.size and targets.size:
            rows, columns = (slice(each[0], each[-1] + 1) for each in (sources, targets))
            moves[rows, columns] += moves[rows, k, None] * moves[k, columns]
    return exits


def _stationary(moves: Array) -> Array:
    """For an irreducible chain, with the points along the last axis."""
    exits, shares = _eliminate(moves, 1), np.ones(moves.shape[1:])
    for k in range(1, len(moves)):
        inflow = (shares[:k] * moves[:k, k]).sum(axis=0)
        shares[:k] *= exits[k] / (exits[k] + inflow)  # kept at a sum of 1, so nothing overflows
        shares[k] = inflow / (exits[k] + inflow)
    return shares


def _sojourns(moves: Array, start: Array, passing: Array) -> Array:
    """The expected total time in each of the `passing` states. Eliminating them carries the start along."""
    others = np.setdiff1d(np.arange(len(moves)), passing)
    system = np.zeros((len(passing) + 2, len(passing) + 2, moves.shape[-1]))
    system[0, 2:], system[2:, 2:] = start[passing], moves[np.ix_(passing, passing)]
    system[2:, 1] = moves[np.ix_(passing, others)].sum(axis=1)
    exits, times = _eliminate(system, 2), np.ones(system.shape[1:])
    for k in range(2, len(system)):
        times[k] = (times[:k] * system[:k, k]).sum(axis=0) / exits[k]
    return times[2:]


def _patterns(matrices: Array, start: Array | None) -> Iterator[tuple[Any, Array, Array, list[Array]]]:
    """For each pattern of zeros: its points, their matrices, and the passing states and closed classes."""
    count, n = matrices.shape[:2]
    seeds = np.ones((count, n), dtype=bool) if start is None else start > 0
    signs = np.hstack([seeds, (matrices > 0).reshape(count, n * n)])
    groups: list[Any] = [slice(None)] * (count > 0)
    if not (signs == signs[:1]).all():
        labels = np.unique(np.packbits(signs, axis=1), axis=0, return_inverse=True)[1].ravel()
        groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    for points in groups:
        yield (
            points,
            np.moveaxis(matrices[points], 0, -1),
            *_classes(n, np.packbits(signs[points][0]).tobytes()),
        )


@lru_cache(maxsize=8)
def _classes(n: int, pattern: bytes) -> tuple[Array, list[Array]]:
    from scipy import sparse  # slow to import, and most models never need it

    from numeric.linalg.large import split

    signs = np.unpackbits(np.frombuffer(pattern, np.uint8), count=n + n * n).view(bool).reshape(n + 1, n)
    return split(sparse.csr_array(signs[1:]), np.flatnonzero(signs[0]))


def limiting(matrices: Array, start: Array | None, states: Sequence[Any]) -> Array:
    """The long-run share of each state, from each row of `start`. Without one it must be unique."""
    out = np.zeros(matrices.shape[:2])
    for points, moves, passing, classes in _patterns(matrices, start):
        shares, chances = np.zeros(moves.shape[1:]), [1.0]
        if start is None or len(classes) == 1:
            require_one_class([[states[i] for i in block] for block in classes])
        else:
            begin = start[points].T
            arrivals = begin + np.einsum("ip,ijp->jp", _sojourns(moves, begin, passing), moves[passing])
            chances = [np.minimum(arrivals[block].sum(axis=0), 1) for block in classes]
        for block, chance in zip(classes, chances, strict=True):
            shares[block] = chance * _stationary(moves[np.ix_(block, block)])
        out[points] = shares.T
    return out


def sojourns(matrices: Array, start: Array) -> Array:
    """The expected total time in each state, which is infinite in a closed class that can be reached."""
    out = np.zeros(matrices.shape[:2])
    for points, moves, passing, classes in _patterns(matrices, start):
        times = np.zeros(moves.shape[1:])
        times[passing] = _sojourns(moves, start[points].T, passing)
        for block in classes:
            times[block] = np.inf
        out[points] = times.T
    return out


def long_run_shares(chain: MarkovChain, rates: Rates, start: Any) -> Array:
    """The chain's long-run shares at each point."""
    shares = np.empty((rates.points, rates.size))
    for part in rates.chunks(2**20 * (rates.size <= _LARGE)):
        begin = None if start is None else initial(chain._index, start, len(shares[part]))
        own = rates if rates.points == 1 else rates[part]
        found = _sparsely(own, begin, chain.states) if rates.size > _LARGE else None
        shares[part] = limiting(own.dense(), begin, chain.states) if found is None else found
    return shares


def _sparsely(rates: Rates, start: Array | None, states: Sequence[Any]) -> Array | None:
    """None leaves the chain to dense elimination."""
    from numeric.linalg import large  # slow to import

    found = large.limiting(rates.sparse(), None if start is None else start[0], states)
    if found is None and rates.size > MOST_DENSE:
        raise AccuracyError(f"{rates.size:,} states: too stiff for iteration, and too many for elimination")
    return found
