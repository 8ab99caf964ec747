"""A semi-Markov model on arrays."""

import itertools
from typing import Any

import numpy as np

from derive.markov.semi import SemiLongRun, SemiMarkov, jump_rates, priced
from numeric.core.arrays import Array, labelled
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.binding import Params, bind
from numeric.linalg.balance import long_run_shares
from numeric.linalg.rates import Rates


class Bound:
    """The model's numbers, under the keys of its own tables."""

    def __init__(self, model: SemiMarkov, params: Params) -> None:
        values, self.shape = bind(model, params)
        found = iter(values)
        self.jumps = {pair: next(found) for pair in model.jumps}
        self.lives = {
            state: CompiledDistribution(life, [next(found) for _ in life._parameters])
            for state, life in model.sojourns.items()
        }
        self.rewards = [
            {key: next(found) for key in each} for each in (model.state_rewards, model.transition_rewards)
        ]


def long_run(model: SemiMarkov, params: Params, start: Any) -> SemiLongRun:
    bound, chain = Bound(model, params), model._chain(model.jumps)

    def shares(rates: dict[Any, Array]) -> Any:
        flat = Rates.of(chain, [np.asarray(rates[pair]) for pair in chain.transitions], bound.shape)
        return labelled(model.states, long_run_shares(chain, flat, start).T, bound.shape)

    embedded = shares(bound.jumps)
    # The time in a state that does not recur is of no account, even if its mean is infinite.
    means = {state: np.where(embedded[state] > 0, life.mean(), 1) for state, life in bound.lives.items()}
    for point in np.unique(np.isinf([*means.values()]).reshape(len(means), -1).T, axis=0):
        model._require_shares(itertools.compress(means, point))
    rates = jump_rates(bound.jumps, means)
    return priced(shares(rates), rates, embedded, *bound.rewards)
