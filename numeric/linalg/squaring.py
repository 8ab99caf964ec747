"""exp(t Q) and its average over time, by uniformisation over a short step and then squaring.

Every term is positive. Each row is scaled back to a sum of 1 after each squaring, so that the rounding of
a fast rate does not swamp a slow one.
"""

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

MOST_STATES = 3000
TERMS = 16
REMOTE = 1e-25
"""Relative errors grow as a probability decays. One below this is redone in extended precision."""


def first_step(rates: Array, t: Array, average: bool) -> tuple[Array, Array, Array]:
    """P and its average over the step t / 2^halvings, and the halvings."""
    n, exits = rates.shape[-1], rates.sum(axis=-1)
    fastest = exits.max(axis=-1, initial=0)
    if not np.isfinite(fastest).all():
        raise AccuracyError("a state's rates add up to more than double precision can hold")
    # So short that even the longest path seldom needs more than a few of its jumps in one step.
    with np.errstate(divide="ignore"):
        jumps = np.logaddexp2(np.log2(fastest) + np.log2(t), np.log2(n) if n > 3 else -1)
    halvings = np.ceil(jumps).astype(int) + 1
    mantissa, exponent = np.frexp(t)
    step = np.ldexp(rates, (exponent - halvings)[:, None, None]) * mantissa[:, None, None]
    exits, diagonal = step.sum(axis=-1), np.arange(n)
    fastest = exits.max(axis=-1, initial=0)[:, None]
    step[:, diagonal, diagonal] = fastest - exits
    P = np.broadcast_to(np.eye(n, dtype=step.dtype), step.shape)
    mean, growth = np.zeros_like(step), np.ones_like(fastest)
    for k in range(TERMS, 0, -1):  # Horner's rule on [[step, I], [0, fastest I]]
        P = step @ P
        P /= k
        P[:, diagonal, diagonal] += 1
        if average:
            mean = step @ mean
            mean[:, diagonal, diagonal] += growth
            mean /= k
            growth = 1 + growth * fastest / k
    return normalised(P), normalised(mean) if average else mean, halvings


def normalised(matrix: Array) -> Array:
    matrix /= np.einsum("...ij->...i", matrix)[..., None]
    return matrix


def propagate(rates: Array, t: Array, average: bool) -> tuple[Array, Array]:
    """P(t) for a stack of rate matrices, and if asked for, its average up to t."""
    P, mean, halvings = first_step(rates, t, average)
    for k in range(halvings.max(initial=0)):
        due = slice(None) if k < halvings.min() else np.flatnonzero(halvings > k)
        half = P[due]
        if average:
            mean[due] = normalised(mean[due] + half @ mean[due])
        P[due] = normalised(half @ half)
    if rates.dtype == float and rates.shape[-1] <= 100:
        decayed = rates.sum(axis=-1).max(axis=-1, initial=0) > -np.log(REMOTE) / 2 / np.maximum(t, 1e-300)
        if (again := np.flatnonzero(decayed & ((P > 0) & (P < REMOTE)).any(axis=(1, 2)))).size:
            P[again] = propagate(rates[again].astype(np.longdouble), t[again], False)[0]
    return P, mean
