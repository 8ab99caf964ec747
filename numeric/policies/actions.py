"""The cost curve of an inspection interval, with the best actions for each interval."""

from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.policies.actions import ConditionBasedPolicy, outcomes
from derive.policies.inspection import stages
from numeric.core.arrays import Array, flatten
from numeric.linalg import balance, propagation
from numeric.linalg.rates import Rates
from numeric.policies.curve import Named
from numeric.policies.inspection import OfIntervals
from numeric.policies.iteration import Process, best_strategy

_PARTS = "inspections", "transitions", "states", "actions"
_ENTRIES = 2**22
"""Of the arrays for one batch of intervals."""


class Steps(NamedTuple):
    """A step is an action, an interval and an inspection. Its state includes its place in the cycle."""

    parts: Array
    """By interval, state, action and part of the cost."""
    moves: Array
    times: Array
    """By interval, state and action, the time spent in each of the line's states."""


class OfActions(OfIntervals):
    policy: ConditionBasedPolicy

    def _parts(self, x: Array, who: Array) -> Named:
        return dict(zip(_PARTS, self._rates(x, who, self._strategy(x, who))[: len(_PARTS)], strict=True))

    def _shares(self, x: Array, who: Array) -> dict[object, Array]:
        shares = self._rates(x, who, self._strategy(x, who))[len(_PARTS) :]
        return dict(zip(self.policy.line.states, shares, strict=True))

    def _nearby(self, x: Array, who: Array, factors: Array) -> Array:
        """Under the best actions at x itself, so that no change of actions falls between the points."""
        strategy = self._strategy(x, who)
        return np.array([self._rates(x * each, who, strategy)[: len(_PARTS)].sum(axis=0) for each in factors])

    def choices(self, x: Array, who: Array) -> dict[object, Array]:
        states, count = self.policy.line.states, len(stages(self.policy.line))
        # The step from place 0 follows the last inspection of the cycle.
        strategy = np.roll(self._strategy(x, who).reshape(len(x), count, len(states)), -1, axis=1)
        return {
            state if count == 1 else (state, which + 1): np.array(list(allowed))[
                strategy[:, which, states.index(state)]
            ]
            for state, allowed in self.policy.actions.items()
            for which in range(count)
        }

    def words(self, x: float, asset: int, choices: dict[object, object]) -> str:
        places = (
            f"{k[0]} at inspection {k[1]}" if k not in self.policy.actions and isinstance(k, tuple) else k
            for k in choices
        )
        listed = ", ".join(f"{place}: {name}" for place, name in zip(places, choices.values(), strict=True))
        return super().words(x, asset, choices) + f" ({listed})" * bool(listed)

    def _batches(self, count: int) -> list[slice]:
        size = (len(self.policy.line.states) * len(stages(self.policy.line))) ** 2 * self._widest
        return [
            slice(i, i + max(1, _ENTRIES // size)) for i in range(0, max(count, 1), max(1, _ENTRIES // size))
        ]

    @property
    def _widest(self) -> int:
        return max(map(len, self.policy.actions.values()), default=1)

    def _strategy(self, x: Array, who: Array) -> Array:
        """Beyond the mesh the chances of a step are too unequal, and the actions are those of its end."""
        x, found = np.clip(x, self.low[who], self.high[who]), []
        for part in self._batches(len(x)):
            steps = self._steps(x[part], who[part])
            found.append(best_strategy(Process(steps.parts.sum(axis=-1), steps.moves)))
        return np.concatenate(found)

    def _rates(self, x: Array, who: Array, strategy: Array) -> Array:
        """Rows for the parts of the cost per unit of time, and for the share of time in each state."""
        found = []
        for part in self._batches(len(x)):
            chosen = *np.indices(strategy[part].shape), strategy[part]
            parts, moves, times = (each[chosen] for each in self._steps(x[part], who[part]))
            start = np.broadcast_to(np.eye(moves.shape[1])[0], moves.shape[:2])
            visits = balance.limiting(moves, start, range(moves.shape[1]))
            parts, times = (np.einsum("ps,psk->kp", visits, each) for each in (parts, times))
            found.append(np.vstack([parts, times]) / times.sum(axis=0))
        return np.hstack(found)

    def _steps(self, x: Array, who: Array) -> Steps:
        policy, values = self.policy, self.values(x, who)
        numbers = _Numbers(policy.line.states, lambda expr: flatten(values(expr), x.shape), len(x))
        chain, cycle, n = policy.line.chain, stages(policy.line), len(policy.line.states)
        rates = Rates.of(chain, [values(each) for each in chain.transitions.values()], x.shape)
        prices, rents = numbers.matrix(policy.transition_costs), numbers.row(policy.state_costs)
        fees = (
            policy.inspection_cost
            if isinstance(policy.inspection_cost, tuple)
            else [policy.inspection_cost] * len(cycle)
        )
        fixed, acts = self._actions(numbers)
        shape = len(x), len(cycle), n, self._widest
        parts, moves, times = (
            np.empty((*shape, len(_PARTS))),
            np.zeros((*shape, len(cycle), n)),
            np.empty((*shape, n)),
        )
        for which, (length, chances) in enumerate(cycle):
            P, mean = propagation.matrices(rates, numbers.value(length), average=True)
            found = numbers.matrix(chances)
            times[:, which] = spent = acts @ (mean * numbers.value(length)[:, None, None])[:, None]
            before = acts @ P[:, None]
            moves[:, which, :, :, (which + 1) % len(cycle)] = before @ _stochastic(found)[:, None]
            paid = _total(spent, (rates.dense() * prices).sum(axis=2)) + _total(
                before, (found * prices).sum(axis=2)
            )
            fee = numbers.value(fees[which])[:, None, None]
            parts[:, which] = np.stack(np.broadcast_arrays(fee, paid, _total(spent, rents), fixed), axis=-1)
        flat = len(x), len(cycle) * n, self._widest
        return Steps(
            parts.reshape(*flat, len(_PARTS)), moves.reshape(*flat, flat[1]), times.reshape(*flat, n)
        )

    def _actions(self, numbers: "_Numbers") -> tuple[Array, Array]:
        """By state and action, its cost, and the chance of each state after it."""
        states = self.policy.line.states
        costs = np.full((numbers.count, len(states), self._widest), np.inf)
        costs[:, :, 0] = 0
        moves = np.zeros((numbers.count, self._widest, len(states), len(states)))
        for state, allowed in self.policy.actions.items():
            for k, action in enumerate(allowed.values()):
                costs[:, states.index(state), k] = numbers.value(action.cost)
                moves[:, k, states.index(state)] = numbers.row(
                    {to: p for to, p in outcomes(action).items() if to != state}
                )
        return costs, _stochastic(moves).swapaxes(1, 2)


class _Numbers(NamedTuple):
    """Tables of parameters as arrays, with a first axis for the intervals."""

    states: tuple[Hashable, ...]
    value: Callable[[sp.Expr], Array]
    count: int  # type: ignore[assignment]

    def row(self, table: Mapping[Hashable, sp.Expr]) -> Array:
        found = np.zeros((self.count, len(self.states)))
        for state, entry in table.items():
            found[:, self.states.index(state)] = self.value(entry)
        return found

    def matrix(self, table: Mapping[tuple[Hashable, Hashable], sp.Expr]) -> Array:
        found = np.zeros((self.count, len(self.states), len(self.states)))
        for (source, target), entry in table.items():
            found[:, self.states.index(source), self.states.index(target)] = self.value(entry)
        return found


def _total(amounts: Array, prices: Array) -> Array:
    return np.einsum("psan,pn->psa", amounts, prices)


def _stochastic(moves: Array) -> Array:
    """With the chance of staying put, which is 0 where the others add up to 1 as decimals."""
    stay = 1 - moves.sum(axis=-1, keepdims=True)
    return moves + np.eye(moves.shape[-1]) * np.where(stay > 4e-16, stay, 0)
