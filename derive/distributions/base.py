"""The functions of a lifetime, and how each follows from the one that a family or a user states."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import sympy as sp

from derive.distributions import facts, probing
from derive.distributions.abstract import F
from derive.distributions.calculus import (
    UNDEFINED,
    accumulate,
    end_of,
    limit_at,
    over,
    searched,
    settled,
    tabled,
    too_heavy,
)
from derive.distributions.decimals import decimals, substituted
from derive.distributions.formulas import AGE, ORDER, POINT, logarithm, map_formulas, require_variable, slope
from derive.distributions.pieces import STAIRS, branchwise, is_solved, stepwise, stretches, where
from derive.errors import ModelError
from derive.model import POSITIVE, Model, Value, Visitor, exact, expression, fresh, text
from derive.symbolic.integrals import decay, elementary, from_table
from derive.table import Table


@dataclass(frozen=True, repr=False)
class Distribution(Model):
    """The distribution of a time to failure, or of any other time on [0, oo).

    A subclass states `_cumulative_hazard` or `_sf`, as an expression in `AGE`.
    """

    def __post_init__(self) -> None:
        if type(self) is Distribution:
            raise ModelError(
                "Distribution() is only a base: use a family, Distribution.from_sf or from_hazard"
            )
        super().__post_init__()

    @staticmethod
    def from_sf(expr: Value, variable: sp.Symbol) -> "Distribution":
        """Your own distribution, from its survival function in `variable`."""
        return FromSurvival(expr, variable)

    @staticmethod
    def from_hazard(expr: Value, variable: sp.Symbol) -> "Distribution":
        """Your own distribution, from its hazard rate in `variable`."""
        return FromHazard(expr, variable)

    @staticmethod
    def abstract() -> "Distribution":
        """Any distribution at all, with cdf F and density f, for derivations that hold for each."""
        return Abstract()

    def sf(self, t: Value) -> sp.Expr:
        """The survival function, S(t) = P(X > t)."""
        return self._at("_sf", t, before=1)

    def cdf(self, t: Value) -> sp.Expr:
        """F(t) = 1 - S(t)."""
        return self._at("_cdf", t)

    def pdf(self, t: Value) -> sp.Expr:
        """f(t) = F'(t)."""
        return self._at("_pdf", t)

    def hazard(self, t: Value) -> sp.Expr:
        """The failure rate, f(t) / S(t)."""
        return self._at("_hazard", t)

    def cumulative_hazard(self, t: Value) -> sp.Expr:
        """H(t) = -ln S(t)."""
        return self._at("_cumulative_hazard", t)

    def mean(self) -> sp.Expr:
        """E[X], which may be `oo`."""
        return self.moment(1)

    def moment(self, order: Value) -> sp.Expr:
        """E[X^order], which may be `oo`. Without a closed form it is an `Integral`."""
        return self.curtailed_moment(order, sp.oo)

    def curtailed_moment(self, order: Value, limit: Value) -> sp.Expr:
        """E[min(X, limit)^order]."""
        order, limit = expression("order", order), expression("limit", limit)
        if order.is_zero:
            return sp.S.One
        if limit.is_extended_negative or limit is sp.nan:
            raise ModelError(f"limit = {text(limit)}: must be zero or positive")
        order = POSITIVE.apply("order", order)
        if limit.is_zero:
            return sp.S.Zero
        general = (order if order.is_Rational else ORDER, sp.oo if limit == sp.oo else POINT)
        return elementary(self._derived("_moment", general, {ORDER: order, POINT: limit}))

    def laplace(self, s: Value) -> sp.Expr:
        """E[exp(-s X)], the Laplace transform of the density. Without a closed form it is an `Integral`."""
        return self._derived("_laplace", (POINT,), {POINT: expression("s", s)})

    def breakpoints(self) -> tuple[sp.Expr, ...]:
        """The ages above 0 at which S or the hazard may jump or bend. Between them both are smooth.

        Numbers come in order. An age with symbols in it may be 0 for some of their values.
        """
        return facts.distinct(self._derived("_breakpoints", (), {}))

    def point_masses(self) -> Table:
        """P(X = age) for each age at which S jumps. `pdf` and `hazard` leave these out."""
        return facts.merged(self._derived("_point_masses", (), {}))

    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The first and the last age at which failure can come. The last is `oo` if any outlive every age."""
        first, last = self._derived("_support", (), {})
        return first, last

    def mass_at_infinity(self) -> sp.Expr:
        """The probability of never failing, S(oo)."""
        return self._derived("_mass_at_infinity", (), {})

    def _breakpoints(self) -> sp.Tuple:
        return facts.breakpoints(self._outline())

    def _point_masses(self) -> sp.Tuple:
        """Pairs of an age and a probability. Those of one age add up."""
        return facts.jumps(self._outline())

    def _support(self) -> sp.Tuple:
        return facts.support(self._outline())

    def _mass_at_infinity(self) -> sp.Expr:
        return end_of(self._outline())

    def _outline(self) -> sp.Expr:
        """S, in the form from which the facts above are read."""
        return stepwise(self._sf())

    def _final_hazard(self) -> sp.Expr:
        return limit_at(self._hazard(), sp.oo)

    def _sf(self) -> sp.Expr:
        return decay(self._cumulative_hazard())

    def _cumulative_hazard(self) -> sp.Expr:
        return branchwise(lambda sf: sp.oo if sf == 0 else -logarithm(sf), self._sf())

    def _stable_cumulative_hazard(self) -> sp.Expr:
        """The form to compile, where it is not the one to read."""
        return self._cumulative_hazard()

    def _cdf(self) -> sp.Expr:
        return 1 - self._sf()

    def _hazard(self) -> sp.Expr:
        return branchwise(lambda total: total if total == sp.oo else slope(total), self._cumulative_hazard())

    def _pdf(self) -> sp.Expr:
        if isinstance(sf := self._sf(), sp.Piecewise):
            return branchwise(lambda each: -slope(each), sf)
        return self._hazard() * sf

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        if limit != sp.oo:
            return self._area(order, limit)
        unending = formula(self, "_mass_at_infinity")
        infinite = (
            sp.false if unending.has(sp.Limit, sp.Integral) else sp.S(unending.is_positive or unending > 0)
        )
        if infinite == sp.true:
            return sp.oo
        area, sf = self._area(order, limit), self._outline()
        if area.has(sp.Integral) and is_solved(sf):
            infinite |= where(stretches(sf)[-1].formula, lambda tail: too_heavy(tail, order))
        return sp.Piecewise((sp.oo, infinite), (area, True))

    def _area(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        """The integral of S against t^order."""
        sf, weight = self._outline(), order * AGE ** (order - 1)
        if isinstance(sf, sp.Piecewise) and is_solved(sf):
            return sp.Add(*(over(each, weight, limit) for each in stretches(sf)))
        found = tabled(weight * sf, limit) if limit == sp.oo else from_table(weight * sf, AGE, 0, limit)
        if found is not None:
            return found
        if self._proper and (found := from_table(AGE**order * self._pdf(), AGE, 0, limit)) is not None:
            return found + (0 if limit == sp.oo else limit**order * sf.xreplace({AGE: limit}))
        return sp.Integral(weight * sf, (AGE, 0, limit))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        if not is_solved(sf := self._outline()) or sf.has(*STAIRS):  # by parts, which needs no list of jumps
            return sp.Integral(sp.exp(-AGE) * self._cdf().xreplace({AGE: AGE / s}), (AGE, 0, sp.oo))
        pdf, weight = stepwise(self._pdf()), sp.exp(-s * AGE)
        jumps = sp.Add(*(mass * sp.exp(-s * age) for age, mass in formula(self, "_point_masses")))
        if isinstance(pdf, sp.Piecewise):
            return jumps + sp.Add(*(over(each, weight) for each in stretches(pdf)))
        found = from_table(weight * pdf, AGE, 0, sp.oo)
        return jumps + (sp.Integral(weight * pdf, (AGE, 0, sp.oo)) if found is None else _joined(found))

    _peaks = math.inf
    """0 if the hazard is known to move one way, and 1 if it is known to rise and then fall."""

    _proper = True
    """Whether the density is known to hold all the probability."""

    def _at(self, name: str, t: Value, before: int = 0) -> sp.Expr:
        t = expression("t", t)
        if t.is_extended_negative:
            return sp.Integer(before)
        if t == sp.oo and name in _IN_THE_END:
            return _IN_THE_END[name](self)
        value = self._derived(name, (), {AGE: t})
        if (t.is_zero or t == sp.oo) and value.has(*UNDEFINED):
            return limit_at(self._derived(name, (), {}), t)
        return value

    def _general(self) -> tuple["Distribution", dict[sp.Symbol, sp.Expr]]:
        """The distribution whose formulas serve for this one, and the values to put in them."""
        return self._template

    def _derived(
        self, name: str, arguments: tuple[sp.Expr, ...], values: dict[sp.Symbol, sp.Expr]
    ) -> sp.Expr:
        """A formula of the template, with this distribution's values put in."""
        template, slots = self._general()
        expr = formula(template, name, arguments)
        if any(test.has(AGE) for test in expr.atoms(sp.Rel)):  # 0.3 is not before an age of 3/10
            slots, values = ({k: decimals(v) for k, v in each.items()} for each in (slots, values))
        if expr.has(sp.Integral, sp.Limit):
            taken = self.free_symbols.union(*(value.free_symbols for value in values.values()))
            if arguments:
                expr, slots = searched(substituted(expr, slots)), {}
            inner = {v for each in expr.atoms(sp.Integral) for v in each.variables}
            inner |= {each.args[1] for each in expr.atoms(sp.Limit)}
            for variable in sorted(inner, key=str):
                new = fresh("x" if variable == AGE else "u", taken, positive=True)
                expr = expr.replace(
                    lambda e, v=variable: isinstance(e, sp.Integral | sp.Limit) and v not in e.free_symbols,
                    lambda e, v=variable, new=new: e.xreplace({v: new}),
                )
        if expr.has(sp.lowergamma, sp.uppergamma):  # SymPy writes these out, in terms that cancel
            slots = {
                slot: exact(v) if v.is_Float and (2 * exact(v)).is_Integer else v for slot, v in slots.items()
            }
        return substituted(expr, slots | values)


@dataclass(frozen=True, repr=False)
class Custom(Distribution):
    """A user's formula in one variable. Its other symbols are the parameters."""

    expr: Value
    variable: sp.Symbol

    _kind = ""
    _proper = False
    _probed = True

    def __post_init__(self) -> None:
        self._set(expr=expression(self._kind, self.expr))
        require_variable(self.variable, self.expr)
        if problem := probing.problem(self._kind, self._formula, self.variable):
            raise ModelError(f"{self._kind} = {text(self.expr)}: {problem}")

    @property
    def _formula(self) -> sp.Expr:
        return stepwise(decimals(self.expr.xreplace({self.variable: AGE})))

    def _map(self, visit: Visitor) -> Self:
        (expr,), variable = map_formulas([self.expr], self.variable, visit)
        return replace(self, expr=expr, variable=variable)

    def __repr__(self) -> str:
        return f"Distribution.from_{self._kind}({text(self.expr)}, {self.variable})"

    def _latex(self, printer: object = None) -> str:
        return rf"\operatorname{{{self._kind}}}({sp.latex(self.variable)}) = {sp.latex(self.expr)}"


@dataclass(frozen=True, repr=False)
class FromSurvival(Custom):
    """Made by `Distribution.from_sf`."""

    _kind = "sf"

    def _sf(self) -> sp.Expr:
        return settled(self._formula)


@dataclass(frozen=True, repr=False)
class FromHazard(Custom):
    """Made by `Distribution.from_hazard`."""

    _kind = "hazard"

    def _hazard(self) -> sp.Expr:
        return self._formula

    def _cumulative_hazard(self) -> sp.Expr:
        return accumulate(self._formula)

    def _pdf(self) -> sp.Expr:
        sf = self._sf()
        return stepwise(sp.Piecewise((0, where(sf, lambda each: each == 0)), (self._hazard() * sf, True)))

    def _breakpoints(self) -> sp.Tuple:
        return facts.breakpoints(self._formula)

    def _point_masses(self) -> sp.Tuple:
        """S falls to 0 where the hazard turns infinite, and has no other jump."""
        return super()._point_masses() if self._formula.has(sp.oo) else sp.Tuple()


@dataclass(frozen=True, repr=False)
class Abstract(Distribution):
    """Made by `Distribution.abstract()`."""

    def _sf(self) -> sp.Expr:
        return 1 - F(AGE)

    def __repr__(self) -> str:
        return "Distribution.abstract()"


def require_distribution(name: str, value: object) -> None:
    if not isinstance(value, Distribution):
        raise ModelError(f"{name} = {value!r:.80}: must be a Distribution, such as Weibull(2, 100)")


@lru_cache(maxsize=1024)
def formula(template: Distribution, name: str, arguments: tuple[sp.Expr, ...] = ()) -> sp.Expr:
    """One formula of a template, derived once."""
    return sp.S(getattr(template, name)(*arguments))


_IN_THE_END = {
    "_sf": lambda life: life.mass_at_infinity(),
    "_cdf": lambda life: 1 - life.mass_at_infinity(),
    "_hazard": lambda life: life._derived("_final_hazard", (), {}),
}


def _joined(product: sp.Expr) -> sp.Expr:
    """a^k / b^k as (a / b)^k, which does not overflow."""
    return sp.powsimp(product, combine="base") if product.is_Mul else product
