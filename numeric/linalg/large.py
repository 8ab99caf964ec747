"""The limiting distribution of a large sparse chain."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from derive.markov.balance import require_one_class
from numeric.core.arrays import Array
from numeric.linalg import sojourns

_SWEEPS = 200
"""At most, to find the likeliest state and the others' orders of magnitude."""


def limiting(moves: sparse.csr_array, start: Array | None, states: Sequence[object]) -> Array | None:
    """The long-run share of each state, or None if no sparse method can vouch for it."""
    seeds = np.arange(moves.shape[0]) if start is None else np.flatnonzero(start)
    passing, classes = split(moves, seeds)
    shares, chances = np.zeros(moves.shape[0]), [1.0]
    if start is None or len(classes) == 1:
        require_one_class([[states[i] for i in block[:50]] for block in classes])
    elif (times := _times(moves, passing, start[passing])) is None:
        return None
    else:
        arrivals = start + times @ moves[passing]
        chances = [min(arrivals[block].sum(), 1) for block in classes]
    for block, chance in zip(classes, chances, strict=True):
        if (own := _stationary(moves[block][:, block]) if len(block) > 1 else np.ones(1)) is None:
            return None
        shares[block] = chance * own
    return shares


def split(graph: sparse.csr_array, seeds: Array) -> tuple[Array, list[Array]]:
    """Of the states that the seeds lead to, those that are left for good, and the closed classes."""
    count, label = csgraph.connected_components(graph, connection="strong")
    if count == 1:
        return np.zeros(0, dtype=int), [np.arange(len(label))]
    reached = np.isfinite(csgraph.dijkstra(graph, indices=seeds, min_only=True, unweighted=True))
    sources, targets = (label[each] for each in graph.nonzero())
    passing = np.isin(label, sources[sources != targets])
    staying = np.flatnonzero(reached & ~passing)
    staying = staying[np.argsort(label[staying], kind="stable")]
    classes = np.split(staying, np.flatnonzero(np.diff(label[staying])) + 1)
    return np.flatnonzero(reached & passing), sorted(classes, key=lambda block: block[0])


@np.errstate(all="ignore")
def _times(moves: sparse.csr_array, inside: Array, source: Array, guess: Array | None = None) -> Array | None:
    if not inside.size:
        return source
    rows, outside = moves[inside], np.ones(moves.shape[0])
    outside[inside] = 0
    among, leaks = rows[:, inside], rows @ outside
    found = sojourns.iterated(among, leaks, source, guess)
    return sojourns.eliminated(among, leaks, source) if found is None else found


def _stationary(moves: sparse.csr_array) -> Array | None:
    """The shares are as the times spent between two visits to the likeliest state."""
    order = csgraph.breadth_first_order(moves, 0, return_predecessors=False)  # so that one sweep reaches all
    moves = moves[order][:, order]
    lower, upper = sojourns.gauss_seidel(moves, moves.sum(axis=1))
    shares = lower.solve(np.eye(1, len(order))[0])
    for _ in range(_SWEEPS):
        shares, last = lower.solve(upper @ shares), shares
        shares /= shares.max()
        if np.allclose(shares, last, rtol=1e-3, atol=1e-280):
            break
    del lower, upper
    top = int(shares.argmax())
    others = np.delete(np.arange(len(order)), top)
    if (times := _times(moves, others, moves[[top]].toarray()[0, others], shares[others])) is None:
        return None
    shares[others] = times
    return (shares / shares.sum())[np.argsort(order)]
