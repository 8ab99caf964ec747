"""How often to inspect."""

from collections import ChainMap
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import sympy as sp

from derive.distributions.formulas import AGE
from derive.errors import ModelError, require_choice
from derive.markov.inspected import InspectedChain, InspectedLongRun
from derive.markov.states import read_by_state, read_pairs, read_states
from derive.model import NONNEGATIVE, POSITIVE, REAL, Value, expression, listed, parameter, parameters, text
from derive.policies.base import Policy, Terms, Wording
from derive.policies.quantities import Quantities
from derive.table import Table

Figure = TypeVar("Figure")
"""An expression, or in `numeric` an array."""


def stages(line: InspectedChain) -> list[tuple[sp.Expr, Table]]:
    """Each interval of the line's cycle, with the moves of the inspection that ends it."""
    cycle = line.inspection if isinstance(line.inspection, tuple) else (line.inspection,)
    lengths = line.interval if isinstance(line.interval, tuple) else (line.interval,) * len(cycle)
    moves = [Table({(a, b): chance for (a, b), chance in each.items() if a != b}) for each in cycle]
    return list(zip(lengths, moves, strict=True))


def varied(line: InspectedChain) -> tuple[InspectedChain, sp.Symbol]:
    """The line with a symbol for the decision, and that symbol."""
    lengths = [length for length, _ in stages(line)]
    if symbols := sp.Tuple(*lengths).free_symbols:
        return line, symbols.pop()
    return replace(line, interval=[AGE * (each / lengths[0]) for each in lengths]), AGE


@dataclass(frozen=True, repr=False)
class OfInterval(Policy):
    """The decision is the symbol in the line's interval, or the first interval if they are numbers."""

    line: InspectedChain

    def __post_init__(self) -> None:
        if not isinstance(self.line, InspectedChain):
            raise ModelError(f"line = {self.line!r:.80}: must be an InspectedChain")
        if len(sp.Tuple(*(length for length, _ in stages(self.line))).free_symbols) > 1:
            raise ModelError(
                f"line has the interval {text(self.line.interval)}: must hold one symbol at most"
            )

    def terms(self, at: Quantities) -> Terms:
        return self.parts(at.x)

    def parts(self, x: Value) -> Table:
        line, symbol = varied(self.line)
        given = {symbol: expression("x", x)}
        return Table(self._price(line.subs(given).long_run(), line, lambda each: each.xreplace(given)))

    def _price(self, run: InspectedLongRun, line: InspectedChain, value: Callable[[sp.Expr], Value]) -> Terms:
        return {}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self._slope(), sp.S.Zero


def price(policy: OfInterval, run: InspectedLongRun, value: Callable[[sp.Expr], Figure]) -> dict[str, Figure]:
    """The parts of the cost, from the long run of the policy's line and the `value` of each parameter."""
    return policy._price(run, policy.line, value)


@dataclass(frozen=True, repr=False)
class InspectionPolicy(OfInterval):
    """The long-run cost per unit of time of an `InspectedChain`, as a function of its interval.

    Parameters
    ----------
    inspection_cost
        The cost of each inspection, or a list with one for each inspection of the cycle.
    transition_costs
        By (from, to), the cost of a transition, whether between inspections or made by one.
    state_costs
        By state, the cost per unit of time there.
    """

    inspection_cost: Value | Sequence[Value] = parameters(NONNEGATIVE)
    transition_costs: Mapping[tuple[Hashable, Hashable], Value] = parameters(REAL, Table())
    state_costs: Mapping[Hashable, Value] = parameters(REAL, Table())

    wording = Wording(
        "interval", "cost per unit of time", "inspect continually", "inspect every {}", "never inspect"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        cycle, known = stages(self.line), dict.fromkeys(self.line.states)
        if isinstance(self.inspection_cost, list | tuple):
            self._set(inspection_cost=tuple(listed("inspection_cost", self.inspection_cost, len(cycle))))
        possible = ChainMap(self.line.chain.transitions, *(moves for _, moves in cycle))
        self._set(transition_costs=read_pairs("transition_costs", self.transition_costs, known, possible))
        self._set(state_costs=read_by_state("state_costs", self.state_costs, known))
        Policy.__post_init__(self)

    def _price(self, run: InspectedLongRun, line: InspectedChain, value: Callable[[sp.Expr], Value]) -> Terms:
        lengths = [value(length) for length, _ in stages(line)]
        each = self.inspection_cost if isinstance(self.inspection_cost, tuple) else (self.inspection_cost,)
        return {
            "inspections": sum(map(value, each)) / len(each) * len(lengths) / sum(lengths),
            "transitions": run.reward_rate(
                transitions={k: value(c) for k, c in self.transition_costs.items()}
            ),
            "states": run.reward_rate({state: value(cost) for state, cost in self.state_costs.items()}),
        }


@dataclass(frozen=True, repr=False)
class InspectionLimit(OfInterval):
    """The longest interval up to which a measure of the `failed` states stays within `limit`.

    The measure is "unavailability", the share of time there, or "failure_rate", the entries per unit of
    time. It stands in the place of the cost.
    """

    failed: Hashable | Sequence[Hashable]
    limit: Value = parameter(POSITIVE)
    measure: str = "unavailability"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("measure", self.measure, ("unavailability", "failure_rate"))
        self._set(failed=tuple(read_states("failed", self.failed, dict.fromkeys(self.line.states))))
        Policy.__post_init__(self)

    @property
    def wording(self) -> Wording:
        measure = self.measure.replace("_", " ")
        return Wording(
            "interval", measure, "inspect continually", "inspect at least every {}", "any interval will do"
        )

    def _price(self, run: InspectedLongRun, line: InspectedChain, value: Callable[[sp.Expr], Value]) -> Terms:
        return {self.wording.objective: getattr(run, self.measure)(listed("failed", self.failed))}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Add(*self.parts(AGE).values()), self.limit
