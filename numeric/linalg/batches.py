"""P(t) of a small chain for many sets of rates, as native code with one set in each vector lane.

The method is that of `squaring`, written out for the entries that the chain's paths can reach. The chance
of staying in a state that is on no cycle is an exponential, and is set afresh during the squarings, as
Al-Mohy and Higham do for triangular matrices. So such a chain's error grows only with their number.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from numeric.core.arrays import Array
from numeric.kernels.arithmetic.flow import State, branch, repeat
from numeric.kernels.arithmetic.pair import Doubles
from numeric.kernels.native import NotNative
from numeric.kernels.native.functions import fma
from numeric.kernels.native.loops import Loop, Rows
from numeric.linalg.rates import Rates
from numeric.linalg.squaring import REMOTE, TERMS

_MOST_STATES = 16
_MOST_PRODUCTS = 1100
"""In one squaring. A denser chain is as quick in BLAS, and would be slow to compile."""
_MOST_JUMPS = 1e30
_RESET = 4
"""Squarings between fresh exponentials, each of which doubles their error."""

Matrix: TypeAlias = dict[tuple[int, int], Doubles]


def propagate(rates: Rates, t: Array, out: Array) -> Array | None:
    """Fill the zeroed `out` with P(t), and its average if there is room. Return the points left undone.

    None if there can be no native code for the chain.
    """
    if rates.size > _MOST_STATES or not rates.edges:
        return None
    columns = [t if t.strides[0] else t[0], *rates.values]
    loop = _compiled(rates.size, rates.edges, len(out) > 1, tuple(each.ndim > 0 for each in columns))
    if loop is None:
        return None
    return np.flatnonzero(np.isnan(out[0, :, 0, 0])) if loop(columns, *out) else np.arange(0)


@lru_cache(maxsize=64)
def _compiled(
    size: int, edges: tuple[tuple[int, int], ...], average: bool, varying: tuple[bool, ...]
) -> Loop | None:
    chain = _Chain(size, edges, average)
    if sum(len(middles) for middles in chain.between.values()) > _MOST_PRODUCTS:
        return None
    try:
        return Loop(chain.entries, varying, Rows(size * size, tuple(i * size + j for i, j in chain.between)))
    except NotNative:
        return None


def _dot(pairs: Sequence[tuple[Doubles, Doubles]], total: Doubles = 0.0) -> Doubles:
    for x, y in pairs:
        total = fma(x, y, total)
    return total


class _Chain:
    def __init__(self, size: int, edges: tuple[tuple[int, int], ...], average: bool) -> None:
        self.states, self.edges, self.average = range(size), edges, average
        linked = np.eye(size)
        linked[tuple(zip(*edges, strict=True))] = 1
        reach = np.linalg.matrix_power(linked, size) > 0
        places = np.argwhere(reach).tolist()
        self.between = {(i, j): np.flatnonzero(reach[i] & reach[:, j]).tolist() for i, j in places}
        """The states that a path from i to j can pass."""
        self.cyclic = {i for i in self.states if len(self.between[i, i]) > 1}

    def entries(self, t: Doubles, *rates: Doubles) -> list[Doubles]:
        """Those of P(t), and then of its average. The first is NaN where the point needs more care."""
        exits = [sum(r for (i, _), r in zip(self.edges, rates, strict=True) if i == k) for k in self.states]
        fastest = 0.0
        for each in exits:
            fastest = np.fmax(each, fastest)
        sound = fastest * t < _MOST_JUMPS
        jumps = np.where(sound, fastest * t, 0) + (len(self.states) if len(self.states) > 3 else 0.5)
        halvings = np.floor(np.log(jumps) / math.log(2)) + 2
        step = t * np.exp2(-halvings)
        moves = {edge: rate * step for edge, rate in zip(self.edges, rates, strict=True)}
        moves |= {(i, i): (fastest - exits[i]) * step for i in self.states}
        state = self._squared(self._first_step(moves, fastest * step), [q * step for q in exits], halvings)
        if self.cyclic:  # a decaying cycle loses accuracy with each squaring
            for entry in state[: len(self.between)]:
                sound &= (entry >= REMOTE) | (entry == 0) | (fastest * t < -math.log(REMOTE) / 2)
        return [np.where(sound, np.fmin(state[0], 1), np.nan), *(np.fmin(each, 1) for each in state[1:])]

    def _split(self, state: State) -> list[Matrix]:
        count = len(self.between)
        return [dict(zip(self.between, state[i * count :], strict=False)) for i in range(1 + self.average)]

    def _normalised(self, matrix: Matrix) -> Matrix:
        shares = [1 / sum(x for (i, _), x in matrix.items() if i == row) for row in self.states]
        return {(i, j): x * shares[i] for (i, j), x in matrix.items()}

    def _first_step(self, moves: Matrix, fastest: Doubles) -> list[Matrix]:
        """Horner's rule on [[moves, I], [0, fastest I]], without the divisions, which only scale the rows."""

        def moved(matrix: Matrix, diagonal: Doubles) -> list[Doubles]:
            return [
                _dot(
                    [(moves[i, k], matrix[k, j]) for k in middles if (i, k) in moves],
                    diagonal if i == j else 0.0,
                )
                for (i, j), middles in self.between.items()
            ]

        def horner(k: Doubles, state: State) -> State:
            weight, growth = state[-2] * (TERMS - k), state[-1]
            found = [
                x
                for matrix, d in zip(self._split(state), (weight, growth), strict=False)
                for x in moved(matrix, d)
            ]
            return *found, weight, fma(growth, fastest, weight)

        start = [float(i == j and not part) for part in range(1 + self.average) for i, j in self.between]
        state = repeat(np.where(fastest >= 0, TERMS, 0), horner, [*start, 1.0, 1.0])
        return [self._normalised(each) for each in self._split(state)]

    def _squared(self, first: list[Matrix], exits: list[Doubles], halvings: Doubles) -> Sequence[Doubles]:
        def times(left: Matrix, right: Matrix, plus: Matrix) -> Matrix:
            pairs = {(i, j): [(left[i, k], right[k, j]) for k in ks] for (i, j), ks in self.between.items()}
            return {place: _dot(each, plus.get(place, 0.0)) for place, each in pairs.items()}

        def square(k: Doubles, state: Sequence[Doubles]) -> State:
            (half, *means), scale = self._split(state), 2 * state[-1]
            whole = times(half, half, {})
            if self.cyclic:
                whole = self._normalised(whole)
            stays = [i for i in self.states if i not in self.cyclic]
            due = np.floor((k + 1) / _RESET) * _RESET == k + 1
            fresh = branch(
                due, lambda: [np.exp(-exits[i] * scale) for i in stays], [], [whole[i, i] for i in stays]
            )
            whole |= {(i, i): x for i, x in zip(stays, fresh, strict=True)}
            found = [whole, *(self._normalised(times(half, mean, mean)) for mean in means)]
            new = [x for matrix in found for x in matrix.values()]
            return *(np.where(k < halvings, x, old) for x, old in zip(new, state, strict=False)), scale

        return repeat(halvings, square, [*(x for matrix in first for x in matrix.values()), 1.0])[:-1]
