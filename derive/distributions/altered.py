"""Lives made from one other: started later, spared in part, or seen from some age on."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution, as_distribution, formula
from derive.distributions.calculus import finite_part, infinite_where, linear_parts, real_roots, weighted
from derive.distributions.formulas import AGE, POINT
from derive.distributions.pieces import changes, stepwise
from derive.errors import ModelError
from derive.model import FRACTION, NONNEGATIVE, Value, parameter, text


@dataclass(frozen=True, repr=False)
class Altered(Distribution):
    """A life that holds one other, whose parameters come before its own."""

    life: Distribution

    _proper = False

    def __post_init__(self) -> None:
        self._set(life=as_distribution("life", self.life))
        super().__post_init__()

    def _own(self, name: str, t: sp.Expr = AGE) -> sp.Expr:
        """One of the functions of `life`, at t."""
        return self.life._derived(name, (), {AGE: t})

    def _moved(self, name: str, ahead: sp.Expr) -> sp.Expr:
        """The same at the age plus `ahead`. Its conditions still name the age itself."""
        expr = self._own(name)
        tests = {
            test: test.func(*(side if side == AGE else side - ahead for side in test.args))
            for test in expr.atoms(sp.Rel)
            if AGE in test.args
        }
        return expr.xreplace(tests | {AGE: AGE + ahead})


@dataclass(frozen=True, repr=False)
class Shifted(Altered):
    """`life`, after a time in which nothing fails: S(t) = S_life(t - threshold)."""

    threshold: Value = parameter(NONNEGATIVE)

    def _later(self, name: str, before: int = 0) -> sp.Expr:
        after = self._moved(name, -self.threshold)
        return sp.Piecewise((before, self.threshold > AGE), (after, True))

    def _sf(self) -> sp.Expr:
        return stepwise(self._later("_sf", before=1))

    def _cdf(self) -> sp.Expr:
        return self._later("_cdf")

    def _pdf(self) -> sp.Expr:
        return self._later("_pdf")

    def _hazard(self) -> sp.Expr:
        return self._later("_hazard")

    def _cumulative_hazard(self) -> sp.Expr:
        return self._later("_cumulative_hazard")

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._later("_stable_cumulative_hazard")

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*(self.threshold + sp.Max(0, age) for age in (0, *self.life.breakpoints())))

    def _point_masses(self) -> sp.Tuple:
        return sp.Tuple(*((self.threshold + age, mass) for age, mass in self.life.point_masses().items()))

    def _support(self) -> sp.Tuple:
        return sp.Tuple(*(self.threshold + age for age in self.life.support()))

    def _mass_at_infinity(self) -> sp.Expr:
        return self.life.mass_at_infinity()

    def _final_hazard(self) -> sp.Expr:
        return self.life.hazard(sp.oo)

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        """By the binomial theorem."""
        if not order.is_Integer:
            return super()._moment(order, limit)
        span = sp.oo if limit == sp.oo else POINT
        *lower, top = (formula(self.life, "_moment", (sp.S(k), span)) for k in range(1, order + 1))
        moments = [1, *map(finite_part, [*lower, top])]
        total = sp.Add(
            *(sp.binomial(order, k) * self.threshold ** (order - k) * m for k, m in enumerate(moments))
        )
        if limit == sp.oo:
            return sp.Piecewise((sp.oo, infinite_where(top)), (total, True))
        total = total.xreplace({POINT: limit - self.threshold})
        return sp.Piecewise((limit**order, limit <= self.threshold), (total, True))

    def _area_beyond(self, age: sp.Expr) -> sp.Expr | None:
        if (beyond := self.life._area_beyond(POINT)) is None:
            return None
        early = self.threshold - age + formula(self.life, "_moment", (sp.S.One, sp.oo))
        return sp.Piecewise(
            (early, self.threshold > age), (beyond.xreplace({POINT: age - self.threshold}), True)
        )

    def _variance(self) -> sp.Expr:
        return formula(self.life, "_variance")

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-s * self.threshold) * formula(self.life, "_laplace", (s,))


@dataclass(frozen=True, repr=False)
class LimitedFailure(Altered):
    """A population of which only a `fraction` can fail, and has `life`: F(t) = fraction F_life(t)."""

    fraction: Value = parameter(FRACTION)

    def _sf(self) -> sp.Expr:
        return 1 - self.fraction + self.fraction * self._own("_sf")

    def _cdf(self) -> sp.Expr:
        return self.fraction * self._own("_cdf")

    def _pdf(self) -> sp.Expr:
        return self.fraction * self._own("_pdf")

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._from_the_smaller()

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*self.life.breakpoints())

    def _point_masses(self) -> sp.Tuple:
        return sp.Tuple(*((age, self.fraction * mass) for age, mass in self.life.point_masses().items()))

    def _support(self) -> sp.Tuple:
        first, last = self.life.support()
        return sp.Tuple(first, self._if_some_are_spared(sp.oo, last))

    def _mass_at_infinity(self) -> sp.Expr:
        return 1 - self.fraction + self.fraction * self.life.mass_at_infinity()

    def _final_hazard(self) -> sp.Expr:
        return self._if_some_are_spared(sp.S.Zero, self.life.hazard(sp.oo))

    def _if_some_are_spared(self, value: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        return sp.Piecewise((value, self.fraction < 1), (otherwise, True))

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        own = formula(self.life, "_moment", (order, limit))
        if limit == sp.oo:
            return self._if_some_are_spared(sp.oo, own)
        return (1 - self.fraction) * limit**order + weighted(self.fraction, own)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self.fraction * formula(self.life, "_laplace", (s,))


@dataclass(frozen=True, repr=False)
class Given(Altered):
    """What remains of `life` for an item that has reached `age`: S(t) = S_life(age + t) / S_life(age)."""

    age: Value = parameter(NONNEGATIVE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.age.is_number and not self.life.free_symbols:
            last = self.life.support()[1]
            if last != sp.oo and float(self.age) >= float(last):
                raise ModelError(
                    f"age = {text(self.age)}: must be below {text(last)}, by which all have failed"
                )

    @property
    def _doubts(self) -> list[sp.Expr]:
        last = self.life.support()[1]
        return [*self.life._doubts, *([] if last == sp.oo else [last - self.age])]

    def _alive(self) -> sp.Expr:
        """S at the age, without the case in which it is 0, which no age that is allowed meets."""
        alive = self.life.sf(self.age)
        if isinstance(alive, sp.Piecewise) and alive.args[-1].expr == 0:
            return sp.Piecewise(*alive.args[:-2], (alive.args[-2].expr, True))
        return alive

    def _gained(self, name: str) -> sp.Expr:
        so_far = finite_part(self._own(name, self.age))
        return linear_parts(self._moved(name, self.age) - so_far)

    def _cumulative_hazard(self) -> sp.Expr:
        return self._gained("_cumulative_hazard")

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._gained("_stable_cumulative_hazard")

    def _hazard(self) -> sp.Expr:
        return self._moved("_hazard", self.age)

    @property
    def _stepped(self) -> bool:
        """Whether S has stretches. From a symbolic age each would be a case, so it is left whole."""
        return changes(self._own("_sf"))

    def _sf(self) -> sp.Expr:
        return self._moved("_sf", self.age) / self._alive() if self._stepped else super()._sf()

    def _pdf(self) -> sp.Expr:
        return self._moved("_pdf", self.age) / self._alive() if self._stepped else super()._pdf()

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._laplace_by_parts(s) if self._stepped else super()._laplace(s)

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*(age - self.age for age in self.life.breakpoints()))

    def _point_masses(self) -> sp.Tuple:
        alive, masses = self.life.sf(self.age), self.life.point_masses().items()
        return sp.Tuple(
            *((a - self.age, sp.Piecewise((p / alive, a > self.age), (0, True))) for a, p in masses)
        )

    def _support(self) -> sp.Tuple:
        first, last = self.life.support()
        return sp.Tuple(sp.Max(0, first - self.age), last - self.age)

    def _mass_at_infinity(self) -> sp.Expr:
        unending = self.life.mass_at_infinity()
        return unending if unending == 0 else unending / self.life.sf(self.age)

    def _final_hazard(self) -> sp.Expr:
        return self.life.hazard(sp.oo)

    def _area(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        whole = sp.Integral(order * AGE ** (order - 1) * real_roots(self._sf()), (AGE, 0, limit))
        area = whole if self._stepped else super()._area(order, limit)
        if (order, limit) != (1, sp.oo) or not area.has(sp.Integral):
            return area
        if (beyond := self.life._area_beyond(self.age)) is None:
            return area
        return sp.piecewise_fold(beyond / self._alive())

    def _infinite(self, order: sp.Expr) -> sp.Basic:
        return infinite_where(formula(self.life, "_moment", (order, sp.oo)))

    def __repr__(self) -> str:
        return f"{self.life!r}.given({text(self.age)})"
