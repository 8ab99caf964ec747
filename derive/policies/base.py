"""What every policy derives from the terms of its cost."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.model import Model, Value, expression
from derive.policies import quantities
from derive.policies.minimum import minimum, plain
from derive.policies.quantities import CDF, COUNT, HAZARD, INTENSITY, SERVED, SF, SLOPE, SPELL, Quantities
from derive.symbolic.limits import limit
from derive.symbolic.readable import readable
from derive.symbolic.transforms import Convolution, expand
from derive.table import Table

Terms = dict[str, sp.Expr]
Substitution = dict[sp.Symbol, sp.Expr]


class Wording(NamedTuple):
    """How a policy's decision and its cost are put in words."""

    decision: str = "decision"
    objective: str = "cost"
    lowest: str = "choose 0"
    inside: str = "choose {}"
    highest: str = "choose infinity"


class Statement(NamedTuple):
    """A policy's formulas in `derive.policies.quantities`: all that `numeric` needs of it."""

    terms: Terms
    figures: Terms
    slope: sp.Expr
    sides: tuple[sp.Expr, sp.Expr]
    """Two sums without a minus sign. The cost rises where the first is the greater."""
    near: tuple[Substitution, Substitution]
    """The quantities to first order at 0 and at infinity, where a term is 0/0 as it stands."""


@dataclass(frozen=True, repr=False)
class Policy(Model):
    """A cost to be made least by the choice of x."""

    if TYPE_CHECKING:

        @property
        def wording(self) -> Wording: ...

    else:
        wording = Wording()

    def terms(self, at: Quantities) -> Terms:
        """The parts of the cost by name, in the quantities of `at`. Each kind of policy states them."""
        return {}

    def figures(self, at: Quantities) -> Terms:
        """Anything else to report at the optimum, in the same quantities."""
        return {}

    def cost(self, x: Value) -> sp.Expr:
        """The cost of the decision x."""
        parts = self.parts(x).values()
        return sp.oo if sp.oo in parts else readable(sp.Add(*parts))

    def parts(self, x: Value) -> Table:
        """The cost, by what it is spent on."""
        x = expression("x", x)
        if x.is_extended_negative or x is sp.nan:
            raise ModelError(f"x = {x}: must be zero or positive")
        value = self._at_end if x.is_zero or x == sp.oo else self._concrete
        return Table({name: value(term, x) for name, term in self.terms(Quantities()).items()})

    def derivative(self, x: Value) -> sp.Expr:
        """The slope of the cost."""
        return self._concrete(self._slope(), expression("x", x))

    def optimality(self, x: Value) -> sp.Eq:
        """The condition for a zero slope. The cost rises where the left side is the greater."""
        return sp.Eq(*(self._concrete(side, expression("x", x)) for side in self._sides()), evaluate=False)

    def closed_form(self) -> sp.Expr | None:
        """The cost's one interior local minimum, or None if no formula for it is found.

        It holds where it is real and positive. An end may still cost less: `numeric.optimize` compares.
        """
        condition = self._map(lambda name, value, rule: plain(value)).optimality(AGE)
        signed = [s for _, s, rule in self._parameters if s.is_Symbol and rule.low >= 0]
        return minimum(condition.lhs - condition.rhs, signed)

    @property
    def _axes(self) -> tuple[str, str]:
        return self.wording.decision, self.wording.objective

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        """One of the quantities, for this policy's model."""
        return symbol

    def _slopes(self) -> Substitution:
        """The slope in x of each quantity."""
        return SLOPE | {SF: -HAZARD * SF, CDF: HAZARD * SF, SERVED: SF, COUNT: INTENSITY}

    def _near(self, end: sp.Expr) -> Substitution:
        """The quantities to first order at an end, which must make each term a ratio of polynomials in x."""
        return {}

    def _concrete(self, expr: sp.Expr, x: sp.Expr) -> sp.Expr:
        sloped = {slope: symbol for symbol, slope in SLOPE.items()}
        meanings = {
            s: self._meaning(sloped[s], AGE).diff(AGE).subs(AGE, x) if s in sloped else self._meaning(s, x)
            for s in expr.free_symbols & quantities.ALL
        }
        return (expand(expr) if expr.has(Convolution) else expr).xreplace({AGE: x} | meanings)

    def _at_end(self, term: sp.Expr, end: sp.Expr) -> sp.Expr:
        if not (near := self._near(end)):
            value = self._concrete(term, end).xreplace({sp.zoo: sp.oo})
            return limit(self._concrete(term, AGE), AGE, end) if value.has(sp.nan) else value
        for pair in quantities.leading(term.xreplace(near), end):
            top, bottom = (self._concrete(each, end) for each in pair)
            if not (top.is_zero and bottom.is_zero):
                return sp.oo if bottom.is_zero else (top / bottom).xreplace({sp.zoo: sp.oo})
        return sp.S.Zero  # it is spent on something that is free

    def _slope(self) -> sp.Expr:
        total = sp.Add(*self.terms(Quantities()).values())
        return total.diff(AGE) + sp.Add(*(total.diff(q) * slope for q, slope in self._slopes().items()))

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return sides(self._slope(), SF, 1 - CDF)


@lru_cache(maxsize=256)
def statement(policy: Policy) -> Statement:
    """The formulas of a policy, derived once."""
    at = Quantities()
    terms, figures = (
        {k: expression(k, v) for k, v in each(at).items()} for each in (policy.terms, policy.figures)
    )
    if not terms:
        raise ModelError(f"{type(policy).__name__} has no cost: its method `terms` must give one")
    near = policy._near(sp.S.Zero), policy._near(sp.oo)
    return Statement(terms, figures, policy._slope(), policy._sides(), near)


@lru_cache(maxsize=256)
def sides(slope: sp.Expr, survival: sp.Symbol, complement: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """What makes the cost rise, and what makes it fall.

    Where `survival` is a factor of the slope it is taken out, since it would underflow.
    """
    pauses = {each: sp.Dummy(nonnegative=True) for each in slope.atoms(Convolution)}
    top, bottom = sp.fraction(sp.together(slope.xreplace(pauses)))
    if not bottom.is_positive:
        top = slope
    elif top.has(survival) and sp.expand(top.subs(survival, 0)) == 0:
        top = sp.expand(top / survival).subs(survival, complement.xreplace(pauses))
    terms = sp.Add.make_args(sp.expand(top, power_exp=False).xreplace({v: k for k, v in pauses.items()}))
    falling = [term for term in terms if term.could_extract_minus_sign()]
    return sp.Add(*(term for term in terms if term not in falling)), -sp.Add(*falling)


@dataclass(frozen=True, repr=False)
class LifePolicy(Policy):
    """The base of a policy of your own. Its first field is a life, and its method `terms` states the cost.

    It may also state `figures`, and a `wording`. All else is derived, and `numeric.optimize` solves it.
    """

    def __post_init__(self) -> None:
        if not fields(self):
            raise ModelError(f"{type(self).__name__} must be a frozen dataclass whose first field is a life")
        self._set(**{_life_field(self): as_distribution(_life_field(self), life_of(self))})
        super().__post_init__()

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        return of_life(life_of(self), symbol, x)


def _life_field(policy: LifePolicy) -> str:
    return next(each.name for each in fields(policy) if not each.kw_only)


def life_of(policy: LifePolicy) -> Distribution:
    """The life that the policy's quantities are those of."""
    return getattr(policy, _life_field(policy))


def of_life(life: Distribution, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
    """A quantity of a life, whose failures are counted under minimal repair."""
    if symbol == SERVED:
        return life.curtailed_moment(1, x)
    if symbol == SPELL and x.is_zero and life.cdf(x).is_positive:
        return sp.S.Zero
    if symbol == SPELL:
        return (1 / life.hazard(x)).xreplace({sp.zoo: sp.oo})
    known = {SF: life.sf, CDF: life.cdf, COUNT: life.cumulative_hazard}
    return (known | {HAZARD: life.hazard, INTENSITY: life.hazard})[symbol](x)
