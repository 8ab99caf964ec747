"""The functions of a lifetime, and how each follows from the one that a family or a user states."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import sympy as sp

from derive.distributions import probing
from derive.distributions.abstract import F
from derive.distributions.formulas import (
    AGE,
    ORDER,
    POINT,
    accumulate,
    logarithm,
    map_formulas,
    require_variable,
    slope,
)
from derive.errors import ModelError
from derive.model import POSITIVE, Model, Value, Visitor, exact, expression, fresh, text
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import SECONDS, decay, elementary, from_table, search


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

    def _sf(self) -> sp.Expr:
        return decay(self._cumulative_hazard())

    def _cumulative_hazard(self) -> sp.Expr:
        sf = self._sf()
        branches = sf.args if isinstance(sf, sp.Piecewise) else [(sf, True)]
        return sp.Piecewise(*((sp.oo if each == 0 else -logarithm(each), when) for each, when in branches))

    def _stable_cumulative_hazard(self) -> sp.Expr:
        """The form to compile, where it is not the one to read."""
        return self._cumulative_hazard()

    def _cdf(self) -> sp.Expr:
        return 1 - self._sf()

    def _hazard(self) -> sp.Expr:
        total = self._cumulative_hazard()
        branches = total.args if isinstance(total, sp.Piecewise) else [(total, True)]
        return sp.Piecewise(*((each if each == sp.oo else slope(each), when) for each, when in branches))

    def _pdf(self) -> sp.Expr:
        return self._hazard() * self._sf()

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        by_parts = order * AGE ** (order - 1) * self._sf()
        if (found := from_table(by_parts, AGE, 0, limit)) is not None:
            return found
        if self._proper and (found := from_table(AGE**order * self._pdf(), AGE, 0, limit)) is not None:
            return found + (0 if limit == sp.oo else limit**order * self._sf().xreplace({AGE: limit}))
        return sp.Integral(by_parts, (AGE, 0, limit))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        integrand = sp.exp(-s * AGE) * self._pdf()
        found = from_table(integrand, AGE, 0, sp.oo)
        return sp.Integral(integrand, (AGE, 0, sp.oo)) if found is None else _joined(found)

    def _endless(self) -> bool:
        """Whether there is no age by which all have failed."""
        return not formula(self._template[0], "_cumulative_hazard").has(sp.oo)

    @property
    def _certain(self) -> bool:
        """Whether failure is known to come in the end."""
        return all(part._certain for part in self._inner() if isinstance(part, Distribution))

    _peaks = math.inf
    """0 if the hazard is known to move one way, and 1 if it is known to rise and then fall."""

    _proper = True
    """Whether the density is known to hold all the probability."""

    def _at(self, name: str, t: Value, before: int = 0) -> sp.Expr:
        t = expression("t", t)
        if t.is_extended_negative:
            return sp.Integer(before)
        value = self._derived(name, (), {AGE: t})
        if (t.is_zero or t == sp.oo) and value.has(sp.nan, sp.zoo, sp.AccumBounds):
            general = self._derived(name, (), {})
            limit = attempt(lambda: sp.limit(general, AGE, t), SECONDS)
            return value if limit is None else limit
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
        if expr.has(sp.Integral):
            taken = self.free_symbols.union(*(value.free_symbols for value in values.values()))
            if arguments:
                expr, slots = _searched(expr.xreplace(slots)), {}
            inner = {v for each in expr.atoms(sp.Integral) for v in each.variables}
            for variable in sorted(inner, key=str):
                new = fresh("x" if variable == AGE else "u", taken, positive=True)
                expr = expr.replace(
                    lambda e, v=variable: isinstance(e, sp.Integral) and v in e.variables,
                    lambda e, v=variable, new=new: e.xreplace({v: new}),
                )
        if expr.has(sp.lowergamma, sp.uppergamma):  # SymPy writes these out, in terms that cancel
            slots = {
                slot: exact(v) if v.is_Float and (2 * exact(v)).is_Integer else v for slot, v in slots.items()
            }
        return expr.xreplace(slots | values)


@dataclass(frozen=True, repr=False)
class Custom(Distribution):
    """A user's formula in one variable. Its other symbols are the parameters."""

    expr: Value
    variable: sp.Symbol

    _kind = ""
    _proper = _certain = False
    _probed = True

    def __post_init__(self) -> None:
        self._set(expr=expression(self._kind, self.expr))
        require_variable(self.variable, self.expr)
        if problem := probing.problem(self._kind, self._formula, self.variable):
            raise ModelError(f"{self._kind} = {text(self.expr)}: {problem}")

    @property
    def _formula(self) -> sp.Expr:
        expr = self.expr.xreplace({self.variable: AGE})
        if expr.has(sp.Max, sp.Min, sp.Heaviside):
            expr = expr.rewrite([sp.Max, sp.Min, sp.Heaviside], sp.Piecewise)
        return sp.piecewise_fold(expr) if expr.has(sp.Piecewise) else expr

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
        return self._formula

    def _pdf(self) -> sp.Expr:
        hazard = self._hazard()
        return -self._sf().diff(AGE) if hazard.has(sp.Piecewise) else hazard * self._sf()


@dataclass(frozen=True, repr=False)
class FromHazard(Custom):
    """Made by `Distribution.from_hazard`."""

    _kind = "hazard"

    def _hazard(self) -> sp.Expr:
        return self._formula

    def _cumulative_hazard(self) -> sp.Expr:
        return accumulate(self._formula)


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


_searched = lru_cache(maxsize=256)(search)


def _joined(product: sp.Expr) -> sp.Expr:
    """a^k / b^k as (a / b)^k, which does not overflow."""
    return sp.powsimp(product, combine="base") if product.is_Mul else product
