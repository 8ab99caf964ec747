"""One chain at many times, with derivatives. The times share their powers of the matrix.

`squaring` serves the other case, of many chains with one time each.
"""

import numpy as np

from numeric.core.arrays import Array

NUDGE = 1e-60
"""The imaginary step. It leaves a value in the real part, and `NUDGE` times its derivative in the other."""
_CHUNK = 4096


def nudged(values: Array, varying: tuple[int, ...], jacobian: Array) -> Array:
    """A complex copy of the values for each symbol, moved by `NUDGE` in that symbol."""
    copies = np.tile(values.astype(complex), (jacobian.shape[1], 1))
    copies[:, list(varying)] += 1j * NUDGE * jacobian.T
    return copies


def rate_matrices(size: int, edges: Array, rates: Array) -> Array:
    """One for each row of `rates`, with zeros on the diagonal. `edges` holds the sources and the targets."""
    moves = np.zeros((len(rates), size, size), dtype=rates.dtype)
    moves[:, edges[0], edges[1]] = rates
    return moves


class Passage:
    """exp(t Q) for a stack of rate matrices, by uniformisation over a short step and then squaring."""

    def __init__(self, moves: Array) -> None:
        self.moves, size = moves, moves.shape[-1]
        exits = self.moves.sum(axis=2)
        fastest = exits.real.max()
        self._step = np.ldexp(4.0, -np.frexp(fastest)[1])
        jump = self._step * (self.moves + (fastest - exits)[:, None] * np.eye(size))
        terms = [np.broadcast_to(np.eye(size), jump.shape)]
        for k in range(1, 30 + size):
            terms.append(terms[-1] @ jump / k)
        self._terms = np.array(terms)
        self._squares = [_normalised(self._terms.sum(axis=0))]

    def at(self, t: Array, start: Array) -> Array:
        """The distribution at each time from each row of `start`, with shape (rows, times, states)."""
        steps, part = np.divmod(t / self._step, 1)
        if not steps.max(initial=0) < 2.0**200:
            return np.full((len(start), len(t), start.shape[1]), np.nan, dtype=complex)
        series = np.einsum("pi,kpij->pkj", start.astype(complex), self._terms, order="C").view(float)
        found = []
        for i in range(0, max(len(t), 1), _CHUNK):
            powers = np.vander(part[i : i + _CHUNK], len(self._terms), increasing=True)
            rows, left, bit = (powers @ series).view(complex), steps[i : i + _CHUNK], 0
            while left.any():
                if bit == len(self._squares):
                    self._squares.append(_normalised(self._squares[-1] @ self._squares[-1]))
                left, odd = np.divmod(left, 2)
                if (due := np.flatnonzero(odd)).size:
                    rows[:, due] = rows[:, due] @ self._squares[bit]
                bit += 1
            found.append(_normalised(rows))
        return np.concatenate(found, axis=1)

    def surviving(self, t: Array, start: Array) -> tuple[Array, Array]:
        """Where `at` would underflow: all states but the last, over a scale, and the scale's logarithm."""
        steps, part = np.divmod(t, self._step)
        rows, logs = self.at(part, start)[..., :-1], np.zeros(len(t))
        square, log = self._squares[0][:, :-1, :-1], 0.0
        while steps.any():
            steps, odd = np.divmod(steps, 2)
            moved = rows[:, odd > 0] @ square
            size = moved[0].real.sum(axis=1)
            rows[:, odd > 0] = moved / size[:, None]
            logs[odd > 0] += log + np.log(size)
            size = (square := square @ square).real.max()
            square, log = square / size, 2 * log + np.log(size)
        return rows, logs


def _normalised(rows: Array) -> Array:
    return rows * (1 / np.einsum("...j->...", rows))[..., None]
