"""Policies that start afresh after each cycle. Their cost follows from the renewal-reward theorem."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import NamedTuple, Self

import sympy as sp

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE, Value, Visitor, expression, parameter
from derive.policies.base import Policy, Terms, Wording
from derive.policies.quantities import ALL, CDF, PRESENT, SF, Quantities, annuity
from derive.symbolic.readable import readable
from derive.symbolic.transforms import expand

COST = sp.Symbol("_cost", nonnegative=True)
_OPTIONS = "discount", "preventive_time", "failure_time"


class Event(NamedTuple):
    """A kind of work: its expected number in a cycle, and the cost and the duration of each."""

    plural: str
    count: sp.Expr
    cost: sp.Expr
    time: sp.Expr = sp.S.Zero


class Cycle(NamedTuple):
    """The expected time at work from one renewal to the next, and the events by what they are spent on."""

    working: sp.Expr
    events: dict[str, Event]

    def length(self, discount: sp.Expr = sp.S.Zero) -> sp.Expr:
        """Its expected length, with the stops for work."""
        return self.working + sp.Add(*(e.count * annuity(discount, e.time) for e in self.events.values()))

    def cost(self) -> sp.Expr:
        """Its expected cost."""
        return sp.Add(*(each.count * each.cost for each in self.events.values()))


@dataclass(frozen=True, repr=False)
class RenewalPolicy(Policy):
    """The cost per unit of time is the expected cost of a cycle over its expected length.

    With a `discount`, a cost at time t counts exp(-discount t), and so does a moment of the cycle's length.
    The same ratio is then the discount rate times the present value of all that is to come.
    """

    _: KW_ONLY
    discount: Value = parameter(NONNEGATIVE, sp.S.Zero)

    def terms(self, at: Quantities) -> Terms:
        cycle = cycle_of(self)
        return {k: e.cost * e.count / cycle.length(self.discount) for k, e in cycle.events.items()}

    def figures(self, at: Quantities) -> Terms:
        cycle = self._cycle()
        rates = {each.plural: each.count / cycle.length() for each in cycle.events.values()}
        stopped = cycle.length() - cycle.working
        return rates | ({} if stopped == 0 else {"availability": 1 - stopped / cycle.length()})

    def cost(self, x: Value) -> sp.Expr:
        """The cost of the decision x."""
        x, cycle = expression("x", x), cycle_of(self)
        if x.is_zero or x == sp.oo or x.is_extended_negative or x is sp.nan:
            return super().cost(x)
        spent = (cycle.cost(), sp.collect(sp.expand(cycle.cost().xreplace({CDF: 1 - SF})), SF))
        plainest = min((readable(self._concrete(each, x)) for each in dict.fromkeys(spent)), key=sp.count_ops)
        return readable(plainest / self._concrete(cycle.length(self.discount), x))

    def present_value(self, x: Value, age: Value = 0) -> sp.Expr:
        """The expected discounted cost of the decision x, for ever, from an item that has worked for `age`.

        That item is paid for. If it is due or overdue, it is replaced at once.
        """
        x, age = expression("x", x), NONNEGATIVE.apply("age", age)
        formula, cost = expand(remaining_value(self)), self.cost(x)
        if age.is_zero:
            return cost / self.discount
        meanings = {symbol: self._remaining(symbol, x, age) for symbol in formula.free_symbols & ALL}
        return formula.xreplace(meanings | {COST: cost})

    def _cycle(self) -> Cycle:
        """A cycle, in quantities that are not discounted."""
        return Cycle(sp.S.One, {})

    def _present_cycle(self) -> Cycle:
        working, events = self._cycle()
        present = {k: e._replace(count=e.count.xreplace(PRESENT)) for k, e in events.items()}
        return Cycle(working.xreplace(PRESENT), present)

    def _remaining(self, symbol: sp.Symbol, x: sp.Expr, age: sp.Expr) -> sp.Expr:
        """A discounted quantity over what is left of the cycle at `age`."""
        return symbol

    def _map(self, visit: Visitor) -> Self:
        """An option that is left at zero belongs to the structure, so that no formula pays for it."""
        return super()._map(
            lambda name, v, rule: v if name in _OPTIONS and v.is_zero else visit(name, v, rule)
        )

    def _arguments(self) -> dict[str, object]:
        unset = {f.name for f in fields(self) if f.kw_only and getattr(self, f.name) == f.default}
        return {name: value for name, value in super()._arguments().items() if name not in unset}


def cycle_of(policy: RenewalPolicy) -> Cycle:
    """The cycle whose cost over its length is the policy's cost."""
    return policy._cycle() if policy.discount.is_zero else policy._present_cycle()


def remaining_value(policy: RenewalPolicy) -> sp.Expr:
    """A present value, from the quantities of what is left of a cycle, and the policy's `COST` after it."""
    if policy.discount.is_zero:
        raise ModelError("discount = 0: must be positive for a present value")
    cycle = cycle_of(policy)
    return cycle.cost() + COST * (1 / policy.discount - cycle.length(policy.discount))


@dataclass(frozen=True, repr=False)
class Preventive(RenewalPolicy):
    """Planned replacements against failures. A subclass has the fields for the two costs."""

    _: KW_ONLY
    preventive_time: Value = parameter(NONNEGATIVE, sp.S.Zero)
    failure_time: Value = parameter(NONNEGATIVE, sp.S.Zero)
    objective: str = "cost"

    def __post_init__(self) -> None:
        require_choice("objective", self.objective, ("cost", "availability"))
        for name in "preventive_cost", "failure_cost":
            if getattr(self, name) is None and self.objective == "cost":
                raise ModelError(f"{name}: is required, unless the objective is 'availability'")
            self._set(**{name: 0} if getattr(self, name) is None else {})
        super().__post_init__()
        if self.objective == "availability" and not self.discount.is_zero:
            raise ModelError(
                f"discount = {self.discount}: must be 0 for availability, which is a share of time"
            )
        if self.objective == "availability" and is_instant(self):
            raise ModelError("objective = 'availability': needs a preventive_time or a failure_time")

    def _wording(self, decision: str, inside: str, highest: str) -> Wording:
        cost = "cost per unit of time" if self.discount.is_zero else "equivalent cost per unit of time"
        objective = cost if self.objective == "cost" else "unavailability"
        return Wording(decision, objective, "replace continually", inside, highest)

    def _events(self, planned: sp.Expr, failures: sp.Expr) -> dict[str, Event]:
        times = self.preventive_time, self.failure_time
        costs = [getattr(self, name) for name in ("preventive_cost", "failure_cost")]
        first, second = costs if self.objective == "cost" else times
        return {
            "preventive": Event("preventive replacements", planned, first, times[0]),
            "failure": Event("failures", failures, second, times[1]),
        }


def is_instant(policy: Preventive) -> bool:
    """Whether all work is known to take no time."""
    return bool(policy.preventive_time.is_zero and policy.failure_time.is_zero)
