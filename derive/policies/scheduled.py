"""Replacement on a schedule, with the failures of a repair model in between."""

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.calculus import searched
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.model import fresh
from derive.policies.base import Substitution, Wording, of_life, sides
from derive.policies.quantities import COUNT, ENDS, INTENSITY, PRESENT, SPAN, SPELL, discounted
from derive.policies.renewal import Cycle, Preventive, is_instant
from derive.repair.cycles import GROWTH, LAST_HAZARD, MEAN_LIFE, MEAN_REPAIR, N, cycle, final_rate
from derive.repair.models import RepairModel
from derive.repair.rules import M


class Scheduled(Preventive):
    """Replacement at x, 2 x, ..., with the failures of `model` in between. The cost is per unit of time."""

    model: RepairModel

    def __post_init__(self) -> None:
        super().__post_init__()
        pause = self.model.repair_time
        if not is_instant(self) and (isinstance(pause, Distribution) or pause.is_positive):
            raise ModelError(
                f"model has repair_time = {pause}: must have none beside preventive_time or failure_time; "
                "give the length of a repair as failure_time"
            )
        if not (self.discount.is_zero or self.failure_time.is_zero):
            raise ModelError(
                f"failure_time = {self.failure_time}: must be 0 on a schedule with a discount; "
                "use PeriodicReplacement, and give its model a repair_time"
            )

    @property
    def wording(self) -> Wording:
        return self._wording("period", "replace every {}", "never replace on schedule")

    def _cycle(self) -> Cycle:
        return Cycle(AGE, self._events(sp.S.One, COUNT))

    def _present_cycle(self) -> Cycle:
        return Cycle(PRESENT[SPAN], self._events(PRESENT[ENDS], PRESENT[COUNT]))

    def _slopes(self) -> Substitution:
        worth = PRESENT[ENDS]
        present = {worth: -self.discount * worth, PRESENT[SPAN]: worth, PRESENT[COUNT]: INTENSITY * worth}
        return super()._slopes() | present

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return sides(self._slope(), PRESENT[ENDS], 1 - self.discount * PRESENT[SPAN])

    def _near(self, end: sp.Expr) -> Substitution:
        """At infinity only the ratios of the discounted quantities matter, and they are as if x were long."""
        spell = SPELL if end.is_zero else PRESENT[SPELL]
        return {COUNT: AGE / SPELL, PRESENT[COUNT]: AGE / spell, PRESENT[SPAN]: AGE, PRESENT[ENDS]: sp.S.One}

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        if symbol == SPELL:
            return of_life(self.model.life, SPELL, x) if x.is_zero else _final_spell(self.model)
        if symbol == PRESENT[SPELL]:
            return 1 / (self.discount * self._meaning(PRESENT[COUNT], x))
        if symbol in PRESENT.values():
            return self._remaining(symbol, x, sp.S.Zero)
        if symbol == INTENSITY and x.is_zero:
            return self.model.life.hazard(0)
        if x == sp.oo:
            raise ModelError("x = oo: only the cost and its parts have a formula there")
        count = self._count(AGE, sp.S.Zero)
        return (count if symbol == COUNT else count.diff(AGE)).subs(AGE, x)

    def _count(self, t: sp.Symbol, age: sp.Expr) -> sp.Expr:
        """Where it has no closed form, it is written M(t), or N(age, t) for an item that is not new."""
        if self.model._poisson:
            return self.model.life.cumulative_hazard(age + t) - self.model.life.cumulative_hazard(age)
        if not age.is_zero:
            return N(age, t)
        found = self.model.closed_form(t, method="exact")
        return M(t) if found is None else found

    def _remaining(self, symbol: sp.Symbol, x: sp.Expr, age: sp.Expr) -> sp.Expr:
        left = x if age.is_zero else sp.Max(x - age, 0)
        if symbol == PRESENT[COUNT]:
            t = fresh("u", self.free_symbols | x.free_symbols | age.free_symbols, positive=True)
            return searched(discounted(sp.Lambda(t, self._count(t, age)), self.discount, left))
        worth = sp.S.Zero if x == sp.oo else sp.exp(-self.discount * left)
        return worth if symbol == PRESENT[ENDS] else (1 - worth) / self.discount


def _final_spell(model: RepairModel) -> sp.Expr:
    """The time from one failure to the next, in the long run, with no replacement on schedule."""
    rule, life, pause = cycle(model), model.life, model.repair_time
    rate = None if sp.Tuple(*rule[:-1]).free_symbols else final_rate(rule)
    if rate is None or rate.has(GROWTH):
        raise ModelError("x = oo: no formula is known for this limit; numeric.optimize gives the cost there")
    limits = {
        MEAN_LIFE: life.mean,
        LAST_HAZARD: lambda: life.hazard(sp.oo),
        MEAN_REPAIR: pause.mean if isinstance(pause, Distribution) else lambda: pause,
    }
    spell = (1 / rate).xreplace({symbol: limit() for symbol, limit in limits.items() if rate.has(symbol)})
    return spell.xreplace({sp.zoo: sp.oo})
