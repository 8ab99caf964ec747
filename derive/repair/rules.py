"""What a repair does to an item. The equations are derived from these rules."""

from dataclasses import KW_ONLY, Field, dataclass, field, fields, replace
from typing import Self, final

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.errors import ModelError
from derive.model import FRACTION, NONNEGATIVE, Model, Rule, Value, Visitor, _walk, expression, parameter

M = sp.Function("M")
"""The expected number of failures up to a time."""

_RELEASED_HOOKS = {"_repaired": "repaired_age", "_rate_factor": "rate_factor"}


@dataclass(frozen=True, repr=False)
class RepairRules(Model):
    """A life and a repair time. A kind of repair overrides `repaired_age`, `rate_factor` or both."""

    life: Distribution
    _: KW_ONLY
    repair_time: Value = field(default=0, metadata={"unless_random": NONNEGATIVE})
    idle_aging: Value = parameter(FRACTION, 0)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for old, new in _RELEASED_HOOKS.items():
            if old in vars(cls):
                setattr(cls, new, vars(cls)[old])

    def __post_init__(self) -> None:
        self._set(life=as_distribution("life", self.life))
        for each in fields(self):
            if "unless_random" in each.metadata and (rule := self._rule(each)):
                self._set(**{each.name: rule.apply(each.name, getattr(self, each.name))})
        super().__post_init__()

    def repaired_age(self, age: sp.Expr, gain: sp.Expr) -> sp.Expr:
        """The effective age after repair of an item that has gained `gain` since it restarted at `age`."""
        return age + gain

    def rate_factor(self) -> sp.Expr:
        """What each repair multiplies the failure rate by."""
        return sp.S.One

    @final
    def next_age(self, age: sp.Expr, worked: sp.Expr, idle: sp.Expr) -> sp.Expr:
        """The effective age of an item that restarts at `age`, works, fails, and is idle until repaired."""
        return expression("repaired_age", self.repaired_age(age, worked + self.idle_aging * idle))

    def conditional_expectation(self, t: Value, s: Value) -> sp.Expr:
        """The expected failures by time t, given a first failure at time s (Eqs. 5, 11 and 14).

        As in the paper, the failures between two effective ages are the difference of M at them.
        """
        t, s = expression("t", t), expression("s", s)
        later = self.rate_factor() * (M(self._age(t, s)) - M(self._restart_age(s)))
        return sp.Piecewise((0, t < s), (1, t < s + self.repair_time), (1 + later.subs(M(0), 0), True))

    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        """The effective age at the end of the repair of a first failure at time s."""
        if self._random_repair:
            raise ModelError(f"repair_time = {self.repair_time!r}: must be fixed here; see process_equation")
        return self.next_age(sp.S.Zero, s, self.repair_time)

    def _age(self, t: sp.Expr, s: sp.Expr) -> sp.Expr:
        """The effective age at time t, after that repair (Eq. 13)."""
        return self._restart_age(s) + (t - s - self.repair_time)

    @property
    def _random_repair(self) -> bool:
        return isinstance(self.repair_time, Distribution)

    @property
    def _poisson(self) -> bool:
        """Whether the failures are known to be a Poisson process, as instant repairs change nothing."""
        if self._random_repair or random_alpha(self) is not None or not self.repair_time.is_zero:
            return False
        if any(age != self.life.support()[1] for age in self.life.point_masses()):
            return False  # the count is then not the cumulative hazard
        v, x = sp.symbols("v x", positive=True, cls=sp.Dummy)
        return bool((self.next_age(v, x, sp.S.Zero) - v - x).is_zero and sp.S(self.rate_factor() - 1).is_zero)

    def _rule(self, each: Field[object]) -> Rule | None:
        """The rule of a field, which has none while it holds a distribution."""
        random = isinstance(getattr(self, each.name), Distribution)
        return each.metadata.get("rule", None if random else each.metadata.get("unless_random"))

    def _map(self, visit: Visitor) -> Self:
        changes = {f.name: _walk(f.name, getattr(self, f.name), self._rule(f), visit) for f in fields(self)}
        return replace(self, **changes)


def random_alpha(model: RepairRules) -> Distribution | None:
    """The distribution from which each repair draws its alpha, if there is one."""
    alpha = getattr(model, "alpha", None)
    return alpha if isinstance(alpha, Distribution) else None


def given_alpha(model: RepairRules, alpha: sp.Symbol) -> RepairRules:
    """The model of one repair, whose random alpha has come out as `alpha`."""
    return model if random_alpha(model) is None else replace(model, **{"alpha": alpha})
