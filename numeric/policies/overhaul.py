"""The cost curves of overhauls, and the best number of intervals between replacements."""

from functools import cached_property

import numpy as np
import sympy as sp

from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.quantities import COUNT, ENDS, OVERHAULS, PRESENT, SPAN, SPELL
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.policies import search
from numeric.policies.curve import TIE, ByValue
from numeric.policies.formulas import Formulas, Values
from numeric.policies.search import Points
from numeric.policies.stieltjes import present, worth, worth_of_time

_NEGLIGIBLE = 37.0
"""exp(-37) is below the rounding of a double."""
_MOST_INTERVALS = 2**15
_MOST_TERMS = 2e7
_DONE = sp.Symbol("_done", positive=True, integer=True)


class OfOverhauls(Formulas, ByValue):
    """For each asset, the cost against the interval at one number of intervals."""

    policy: OverhaulPolicy
    template: OverhaulPolicy

    @cached_property
    def intervals(self) -> Array:
        if self.policy.intervals is not None:
            return np.full(self.count, float(self.policy.intervals))
        return np.array([_best_number(self.of(np.array([asset]))) for asset in range(self.count)])

    def after(self, numbers: Array) -> "OfOverhauls":
        """The curves of the first asset, for several numbers of intervals."""
        some = self.of(np.zeros(len(numbers), dtype=int))
        some.intervals = numbers
        return some

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        number, discount = self.intervals[who], self.discount(who)
        life, endless = self.lives(self.template.life), np.isinf(number)
        found = {OVERHAULS: np.where(endless, 1, number - 1), ENDS: 1.0 * ~endless}
        found |= life.quantities(symbols & {SPELL}, x, who)
        if PRESENT[SPELL] in symbols:
            found[PRESENT[SPELL]] = life.present_spell(who, discount)
        if symbols & {COUNT, SPAN}:
            found |= {
                COUNT: self._failures(x, who, 0 * discount, 0 * x),
                SPAN: np.where(endless, 1, number) * x,
            }
        if PRESENT[SPAN] in symbols:
            found |= self._discounted(x, who, discount, 0 * x if age is None else age)
        return found

    def _discounted(self, x: Array, who: Array, discount: Array, age: Array) -> Values:
        number = self.intervals[who]
        span = np.maximum(number * x - age, 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            due = np.maximum(np.ceil(age / x), 1)
            series = worth_of_time(discount, np.maximum(number - due, 0) * x) / worth_of_time(discount, x)
        flat = np.isinf(number) & (discount == 0)
        return {
            PRESENT[COUNT]: self._failures(x, who, discount, age),
            PRESENT[OVERHAULS]: np.where(
                flat, 1, np.where(x < np.inf, worth(discount, due * x - age) * series, 0)
            ),
            PRESENT[ENDS]: worth(discount, span),
            PRESENT[SPAN]: np.where(flat, x, worth_of_time(discount, span)),
        }

    def _failures(self, x: Array, who: Array, discount: Array, age: Array) -> Array:
        """From `age` to the replacement. With none, and no discount, those of one late interval."""
        x = np.minimum(x, 1e200)
        first, alpha = np.floor(age / x), self.value(self.template.alpha, who)
        left = np.maximum(self.intervals[who] - first, 0)
        with np.errstate(divide="ignore"):
            settles = (
                np.ceil(_NEGLIGIBLE / abs(np.log(alpha))) + 2
                if self.policy.kijima == 2
                else np.where(alpha, np.inf, 2)
            )
            terms = np.minimum(np.minimum(left, settles), np.ceil(_NEGLIGIBLE / (discount * x)) + 1)
        flat = np.isinf(left) & (discount == 0)
        found = np.zeros(len(x))
        if flat.any():
            old = flat & np.isinf(settles)
            found[old] = x[old] * self.lives(self.template.life)(who[old]).hazard(x[old] * np.inf)
            found[flat & ~old] = self.in_interval(
                *(v[flat & ~old] for v in (settles, x, who, discount, 0 * x))
            )
        if (terms := np.where(flat, 0, terms)).sum() > _MOST_TERMS:
            raise AccuracyError(f"a cycle of {terms.max():.3g} intervals is too long to sum")
        point = np.repeat(np.arange(len(x)), terms.astype(int))
        place = np.arange(len(point)) - np.searchsorted(point, point)
        x, discount, start = x[point], discount[point], (age - first * x)[point]
        # The last term stands for all that remain: they are like it, or count for nothing.
        alike = np.where(place == terms[point] - 1, left[point] - place, 1)
        weight = worth(discount, np.maximum(place * x - start, 0))
        weight[alike > 1] *= np.divide(
            *(worth_of_time(discount[alike > 1], each[alike > 1]) for each in (alike * x, x))
        )
        counts = self.in_interval(first[point] + place, x, who[point], discount, np.where(place, 0, start))
        return found + np.bincount(point, weight * np.where(weight > 0, counts, 0), len(found))

    def in_interval(self, done: Array, x: Array, who: Array, discount: Array, start: Array) -> Array:
        """The failures after `done` overhauls, from `start` into the interval, discounted to that time."""
        (age,) = self.evaluate([self.template.effective_age(_DONE, AGE)], x, who, {_DONE: done})
        age = np.where(np.isnan(age), done * x, age)  # the geometric series, at alpha = 1
        gained = self.lives(self.template.life).repairs(age + start, who)
        return (
            present(gained, discount, x - start) if discount.any() else gained(x - start, np.arange(len(x)))
        )

    def mesh(self) -> Points:
        life = self.lives(self.template.life)
        low, high = life.quantiles([0.02, 1 - 1e-9])
        mesh = search.geometric(np.minimum(low, high / 10), high * 2, 40)
        own = life.resolved(30, panels=2)
        own = own.where(
            (own.x > low[own.who]) & (np.arange(len(own.x)) % (1 + len(own.x) // (60 * self.count + 1)) == 0)
        )
        return mesh.joined(own)

    def floor(self, x: Array, who: Array) -> Array:
        prices = (
            self.value(each, who) for each in (self.template.overhaul_cost, self.template.replacement_cost)
        )
        discount = self.discount(who)
        return np.minimum(*prices) * worth(discount, x) / worth_of_time(discount, x)

    def choices(self, x: Array, who: Array) -> dict[object, Array]:
        return {"intervals": self.intervals[who]}

    def words(self, x: float, asset: int, choices: dict[object, object]) -> str:
        number, words = choices["intervals"], super().words(x, asset, choices)
        if x == np.inf:
            return words
        if number == 1:
            return f"{words.replace('overhaul', 'replace')}, with no overhauls"
        return f"{words}, and " + (
            "never replace" if number == np.inf else f"replace after {number:.0f} intervals"
        )


def _best_number(curve: OfOverhauls) -> float:
    """For one asset. More intervals are tried until a bound shows that no greater number does better."""
    one = np.zeros(1, dtype=int)
    if not curve.value(curve.template.overhaul_cost, one)[0]:
        raise ModelError(
            "overhaul_cost = 0: must be positive unless `intervals` is given, or overhauls never stop"
        )
    settles = curve.policy.kijima == 2 or not curve.value(curve.template.alpha, one)[0]
    tried: dict[float, tuple[float, float]] = {}

    def attempt(numbers: Array) -> bool:
        if (numbers := np.setdiff1d(numbers.round(), list(tried))).size:
            least = curve.after(numbers).least()
            tried.update(zip(numbers.tolist(), zip(least.cost, least.at, strict=True), strict=True))
        return bool(numbers.size)

    most = 12
    attempt(np.append(np.arange(1, most + 1), [np.inf] * settles))
    while _marginal(curve, most, (best := min(tried.values()))[0]) < best[0] * (1 - TIE):
        if curve.discount(one)[0] * most * best[1] > _NEGLIGIBLE:  # a later replacement is as good as none
            attempt(np.array([np.inf]))
            break
        if most > _MOST_INTERVALS:
            raise AccuracyError(
                f"the best number of intervals may lie beyond {most:,}, which is as far as can be solved"
            )
        attempt(np.geomspace(most, 4 * most, 5))
        most *= 4
    while attempt(_gaps(tried)):
        pass
    enough = min(tried.values())[0] * (1 + 1e-13)
    return next(n for n in (1, np.inf, *sorted(tried)) if n in tried and tried[n][0] <= enough)


def _gaps(tried: dict[float, tuple[float, float]]) -> Array:
    """More numbers on both sides of each one that does better than its neighbours."""
    numbers = np.array(sorted(n for n in tried if n < np.inf))
    costs = np.array([tried[n][0] for n in numbers])
    lows = search.dips(np.zeros(len(costs)), costs)
    if costs.min() < tried.get(np.inf, (np.inf,))[0] * (1 - 1e-13):
        lows = np.append(lows, costs.argmin())
    return np.linspace(
        numbers[np.maximum(lows - 1, 0)], numbers[np.minimum(lows + 1, len(costs) - 1)], 9
    ).ravel()


def _marginal(curve: OfOverhauls, done: int, ceiling: float) -> float:
    """The least cost per unit of time of any later interval, with its overhaul.

    The cost of a longer cycle is a mean of such costs and that of `done` intervals. Intervals so short that
    their overhauls alone cost more than `ceiling` need not be looked at.
    """
    template, one = curve.template, np.zeros(1, dtype=int)
    overhaul, replacement = (
        curve.value(each, one)[0] for each in (template.overhaul_cost, template.replacement_cost)
    )
    discount, high = curve.discount(one)[0], curve.mesh().x.max()
    postponed = discount * (replacement - overhaul)
    if ceiling + postponed <= 0 or not ceiling:
        return np.inf
    low = min(overhaul / (ceiling + postponed + discount * overhaul), high / 10)
    x, later = (
        each.ravel() for each in np.meshgrid(np.geomspace(low, high, 120), done * 4.0 ** np.arange(9))
    )
    who, rate = np.zeros(len(x), dtype=int), np.full(len(x), discount)
    own = {
        COUNT: curve.in_interval(later, x, who, rate, 0 * x),
        OVERHAULS: worth(rate, x),
        ENDS: 0 * x,
        SPAN: worth_of_time(rate, x),
    }
    costs = curve.evaluate(
        curve.statement.terms.values(), x, who, own | {PRESENT[k]: v for k, v in own.items()}
    )
    return float(np.nanmin(np.sum(costs, axis=0))) - postponed
