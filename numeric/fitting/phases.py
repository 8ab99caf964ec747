"""The terms of a phase-type life, from its chain, since a closed form may be long or out of reach."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from derive.likelihood.terms import phases
from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array
from numeric.fitting.compiled import Filled
from numeric.linalg.adjoint import Exponentials
from numeric.linalg.passage import NUDGE, Passage, nudged, rate_matrices

_UNDERFLOW = 1e-200
"""A survival below this is found again with its scale kept apart."""


_FEW = 4
"""Up to this many symbols, a complex step in each costs less than a reverse pass."""

Found = tuple[Array, Callable[[Array], Array], Array]
"""Values, the gradient of a weighted sum of them, and their slopes in age."""


class Phases:
    """The chain of a life. `varying` lists the parameters that hold symbols."""

    def __init__(self, life: PhaseType, varying: tuple[int, ...]) -> None:
        self.size, edges, self.starts = phases(life)
        self.edges, self.varying = np.transpose(edges), varying

    def chain(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """For each row of values: the rates, the start, and by state the density and its slope in age."""
        rates, chances = np.split(values, [self.edges.shape[1]], axis=1)
        moves, start = (
            rate_matrices(self.size, self.edges, rates),
            np.zeros_like(values, shape=(len(values), self.size)),
        )
        start[:, self.starts], ending = chances, moves[:, :, -1:]
        return moves, start, ending, moves @ ending - moves.sum(axis=2, keepdims=True) * ending


class FilledPhases:
    """The same with values, which may differ between the ages that it is called with."""

    def __init__(self, life: Phases, filled: Filled) -> None:
        self._life, self._filled = life, filled

    def __call__(self, name: str, t: Array) -> Found:
        if not len(t):
            return t, lambda weights: np.zeros(self._filled.jacobian.shape[1]), t
        if not isinstance(self._filled.values, np.ndarray):
            return self._by_reverse_pass(name, t)
        found = self._by_reverse_pass(name, t) if self._filled.jacobian.shape[1] > _FEW else None
        return (
            found if found and abs(found[0]).max() < -np.log(_UNDERFLOW) else self._by_complex_step(name, t)
        )

    @cached_property
    def _nudged(self) -> tuple[Passage, Array, Array, Array]:
        values = nudged(np.asarray(self._filled.values), self._life.varying, self._filled.jacobian)
        moves, start, ending, change = self._life.chain(values)
        return Passage(moves), start, ending, change

    def _by_complex_step(self, name: str, t: Array) -> Found:
        passage, start, ending, change = self._nudged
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

    def _by_reverse_pass(self, name: str, t: Array) -> Found:
        life, filled = self._life, self._filled
        moves, start, ending, change = life.chain(filled.rows())
        exponentials, ending = Exponentials(moves, t), ending[..., 0]
        state = (start[:, None] @ exponentials.matrices)[:, 0]
        working = np.arange(life.size) < life.size - 1
        sf, pdf = state @ working, (state * ending).sum(axis=1)
        has_density, has_total = name != "cumulative_hazard", name != "log_density"  # ln h is ln f + H
        total = np.where(sf > 0.5, -np.log1p(-state[:, -1]), -np.log(sf)) if has_total else 0 * t
        per_density = 1 / pdf[:, None] if has_density else np.zeros((len(t), 1))
        per_survival = 1 / sf[:, None] if has_total else np.zeros((len(t), 1))

        def pull(weights: Array) -> Array:
            in_state = weights[:, None] * (ending * per_density - working * per_survival)
            in_moves = exponentials.pull(start[:, :, None] * in_state[:, None, :])
            in_start = (exponentials.matrices @ in_state[:, :, None])[:, life.starts, 0]
            in_ending = weights[:, None] * state * per_density
            if len(moves) == 1:
                in_start, in_ending = in_start.sum(axis=0, keepdims=True), in_ending.sum(axis=0)
            in_moves[:, :, -1] += in_ending
            return filled.pull_rows(np.hstack([in_moves[:, *life.edges], in_start])[:, life.varying])

        in_age = (state * change[..., 0] * per_density).sum(axis=1) + pdf * per_survival[:, 0]
        return np.log(pdf) + total if has_density else total, pull, in_age
