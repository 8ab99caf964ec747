"""The functions of a lifetime, and how each follows from the one that a family or a user states."""

import math
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module

import sympy as sp

from derive.distributions import facts
from derive.distributions.abstract import F
from derive.distributions.calculus import (
    UNDEFINED,
    end_of,
    finite_part,
    infinite_where,
    limit_at,
    linear_parts,
    over,
    real_roots,
    searched,
    tabled,
    too_heavy,
)
from derive.distributions.crossings import either
from derive.distributions.decimals import decimals
from derive.distributions.formulas import AGE, ORDER, POINT, logarithm, renamed, slope
from derive.distributions.pieces import (
    branchwise,
    changes,
    decided,
    is_solved,
    recurs,
    stepwise,
    stretches,
    where,
)
from derive.errors import ModelError
from derive.model import POSITIVE, Model, Value, exact, expression, text
from derive.symbolic.integrals import decay, elementary, from_table
from derive.symbolic.readable import readable, tidied
from derive.table import Table


@dataclass(frozen=True, repr=False)
class Distribution(Model):
    """The distribution of a time to failure, or of any other time on [0, oo).

    For a family of your own, see `Family`. Within the library a subclass states `_cumulative_hazard` or
    `_sf`, as an expression in `AGE`. All else is derived from that, unless it overrides the method of the
    same name with an underscore. Those are called on the template, whose parameters are symbols.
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
        from derive.distributions.custom import FromSurvival

        return FromSurvival(expr, variable)

    @staticmethod
    def from_hazard(expr: Value, variable: sp.Symbol) -> "Distribution":
        """Your own distribution, from its hazard rate in `variable`."""
        from derive.distributions.custom import FromHazard

        return FromHazard(expr, variable)

    @staticmethod
    def from_scipy(frozen: object) -> "Distribution":
        """The counterpart of a frozen SciPy distribution, such as `stats.weibull_min(2, scale=100)`."""
        from derive.distributions.counterparts import from_scipy

        return from_scipy("frozen", frozen)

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
        return _plain(self.curtailed_moment(order, sp.oo))

    def variance(self) -> sp.Expr:
        """E[(X - mean)^2], which is `oo` if the second moment is."""
        return _plain(self._derived("_variance", (), {}))

    def given(self, age: Value) -> "Distribution":
        """The life that remains to an item which has reached `age`: that of X - age, given X > age."""
        from derive.distributions.altered import Given

        return Given(self, age)

    def mean_residual(self, t: Value) -> sp.Expr:
        """The mean of the life that remains at age t."""
        mean = self.given(t).mean()
        return mean if mean.has(sp.Integral) else readable(mean)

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
        if (s := expression("s", s)).is_zero:
            return 1 - self.mass_at_infinity()
        return self._derived("_laplace", (POINT,), {POINT: s})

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

    def _from_the_smaller(self) -> sp.Expr:
        """H by whichever of F and S is the smaller, for a life that states both."""
        if changes(early := self._cdf()):  # the odds need no test of their own, and those would multiply
            return sp.log(1 + early / self._sf())
        return sp.Piecewise((-sp.log(1 - early), early < sp.S.Half), (self._cumulative_hazard(), True))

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
            sp.false
            if unending.has(sp.Limit, sp.Integral, sp.nan)
            else sp.S(unending.is_positive or unending > 0)
        )
        if infinite == sp.true:
            return sp.oo
        area = self._area(order, limit)
        if infinite != sp.false and area.has(sp.Integral, sp.oo, -sp.oo, sp.nan):  # take S to end at 0
            weight, sf = order * AGE ** (order - 1), self._outline()
            found = None if changes(sf) else tabled(weight * sp.expand_mul(sf - unending), limit)
            area = sp.Integral(weight * sf, (AGE, 0, limit)) if found is None else found
        if area.has(sp.Integral):
            infinite |= self._infinite(order)
        return sp.Piecewise((sp.oo, infinite), (area, True))

    def _infinite(self, order: sp.Expr) -> sp.Basic:
        """A condition under which the tail is known to be too heavy for a moment."""
        if not is_solved(sf := self._outline()):
            return sp.false
        left = formula(self, "_mass_at_infinity")

        def heavy(tail: sp.Expr) -> sp.Basic:
            known = left != 0 and not left.has(sp.Limit, sp.Integral, sp.nan)
            return too_heavy(sp.expand_mul(tail - left) if known else tail, order)

        return where(stretches(sf)[-1].formula, heavy)

    def _variance(self) -> sp.Expr:
        first, second = (formula(self, "_moment", (sp.Integer(k), sp.oo)) for k in (1, 2))
        spread = finite_part(second) - finite_part(first) ** 2
        return sp.Piecewise((sp.oo, infinite_where(second)), (spread, True))

    def _spread(self, centre: sp.Expr) -> sp.Expr:
        """E[(X - centre)^2] as two integrals of positive terms, for a life too narrow for its raw moments."""
        early = sp.Integral(2 * (centre - AGE) * self._cdf(), (AGE, 0, centre))
        return early + sp.Integral(2 * (AGE - centre) * self._sf(), (AGE, centre, sp.oo))

    def _area_beyond(self, age: sp.Expr) -> sp.Expr | None:
        """The integral of S from `age` on, if it has a closed form."""
        if (sf := self._sf()).has(sp.Piecewise):
            return None
        if (found := from_table(sf, AGE, age, sp.oo)) is not None or not self._proper:
            return found
        found = from_table(AGE * self._pdf(), AGE, age, sp.oo)
        return None if found is None else found - age * sf.xreplace({AGE: age})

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
        if not is_solved(sf := self._outline()) or recurs(sf):
            return self._laplace_by_parts(s)
        pdf, weight = stepwise(self._pdf()), sp.exp(-s * AGE)
        jumps = sp.Add(*(mass * sp.exp(-s * age) for age, mass in formula(self, "_point_masses")))
        if isinstance(pdf, sp.Piecewise):
            found = jumps + sp.Add(*(over(each, weight) for each in stretches(pdf)))
            return self._laplace_by_parts(s) if found.has(sp.Integral) else found
        found = from_table(weight * pdf, AGE, 0, sp.oo)
        return jumps + (sp.Integral(weight * pdf, (AGE, 0, sp.oo)) if found is None else _joined(found))

    def _laplace_by_parts(self, s: sp.Expr) -> sp.Expr:
        """From F, which needs no list of jumps, and is bounded where the density is not."""
        return sp.Integral(s * sp.exp(-s * AGE) * real_roots(self._cdf()), (AGE, 0, sp.oo))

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
        if value.has(*UNDEFINED) and decimals(t) in map(decimals, self.breakpoints()):
            later = decimals(decided(self._derived(name, (), {}), {AGE: t}))  # continuous from the right
            return limit_at(linear_parts(later.xreplace({AGE: decimals(t) + AGE})), sp.S.Zero)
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
        if values.get(AGE, AGE).is_number:
            expr = decided(expr, slots | values)
        if expr.has(sp.Integral, sp.Limit):
            if arguments or name == "_variance":
                expr, slots = searched(expr.xreplace(slots)), {}
            expr = renamed(expr, self.free_symbols.union(*(value.free_symbols for value in values.values())))
        if expr.has(sp.lowergamma, sp.uppergamma):  # SymPy writes these out, in terms that cancel
            slots = {
                slot: exact(v) if v.is_Float and (2 * exact(v)).is_Integer else v for slot, v in slots.items()
            }
        return expr.xreplace(slots | values)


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


def as_distribution(name: str, value: object) -> Distribution:
    """`value` if it is a life, or else the counterpart of a frozen SciPy distribution."""
    if isinstance(value, Distribution):
        return value
    from derive.distributions.counterparts import from_scipy, is_frozen

    if not is_frozen(value):
        require_distribution(name, value)
    return from_scipy(name, value)


def __getattr__(name: str) -> type[Distribution]:
    """The classes that pickles look for here."""
    if name not in ("FromSurvival", "FromHazard"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("derive.distributions.custom"), name)


def _plain(moment: sp.Expr) -> sp.Expr:
    return moment if moment.has(sp.Integral) else tidied(moment)


@lru_cache(maxsize=1024)
def formula(template: Distribution, name: str, arguments: tuple[sp.Expr, ...] = ()) -> sp.Expr:
    """One formula of a template, derived once."""
    found = sp.S(getattr(template, name)(*arguments))
    return found.replace(sp.ITE, either) if found.has(sp.ITE) else found


_IN_THE_END = {
    "_sf": lambda life: life.mass_at_infinity(),
    "_cdf": lambda life: 1 - life.mass_at_infinity(),
    "_hazard": lambda life: life._derived("_final_hazard", (), {}),
}


def _joined(product: sp.Expr) -> sp.Expr:
    """a^k / b^k as (a / b)^k, which does not overflow."""
    return sp.powsimp(product, combine="base") if product.is_Mul else product
