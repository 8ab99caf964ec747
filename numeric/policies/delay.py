"""The cost curve of inspecting one component whose defect fails after a delay."""

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError
from derive.policies.delay import DelayTime
from derive.policies.quantities import CDF, INSPECTIONS, SPAN
from numeric.core.arrays import Array
from numeric.core.chebyshev import basis, clenshaw
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.binding import Params
from numeric.policies import search
from numeric.policies.curve import JUST, ByValue
from numeric.policies.formulas import Formulas, Values
from numeric.policies.search import Points
from numeric.policies.stieltjes import Accuracy, stieltjes

_ORDER = 10
"""Of the differences by which a smooth tail is summed."""
_SMOOTH = 1e-12
"""The last difference of a tail that is smooth. It enters the sum with a weight below 0.01."""
_MOST_INTERVALS = 2**15
_GREGORY = np.array([1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160])
_TEETH = 24
"""A defect that arises at one age b makes the cost jump at b, b / 2, b / 3, ...: so many are looked at."""


class Wait:
    """The time W from a defect, which arises at U, to the next of the inspections at x, 2 x, ...

    P(W >= w) is the sum over j of S(j x) - S((j + 1) x - w). Where S is smooth on the scale of x, Newton's
    series makes that sum telescope. Most other terms are polynomials in w, and are added up once.
    """

    def __init__(self, arising: CompiledDistribution, x: float, last: float) -> None:
        self._arising, self._x, space = arising, x, basis(16)
        lattice = arising.sf(x * np.arange(min(np.ceil(last / x), _MOST_INTERVALS) + _ORDER + 1))
        summed = np.flatnonzero(abs(np.diff(lattice, _ORDER)) > _SMOOTH).max(initial=0) + 1
        summed = min(summed, len(lattice) - _ORDER)
        self._tail = _differences(lattice[summed : summed + _ORDER])
        terms = lattice[:summed, None] - arising.sf(x * (np.arange(summed)[:, None] + space.nodes))
        rough = space.miss(terms) > 1e-14
        self._series, self._rough = space.to_series @ terms[~rough].sum(axis=0), np.flatnonzero(rough)
        self._start = lattice[self._rough].sum()
        self.inspections = (
            lattice[:-_ORDER].sum() + _GREGORY @ _differences(lattice[-_ORDER:])[: len(_GREGORY)]
        )
        """The expected number up to the one after the defect."""
        if lattice[-_ORDER] > 1e-16:
            self.inspections += (
                arising.mean() - arising.curtailed_moment(1, x * (len(lattice) - _ORDER))
            ) / x

    def sf(self, w: Array) -> Array:
        share = (1 - w / self._x).clip(0, 1)
        tail = special.binom(share[..., None], np.arange(1, _ORDER + 1)) @ self._tail
        rough = self._start - self._arising.sf(self._x * (self._rough + share[..., None])).sum(axis=-1)
        return (tail + rough + clenshaw(self._series, share)).clip(0, 1)


def _differences(values: Array) -> Array:
    return np.array([np.diff(values, order)[0] for order in range(len(values))])


class OfComponent(Formulas, ByValue):
    template: DelayTime

    def __init__(self, policy: DelayTime, params: Params) -> None:
        super().__init__(policy, params)
        self.arising, self.delay = self.lives(self.template.arising), self.lives(self.template.delay)
        self.mean = np.broadcast_to(self.arising(self.arising.everyone).mean(), self.count)
        if np.isinf(self.mean).any():
            raise ModelError(
                "arising: must have a finite mean, or in the long run only the inspections cost anything"
            )
        self.last, self.shuns_zero = self.arising.reaching([36.0])[0], True

    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        rows = np.reshape([self._cycle(*point) for point in zip(x, who, strict=True)], (-1, 3)).T
        return dict(zip((CDF, SPAN, INSPECTIONS), rows, strict=True))

    def _cycle(self, x: float, asset: Array) -> tuple[float, float, float]:
        """Its chance of ending in failure, its mean length, and its inspections."""
        delay, mean = self.delay(asset, quick=True), self.mean[asset]
        if x in (0, np.inf):
            return float(delay.cdf(x)), mean + float(delay.curtailed_moment(1, x)), 0 if x else np.inf
        wait = Wait(self.arising(asset, quick=True), x, self.last[asset])
        fails, lag = stieltjes(
            lambda w, i: wait.sf(w) * np.where(i, delay.sf(w), 1),
            lambda w, i: np.where(i, w, delay.cdf(w)),
            np.array([x, x]),
            accuracy=Accuracy(absolute_in_f=1e-13),
        )
        return fails, mean + lag, max(wait.inspections - fails, 0)

    def floor(self, x: Array, who: Array) -> Array:
        """There are at least mean / x - 1 inspections in a cycle, which ends within x of the defect."""
        price = self.value(self.template.inspection_cost, who)
        return price * np.maximum(self.mean[who] / x - 1, 1e-9) / (self.mean[who] + x)

    def mesh(self) -> Points:
        """It is fine enough for the ripples that a narrow time to the defect makes."""
        found, deciles = search.NOWHERE, self.arising.quantiles(list(np.linspace(0.05, 0.95, 10)))
        high = self.arising.quantiles([0.999])[0] + self.delay.quantiles([0.99])[0]
        for asset in range(self.count):
            step = np.clip(1.5 * np.diff(np.log(deciles[:, asset])).min(), 0.02, 0.2)
            x = np.exp(np.arange(np.log(deciles[0, asset] / 10), np.log(high[asset]) + step, step))
            found = found.joined(Points(x, np.full(len(x), asset)))
        jumps, bends = self.arising.jumps(), self.delay.corners()
        teeth = np.outer(jumps.x * (1 + JUST), 1 / np.arange(1, _TEETH + 1)).ravel()
        found = found.joined(Points(teeth, np.repeat(jumps.who, _TEETH)))
        return found.joined(bends.where(bends.x > deciles[0, bends.who] / 10))
