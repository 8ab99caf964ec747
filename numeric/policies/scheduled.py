"""The cost curves of replacement on a schedule."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import sympy as sp

from derive.model import resolve
from derive.policies.quantities import COUNT, ENDS, INTENSITY, PRESENT, SPAN, SPELL
from derive.policies.scheduled import Scheduled
from numeric.core.arrays import Array, as_array, flatten
from numeric.core.errors import AccuracyError
from numeric.kernels.binding import Params
from numeric.policies import search
from numeric.policies.bounds import has_settled, lines_below
from numeric.policies.counts import Counts, Ladder
from numeric.policies.curve import BESIDE, JUST, TIE
from numeric.policies.curves import Sloped
from numeric.policies.formulas import Values
from numeric.policies.search import Points
from numeric.policies.stieltjes import worth, worth_of_time
from numeric.repair.process import FailureProcess

_RIPPLES = 12
"""After so many long lives, the ripples of the first failures have died down."""
_FARTHEST = 1e4
"""In long lives: no optimum is sought beyond this."""
_RETREATS = 3
"""How often a step of the horizon is shortened, where the count explodes or is out of the solvers' reach."""
_ROUGH = 1e-5
"""The relative error of a cost at first look."""
_Ladder = Ladder
"""The name under which an `Optimum` of the first release stored its solvers."""


class OfSchedule(Sloped):
    """The count comes from the exact solvers, once for all the assets that share a repair model.

    A rough count is taken over a growing horizon, until a bound shows that no longer period costs less.
    Only around its dips is the slope then solved in full.
    """

    def __init__(self, policy: Scheduled, params: Params) -> None:
        super().__init__(policy, params)
        given = {s: as_array(s.name, v) for s, v in resolve(params, policy.free_symbols).items()}
        own = {s: flatten(v, self.shape) for s, v in given.items() if s in policy.model.free_symbols}
        keys = np.column_stack([np.zeros(self.count), *own.values()])
        _, first, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.kinds = kinds.ravel()
        self.models = [Counts(policy.subs({s: v[i] for s, v in own.items()}).model) for i in first]

    def _groups(self, who: Array, chosen: Array | bool = True) -> Iterator[tuple[Counts, Array]]:
        for kind in np.unique(self.kinds[who]):
            if (points := np.flatnonzero((self.kinds[who] == kind) & chosen)).size:
                yield self.models[kind], points

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        discount, span = self.discount(who), x if age is None else np.maximum(x - age, 0)
        found = {
            symbol: np.zeros(len(x)) for symbol in {COUNT, INTENSITY, SPELL, PRESENT[COUNT], PRESENT[SPELL]}
        }
        for counts, points in self._groups(who, span > 0):
            if INTENSITY in symbols:
                process = counts.process(x[points])
                found[COUNT][points], found[INTENSITY][points] = process.value, process.intensity
            elif COUNT in symbols:
                found[COUNT][points] = counts.at(x[points])
            if SPELL in symbols:
                found[SPELL][points] = counts.final_spell
            if PRESENT[SPELL] in symbols:
                found[PRESENT[SPELL]][points] = [counts.present_spell(each) for each in discount[points]]
            if PRESENT[COUNT] in symbols:
                ages = np.zeros(len(points)) if age is None else age[points]
                found[PRESENT[COUNT]][points] = _present(counts, span[points], discount[points], ages)
        for counts, points in self._groups(who, (x == 0) & (SPELL in symbols)):
            found[SPELL][points] = counts.lives.spell(x[points], 0 * points)
        return found | _of_time(discount, span)

    def scan(self, x: Array, who: Array) -> Array:
        """From a rough count, and in full only where that leaves the sign in doubt."""
        found = np.zeros(len(x))
        for counts, points in () if self.discount(who).any() else self._groups(who):
            rough = counts.rough_process(x[points])
            spans = _of_time(np.zeros(len(points)), x[points])
            sides = partial(self.evaluate, self.statement.sides, x[points], who[points])
            least, most = (search.balance(*sides(_erring(rough, side) | spans)) for side in (-1, 1))
            found[points] = np.where(least * most > 0, least, 0)
        if (doubtful := found == 0).any():
            found[doubtful] = self.rise(x[doubtful], who[doubtful])
        return found

    def needs(self, x: Array) -> Array:
        return x < np.inf

    def endless(self) -> Array:
        return np.zeros(self.count, dtype=bool)

    def roots(self, left: Array, right: Array, who: Array) -> Array:
        found = np.empty(len(who))
        for counts, points in self._groups(who):
            found[points] = search.interpolated_roots(
                self.rise, left[points], right[points], who[points], counts.process.tol
            )
        return found

    def typical(self) -> float:
        return 2.5 * max(counts.cycle for counts in self.models)

    def mesh(self) -> Points:
        return self._dips

    def corners(self) -> Points:
        (x, who), found = self._dips, search.NOWHERE
        for asset in range(self.count):
            own = self.models[self.kinds[asset]].corners
            near = own[np.isin(own, x[who == asset])]
            found = found.joined(Points(near, np.full(len(near), asset)))
        return found

    @cached_property
    def _dips(self) -> Points:
        """The points at and beside each low of the rough costs."""
        found = search.NOWHERE
        for counts, assets in self._groups(np.arange(self.count)):
            horizon = Horizon(counts)
            for asset in assets:
                x, cost = self._explore(horizon, asset)
                dips = search.dips(np.zeros(len(x) + 2), np.r_[np.inf, cost, np.inf]) - 1
                lows = [i for i in dips if _stands_out(cost, i)]
                near = x[np.unique(np.clip(np.add.outer(lows, [-1, 0, 1]), 0, len(x) - 1)).astype(int)]
                corners = counts.corners[(abs(near[:, None] / counts.corners - 1) < BESIDE).any(axis=0)]
                near = np.append(near[(abs(near[:, None] / corners - 1) >= BESIDE).all(axis=1)], corners)
                found = found.joined(Points(near, np.full(len(near), asset)))
        return found

    def _explore(self, horizon: "Horizon", asset: int) -> tuple[Array, Array]:
        """Rough costs, up to a period beyond which none beats both the best of them and never replacing."""
        counts, who, never = horizon.counts, np.array([asset]), None
        discount = self.discount(who)[0]
        while True:
            x, count = horizon.times, horizon.values
            gained = counts.present(x, np.full(len(x), discount), rough=True) if discount else count
            cost = self._costs(x, asset, gained)
            floor = self._floor(horizon, asset, gained[-1])
            if floor >= cost.min() * (1 - TIE):
                return x, cost
            if never is None:
                counts.sharpen()
                never = self.cost(np.array([np.inf]), who)[0]
            best = np.fmin(cost.min(), never)
            if floor >= best * (1 - _ROUGH) or horizon.has_settled():
                return x, cost
            horizon.grow()

    def _costs(self, x: Array, asset: int, gained: Array) -> Array:
        """The cost of periods with given counts, which are discounted if the policy is."""
        who = np.full(len(x), asset)
        given = {COUNT: gained, PRESENT[COUNT]: gained} | _of_time(self.discount(who), x)
        return np.sum(self.evaluate(self.statement.terms.values(), x, who, given), axis=0)

    def _floor(self, horizon: "Horizon", asset: int, gained: float) -> float:
        """A bound that the cost of no period beyond the horizon is below."""
        last, discount = horizon.times[-1], self.discount(np.array([asset]))
        x, floors = last * np.array([1, 1e15]), []
        for start, rate in lines_below(horizon.counts, horizon.times, horizon.values):
            more = start - horizon.values[-1] + min(rate, 1e100 / last) * worth_of_time(discount, x - last)
            floors.append(self._costs(x, asset, gained + worth(discount, last) * more).min())
        # Where failures take time, more of them may cost less for each unit of it.
        return min(max(floors), self._costs(x[:1], asset, np.array([1e150]))[0])


def _erring(process: FailureProcess, side: int) -> Values:
    """The count and its intensity, with their errors so placed as to lower or to raise the slope."""
    count = process.value - side * process.error
    return {
        COUNT: count,
        PRESENT[COUNT]: count,
        INTENSITY: process.intensity + side * process.intensity_error,
    }


def _of_time(discount: Array, span: Array) -> Values:
    return {PRESENT[ENDS]: worth(discount, span), PRESENT[SPAN]: worth_of_time(discount, span)}


def _present(counts: Counts, span: Array, discount: Array, ages: Array) -> Array:
    found = np.empty(len(span))
    for age in np.unique(ages):
        counts.lives.require_alive(np.array([age]), np.zeros(1, dtype=int))
        found[ages == age] = counts.present(span[ages == age], discount[ages == age], age)
    return found


def _stands_out(cost: Array, low: int) -> bool:
    """Whether a low is the least of all, or has costs on both sides that are higher beyond doubt."""
    enough = cost[low] * (1 + _ROUGH)
    return bool(low == cost.argmin() or min(cost[: low + 1].max(), cost[low:].max()) > enough)


class Horizon:
    """A model's rough count, on a mesh that is taken further on demand."""

    def __init__(self, counts: Counts) -> None:
        self.counts, cycle = counts, counts.cycle
        first, early, late, rare = counts.lives.quantiles([1e-9, 0.3, 0.7, 0.9999])[:, 0]
        # A rare mode of long life may lie far beyond the others, and has ripples of its own.
        self.rippling = max(_RIPPLES * cycle, min(rare, _FARTHEST * cycle))
        own = np.sort(counts.lives.resolved(30, panels=16).x)
        own = own[(own >= first) & (own < self.rippling)]
        step = np.clip((late - early) / 3, cycle / 60, cycle / 12)
        even, sparse = np.arange(step, _RIPPLES * cycle, step), np.geomspace(_RIPPLES, _FARTHEST, 60) * cycle
        mesh = np.unique(np.concatenate([own[:: 1 + len(own) // 100], even, sparse]))
        mesh = mesh[np.diff(mesh, prepend=0) > 1e-6 * mesh]
        mesh = mesh[(abs(mesh[:, None] / counts.corners - 1) > 1e-6).all(axis=1)]
        self._mesh = np.sort(np.concatenate([mesh, counts.corners * (1 - JUST), counts.corners]))
        self.times, self.values = np.empty(0), np.empty(0)
        self._extend(cycle / 2, cycle * 1.001)

    def grow(self) -> None:
        last = self.times[-1]
        self._extend(last, last * (2 if last < _RIPPLES * self.counts.cycle else 4))

    def _extend(self, last: float, end: float) -> None:
        reason = ""
        for _ in range(_RETREATS):
            if not (more := self._mesh[len(self.times) : np.searchsorted(self._mesh, end) + 1]).size:
                break
            try:
                count = self.counts.rough(more)
            except AccuracyError as error:
                end, reason = np.sqrt(last * end), f": {error}"
                continue
            self.times, self.values = np.append(self.times, more), np.append(self.values, count.value)
            return
        raise AccuracyError(f"the optimum may lie beyond {last:g}, which is as far as can be solved{reason}")

    def has_settled(self) -> bool:
        """Whether the count keeps to its final rate, so that the cost moves one way from here on."""
        if self.times[-1] < self.rippling or not self.counts.final_spell > 0:
            return False
        return has_settled(self.times, self.values, 1 / self.counts.final_spell)
