"""A jump chain with any distribution for the time in each state."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from derive.distributions.base import as_distribution
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.results import LongRun, flows
from derive.markov.states import Start, read_by_state, read_order, read_pairs
from derive.model import FRACTION, REAL, Model, exact, parameters, require_unit_sum
from derive.stored import stored
from derive.table import Table


@stored
@dataclass(frozen=True, eq=False)
class SemiLongRun(LongRun):
    """A semi-Markov model in the long run. Its `entry_rate` is the rate of visits.

    Attributes
    ----------
    embedded
        By state, the share of the jumps that lead there.
    profit
        The model's rewards per unit of time.
    """

    embedded: Table
    profit: Any


def priced(
    average: Table, rates: Mapping[Any, Any], embedded: Table, *rewards: Mapping[Any, Any]
) -> SemiLongRun:
    run = LongRun(average, flows(average, rates))
    return SemiLongRun(average, run.transition_rate, embedded, run.reward_rate(*rewards))


def jump_rates(jumps: Mapping[Any, Any], means: Mapping[Any, Any]) -> dict[Any, Any]:
    """Jumps per unit of time in their state. A Markov chain with these rates has the same mean times."""
    return {pair: chance / means[pair[0]] for pair, chance in jumps.items()}


@dataclass(frozen=True, repr=False)
class SemiMarkov(Model):
    """States, the time spent in each, and the probabilities of the next.

    Parameters
    ----------
    jumps
        By (from, to), the probability of that jump. A state may follow itself, and one with no jumps is
        never left.
    sojourns
        By state, the distribution of the time until the next jump.
    state_rewards, transition_rewards
        Per unit of time in a state, and on each jump. A cost is a negative reward.
    states
        Their order, which is by default that of `sojourns`. The first is the default start.
    """

    jumps: Any = parameters(FRACTION)
    sojourns: Any = parameters(None)
    state_rewards: Any = parameters(REAL, Table())
    transition_rewards: Any = parameters(REAL, Table())
    states: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.sojourns, Mapping) or not self.sojourns:
            raise ModelError(f"sojourns = {self.sojourns!r:.80}: must map each state to a Distribution")
        self._set(
            sojourns={s: as_distribution(f"sojourns[{s!r}]", life) for s, life in self.sojourns.items()}
        )
        self._set(states=read_order(self.sojourns if self.states is None else self.states, ()))
        if set(self.states) != self.sojourns.keys():
            raise ModelError(f"states = {list(self.states)!r:.80}: must be the states of sojourns")
        known = Table({state: self.sojourns[state] for state in self.states})
        self._set(sojourns=known, jumps=read_pairs("jumps", self.jumps, known))
        self._set(state_rewards=read_by_state("state_rewards", self.state_rewards, known))
        self._set(
            transition_rewards=read_pairs("transition_rewards", self.transition_rewards, known, self.jumps)
        )
        super().__post_init__()
        for entry in self._sums():
            require_unit_sum(*entry)

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        totals: dict[Any, sp.Expr] = {}
        for (state, _), chance in self.jumps.items():
            totals[state] = totals.get(state, 0) + exact(chance)
        return [
            (f"jumps from {s!r}", sp.cancel(total), True) for s, total in totals.items()
        ] + super()._sums()

    def _chain(self, rates: Mapping[Any, Any]) -> MarkovChain:
        return MarkovChain({(a, b): rate for (a, b), rate in rates.items() if a != b}, self.states)

    @cached_property
    def _means(self) -> tuple[dict[Any, sp.Expr], dict[sp.Symbol, sp.Expr]]:
        """By state the mean time, with a symbol for each that is an integral; and what those stand for."""
        means = {state: life.mean() for state, life in self.sojourns.items()}
        held = {mean: sp.Dummy("mean", positive=True) for mean in means.values() if mean.has(sp.Integral)}
        return {state: held.get(mean, mean) for state, mean in means.items()}, {v: k for k, v in held.items()}

    def long_run(self, start: Start = None) -> SemiLongRun:
        """The embedded and limiting probabilities, the rates and the profit. They may need a `start`."""
        embedded = self._chain(self.jumps).long_run(start).average
        means, held = self._means
        means = {state: sp.S.One if embedded[state] == 0 else mean for state, mean in means.items()}
        self._require_shares(state for state, mean in means.items() if mean == sp.oo)
        rates = jump_rates(self.jumps, means)
        average = self._chain(rates).long_run(start).average
        run = priced(average, rates, embedded, self.state_rewards, self.transition_rewards)
        average, flow = (
            Table({key: value.xreplace(held) for key, value in each.items()})
            for each in (run.average, run.transition_rate)
        )
        return SemiLongRun(average, flow, embedded, sp.S(run.profit).xreplace(held))

    def _require_shares(self, endless: Iterable[Any]) -> None:
        """Of states that recur and have infinite means, the means cannot say which takes the time."""
        if len(indices := {self.states.index(state) for state in endless}) > 1:
            for block in self._chain(self.jumps)._graph().closed:
                if len(rivals := [self.states[i] for i in block if i in indices]) > 1:
                    names = f"{rivals[0]!r} and {rivals[1]!r}"
                    raise ModelError(
                        f"sojourns: {names} have infinite means; of states that recur together, one may"
                    )

    def mean_time_to(self, target: Any, start: Start = None) -> sp.Expr:
        """The mean time from entering `start` to first entering a state, or any of several."""
        endless, (means, held) = sp.Dummy(positive=True), self._means
        means = {state: endless if mean == sp.oo else mean for state, mean in means.items()}
        mean = self._chain(jump_rates(self.jumps, means)).time_to(target, start).mean()
        return sp.oo if mean.has(endless) else mean.xreplace(held)
