"""The four kinds of repair. Each states what follows the first failure, and the rest is derived."""

from dataclasses import KW_ONLY, dataclass

import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError, require_choice
from derive.model import FRACTION, NONNEGATIVE, Model, Value, expression, parameter
from derive.repair import solutions
from derive.repair.conditioning import M, condition_on_first_failure
from derive.steps import Steps


@dataclass(frozen=True, repr=False)
class RepairModel(Model):
    """An item that starts new and is repaired at each failure.

    Parameters
    ----------
    life
        The distribution of the time to the first failure.
    repair_time
        T, the length of each repair, during which the item cannot fail.
    idle_aging
        d, the pace at which the item ages under repair: it gains d T.
    """

    life: Distribution
    _: KW_ONLY
    repair_time: Value = parameter(NONNEGATIVE, 0)
    idle_aging: Value = parameter(FRACTION, 0)

    def __post_init__(self) -> None:
        if not isinstance(self.life, Distribution):
            raise ModelError(f"life = {self.life!r}: must be a Distribution, such as Weibull(2, 100)")
        super().__post_init__()

    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        """The effective age at the end of the repair of a first failure at time s."""
        return s + self.idle_aging * self.repair_time

    def _rate_factor(self) -> sp.Expr:
        """What a repair multiplies the failure rate by."""
        return sp.S.One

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

    def equation(self, t: Value) -> sp.Eq:
        """The published integral equation for the expected failures M(t) (Eqs. 7, 12 and 15).

        It holds for t >= repair_time; before that, M = F. Unless `equation_is_exact`, it approximates
        the process.
        """
        return self.steps(t)[-1].expr

    def steps(self, t: Value) -> Steps:
        """The derivation of `equation`, step by step."""
        return condition_on_first_failure(self, expression("t", t))

    @property
    def equation_is_exact(self) -> bool:
        """Whether the published equation is known to describe the process itself.

        M averages over items that are under repair, or repaired already. Its differences count the
        failures of a working item only if that item is new, or if repairs change nothing.
        """
        s = sp.Dummy(positive=True)
        restart = self._restart_age(s)
        unchanged = self.repair_time.is_zero and (restart - s).is_zero
        factor = self._rate_factor()
        return bool(factor.is_zero or ((factor - 1).is_zero and (restart.is_zero or unchanged)))

    def closed_form(self, t: Value, method: str = "published") -> sp.Expr | None:
        """M(t) in closed form, or None, at once, where none is known.

        The default solves the *published equation*, `equation(t)`. For `RateReduction` that gives
        -ln(1 - alpha F) / alpha, which is not the expected count of the process. With
        `method="exact"`, a form is returned only if it is also that count.
        """
        require_choice("method", method, ("published", "exact"))
        if method == "exact" and not self.equation_is_exact:
            return None
        return solutions.closed_form(self, expression("t", t))


@dataclass(frozen=True, repr=False)
class MinimalRepair(RepairModel):
    """Repair leaves the item as bad as old (Eqs. 2 and 16).

    >>> import derive
    >>> MinimalRepair(derive.Weibull(2, 2)).closed_form(sp.Symbol("t"))
    t**2/4
    """


@dataclass(frozen=True, repr=False)
class Replacement(RepairModel):
    """Repair leaves the item as good as new (Eqs. 4 and 12), so `idle_aging` has no effect."""

    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        return sp.S.Zero


@dataclass(frozen=True, repr=False)
class RateReduction(RepairModel):
    """Each repair multiplies the failure rate by `alpha` (Eq. 7 and section 3.3)."""

    alpha: Value = parameter(FRACTION)

    def _rate_factor(self) -> sp.Expr:
        return self.alpha


@dataclass(frozen=True, repr=False)
class AgeReduction(RepairModel):
    """Each repair multiplies the effective age by `alpha` (Eq. 15).

    With `kijima=2` it scales the whole age, and with `kijima=1` only what was gained since the last
    repair. The two agree at the first failure, so they share the published equation.
    """

    alpha: Value = parameter(FRACTION)
    kijima: int = 2

    def __post_init__(self) -> None:
        require_choice("kijima", self.kijima, (1, 2))
        super().__post_init__()

    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        return self.alpha * super()._restart_age(s)


@dataclass(frozen=True, repr=False)
class AgeSetback(RepairModel):
    """Each repair takes the constant `setback` off the effective age, but never below 0."""

    setback: Value = parameter(NONNEGATIVE)

    def _restart_age(self, s: sp.Expr) -> sp.Expr:
        return sp.Max(0, super()._restart_age(s) - self.setback)
