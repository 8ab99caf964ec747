"""How much to spend on better repairs, after Muslewski, Woropay, Neubauer and Szubartowski."""

from dataclasses import dataclass, replace
from typing import Self

import sympy as sp

from derive.distributions.formulas import AGE, map_formulas, require_variable
from derive.errors import require_choice
from derive.model import NONNEGATIVE, POSITIVE, REAL, Value, Visitor, expression, parameter
from derive.policies.base import Policy, Terms, Wording
from derive.policies.quantities import Quantities


@dataclass(frozen=True, repr=False)
class RepairOutlay(Policy):
    """The cost of secondary failures against the outlay N on primary repairs (Muslewski, Eqs. 6 to 12).

    Parameters
    ----------
    beta
        Your own formula in `variable`, the outlay. The number of secondary failures is multiplied by it,
        and the length of each by its square.
    alpha
        The coefficient of N^2, for economies or diseconomies of scale.
    number, repair_time
        The secondary failures per primary one, and the mean cost of the time that each takes, at beta = 1.
    limit
        The greatest outlay, M.
    objective
        "total" for Eq. 11, or "mean" for the cost per secondary failure, Eq. 12.
    """

    beta: Value
    variable: sp.Symbol
    alpha: Value = parameter(REAL)
    number: Value = parameter(POSITIVE)
    repair_time: Value = parameter(NONNEGATIVE)
    limit: Value = parameter(POSITIVE)
    objective: str = "total"

    wording = Wording("outlay", "cost", "spend nothing", "spend {}", "spend up to the limit")

    def __post_init__(self) -> None:
        self._set(beta=expression("beta", self.beta))
        require_variable(self.variable, self.beta)
        require_choice("objective", self.objective, ("total", "mean"))
        super().__post_init__()

    def _map(self, visit: Visitor) -> Self:
        (beta,), variable = map_formulas([self.beta], self.variable, visit)
        return replace(super()._map(visit), beta=beta, variable=variable)

    def figures(self, at: Quantities) -> Terms:
        beta = self.beta.xreplace({self.variable: at.x})
        return {"secondary failures": beta * self.number, "time of each": beta**2 * self.repair_time}

    def terms(self, at: Quantities) -> Terms:
        number, time = self.figures(at).values()
        per = number if self.objective == "mean" else 1
        return {"outlay": (self.alpha * at.x**2 + at.x) / per, "secondary repairs": number * time / per}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        outlay, repairs = self.terms(Quantities()).values()
        return outlay.diff(AGE), -repairs.diff(AGE)
