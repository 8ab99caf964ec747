"""The terms of a phase-type life, from its chain, since a closed form may be long or out of reach."""

from collections.abc import Callable, Sequence

import numpy as np

from derive.likelihood.terms import phases
from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array
from numeric.fitting.compiled import Filled
from numeric.linalg.adjoint import Exponentials
from numeric.linalg.passage import NUDGE, Passage, nudged, rate_matrices

_UNDERFLOW = 1e-200
"""A survival below this is found again with its scale kept apart."""


class Phases:
    """`varying` lists the parameters in which slopes are wanted."""

    def __init__(self, life: PhaseType, varying: tuple[int, ...]) -> None:
        self._size, edges, self._starts = phases(life)
        self._edges, self._varying = np.transpose(edges), varying

    def _chain(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """For each row of values: the rates, the start, and by state the density and its slope in age."""
        rates, chances = np.split(values, [self._edges.shape[1]], axis=1)
        moves, start = (
            rate_matrices(self._size, self._edges, rates),
            np.zeros_like(values, shape=(len(values), self._size)),
        )
        start[:, self._starts], ending = chances, moves[:, :, -1:]
        return moves, start, ending, moves @ ending - moves.sum(axis=2, keepdims=True) * ending

    def shared(self, filled: Filled) -> Callable[[str, Array], tuple[Array, Callable[[Array], Array], Array]]:
        """Where all ages have the same parameters. A complex step gives the slope in each symbol."""
        moves, start, ending, change = self._chain(
            nudged(np.asarray(filled.values), self._varying, filled.jacobian)
        )
        passage = Passage(moves)

        def terms(name: str, t: Array) -> tuple[Array, Callable[[Array], Array], Array]:
            state, scale = passage.at(t, start), np.zeros(len(t))
            if (far := np.flatnonzero(state[0, :, :-1].real.sum(axis=1) < _UNDERFLOW)).size:
                state[:, far, :-1], scale[far] = passage.surviving(t[far], start)
            sf, cdf, pdf = state[..., :-1].sum(axis=2), state[..., -1], (state @ ending)[..., 0]
            early, hazard = cdf[0].real < 0.5, pdf[0].real / sf[0].real
            if name == "cumulative_hazard":
                value = np.where(early, -np.log1p(-cdf[0].real), -np.log(sf[0].real) - scale)
                slopes, in_age = np.where(early, cdf.imag, -sf.imag) / sf.real, hazard
            else:
                found, in_age = pdf, (state[0] @ change[0, :, 0]).real / pdf[0].real
                if name == "log_hazard":
                    found, in_age = pdf / sf, in_age + hazard
                value, slopes = (
                    np.log(found[0].real) + scale * (name == "log_density"),
                    found.imag / found.real,
                )
            return value, (slopes / NUDGE).dot, in_age

        return terms

    def each(self, name: str, t: Array, values: Sequence[Array] | Array) -> tuple[Array, list[Array], Array]:
        """Where each age has its own: the values, their slopes in the varying parameters, and those in age."""
        if not len(t):
            return t, [t] * len(self._varying), t
        moves, start, ending, change = self._chain(np.column_stack(np.broadcast_arrays(*values, t)[:-1]))
        exponentials = Exponentials(moves, t)
        state = np.einsum("ri,rij->rj", start, exponentials.matrices)
        working, ending = np.arange(self._size) < self._size - 1, ending[..., 0]
        sf, pdf = state @ working, (state * ending).sum(axis=1)
        # Each term is a ln f + b H.
        a, b = name != "cumulative_hazard", name != "log_density"
        total = np.where(sf > 0.5, -np.log1p(-state[:, -1]), -np.log(sf))
        per_density = 1 / pdf[:, None] if a else np.zeros((len(t), 1))
        in_state = ending * per_density - b * working / sf[:, None]
        in_start = np.einsum("rij,rj->ri", exponentials.matrices, in_state)[:, self._starts]
        in_moves = exponentials.pull(start[:, :, None] * in_state[:, None, :])
        in_moves[:, :, -1] += state * per_density
        slopes = np.hstack([in_moves[:, self._edges[0], self._edges[1]], in_start]).T
        in_age = (state * change[..., 0] * per_density).sum(axis=1) + b * pdf / sf
        return (np.log(pdf) if a else 0) + (total if b else 0), [slopes[i] for i in self._varying], in_age
