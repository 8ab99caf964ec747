"""Howard's policy iteration for the least mean cost per step, on a stack of Markov decision processes.

A strategy may split the states into several closed classes, as when a failed item is left. So this is the
multichain form: first the gain is improved, and then the bias among the actions that keep the gain.
"""

from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

_SQUARINGS = 80
"""2^80 steps are the long run, for any chance of a step that matters beside 1."""
_BETTER = 1e-12
"""An action replaces another only if it is better by this share of the values compared, so none can cycle."""
_MOST_ROUNDS = 200


class Process(NamedTuple):
    """Arrays by process, state and action. An action that is not allowed costs infinitely much."""

    costs: Array
    moves: Array
    """The last axis is the next state."""

    def following(self, strategy: Array) -> tuple[Array, Array]:
        """The cost of a step from each state, and the transition matrix."""
        chosen = *np.indices(strategy.shape), strategy
        return self.costs[chosen], self.moves[chosen]


def best_strategy(process: Process) -> Array:
    """For each process and state, the index of the best action."""
    strategy, active = process.costs.argmin(axis=2), np.arange(len(process.costs))
    for _ in range(_MOST_ROUNDS):
        better = _improved(Process(*(each[active] for each in process)), strategy[active])
        changed = (better != strategy[active]).any(axis=1)
        strategy[active], active = better, active[changed]
        if not active.size:
            return strategy
    raise AccuracyError("policy iteration does not settle: the rates differ too widely for double precision")


def _improved(process: Process, strategy: Array) -> Array:
    costs, matrix = process.following(strategy)
    gain, bias = _evaluated(costs, matrix)
    allowed, size = np.isfinite(process.costs), abs(gain).max(axis=1)[:, None, None]
    gains = np.where(allowed, np.einsum("psan,pn->psa", process.moves, gain), np.inf)
    lowest = gains <= gains.min(axis=2, keepdims=True) + _BETTER * size
    values = np.where(lowest, process.costs + np.einsum("psan,pn->psa", process.moves, bias), np.inf)
    now = values[*np.indices(strategy.shape), strategy]
    slack = _BETTER * (abs(bias).max(axis=1) + abs(costs).max(axis=1))[:, None]
    # While any state can lower its gain, only such states change.
    wanting = np.isinf(now)
    change = np.where(wanting.any(axis=1, keepdims=True), wanting, values.min(axis=2) < now - slack)
    return np.where(change, values.argmin(axis=2), strategy)


def _evaluated(costs: Array, matrix: Array) -> tuple[Array, Array]:
    """The gain g = P* c, and the bias h with (I - P) h = c - g and P* h = 0. P* is the mean power of P."""
    identity = np.eye(matrix.shape[-1])
    limit = (identity + matrix) / 2
    for _ in range(_SQUARINGS):
        limit = limit @ limit
        limit /= limit.sum(axis=2, keepdims=True)
    gain, leaving = limit @ costs[..., None], matrix * (1 - identity)
    exits = leaving.sum(axis=2, keepdims=True)
    # P* is scaled to the chances of a step, which are small where the interval is short.
    scale = np.where(exits > 0, exits, 1).min(axis=1, keepdims=True).clip(1e-8)
    bias = np.linalg.solve(identity * exits - leaving + scale * limit, costs[..., None] - gain)
    return gain[..., 0], bias[..., 0]
