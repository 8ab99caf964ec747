"""Imperfect overhauls at an interval, minimal repair between them, and replacement after several."""

import math
from dataclasses import KW_ONLY, dataclass, replace

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.families import Weibull
from derive.distributions.formulas import AGE
from derive.errors import require_choice
from derive.model import FRACTION, NONNEGATIVE, Value, fresh, parameter, require_count
from derive.policies.base import Substitution, Wording, of_life, sides
from derive.policies.quantities import COUNT, ENDS, INTENSITY, OVERHAULS, PRESENT, SPAN, SPELL, discounted
from derive.policies.renewal import Cycle, Event, RenewalPolicy
from derive.policies.replacement import PeriodicReplacement
from derive.repair.models import MinimalRepair

WRITTEN_OUT = 8
"""A sum over more intervals than this is left as a `Sum`."""


@dataclass(frozen=True, repr=False)
class OverhaulPolicy(RenewalPolicy):
    """Overhaul at x, 2 x, ..., and replace at N x. Failures in between are repaired minimally.

    With v_k for the effective age after k overhauls, the cost per unit of time is
    (failure_cost sum_k [H(v_k + x) - H(v_k)] + (N - 1) overhaul_cost + replacement_cost) / (N x).

    Parameters
    ----------
    alpha, kijima
        An overhaul multiplies by `alpha` the age gained since the last one, or with `kijima=2` the whole age.
    intervals
        N, which may be infinite. Left out, it is a symbol in formulas, and `numeric.optimize` chooses it.
    discount
        As for `AgeReplacement`.
    """

    life: Distribution
    alpha: Value = parameter(FRACTION)
    kijima: int = 1
    _: KW_ONLY
    failure_cost: Value = parameter(NONNEGATIVE)
    overhaul_cost: Value = parameter(NONNEGATIVE)
    replacement_cost: Value = parameter(NONNEGATIVE)
    intervals: float | None = None

    def __post_init__(self) -> None:
        self._set(life=as_distribution("life", self.life))
        require_choice("kijima", self.kijima, (1, 2))
        if self.intervals is not None:
            endless = self.intervals in (math.inf, sp.oo)
            self._set(intervals=math.inf if endless else require_count("intervals", self.intervals))
        super().__post_init__()

    @property
    def wording(self) -> Wording:
        cost = "cost per unit of time" if self.discount.is_zero else "equivalent cost per unit of time"
        return Wording(
            "interval", cost, "overhaul continually", "overhaul every {}", "never overhaul or replace"
        )

    def effective_age(self, overhauls: Value, x: Value) -> sp.Expr:
        """v_k, just after so many overhauls at the interval x."""
        k, alpha = sp.S(overhauls), self.alpha
        if self.kijima == 1 or k.is_zero or (alpha - 1).is_zero:
            return sp.S.Zero if alpha.is_zero else k * alpha * x
        if k.is_Integer and k <= WRITTEN_OUT:
            return sp.Add(*(alpha**j for j in range(1, k + 1))) * x
        return alpha * (1 - (0 if k == sp.oo else alpha**k)) / (1 - alpha) * x

    def closed_form(self) -> sp.Expr | None:
        """The best interval for N intervals, where H is a power of age, and otherwise None.

        The failures in a cycle are then a multiple of H(x), as under periodic replacement.
        """
        total = self.life.cumulative_hazard(AGE)
        power = sp.powsimp(AGE * total.diff(AGE) / total)
        if power.has(AGE) or not self.discount.is_zero:
            return None
        multiple = replace(self, life=Weibull(power, 1))._meaning(COUNT, sp.S.One)
        work, price = sp.symbols("work price", positive=True, cls=sp.Dummy)
        found = PeriodicReplacement(MinimalRepair(self.life), work, price).closed_form()
        if found is None or multiple.has(sp.oo):
            return None
        overhauls, ends = (self._meaning(each, AGE) for each in (OVERHAULS, ENDS))
        spent = self.overhaul_cost * overhauls + self.replacement_cost * ends
        return found.xreplace({work: spent, price: self.failure_cost * multiple})

    @property
    def _number(self) -> sp.Expr:
        if self.intervals is None:
            return fresh("N", self.free_symbols, positive=True, integer=True)
        return sp.S(self.intervals)

    def _cycle(self) -> Cycle:
        events = {
            "failure": Event("failures", COUNT, self.failure_cost),
            "overhaul": Event("overhauls", OVERHAULS, self.overhaul_cost),
            "replacement": Event("replacements", ENDS, self.replacement_cost),
        }
        return Cycle(SPAN, events)

    def _slopes(self) -> Substitution:
        return super()._slopes() | {OVERHAULS: sp.S.Zero, SPAN: SPAN / AGE}

    def _sides(self) -> tuple[sp.Expr, sp.Expr]:
        return sides(self._slope(), SPAN, SPAN) if self.discount.is_zero else (self._slope(), sp.S.Zero)

    def _near(self, end: sp.Expr) -> Substitution:
        """Only ratios matter, and at either end the failures come at one rate."""
        spell = SPELL if end.is_zero else PRESENT[SPELL]
        near = {COUNT: AGE / SPELL, PRESENT[COUNT]: AGE / spell, SPAN: AGE, PRESENT[SPAN]: AGE}
        return near | {PRESENT[each]: each for each in (OVERHAULS, ENDS)}

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        """With no replacement and no discount, the cycle is one interval in the long run."""
        number = self._number
        if symbol == SPELL:
            return of_life(self.life, SPELL, x)
        if symbol == PRESENT[SPELL]:
            return 1 / (self.discount * self._failures(sp.S.Zero, x, sp.S.Zero, self.discount))
        if symbol in PRESENT.values():
            return self._remaining(symbol, x, sp.S.Zero)
        if symbol == INTENSITY:
            return self._meaning(COUNT, AGE).diff(AGE).subs(AGE, x)
        if number != sp.oo:
            k = self._index(x)
            count = _sum(self._failures(k, x), k, 0, number - 1) if symbol == COUNT else None
            return {COUNT: count, OVERHAULS: number - 1, ENDS: sp.S.One, SPAN: number * x}[symbol]
        if symbol != COUNT:
            return {OVERHAULS: sp.S.One, ENDS: sp.S.Zero, SPAN: x}[symbol]
        settles = self.effective_age(sp.oo, sp.S.One)
        return x * self.life.hazard(sp.oo) if settles.has(sp.oo) else self._failures(sp.oo, x)

    def _index(self, *values: sp.Expr) -> sp.Symbol:
        return fresh("j", self.free_symbols | sp.Tuple(*values).free_symbols, nonnegative=True, integer=True)

    def _failures(
        self, k: sp.Expr, x: sp.Expr, start: sp.Expr = sp.S.Zero, discount: sp.Expr = sp.S.Zero
    ) -> sp.Expr:
        """In the interval after k overhauls, from the time `start` into it, and discounted to that time."""
        t = fresh("u", self.free_symbols | x.free_symbols | start.free_symbols, positive=True)
        age = (self.effective_age(k, x) if k != 0 else 0) + start
        return discounted(sp.Lambda(t, _repairs(self.life, age, age + t)), discount, x - start)

    def _remaining(self, symbol: sp.Symbol, x: sp.Expr, age: sp.Expr) -> sp.Expr:
        number, rate, k = self._number, self.discount, self._index(x, age)
        left = number * x if age.is_zero else sp.Max(number * x - age, 0)
        worth = sp.S.Zero if number == sp.oo else sp.exp(-rate * left)
        if symbol == PRESENT[ENDS]:
            return worth
        if symbol == PRESENT[SPAN]:
            return (1 - worth) / rate
        if symbol == PRESENT[OVERHAULS]:
            due = sp.Piecewise((sp.exp(-rate * (k * x - age)), age.is_zero or k * x >= age), (0, True))
            return _sum(due, k, 1, number - 1)
        start = sp.S.Zero if age.is_zero else sp.Min(sp.Max(age - k * x, 0), x)
        return _sum(
            sp.exp(-rate * (k * x + start - age)) * self._failures(k, x, start, rate), k, 0, number - 1
        )


def _repairs(life: Distribution, age: sp.Expr, later: sp.Expr) -> sp.Expr:
    """The failures between two ages under minimal repair: the gain in H, but for a point mass its chance."""
    count = life.cumulative_hazard(later) - life.cumulative_hazard(age)
    for place, mass in life.point_masses().items():
        if (after := life.sf(place)) != 0:
            chance, rise = mass / (mass + after), sp.log(1 + mass / after)
            passed = (chance - rise, (age < place) & (place <= later)) if place != 0 else (chance, age <= 0)
            count += sp.Piecewise(passed, (0, True))
    return count


def _sum(term: sp.Expr, k: sp.Symbol, first: int, last: sp.Expr) -> sp.Expr:
    if last.is_Integer and last < WRITTEN_OUT:
        return sp.Add(*(term.subs(k, j) for j in range(first, last + 1)))
    return sp.Sum(term, (k, first, last))
