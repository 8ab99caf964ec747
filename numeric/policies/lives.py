"""One life for each asset of a fleet."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import Structure
from derive.policies.quantities import CDF, COUNT, HAZARD, INTENSITY, PRESENT, SERVED, SF, SPELL
from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import CompiledDistribution
from numeric.policies.search import Points, refine
from numeric.policies.stieltjes import FADED, Sampler, present, stieltjes, worth, worth_of_time

FIRST = 1e-12
"""The cumulative hazard at which a mesh begins."""
_UNDERFLOW = 600.0
"""Up to this cumulative hazard, S is a double however it is written."""
_OVER = 60.0
"""Those who outlive this cumulative hazard add nothing to a present value."""
_BISECTIONS = 11
"""The peak of a hazard is then known to a small share of its width."""
_LIKELY = np.array([0.12, 0.4, 1.2])
"""Shares of the mean life, between which most optima lie."""
_STATIONS = np.array([[0], [0.7], [0.88], [1]])
"""Between the ends of a mesh, in ln x. Most optima lie between the middle two."""


class Lives:
    """A life whose parameters are symbols, with their values."""

    def __init__(self, life: Distribution, values: Mapping[sp.Symbol, Array], count: int) -> None:
        self.life, self.everyone = life, np.arange(count)
        self._values = [values[slot] for slot in Structure(life).slots.values()]

    def __call__(self, who: Array, quick: bool = False) -> CompiledDistribution:
        """The lives of some assets. A search, which looks only at signs, may have them `quick`."""
        return CompiledDistribution(
            self.life, [each[who] if each.ndim else each for each in self._values], quick
        )

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array) -> dict[sp.Symbol, Array]:
        """Those that are not discounted. Failures are counted under minimal repair."""
        life = self(who, quick=bool(symbols & {HAZARD, INTENSITY}))
        known = {
            SF: life.sf,
            CDF: life.cdf,
            HAZARD: life.hazard,
            INTENSITY: life.hazard,
            COUNT: life.cumulative_hazard,
            SPELL: lambda x: self.spell(x, who),
        }
        found = {symbol: known[symbol](x) for symbol in symbols & known.keys()}
        if SERVED in symbols:  # so early that its formula may underflow, it is x
            young = (found[CDF] if CDF in found else life.cdf(x)) < EPS / 4
            found[SERVED] = np.where(
                young, x, life.curtailed_moment(1, np.where(young, 0, x) if young.any() else x)
            )
        return found

    def spell(self, x: Array, who: Array) -> Array:
        """One over the hazard, which a point mass at age 0 makes infinite there."""
        with np.errstate(divide="ignore"):
            return np.where((x == 0) & (self._at_once[who] > 0), 0, 1 / self(who).hazard(x))

    @cached_property
    def _at_once(self) -> Array:
        """For each asset, the cumulative hazard at age 0."""
        return np.broadcast_to(self(self.everyone, quick=True).cumulative_hazard(0), self.everyone.shape)

    def gained(self, age: Array, who: Array) -> Sampler:
        """The cumulative hazard that an item of each age gains in a time. A new one may fail at once."""
        so_far = np.where(age > 0, self(who).cumulative_hazard(age), 0)

        def since(t: Array, i: Array) -> Array:
            with np.errstate(invalid="ignore"):
                gain = self(who[i], quick=True).cumulative_hazard(age[i] + t) - so_far[i]
            return np.where(np.isnan(gain), np.inf, gain)

        return since

    def repairs(self, age: Array, who: Array) -> Sampler:
        """The same for the failures under minimal repair, to which a point mass adds only its chance."""
        gained, life = self.gained(age, who), self(self.everyone)
        ages, masses = (self._by_asset(each) for each in life.point_masses())
        if not ages.size:
            return gained
        after = life.sf(ages)
        with np.errstate(all="ignore"):
            excess = np.where(after > 0, np.log1p(masses / after) - masses / (masses + after), 0)[:, who]
        ahead = np.where((ages[:, who] > age) | (age == 0), ages[:, who], np.inf)
        return lambda t, i: gained(t, i) - (excess[:, i] * (ahead[:, i] <= age[i] + t)).sum(axis=0)

    def require_alive(self, age: Array, who: Array) -> None:
        for old in age[np.isinf(self(who).cumulative_hazard(age))]:
            raise ModelError(f"age = {old:g}: must be one that the life can reach")

    def until_failure(self, span: Array, who: Array, discount: Array, age: Array) -> dict[sp.Symbol, Array]:
        """The discounted quantities of an item that works from `age` until it fails, or for `span`."""
        gained, own, alike = self.gained(age, who), np.arange(len(who)), None if age.any() else who
        with np.errstate(divide="ignore"):
            high = np.minimum(span, np.minimum(FADED / discount, 1e250))
        over = (
            self(who).inverse_cumulative_hazard(self(who).cumulative_hazard(age) + _OVER)
            if age.any()
            else self._over[who]
        )
        high = np.minimum(high, np.where(discount > 0, over * 1.01 - age, np.inf))
        served = stieltjes(
            lambda t, i: np.exp(-gained(t, i)), lambda t, i: worth_of_time(discount[i], t), high, alike
        )
        return {
            PRESENT[SF]: worth(discount, span) * np.exp(-gained(high, own)),
            PRESENT[CDF]: present(lambda t, i: -np.expm1(-gained(t, i)), discount, high, alike),
            PRESENT[SERVED]: served,
        }

    @cached_property
    def _over(self) -> Array:
        return self.reaching([_OVER])[0]

    def present_spell(self, who: Array, discount: Array) -> Array:
        """For an item that is never replaced, its discounted time for each discounted failure."""
        spell, some = np.empty(len(who)), discount > 0
        spell[~some] = self.spell(np.full((~some).sum(), np.inf), who[~some])
        count = present(
            self.repairs(np.zeros(some.sum()), who[some]), discount[some], np.full(some.sum(), np.inf)
        )
        with np.errstate(divide="ignore"):
            spell[some] = 1 / (discount[some] * count)
        return spell

    def corners(self) -> Points:
        """The ages at which the formula of a life changes, among them those at which it jumps."""
        return self._each(self(self.everyone).breakpoints())

    def jumps(self) -> Points:
        """The ages at which a life ends with a probability above 0."""
        return self._each(self(self.everyone).point_masses()[0])

    def _by_asset(self, rows: Array) -> Array:
        return np.broadcast_to(rows if rows.ndim > 1 else rows[:, None], (len(rows), len(self.everyone)))

    def _each(self, ages: Array) -> Points:
        ages = self._by_asset(ages).T
        real = (ages > 0) & (ages < np.inf)
        return Points(ages[real], np.nonzero(real)[0])

    def quantiles(self, shares: list[float]) -> Array:
        """A row for each share of the items that fail after age 0, with a column for each asset."""
        life, dead = self(self.everyone), -np.expm1(-self._at_once)
        ever = np.maximum(1 - life.mass_at_infinity() - dead, 0)
        return np.where(ever > 0, life.ppf(dead + np.outer(shares, ever)), 1).clip(1e-200, 1e200)

    def reaching(self, levels: list[float]) -> Array:
        """A row for each cumulative hazard, with the age at which each asset has gained it since age 0."""
        return self(self.everyone, quick=True).inverse_cumulative_hazard(np.add.outer(levels, self._at_once))

    def span(self, last: float) -> tuple[Array, Array]:
        """The ages at which the cumulative hazard is `FIRST` and `last`, or as far as it can be evaluated."""
        try:
            low, high = self.reaching([FIRST, last])
        except AccuracyError:
            low, high = self.reaching([FIRST, min(last, _UNDERFLOW)])
        low = np.where(np.isfinite(low), low, 1).clip(1e-200, 1e200)
        return low, np.minimum(high, np.minimum(low * 1e100, 1e280))

    def resolved(self, last: float, panels: int) -> Points:
        """A mesh that resolves the hazard, up to the cumulative hazard `last`."""

        def shape(x: Array, who: Array) -> tuple[Array, Array]:
            life = self(who, quick=True)
            total = life.cumulative_hazard(x)
            with np.errstate(all="ignore"):
                return np.log(total), x * life.hazard(x) / total

        return refine(shape, *self.span(last), panels)

    def monotone(self, last: float) -> Points:
        """A mesh between whose points the hazard moves one way."""
        if (peaks := self.life._peaks) > 1:
            return self.resolved(last, panels=2)
        mean = np.inf if peaks else np.broadcast_to(self(self.everyone).mean(), self.everyone.shape)
        if np.all((mean > 1e-200) & (mean < 1e200)):  # any points do: the search goes on outside them
            return Points(np.outer(mean, _LIKELY).ravel(), np.repeat(self.everyone, len(_LIKELY)))
        low, high = self.span(last)
        turn = self._peak(low, high) if peaks else high
        x = np.vstack([low * (turn / low) ** _STATIONS, *[high] * int(peaks)])
        return Points(x.T.ravel(), np.repeat(self.everyone, len(x)))

    def _peak(self, low: Array, high: Array) -> Array:
        """Where the hazard is highest, by bisection on the sign of its slope."""
        life = self(self.everyone, quick=True)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low) * np.sqrt(high)
            before, after = life.hazard(np.outer([1 - 1e-6, 1 + 1e-6], middle))
            low, high = np.where(after > before, (middle, high), (low, middle))
        return low
