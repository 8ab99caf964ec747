"""Move a chain through time, by whichever of four methods is quickest."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.markov.chain import MarkovChain
from derive.markov.graph import TooLarge
from derive.symbolic.transforms import Convolution
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.kernels.kernel import kernel
from numeric.kernels.native import LARGE
from numeric.linalg import sparse, squaring
from numeric.linalg.rates import Rates

MANY = 2000
"""From this many points on, deriving a closed form repays its cost."""
MOST_SECONDS = 300
"""Squaring that is estimated at more than this, for one set of rates, is not tried."""
_CHUNK = 8192


def matrices(rates: Rates, t: Array, average: bool = False) -> tuple[Array, Array]:
    """P(t) at each point, and if asked for, its average up to t."""
    n = rates.size
    if n > squaring.MOST_STATES:
        raise AccuracyError(f"{n} states are too many for dense matrices: numeric.transient needs none")
    out = np.zeros((1 + average, rates.points, n, n))
    rest = _in_bulk(rates, t, out)
    for part in rates[rest].chunks():
        points = rest[part]
        out[:, points] = squaring.propagate(rates[points].dense(), t[points], average)[: 1 + average]
    return out[0], out[-1]


def _in_bulk(rates: Rates, t: Array, out: Array) -> Array:
    """Fill `out` by compiled code, if there are points enough to repay it. Return those still to be done."""
    if rates.points >= LARGE:
        from numeric.linalg import batches

        if (rest := batches.propagate(rates, t, out)) is not None:
            return rest
    if (
        rates.points >= MANY
        and rates.size <= 16
        and (closed := _closed_form(rates.size, rates.edges, len(out) > 1))
    ):
        parts = [slice(i, i + _CHUNK) for i in range(0, rates.points, _CHUNK)]
        return np.concatenate([p.start + _evaluate(*closed, rates[p], t[p], out[:, p]) for p in parts])
    return np.arange(rates.points)


@lru_cache(maxsize=64)
def _closed_form(
    size: int, edges: tuple[tuple[int, int], ...], average: bool
) -> tuple[Callable[..., Sequence[Array]], list[tuple[int, ...]]] | None:
    """The compiled entries of P(1) and their places, if they are short sums of positive terms."""
    symbols = sp.symbols(f"x:{len(edges)}", positive=True)
    chain = MarkovChain(dict(zip(edges, symbols, strict=True)), range(size))
    if not edges or any(len(block) > 1 for block in chain._graph().blocks):
        return None
    try:
        forms = [chain.transition_matrix(1), *([chain.occupancy(1)] if average else [])]
    except TooLarge:
        return None
    entries = {(k, *place): entry for k, form in enumerate(forms) for place, entry in form.todok().items()}
    lengths = [len(node.args) - 1 for node in sp.Tuple(*entries.values()).atoms(Convolution)]
    if max(lengths) > 8 or sum(n * n for n in lengths) > 40 * size**2:
        return None
    return kernel(list(entries.values()), symbols).unchecked, list(entries)


def _evaluate(
    function: Callable[..., Sequence[Array]],
    places: list[tuple[int, ...]],
    rates: Rates,
    t: Array,
    out: Array,
) -> Array:
    """Fill `out`, and return the points at which a factor may have overflowed or underflowed."""
    with np.errstate(all="ignore"):
        scaled = [value * t for value in rates.values]
        for (k, i, j), entry in zip(places, function(*scaled), strict=True):
            out[k, :, i, j] = np.minimum(entry, 1)
        exits: dict[int, Array] = {}
        for (i, _), value in zip(rates.edges, scaled, strict=True):
            exits[i] = exits[i] + value if i in exits else value
    risky = [((x > 400) & (x < 1000)) | (x > 1e14) for x in exits.values() if x.max() > 400]
    return np.flatnonzero(np.any(risky, axis=0))


def vectors(rates: Rates, t: Array, start: Array, average: bool = True) -> tuple[Array, Array]:
    """The distribution at t from the rows of `start`, and if asked for, its average up to t."""
    n, out = rates.size, np.empty((2, rates.points, rates.size))
    if n <= 16 or not rates.points or not _sparse_is_quicker(rates, t):
        for part in rates.chunks(2**21):
            found = matrices(rates[part], t[part], average)
            out[:, part] = [np.einsum("pi,pij->pj", start[part], each) for each in found]
        return out[0], out[1]
    step = 128 if rates.fixed and (start == start[0]).all() else 1
    for i in range(0, rates.points, step):
        out[:, i : i + step] = sparse.propagate(
            rates if rates.fixed else rates[i : i + 1], t[i : i + step], start[i]
        )
    return out[0], out[1]


def _sparse_is_quicker(rates: Rates, t: Array) -> bool:
    n = rates.size
    if n > squaring.MOST_STATES:
        return True
    exits = np.zeros((n, 1 if rates.fixed else rates.points))
    for (i, _), value in zip(rates.edges, rates.values, strict=True):
        exits[i] += value
    jumps = float((exits.max(axis=0) * t).max())
    by_steps = sparse.steps(jumps) * (1e-5 + 4e-9 * (len(rates.edges) + 2 * n))
    by_squares = 2e-10 * n**3 * (16 + np.log2(jumps + n))
    if by_squares > MOST_SECONDS:  # steps may yet end early, if the chain settles
        return True
    return bool(by_steps < by_squares * (min(rates.points, 30) if rates.fixed else 1))
