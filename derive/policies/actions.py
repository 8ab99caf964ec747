"""What to do about each state that an inspection finds."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import sympy as sp

from derive.errors import ModelError
from derive.markov.graph import TooLarge
from derive.markov.inspected import InspectedChain, InspectedLongRun
from derive.markov.results import flows
from derive.markov.states import read_by_state
from derive.model import (
    FRACTION,
    REAL,
    Model,
    Value,
    exact,
    expression,
    parameter,
    parameters,
    require_unit_sum,
)
from derive.policies.base import Terms
from derive.policies.inspection import InspectionPolicy, stages, varied
from derive.symbolic.readable import readable
from derive.table import Table

MOST_STRATEGIES = 8
"""A formula for the cost is the least of one for each strategy, and grows with their number."""


@dataclass(frozen=True, repr=False)
class Action(Model):
    """Work that is done at once, at a cost, and takes the item `to` a state.

    `to` may map several states to their probabilities; the rest stays put. `Action()` leaves the item alone.
    """

    cost: Value = parameter(REAL, 0)
    to: Hashable | Mapping[Hashable, Value] = parameters(FRACTION, None)

    def __post_init__(self) -> None:
        if not isinstance(self.to, Mapping | Hashable):
            raise ModelError(f"to = {self.to!r:.80}: must be a state, or map states to probabilities")
        self._set(
            to=Table(self.to if isinstance(self.to, Mapping) else {} if self.to is None else {self.to: 1})
        )
        super().__post_init__()
        require_unit_sum(*self._sums()[0])

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        return [("to: the probabilities", sp.Add(*map(exact, outcomes(self).values())), False)]


def outcomes(action: Action) -> Table:
    """By state, the probability that an action leads there."""
    return Table(action.to if isinstance(action.to, Mapping) else {})


@dataclass(frozen=True, repr=False)
class ConditionBasedPolicy(InspectionPolicy):
    """An `InspectionPolicy` that also chooses what to do in the state that each inspection leaves.

    `actions` maps a state to the actions allowed there, by name. One of them is taken, so list `Action()` if
    the item may be left. Other states are left. The cost at an interval is that of the best actions for it,
    for a line that starts in its first state.
    """

    _: KW_ONLY
    actions: Mapping[Hashable, Mapping[str, Action]] = parameters(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        known = dict.fromkeys(self.line.states)
        actions = read_by_state("actions", self.actions, known)
        for state, allowed in actions.items():
            if not (
                isinstance(allowed, Mapping)
                and allowed
                and all(isinstance(a, Action) for a in allowed.values())
            ):
                raise ModelError(
                    f"actions[{state!r}] = {allowed!r:.80}: must map one or more names to an Action(cost, to)"
                )
            for name, action in allowed.items():
                read_by_state(f"actions[{state!r}][{name!r}].to", outcomes(action), known)
        self._set(actions=Table({state: Table(allowed) for state, allowed in actions.items()}))

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        every = [action for allowed in self.actions.values() for action in allowed.values()]
        return super()._sums() + [entry for action in every for entry in action._sums()]

    def cost(self, x: Value) -> sp.Expr:
        """The least of the costs of all strategies."""
        return sp.Min(*(readable(sp.Add(*each.values())) for each in self._by_strategy(x)), evaluate=False)

    def parts(self, x: Value) -> Table:
        *others, last = every = self._by_strategy(x)
        costs = [sp.Add(*each.values()) for each in every]
        least = [
            sp.And(*(sp.Le(costs[i], c, evaluate=False) for c in costs[i + 1 :])) for i in range(len(others))
        ]
        return Table(
            {k: sp.Piecewise(*zip((e[k] for e in others), least, strict=True), (last[k], True)) for k in last}
        )

    def _by_strategy(self, x: Value) -> list[Terms]:
        line, symbol = varied(self.line)
        given, count = {symbol: expression("x", x)}, len(stages(line))
        policy = replace(self, line=line).subs(given)
        if math.prod(map(len, self.actions.values())) ** count > MOST_STRATEGIES:
            raise TooLarge(f"more than {MOST_STRATEGIES} strategies")
        picks = itertools.product(*(allowed.values() for allowed in policy.actions.values()))
        rules = [dict(zip(self.actions, each, strict=True)) for each in picks]
        return [policy._following(strategy) for strategy in itertools.product(rules, repeat=count)]

    def _following(self, strategy: Sequence[Mapping[Hashable, Action]]) -> Terms:
        """The parts of the cost, under one action for each state at each inspection of the cycle."""
        line, states = self.line, self.line.states
        run = _with_actions(line, strategy).long_run(states[0])
        length, detections, spent = sp.Add(*(each for each, _ in stages(line))), [], sp.S.Zero
        for which, ((_, moves), rule) in enumerate(zip(stages(line), strategy, strict=True)):
            before = run.inspections[which].before
            found = sp.Matrix([list(before.values())]) * line.inspection_matrix(which)
            detections += [(pair, count / length) for pair, count in flows(before, moves).items()]
            spent += sp.Add(*(found[states.index(state)] * action.cost for state, action in rule.items()))
        own = InspectedLongRun(run.average, flows(run.average, line.chain.transitions, detections), ())
        return self._price(own, line, lambda each: each) | {"actions": spent / length}


def _with_actions(line: InspectedChain, strategy: Sequence[Mapping[Hashable, Action]]) -> InspectedChain:
    """The line whose inspections are each followed by actions."""
    cycle, states = [], line.states
    for which, rule in enumerate(strategy):
        moves = {(state, to): p for state, action in rule.items() for to, p in outcomes(action).items()}
        both = line.inspection_matrix(which) * InspectedChain(line.chain, moves, 1).inspection_matrix()
        cycle.append({(states[i], states[j]): p for (i, j), p in both.todok().items() if i != j})
    return replace(line, inspection=cycle)
