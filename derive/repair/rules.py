"""What a repair does to an item. The equations are derived from these rules."""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Self, final

import sympy as sp

from derive.distributions.base import Distribution, require_distribution
from derive.errors import ModelError
from derive.model import (
    FRACTION,
    NONNEGATIVE,
    Model,
    Rule,
    Value,
    Visitor,
    _walk,
    expression,
    parameter,
)

M = sp.Function("M")
"""The expected number of failures up to a time."""


@dataclass(frozen=True, repr=False)
class RepairRules(Model):
    """A life and a repair time. A kind of repair overrides `_repaired` or `_rate_factor`."""

    life: Distribution
    _: KW_ONLY
    repair_time: Value = 0
    idle_aging: Value = parameter(FRACTION, 0)

    def __post_init__(self) -> None:
        require_distribution("life", self.life)
        if not self._random_repair:
            self._set(repair_time=NONNEGATIVE.apply("repair_time", self.repair_time))
        super().__post_init__()

    @property
    def _random_repair(self) -> bool:
        return isinstance(self.repair_time, Distribution)

    @property
    def _in_paper(self) -> bool:
        """Whether the paper has an equation for this model, and does not leave it open."""
        return not self._random_repair

    def _map(self, visit: Visitor) -> Self:
        rules: dict[str, Rule | None] = {each.name: each.metadata.get("rule") for each in fields(self)}
        rules["repair_time"] = None if self._random_repair else NONNEGATIVE
        return replace(self, **{k: _walk(k, getattr(self, k), rule, visit) for k, rule in rules.items()})

    def _repaired(self, age: sp.Expr, gain: sp.Expr) -> sp.Expr:
        """The effective age after repair of an item that has gained `gain` since it restarted at `age`."""
        return age + gain

    def _next_age(self, age: sp.Expr, worked: sp.Expr, idle: sp.Expr) -> sp.Expr:
        """The effective age of an item that restarts at `age`, works, fails, and is idle until repaired."""
        return self._repaired(age, worked + self.idle_aging * idle)

    @final
    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        """The effective age at the end of the repair of a first failure at time s."""
        if self._random_repair:
            raise ModelError(f"repair_time = {self.repair_time!r}: must be fixed here; see process_equation")
        return self._next_age(sp.S.Zero, s, self.repair_time)

    def _rate_factor(self) -> sp.Expr:
        """What a repair multiplies the failure rate by."""
        return sp.S.One

    @property
    def _poisson(self) -> bool:
        """Whether repairs are known to be instant, and to change nothing at all."""
        if self._random_repair or not self.repair_time.is_zero:
            return False
        v, x = sp.symbols("v x", positive=True, cls=sp.Dummy)
        return bool((self._next_age(v, x, sp.S.Zero) - v - x).is_zero and (self._rate_factor() - 1).is_zero)

    def _age(self, t: sp.Expr, s: sp.Expr) -> sp.Expr:
        """The effective age at time t, after that repair (Eq. 13)."""
        return self._restart_age(s) + (t - s - self.repair_time)

    def conditional_expectation(self, t: Value, s: Value) -> sp.Expr:
        """The expected failures by time t, given a first failure at time s (Eqs. 5, 11 and 14).

        As in the paper, the failures between two effective ages are the difference of M at them.
        """
        t, s = expression("t", t), expression("s", s)
        later = self._rate_factor() * (M(self._age(t, s)) - M(self._restart_age(s)))
        return sp.Piecewise((0, t < s), (1, t < s + self.repair_time), (1 + later.subs(M(0), 0), True))
