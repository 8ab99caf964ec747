"""When to give up a repair, and when to replace before failure."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.calculus import searched
from derive.distributions.formulas import AGE
from derive.distributions.rational import PolyLogPQ
from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, Value, fresh, parameter
from derive.policies.base import LifePolicy, Substitution, Terms, Wording, sides
from derive.policies.quantities import CDF, HAZARD, PRESENT, SERVED, SF, SPELL, Quantities
from derive.policies.renewal import Cycle, Preventive
from derive.policies.scheduled import Scheduled
from derive.repair.models import RepairModel, Replacement
from derive.symbolic.signs import pattern, powers


@dataclass(frozen=True, repr=False)
class RepairLimit(LifePolicy):
    """Repair at `cost_rate` per unit of time, but replace if the repair is not done by the limit x.

    The cost is that of one failure: Eq. 10 of "Optimizing repair/replacement policy if cumulative
    distribution function of time-to-repair is rational function".
    """

    repair: Distribution
    cost_rate: Value = parameter(POSITIVE)
    replacement_cost: Value = parameter(POSITIVE)

    wording = Wording(
        "repair limit", "cost of a failure", "replace at once", "repair up to {}", "always repair"
    )

    def terms(self, at: Quantities) -> Terms:
        return {"repair": self.cost_rate * at.served, "replacement": self.replacement_cost * at.sf}

    def figures(self, at: Quantities) -> Terms:
        return {"share repaired": at.cdf, "share replaced": at.sf}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        rising, falling = super()._sides()
        return rising * HAZARD / falling, HAZARD

    def extreme_case(self) -> tuple[int, sp.Expr] | None:
        """The case of the paper's Lemma 2 that applies, and the best limit, which is then 0 or `oo`.

        The repair rate is (1) always below cost_rate / replacement_cost, (2) always above it, or (3) below
        and then above. None if no case applies, or if the rate is neither a ratio of sums of powers nor that
        of a `PolyLogPQ`.
        """
        if isinstance(self.repair, PolyLogPQ):  # its rate falls to 0, so only the first case can apply
            peak = self.repair.highest_hazard()
            margin = None if peak is None else self.cost_rate / self.replacement_cost - peak
            return (1, sp.S.Zero) if margin is not None and margin.is_extended_nonnegative else None
        condition = self.optimality(AGE)
        top, bottom = sp.fraction(sp.together(condition.lhs - condition.rhs))
        terms = powers(top, AGE)
        if (
            terms is None
            or not bottom.is_positive
            or any(each.free_symbols for each in (*terms, *terms.values()))
        ):
            return None
        signs = [sign for _, sign in pattern(terms)]
        if signs == [1, -1]:
            return 3, sp.oo if self.cost(sp.oo).evalf() < self.cost(0) else sp.S.Zero
        return (1, sp.S.Zero) if signs == [1] else (2, sp.oo) if signs == [-1] else None


@dataclass(frozen=True, repr=False)
class AgeReplacement(Preventive, LifePolicy):
    """Replace at failure, or at age x if that comes first. The cost is per unit of time, in the long run.

    Parameters
    ----------
    discount
        The continuous rate at which later costs count less. The cost is then that rate times the present
        value.
    preventive_time, failure_time
        How long each kind of replacement takes. It is paid for when it begins.
    objective
        "cost", or "availability" to make the share of time under replacement least. That needs no costs.
    """

    life: Distribution
    preventive_cost: Value = parameter(NONNEGATIVE, None)
    failure_cost: Value = parameter(NONNEGATIVE, None)

    @property
    def wording(self) -> Wording:
        return self._wording("age of replacement", "replace at age {}", "replace only at failure")

    def _cycle(self) -> Cycle:
        return Cycle(SERVED, self._events(SF, CDF))

    def _slopes(self) -> Substitution:
        alive = PRESENT[SF]
        present = {
            alive: -(HAZARD + self.discount) * alive,
            PRESENT[CDF]: HAZARD * alive,
            PRESENT[SERVED]: alive,
        }
        return super()._slopes() | present

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        if self.discount.is_zero:
            return super()._sides()
        return sides(self._slope(), PRESENT[SF], 1 - PRESENT[CDF] - self.discount * PRESENT[SERVED])

    def _near(self, end: sp.Expr) -> Substitution:
        near = {SF: sp.S.One, CDF: AGE / SPELL, SERVED: AGE} if end.is_zero else {}
        return near | {PRESENT[symbol]: value for symbol, value in near.items()}

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        return (
            self._remaining(symbol, x, sp.S.Zero)
            if symbol in PRESENT.values()
            else super()._meaning(symbol, x)
        )

    def _remaining(self, symbol: sp.Symbol, x: sp.Expr, age: sp.Expr) -> sp.Expr:
        t = fresh("u", self.free_symbols | x.free_symbols | age.free_symbols, positive=True)
        left = x if age.is_zero else sp.Max(x - age, 0)
        reached = sp.S.One if age.is_zero else self.life.sf(age)
        alive = sp.Lambda(t, self.life.sf(age + t) / reached)
        if symbol == PRESENT[SF]:
            return (
                sp.S.Zero
                if x == sp.oo
                else sp.exp(-self.discount * left) * self.life.sf(age + left) / reached
            )
        if symbol == PRESENT[SERVED]:
            return searched(sp.Integral(sp.exp(-self.discount * t) * alive(t), (t, 0, left)))
        # The cycle ends by plan or by failure, and E[exp(-discount length)] = 1 - discount served.
        planned, served = (self._remaining(PRESENT[each], x, age) for each in (SF, SERVED))
        return 1 - planned - self.discount * served


@dataclass(frozen=True, repr=False)
class PeriodicReplacement(Scheduled):
    """Replace at x, 2 x, ..., and in between repair each failure as `model` says.

    The options are those of `AgeReplacement`. A `failure_time` stops the clock of the period, while a
    `repair_time` of the model does not.
    """

    model: RepairModel
    preventive_cost: Value = parameter(NONNEGATIVE, None)
    failure_cost: Value = parameter(NONNEGATIVE, None)

    def __post_init__(self) -> None:
        if not isinstance(self.model, RepairModel):
            raise ModelError(
                f"model = {self.model!r:.80}: must be a repair model, such as MinimalRepair(life)"
            )
        super().__post_init__()


@dataclass(frozen=True, repr=False)
class BlockReplacement(Scheduled):
    """Replace at x, 2 x, ..., and at each failure in between.

    The options are those of `AgeReplacement`. The period counts only the time at work.
    """

    life: Distribution
    preventive_cost: Value = parameter(NONNEGATIVE, None)
    failure_cost: Value = parameter(NONNEGATIVE, None)

    def __post_init__(self) -> None:
        self._set(life=as_distribution("life", self.life))
        super().__post_init__()

    @property
    def model(self) -> RepairModel:  # type: ignore[override]
        return Replacement(self.life)
