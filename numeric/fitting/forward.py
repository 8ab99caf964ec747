"""The likelihood of inspections, by the forward algorithm, and its gradient by the backward one.

A step leads from one inspection of a unit to the next. Steps form runs, each of which begins where the true
state is known. If no state is misread, every run is one step.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.likelihood.ranges import parameters, unknowns
from derive.likelihood.readings import Readings
from derive.likelihood.terms import moves
from derive.model import FRACTION
from numeric.core.arrays import Array
from numeric.fitting.compiled import Filled, Slots
from numeric.fitting.covariates import tallied
from numeric.fitting.visits import UNTOUCHED, Visits
from numeric.linalg.adjoint import Exponentials
from numeric.linalg.passage import rate_matrices

HIDDEN, START = -1, -2
"""In place of a step's first state: that which the step before leaves unknown, and a draw from `start`."""
_ENTRIES = 60_000
"""Of the matrices of one piece of the steps, so that their powers stay in the cache."""


@dataclass(frozen=True, eq=False)
class Steps:
    """A column of `table` for each, run after run. Those of a run have the same `weight`."""

    table: Array
    """The first state, the state seen, whether it is an entry, the gap, and the covariates at each end."""
    weight: Array

    @classmethod
    def of(cls, model: Readings, visits: Visits) -> tuple["Steps", Array]:
        """The steps, and the visit at which each ends."""
        index = {state: i for i, state in enumerate(model.chain.states)}
        doubtful = np.isin(visits.state, [index[seen] for _, seen in model.misread])
        doubtful &= (visits.repaired == UNTOUCHED) & (~visits.first | bool(model.start))
        source = np.where(visits.first, START, np.roll(np.where(doubtful, HIDDEN, visits.left), 1))
        columns = visits.covariates.values.reshape(-1, len(source))
        before = np.where(visits.first, columns, np.roll(columns, 1, axis=1))
        table = np.vstack([source, visits.state, visits.exact, visits.gaps, before, columns])
        rows = np.flatnonzero(~visits.first | bool(model.start))
        return cls(table[:, rows], np.ones(len(rows))), rows

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: Array | slice) -> "Steps":
        return Steps(np.ascontiguousarray(self.table[:, rows]), self.weight[rows])

    @property
    def run(self) -> Array:
        return np.cumsum(self.table[0] != HIDDEN) - 1

    def merged(self) -> "Steps":
        """With each distinct run of one step counted once."""
        alone = np.bincount(self.run)[self.run] == 1
        keys, counts = tallied(self.table[:, alone], self.weight[alone])
        return Steps(np.hstack([keys, self.table[:, ~alone]]), np.append(counts, self.weight[~alone]))

    def thinned(self, size: int) -> "Steps":
        """About so many steps, in whole runs of every kind, weighted to stand for all."""
        run, firsts = self.run, np.flatnonzero(self.table[0] != HIDDEN)
        kinds = np.unique(
            self.table[0, firsts] + 1j * self.table[1, np.append(firsts[1:], 0) - 1], return_inverse=True
        )[1]
        factor, stride = np.zeros(len(firsts)), len(self) / size
        for kind in range(kinds.max() + 1):
            runs = np.flatnonzero(kinds == kind)
            kept = runs[:: int(np.clip(len(runs) // 10, 1, stride))]
            factor[kept] = self.weight[firsts[runs]].sum() / self.weight[firsts[kept]].sum()
        return replace(self, weight=self.weight * factor[run])[factor[run] > 0]


class Piece:
    """Whole runs, arranged so that the nth steps of them all are taken at once."""

    def __init__(self, steps: Steps) -> None:
        self.source, self.seen = steps.table[:2].astype(int)
        self.exact, self.gap, self.weight = np.flatnonzero(steps.table[2]), steps.table[3], steps.weight
        self.before, self.after = np.split(steps.table[4:], 2)
        depth = np.arange(len(steps)) - np.flatnonzero(self.source != HIDDEN)[steps.run]
        self.levels = np.split(np.argsort(depth, kind="stable"), np.bincount(depth).cumsum()[:-1])

    def forward(self, start: Array, passing: Array, reading: Array) -> tuple[Array, Array]:
        """The true state's distribution as each step begins, and the chance of what is seen at its end."""
        rows, chance = self.levels[0], np.empty(len(self.gap))
        prior, posterior = np.empty(reading.shape), np.empty(reading.shape)
        drawn = self.source[rows, None] == START
        prior[rows] = np.where(drawn, start[rows], self.source[rows, None] == np.arange(reading.shape[1]))
        for rows in self.levels:
            if rows is not self.levels[0]:
                prior[rows] = posterior[rows - 1]
            joint = np.einsum("ri,rij->rj", prior[rows], passing[rows]) * reading[rows]
            chance[rows] = total = joint.sum(axis=1)
            posterior[rows] = joint / total[:, None]
        return prior, chance

    def backward(self, passing: Array, reading: Array, chance: Array) -> Array:
        """The derivative of the log-likelihood in the joint chance of each true state and what is seen."""
        slopes = np.repeat((self.weight / chance)[:, None], reading.shape[1], axis=1)
        for rows in self.levels[:0:-1]:
            onward = np.einsum("rij,rj->ri", passing[rows], slopes[rows] * reading[rows])
            slopes[rows - 1] = onward / chance[rows - 1, None]
        return slopes


class _Matrices(NamedTuple):
    """For each step of a piece."""

    rates: Array
    exponentials: Exponentials
    passing: Array
    """The chance of each true state at its end, or for a timed entry the density."""
    readings: Array
    start: Array


class Likelihood:
    """The log-likelihood of steps, and its gradient."""

    def __init__(
        self, model: Readings, timed: Array, steps: Steps, covariates: tuple[sp.Symbol, ...]
    ) -> None:
        symbols, size, chances = unknowns(model, covariates), len(timed), model.chances()
        index = {state: i for i, state in enumerate(model.chain.states)}
        # The start is kept as one more row of the chances of reading.
        places = [*((index[a], index[b]) for a, b in chances), *((size, index[s]) for s in model.start)]
        self._timed, self._edges, self._places = timed, np.transpose(moves(model.chain)), np.transpose(places)
        self._untimed = np.append(~timed, False)
        self._rates = Slots(parameters(model.chain), symbols, covariates)
        self._chances = Slots(
            [(p, FRACTION) for p in (*chances.values(), *model.start.values())], symbols, covariates
        )
        firsts = np.flatnonzero(steps.table[0] != HIDDEN)
        most = max(_ENTRIES * (1 if self._rates.by_record else 4) // (size + 1) ** 2, 32)
        cuts = [*firsts[np.unique(firsts // most, return_index=True)[1]], len(steps)]
        self._pieces = [Piece(steps[a:b]) for a, b in pairwise(cuts)]

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        point, value, gradient = np.array([*params.values()]), 0.0, np.zeros(len(params))
        for piece in self._pieces:
            rates, chances = self._rates(point, piece.before), self._chances(point, piece.after)
            found = self._matrices(piece, rates, chances)
            reading = found.readings[np.arange(len(piece.seen)), :, piece.seen]
            prior, chance = piece.forward(found.start, found.passing, reading)
            value += piece.weight @ np.log(chance)
            slopes = piece.backward(found.passing, reading, chance)
            in_rates = self._in_rates(piece, found, prior, slopes * reading)
            gradient += rates.pull_rows(in_rates[:, self._rates.varying])
            if self._chances.varying:
                in_chances = self._in_chances(piece, found, prior, slopes, reading)
                gradient += chances.pull_rows(in_chances[:, self._chances.varying])
        return value, gradient

    def expected(self, params: dict[sp.Symbol, float]) -> Array:
        """For each step, the chance of seeing each state, given what was seen before and no timed entry."""
        point, parts = np.array([*params.values()]), []
        for piece in self._pieces:
            found = self._matrices(piece, self._rates(point, piece.before), self._chances(point, piece.after))
            reading = found.readings[np.arange(len(piece.seen)), :, piece.seen]
            prior = piece.forward(found.start, found.passing, reading)[0]
            parts.append(
                np.einsum("ri,rij,rjk->rk", prior, found.exponentials.matrices[:, :-1, :-1], found.readings)
            )
        return np.vstack(parts) / np.vstack(parts).sum(axis=1, keepdims=True)

    def _matrices(self, piece: Piece, rates: Filled, chances: Filled) -> _Matrices:
        size = len(self._timed)
        moving, readings = (
            rate_matrices(size + 1, places, each.rows())
            for places, each in [(self._edges, rates), (self._places, chances)]
        )
        # An entry that would have been timed leads instead to one more state, which is never seen.
        unseen, moving = moving * self._untimed, moving[:, :-1, :-1]
        unseen[:, :-1, -1] = moving @ self._timed
        exponentials = Exponentials(unseen, piece.gap)
        passing = exponentials.matrices[:, :-1, :-1].copy()
        if piece.exact.size:
            passing[piece.exact] = passing[piece.exact] @ (moving[piece.exact] if len(moving) > 1 else moving)
        readings = np.broadcast_to(readings, exponentials.matrices.shape)
        return _Matrices(moving, exponentials, passing, readings[:, :-1, :-1], readings[:, -1, :-1])

    def _in_rates(self, piece: Piece, found: _Matrices, prior: Array, slopes: Array) -> Array:
        """From the derivatives in each step's true last state to those in each rate."""
        exact, own, (sources, targets) = piece.exact, len(found.rates) > 1, self._edges
        direct = np.zeros((len(found.rates), len(sources)))
        if exact.size:
            leaving = np.einsum("ri,rij->rj", prior[exact], found.exponentials.matrices[exact, :-1, :-1])
            entries = leaving[:, sources] * slopes[exact][:, targets]
            direct[exact if own else 0] = entries if own else entries.sum(axis=0)
            slopes[exact] = ((found.rates[exact] if own else found.rates) @ slopes[exact, :, None])[..., 0]
        outer = np.zeros(found.exponentials.matrices.shape)
        outer[:, :-1, :-1] = prior[:, :, None] * slopes[:, None, :]
        return (
            direct + found.exponentials.pull(outer)[:, sources, np.where(self._timed[targets], -1, targets)]
        )

    def _in_chances(
        self, piece: Piece, found: _Matrices, prior: Array, slopes: Array, reading: Array
    ) -> Array:
        true, seen = self._places
        in_reading = np.einsum("ri,rij->rj", prior, found.passing) * slopes
        in_start = (slopes * reading)[:, seen] * (piece.source == START)[:, None]  # its step takes no time
        first = true == len(self._timed)
        return np.where(first, in_start, in_reading[:, true - first] * (piece.seen[:, None] == seen))
