"""The cost curves of policies that are formulas in one life, or in the decision alone."""

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.policies.base import Policy, Terms
from derive.policies.outlay import RepairOutlay
from derive.policies.quantities import CDF, COUNT, ENDS, PRESENT, SERVED, SF, SPAN, SPELL
from numeric.core.arrays import Array
from numeric.kernels.binding import Params
from numeric.policies.curve import BySlope, Named, extrapolated
from numeric.policies.formulas import Formulas, Values
from numeric.policies.search import Points, balance, refine
from numeric.policies.stieltjes import present, worth, worth_of_time

SPENT, REPAIRED = 30.0, 1e12
"""The cumulative hazard at which a mesh ends: for an item that fails once, and for one that lives on."""
_PANELS = 200
"""Of a mesh for a cost that may turn where the hazard does not."""


class Sloped(Formulas, BySlope):
    """Formulas with a derived optimality condition."""

    def rise(self, x: Array, who: Array) -> Array:
        return balance(*self.evaluate(self.statement.sides, x, who))


class OfLife(Sloped):
    """A cost in the quantities of one life.

    If it is `simple`, its slope changes sign at most once while the hazard moves one way.
    """

    def __init__(self, policy: Policy, params: Params, life: Distribution, simple: bool) -> None:
        super().__init__(policy, params)
        self.life, self.simple = self.lives(life), simple
        used = sp.Tuple(*self.statement.terms.values()).free_symbols
        self.last = REPAIRED if used & {COUNT, PRESENT[COUNT]} else SPENT

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        found = self.life.quantities(symbols, x, who)
        if symbols <= found.keys():
            return found
        discount = self.discount(who)
        if age is None:
            age, span = np.zeros(len(x)), x
        else:
            self.life.require_alive(np.where(age < x, age, 0), who)
            age, span = np.where(age < x, age, 0), np.maximum(x - age, 0)
        if symbols & {PRESENT[SF], PRESENT[CDF], PRESENT[SERVED]}:
            return found | self.life.until_failure(span, who, discount, age)
        if PRESENT[SPELL] in symbols:
            found[PRESENT[SPELL]] = self.life.present_spell(who, discount)
        if PRESENT[COUNT] in symbols:
            found[PRESENT[COUNT]] = present(
                self.life.gained(age, who), discount, span, None if age.any() else who
            )
        return found | {PRESENT[ENDS]: worth(discount, span), PRESENT[SPAN]: worth_of_time(discount, span)}

    def named(self, formulas: Terms, x: Array, who: Array) -> Named:
        found = super().named(formulas, x, who)
        return {name: self._with_ends(formulas[name], values, x, who) for name, values in found.items()}

    def cost(self, x: Array, who: Array) -> Array:
        with np.errstate(invalid="ignore"):  # infinite terms may cancel
            return self._with_ends(sp.Add(*self.statement.terms.values()), super().cost(x, who), x, who)

    def _with_ends(self, formula: sp.Expr, values: Array, x: Array, who: Array) -> Array:
        """The values of a formula, with its limit where it is 0/0 or the like at an end."""
        for end, factors, exact in (0, (1e-30, 1e-60), {SF: 1 - CDF}), (np.inf, (1e30, 1e60), {}):
            if (lost := np.isnan(values) & (x == end)).any():
                middle, whose = self.life.quantiles([0.5])[0, who[lost]], who[lost]
                near, nearer = (
                    self.evaluate([formula.xreplace(exact)], middle * k, whose, checked=True)[0]
                    for k in factors
                )
                values[lost] = extrapolated(near, nearer, 1.001)
        return values

    def mesh(self) -> Points:
        return self.life.monotone(self.last) if self.simple else self.life.resolved(self.last, _PANELS)

    def corners(self) -> Points:
        return self.life.corners()

    def typical(self) -> float:
        return float(self.life.quantiles([0.98])[0, :10].max())


class OfOutlay(Sloped):
    """A cost that is one formula, up to a limit."""

    template: RepairOutlay

    def __init__(self, policy: RepairOutlay, params: Params) -> None:
        super().__init__(policy, params)
        self.upper = self.value(self.template.limit, np.arange(self.count))

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        return {}

    def mesh(self) -> Points:
        outlay, repairs = self.statement.terms.values()
        formulas = outlay + repairs, AGE * self.statement.slope
        size = np.abs(self.evaluate([outlay, repairs], self.upper / 2, np.arange(self.count))).sum(axis=0)

        def shape(x: Array, who: Array) -> tuple[Array, Array]:
            cost, slope = self.evaluate(formulas, x, who)
            if (wrong := ~(self.figures(x, who)["secondary failures"] >= 0)).any():
                raise ModelError(f"beta is negative or undefined at an outlay of {x[wrong][0]:g}")
            return np.arcsinh(cost / size[who]), slope / np.hypot(cost, size[who])

        x, who = refine(shape, self.upper * 1e-9, self.upper, _PANELS)
        return Points(np.minimum(x, self.upper[who]), who)
