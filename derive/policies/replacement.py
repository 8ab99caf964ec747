"""When to give up a repair, and when to replace before failure."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution, require_distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, Value, expression, parameter
from derive.policies.base import CDF, COUNT, HAZARD, INTENSITY, SERVED, SF, LifePolicy, Policy
from derive.repair.cycles import GROWTH, LAST_HAZARD, MEAN_LIFE, MEAN_REPAIR, cycle, final_rate
from derive.repair.models import RepairModel, Replacement
from derive.repair.rules import M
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

    _words = "replace at once", "repair up to {}", "always repair"
    _axes = "repair limit", "cost of a failure"

    def __post_init__(self) -> None:
        require_distribution("repair", self.repair)
        super().__post_init__()

    def _parts(self) -> dict[str, sp.Expr]:
        return {"repair": self.cost_rate * SERVED, "replacement": self.replacement_cost * SF}

    def _rates(self) -> dict[str, sp.Expr]:
        return {"share repaired": CDF, "share replaced": SF}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        rising, falling = super()._sides()
        return rising * HAZARD / falling, HAZARD

    def extreme_case(self) -> tuple[int, sp.Expr] | None:
        """The case of the paper's Lemma 2 that applies, and the best limit, which is then 0 or `oo`.

        The repair rate is (1) always below cost_rate / replacement_cost, (2) always above it, or (3) below
        and then above. None if no case applies, or if the rate is not a ratio of sums of powers.
        """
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
class AgeReplacement(LifePolicy):
    """Replace at failure, or at age x if that comes first. The cost is per unit of time, in the long run."""

    life: Distribution
    preventive_cost: Value = parameter(POSITIVE)
    failure_cost: Value = parameter(NONNEGATIVE)

    _words = "replace continually", "replace at age {}", "replace only at failure"
    _axes = "age of replacement", "cost per unit of time"

    def __post_init__(self) -> None:
        require_distribution("life", self.life)
        super().__post_init__()

    def _rates(self) -> dict[str, sp.Expr]:
        return {"preventive replacements": SF / SERVED, "failures": CDF / SERVED}

    def _parts(self) -> dict[str, sp.Expr]:
        return _priced(self)


class Scheduled(Policy):
    """Replacement at x, 2 x, ..., with the failures of `model` in between. The cost is per unit of time."""

    model: RepairModel
    preventive_cost: Value
    failure_cost: Value

    _words = "replace continually", "replace every {}", "never replace on schedule"
    _axes = "period", "cost per unit of time"

    def _rates(self) -> dict[str, sp.Expr]:
        return {"preventive replacements": 1 / AGE, "failures": COUNT / AGE}

    def _parts(self) -> dict[str, sp.Expr]:
        return _priced(self)

    def _concrete(self, expr: sp.Expr, x: Value) -> sp.Expr:
        if expression("x", x) != sp.oo:
            return super()._concrete(expr, x)
        rule, life, pause = cycle(self.model), self.model.life, self.model.repair_time
        rate = None if sp.Tuple(*rule[:-1]).free_symbols else final_rate(rule)
        if rate is None or rate.has(GROWTH) or expr.has(INTENSITY):
            raise ModelError(
                "x = oo: no formula is known for this limit; numeric.optimize gives the cost there"
            )
        limits = {
            MEAN_LIFE: life.mean,
            LAST_HAZARD: lambda: life.hazard(sp.oo),
            MEAN_REPAIR: pause.mean if self.model._random_repair else lambda: pause,
        }
        rate = rate.subs([(symbol, limit()) for symbol, limit in limits.items() if rate.has(symbol)])
        return price * rate.xreplace({sp.zoo: sp.oo}) if (price := expr.diff(COUNT) * AGE) != 0 else price

    def _meanings(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        """The expected count is written M(x) where it has no closed form."""
        if symbol == INTENSITY and x.is_zero:
            return self.model.life.hazard(0)
        found = self.model.closed_form(AGE, method="exact")
        count = M(AGE) if found is None else found
        return (count if symbol == COUNT else count.diff(AGE)).subs(AGE, x)


@dataclass(frozen=True, repr=False)
class PeriodicReplacement(Scheduled):
    """Replace at x, 2 x, ..., and in between repair each failure as `model` says."""

    model: RepairModel
    preventive_cost: Value = parameter(POSITIVE)
    failure_cost: Value = parameter(NONNEGATIVE)

    def __post_init__(self) -> None:
        if not isinstance(self.model, RepairModel):
            raise ModelError(
                f"model = {self.model!r:.80}: must be a repair model, such as MinimalRepair(life)"
            )
        super().__post_init__()


@dataclass(frozen=True, repr=False)
class BlockReplacement(Scheduled):
    """Replace at x, 2 x, ..., and at each failure in between."""

    life: Distribution
    preventive_cost: Value = parameter(POSITIVE)
    failure_cost: Value = parameter(NONNEGATIVE)

    def __post_init__(self) -> None:
        require_distribution("life", self.life)
        super().__post_init__()

    @property
    def model(self) -> RepairModel:  # type: ignore[override]
        return Replacement(self.life)


def _priced(policy: AgeReplacement | Scheduled) -> dict[str, sp.Expr]:
    preventive, failures = policy._rates().values()
    return {"preventive": policy.preventive_cost * preventive, "failure": policy.failure_cost * failures}
