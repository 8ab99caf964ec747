"""What follows from the time in each state. The values are expressions in `derive`, arrays in `numeric`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive.markov.states import read_by_state, read_pairs, read_states
from derive.stored import stored
from derive.symbolic.readable import tidied
from derive.table import Table


def flows(time: Mapping[Any, Any], rates: Mapping[Any, Any], more: Iterable[tuple[Any, Any]] = ()) -> Table:
    """Expected transitions: the time in a state times the rate out of it, plus any `more`."""
    counts = {pair: time[pair[0]] * rate for pair, rate in rates.items()}
    for pair, count in more:
        counts[pair] = counts.get(pair, 0) + count
    return Table(counts)


def _entries(time: Table, counts: Table) -> Table:
    totals = {state: 0 * share for state, share in time.items()}
    for (_, state), count in counts.items():
        totals[state] = totals[state] + count
    return Table(totals)


def _reward(time: Table, counts: Table, states: Any, transitions: Any) -> Any:
    total = 0 * next(iter(time.values()))
    for state, reward in read_by_state("states", states or {}, time).items():
        total = total + reward * time[state]
    for pair, reward in read_pairs("transitions", transitions or {}, time, counts).items():
        total = total + reward * counts[pair]
    return tidied(total) if isinstance(total, sp.Basic) else total


@stored
@dataclass(frozen=True, eq=False)
class Transient:
    """A chain at time t, and up to it.

    Attributes
    ----------
    probability
        By state, the probability of being there at t.
    occupancy
        By state, the expected time spent there up to t.
    transitions
        By (from, to), the expected number of such transitions up to t.
    """

    probability: Table
    occupancy: Table
    transitions: Table

    @property
    def average(self) -> Table:
        """By state, the share of the time up to t that is spent there. It needs t > 0."""
        total = sum(self.occupancy.values())
        return Table({state: time / total for state, time in self.occupancy.items()})

    @property
    def entries(self) -> Table:
        """By state, the expected number of entries up to t. The start is not one."""
        return _entries(self.occupancy, self.transitions)

    def reward(self, states: Any = None, transitions: Any = None) -> Any:
        """The expected total of rewards per unit of time in `states`, and on each of `transitions`."""
        return _reward(self.occupancy, self.transitions, states, transitions)


@stored
@dataclass(frozen=True, eq=False)
class ExactTransient(Transient):
    """A `Transient` of expressions, at the given `time`."""

    time: sp.Expr

    @property
    def average(self) -> Table:
        """By state, the share of the time up to t that is spent there. It needs t > 0."""
        return Table({state: spent / self.time for state, spent in self.occupancy.items()})


def certain(row: sp.Matrix) -> sp.Matrix:
    """A row of probabilities, in which one that stands alone is 1."""
    return row.applyfunc(lambda p: int(p != 0)) if len(row.values()) == 1 else row


@stored
@dataclass(frozen=True, eq=False)
class LongRun:
    """A model in the long run.

    Attributes
    ----------
    average
        By state, the share of time spent there.
    transition_rate
        By (from, to), such transitions per unit of time.
    """

    average: Table
    transition_rate: Table

    @property
    def entry_rate(self) -> Table:
        """By state, entries per unit of time."""
        return _entries(self.average, self.transition_rate)

    def unavailability(self, failed: Any) -> Any:
        """The share of time in a state, or in any of several."""
        return self.reward_rate(dict.fromkeys(read_states("failed", failed, self.average), 1))

    def failure_rate(self, failed: Any) -> Any:
        """Entries per unit of time into a state, or into a set of states from outside it."""
        inside = set(read_states("failed", failed, self.average))
        entering = [(a, b) for a, b in self.transition_rate if b in inside and a not in inside]
        return self.reward_rate(transitions=dict.fromkeys(entering, 1))

    def mtbf(self, failed: Any) -> Any:
        """The mean time between those entries."""
        rate = self.failure_rate(failed)
        never = rate == 0
        if isinstance(rate, sp.Basic):
            return sp.oo if never else tidied(1 / rate)
        return math.inf**never / (rate + never)

    def reward_rate(self, states: Any = None, transitions: Any = None) -> Any:
        """Per unit of time, the total of rewards for time in `states`, and on each of `transitions`."""
        return _reward(self.average, self.transition_rate, states, transitions)
