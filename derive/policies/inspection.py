"""How often to inspect."""

from collections import ChainMap
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.distributions.formulas import AGE
from derive.errors import ModelError, require_choice
from derive.markov.inspected import InspectedChain, InspectedLongRun
from derive.markov.states import read_by_state, read_pairs, read_states
from derive.model import NONNEGATIVE, POSITIVE, REAL, Value, expression, listed, parameter, parameters, text
from derive.policies.base import Policy
from derive.table import Table


@dataclass(frozen=True, repr=False)
class OfInterval(Policy):
    """The decision is the symbol in the line's interval, or the first interval if they are numbers."""

    line: InspectedChain

    def __post_init__(self) -> None:
        if not isinstance(self.line, InspectedChain):
            raise ModelError(f"line = {self.line!r:.80}: must be an InspectedChain")
        if len(sp.Tuple(*self.line._intervals).free_symbols) > 1:
            raise ModelError(
                f"line has the interval {text(self.line.interval)}: must hold one symbol at most"
            )

    def _varied(self) -> tuple[InspectedChain, sp.Symbol]:
        """The line with a symbol for the decision, and that symbol."""
        lengths = self.line._intervals
        if symbols := sp.Tuple(*lengths).free_symbols:
            return self.line, symbols.pop()
        return replace(self.line, interval=[AGE * (each / lengths[0]) for each in lengths]), AGE

    def _price(self, run: InspectedLongRun, frequency: Any, value: Any) -> dict[str, Any]:
        """The parts of the cost, given inspections per unit of time and the `value` of each parameter."""
        return {}

    def parts(self, x: Value) -> Table:
        line, symbol = self._varied()
        line, given = line.subs({symbol: x}), {symbol: expression("x", x)}
        frequency = len(line._intervals) / sp.Add(*line._intervals)
        return Table(self._price(line.long_run(), frequency, lambda each: each.xreplace(given)))

    def _parts(self) -> dict[str, sp.Expr]:
        return self.parts(AGE)

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self._slope(), sp.S.Zero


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

    inspection_cost: Any = parameters(NONNEGATIVE)
    transition_costs: Any = parameters(REAL, Table())
    state_costs: Any = parameters(REAL, Table())

    _words = "inspect continually", "inspect every {}", "never inspect"
    _axes = "interval", "cost per unit of time"

    def __post_init__(self) -> None:
        super().__post_init__()
        line, index = self.line, self.line.chain._index
        if isinstance(self.inspection_cost, list | tuple):
            self._set(
                inspection_cost=tuple(listed("inspection_cost", self.inspection_cost, len(line._cycle)))
            )
        possible = ChainMap(line.chain.transitions, *line._moves)
        self._set(transition_costs=read_pairs("transition_costs", self.transition_costs, index, possible))
        self._set(state_costs=read_by_state("state_costs", self.state_costs, index))
        Policy.__post_init__(self)

    def _price(self, run: InspectedLongRun, frequency: Any, value: Any) -> dict[str, Any]:
        each = self.inspection_cost if isinstance(self.inspection_cost, tuple) else (self.inspection_cost,)
        return {
            "inspections": sum(map(value, each)) / len(each) * frequency,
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

    failed: Any
    limit: Value = parameter(POSITIVE)
    measure: str = "unavailability"

    _words = "inspect continually", "inspect at least every {}", "any interval will do"
    _is_limit = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("measure", self.measure, ("unavailability", "failure_rate"))
        self._set(failed=tuple(read_states("failed", self.failed, self.line.chain._index)))
        Policy.__post_init__(self)

    @property
    def _axes(self) -> tuple[str, str]:  # type: ignore[override]
        return "interval", self.measure.replace("_", " ")

    def _price(self, run: InspectedLongRun, frequency: Any, value: Any) -> dict[str, Any]:
        return {self._axes[1]: getattr(run, self.measure)(list(self.failed))}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.Add(*self._parts().values()), self.limit
