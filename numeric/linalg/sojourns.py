"""The expected times in the states of a large chain before it leaves them, with no dense matrix.

They solve exits * x - inflow @ x = source, whose matrix has a nonnegative inverse. So any z that it maps to
at least the residual's size bounds the error in every state, however small its time. Where no such bound is
tight, as in a stiff chain, elimination within a band takes over, which never subtracts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from numeric.core.arrays import Array

TOLERANCE = 1e-11
_FLOOR = 1e-280
"""Times below this share of the greatest are right absolutely, but not always relatively."""
_SWEEPS = 40
"""Of Gauss-Seidel, to give each time its order of magnitude before the equations are scaled by them."""
_RESTART, _ROUNDS = 30, 8
MOST_BANDED = 6e7, 4e10
"""The entries of a band, and the operations on them."""


def gauss_seidel(moves: sparse.csr_array, exits: Array) -> tuple[linalg.SuperLU, sparse.csr_array]:
    """The factors of one sweep: x is next `lower.solve(upper @ x + source)`."""
    lower = sparse.csc_array(sparse.diags_array(exits) - sparse.triu(moves).T)
    factors = linalg.splu(lower, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
    return factors, sparse.csr_array(sparse.tril(moves).T)


def iterated(
    moves: sparse.csr_array, leaks: Array, source: Array, guess: Array | None = None
) -> Array | None:
    """The times by GMRES over Gauss-Seidel, refined in extended precision, or None if they cannot be bounded.

    `moves` are the rates among the states, `leaks` those out of them, and `source` the chances of starting.
    """
    inflow = sparse.csr_array(moves.T, dtype=np.longdouble)
    precise = inflow.sum(axis=0) + leaks
    exits = precise.astype(float)
    lower, upper = gauss_seidel(moves, exits)

    def solve(wanted: Array, scale: Array, tolerance: float) -> Array:
        def swept(y: Array) -> Array:
            return y - lower.solve(upper @ (y * scale)) / scale

        system = linalg.LinearOperator(moves.shape, swept, dtype=float)
        right = lower.solve(wanted.astype(float)) / scale
        size = abs(right).max() or 1
        return (
            linalg.gmres(system, right / size, rtol=tolerance, restart=_RESTART, maxiter=4)[0] * size * scale
        )

    times, last = np.zeros(len(exits)) if guess is None else guess, np.inf
    for _ in range(_SWEEPS if guess is None else 0):
        times = lower.solve(upper @ times + source)
    times = times.astype(np.longdouble)
    rounding = np.finfo(np.longdouble).eps * (2 + np.diff(inflow.indptr).max(initial=0))
    for _ in range(_ROUNDS):
        scale = (times + _FLOOR * times.max()).astype(float)
        residual = source + inflow @ times - precise * times
        miss = np.max(abs(residual) / (exits * scale)) + rounding
        if not miss < last / 2 and not miss > 1e-3:
            return None
        if miss < TOLERANCE / 1e3:
            bound = solve(exits * scale, scale, 0.1 / np.sqrt(len(scale))).astype(np.longdouble)
            margin = np.min(
                (precise * bound - inflow @ bound - rounding * precise * abs(bound)) / (exits * scale)
            )
            if margin > 0 and miss * np.max(bound / scale) <= TOLERANCE * margin:
                return times.astype(float)
        times, last = np.maximum(times + solve(residual, scale, 1e-9), times / 1e3), miss
        for _ in range(_SWEEPS * (miss > 1e-3)):
            times = lower.solve(upper @ times.astype(float) + source).astype(np.longdouble)
    return None


def eliminated(moves: sparse.csr_array, leaks: Array, source: Array) -> Array | None:
    """The times by Grassmann, Taksar and Heyman, or None if no band is narrow enough."""
    order = csgraph.reverse_cuthill_mckee(sparse.csr_matrix(moves))
    banded, n = sparse.coo_array(moves[order][:, order]), len(order)
    width = max(int(abs(banded.row - banded.col).max(initial=0)), 1)
    if n * (2 * width + 1) > MOST_BANDED[0] or n * width**2 > MOST_BANDED[1]:
        return None
    store = np.zeros(n * (2 * width + 1))
    band = np.lib.stride_tricks.as_strided(store, (n, n), (2 * width * store.itemsize, store.itemsize))
    band[banded.row, banded.col] = banded.data
    leaks, times, exits = leaks[order].astype(float), source[order].astype(float), np.empty(n)
    for k in range(n - 1, -1, -1):
        near = slice(max(k - width, 0), k)
        exits[k] = band[k, near].sum() + leaks[k]
        onward, arriving = band[k, near] / exits[k], band[near, k].copy()
        band[near, near] += arriving[:, None] * onward
        leaks[near] += arriving * (leaks[k] / exits[k])
        times[near] += times[k] * onward
    for k in range(n):
        near = slice(max(k - width, 0), k)
        times[k] = (times[k] + times[near] @ band[near, k]) / exits[k]
    return times[np.argsort(order)] if np.isfinite(times).all() else None
