"""The kinds of repair. Each states what a repair does to the item, and the rest is derived."""

from dataclasses import dataclass, field

import sympy as sp

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE, Model, Value, expression, listed, parameter
from derive.repair import solutions
from derive.repair.conditioning import condition_on_first_failure
from derive.repair.cycles import condition_on_next_failure, cycle
from derive.repair.rules import RepairRules, random_alpha
from derive.repair.written import lifted
from derive.steps import Step, Steps


@dataclass(frozen=True, repr=False)
class RepairModel(RepairRules):
    """An item that is repaired at each failure.

    A kind of repair is a subclass that overrides `repaired_age`, `rate_factor` or both.

    Parameters
    ----------
    life
        The distribution of the time to the first failure.
    repair_time
        T, the length of each repair, during which the item cannot fail. A `Distribution` makes the
        lengths random and independent.
    idle_aging
        d, the pace at which the item ages under repair: it gains d T.
    """

    def equation(self, t: Value) -> sp.Eq:
        """The published integral equation for the expected failures M(t) (Eqs. 7, 12 and 15).

        It holds for t >= repair_time; before that, M = F. Unless `equation_is_exact`, it approximates
        the process.
        """
        return self.steps(t)[-1].expr

    def steps(self, t: Value) -> Steps:
        """The derivation of `equation`, step by step."""
        model, write = lifted(self)
        steps = condition_on_first_failure(model, expression("t", t))
        return Steps(Step(reason, write(line)) for reason, line in steps)

    def process_equation(self, age: Value, left: Value) -> sp.Eq:
        """The exact equation for N(age, left): the failures to expect of a working item, in the time left.

        It holds for left >= repair_time; before that, the integral is absent. The count of a new item is
        N(0, t). For `RateReduction`, N has a third argument: the multiple of the failure rate, at first 1.
        """
        model, write = lifted(self)
        return write(
            condition_on_next_failure(model, NONNEGATIVE.apply("age", age), NONNEGATIVE.apply("left", left))
        )

    @property
    def has_published_equation(self) -> bool:
        """Whether the paper's equations cover it: nothing random, and a repair that scales the age."""
        if self._random_repair or random_alpha(self) is not None:
            return False
        rule = cycle(self._template[0])
        return rule.linear and rule.setback == 0

    @property
    def equation_is_exact(self) -> bool:
        """Whether the published equation is known to describe the process itself.

        M averages over items that are under repair, or repaired already. Its differences count the
        failures of a working item only if that item is new, or if repairs change nothing.
        """
        if not self.has_published_equation:
            return self._poisson
        factor, restart = sp.S(self.rate_factor()), self._restart_age(sp.Dummy(positive=True))
        return bool(self._poisson or factor.is_zero or ((factor - 1).is_zero and restart.is_zero))

    def closed_form(self, t: Value, method: str = "published") -> sp.Expr | None:
        """M(t) in closed form, or None, at once, where none is known.

        The default solves the *published equation*, `equation(t)`. For `RateReduction` that gives
        -ln(1 - alpha F) / alpha, which is not the expected count of the process. With
        `method="exact"`, a form is returned only if it is also that count.
        """
        require_choice("method", method, ("published", "exact"))
        if not self.has_published_equation or (method == "exact" and not self.equation_is_exact):
            return None
        t = expression("t", t)
        if t.is_number or solutions.is_ageless(self.life) or cycle(self).worked.is_zero:
            return solutions.closed_form(self, t)
        model, write = lifted(self)
        found = solutions.closed_form(model, t)
        return None if found is None else write(found)


@dataclass(frozen=True, repr=False)
class MinimalRepair(RepairModel):
    """Repair leaves the item as bad as old (Hamidi et al., Eqs. 2 and 16).

    >>> import derive
    >>> MinimalRepair(derive.Weibull(2, 2)).closed_form(sp.Symbol("t"))
    t**2/4
    """


@dataclass(frozen=True, repr=False)
class Replacement(RepairModel):
    """Repair leaves the item as good as new (Hamidi et al., Eqs. 4 and 12), whatever `idle_aging` is."""

    def repaired_age(self, age: sp.Expr, gain: sp.Expr) -> sp.Expr:
        return sp.S.Zero


@dataclass(frozen=True, repr=False)
class PartialRepair(RepairModel):
    """A repair of the quality `alpha`. Below 1 it improves the item, and above 1 it leaves it worse.

    A `Distribution` gives each repair an independent alpha of its own.
    """

    alpha: Value = field(metadata={"unless_random": NONNEGATIVE})

    @property
    def _fixed_alpha(self) -> sp.Expr:
        if random_alpha(self) is not None:
            raise ModelError(f"alpha = {self.alpha!r}: must be fixed here; counts take a random one")
        return self.alpha


@dataclass(frozen=True, repr=False)
class RateReduction(PartialRepair):
    """Each repair multiplies the failure rate by `alpha` (Hamidi et al., Eq. 7 and section 3.3)."""

    def rate_factor(self) -> sp.Expr:
        return self._fixed_alpha


@dataclass(frozen=True, repr=False)
class AgeReduction(PartialRepair):
    """Each repair multiplies the effective age by `alpha` (Hamidi et al., Eq. 15).

    With `kijima=2` it scales the whole age, and with `kijima=1` only what was gained since the last
    repair. The two agree at the first failure, so they share the published equation.
    """

    kijima: int = 2

    def __post_init__(self) -> None:
        require_choice("kijima", self.kijima, (1, 2))
        super().__post_init__()

    def repaired_age(self, age: sp.Expr, gain: sp.Expr) -> sp.Expr:
        return age + self._fixed_alpha * gain if self.kijima == 1 else self._fixed_alpha * (age + gain)


@dataclass(frozen=True, repr=False)
class AgeSetback(RepairModel):
    """Each repair takes the constant `setback` off the effective age, but never below 0.

    The paper leaves this model open. Its `equation` makes the same approximation as Eq. 15.
    """

    setback: Value = parameter(NONNEGATIVE)

    def repaired_age(self, age: sp.Expr, gain: sp.Expr) -> sp.Expr:
        return sp.Max(0, age + gain - self.setback)

    @property
    def has_published_equation(self) -> bool:
        """The paper leaves this model open."""
        return False

    @property
    def equation_is_exact(self) -> bool:
        """Whether repairs are instant and change nothing: no setback, or an item that does not age."""
        instant = not self._random_repair and self.repair_time.is_zero
        return bool(instant and (self.setback.is_zero or solutions.is_ageless(self.life)))

    def closed_form(self, t: Value, method: str = "published") -> sp.Expr | None:
        """H(t) where repairs change nothing, and otherwise None."""
        solution = MinimalRepair(self.life).closed_form(t, method)
        return solution if self.equation_is_exact else None


@dataclass(frozen=True, repr=False)
class FailureModes(Model):
    """Independent ways to fail, each with its own age and repairs. Their counts add up."""

    modes: tuple[RepairModel, ...]

    @classmethod
    def of(cls, model: object) -> "FailureModes":
        """One repair model, or a list of them."""
        if isinstance(model, cls):
            return model
        modes = listed("model", model if isinstance(model, list | tuple) else [model])
        for mode in modes:
            if not isinstance(mode, RepairModel):
                raise ModelError(
                    f"model = {mode!r:.80}: must be a repair model, such as derive.MinimalRepair(life)"
                )
        return cls(tuple(modes))

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        return [entry for mode in self.modes for entry in mode._sums()]
