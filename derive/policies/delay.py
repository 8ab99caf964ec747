"""Inspection for defects that fail after a delay: Christer's delay-time model."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.calculus import searched
from derive.distributions.counterparts import is_frozen
from derive.distributions.formulas import AGE
from derive.model import NONNEGATIVE, POSITIVE, Value, Visitor, fresh, parameter
from derive.policies.base import Policy, Substitution, Terms, Wording, of_life
from derive.policies.quantities import CDF, INSPECTIONS, SERVED, SF, SLOPE, SPAN, Quantities
from derive.policies.renewal import Cycle, Event


@dataclass(frozen=True, repr=False)
class DelayTime(Policy):
    """Inspect at x, 2 x, ... for defects, each of which becomes a failure after a `delay` unless it is found.

    An inspection finds every defect, and no work takes time. The cost is per unit of time, in the long run.

    Parameters
    ----------
    arising
        For one component, the distribution of the time until it has a defect. A defect that is found, or a
        failure, renews it and restarts the schedule. For a plant, the rate at which defects arise.
    inspection_cost, defect_cost, failure_cost
        Of each inspection, whatever it finds, of mending a defect that is found, and of a failure.
    """

    arising: Distribution | Value
    delay: Distribution
    _: KW_ONLY
    inspection_cost: Value = parameter(NONNEGATIVE)
    defect_cost: Value = parameter(NONNEGATIVE)
    failure_cost: Value = parameter(NONNEGATIVE)

    wording = Wording(
        "interval", "cost per unit of time", "inspect continually", "inspect every {}", "never inspect"
    )

    def __post_init__(self) -> None:
        self._set(delay=as_distribution("delay", self.delay))
        if is_frozen(self.arising):
            self._set(arising=as_distribution("arising", self.arising))
        if self._plant:
            self._set(arising=POSITIVE.apply("arising", self.arising))
        super().__post_init__()

    @property
    def _plant(self) -> bool:
        return not isinstance(self.arising, Distribution)

    def _map(self, visit: Visitor) -> Self:
        mapped = super()._map(visit)
        return replace(mapped, arising=visit("arising", self.arising, POSITIVE)) if self._plant else mapped

    def _cycle(self) -> Cycle:
        """For a plant, an interval. For a component, a life, with CDF for its chance to end in failure."""
        if self._plant:  # a defect that arises w before the inspection is still one then with chance S(w)
            length, counts = AGE, (sp.S.One, self.arising * SERVED, self.arising * (AGE - SERVED))
        else:
            length, counts = SPAN, (INSPECTIONS, 1 - CDF, CDF)
        events = {
            "inspections": Event("inspections", counts[0], self.inspection_cost),
            "defects": Event("defects found", counts[1], self.defect_cost),
            "failures": Event("failures", counts[2], self.failure_cost),
        }
        return Cycle(length, events)

    def terms(self, at: Quantities) -> Terms:
        length, events = self._cycle()
        return {name: each.cost * each.count / length for name, each in events.items()}

    def figures(self, at: Quantities) -> Terms:
        length, events = self._cycle()
        rates = {each.plural: each.count / length for each in events.values()}
        return rates if self._plant else rates | {"share of defects that fail": CDF, "mean cycle": SPAN}

    def _slopes(self) -> Substitution:
        return super()._slopes() if self._plant else {each: SLOPE[each] for each in (CDF, SPAN, INSPECTIONS)}

    def _near(self, end: sp.Expr) -> Substitution:
        if self._plant:
            return {SERVED: SF * AGE}
        return {INSPECTIONS: SPAN / AGE if end.is_zero else sp.S.Zero}

    def _meaning(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        if self._plant:
            return of_life(self.delay, symbol, x)
        if x.is_zero or x == sp.oo:
            return (
                self.delay.cdf(x) if symbol == CDF else self.arising.mean() + of_life(self.delay, SERVED, x)
            )
        if symbol == SPAN:
            return self.arising.mean() + self._expected(SERVED, x)
        fails = self._expected(CDF, x)
        return fails if symbol == CDF else self._over_intervals(self.arising.sf(AGE), x) - fails

    def _expected(self, symbol: sp.Symbol, x: sp.Expr) -> sp.Expr:
        """The mean of a quantity of the delay, at the wait w from a defect to the next inspection."""
        w = fresh("w", self.free_symbols | x.free_symbols, positive=True)
        whole = sp.Dummy(positive=True)
        density = self._over_intervals(self.arising.pdf(AGE + whole - w), whole).xreplace({whole: x})
        mean = sp.Integral(of_life(self.delay, symbol, w) * density, (w, 0, x))
        return mean if mean.has(sp.Sum) else searched(mean)

    def _over_intervals(self, term: sp.Expr, x: sp.Expr) -> sp.Expr:
        """The sum of a function over the ages 0, x, 2 x, ..., which is geometric for an exponential."""
        slope = sp.cancel(sp.powsimp(term.diff(AGE) / term)) if term != 0 else AGE
        if not slope.has(AGE):
            return term.xreplace({AGE: sp.S.Zero}) / (1 - sp.exp(slope * x))
        k = fresh("j", self.free_symbols | x.free_symbols, nonnegative=True, integer=True)
        return sp.Sum(term.xreplace({AGE: k * x}), (k, 0, sp.oo))
