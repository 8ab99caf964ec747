"""What `optimize` asks of a policy's cost curves, and the two ways in which they are searched."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from derive.errors import ModelError
from derive.policies.base import Policy
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.policies import search
from numeric.policies.search import FLAT, NOWHERE, Points, Survey

Named = dict[str, Array]

JUST = 4e-16
"""So much before a jump, relatively, the cost is still that on its left."""
BESIDE = 1e-11
"""So far from a corner, relatively, a slope is that of one side, however the corner was rounded."""
TIE = 1e-9
"""An end that is no minimum must cost this much less than one, relatively, to be chosen."""


class Least(NamedTuple):
    """For each curve the best decision, and all that it was chosen from: 0, the minima, and the upper end."""

    at: Array
    cost: Array
    candidates: Array
    costs: Array


class Curve(ABC):
    """The cost of a policy for each of `count` assets, over decisions from 0 to `upper`."""

    policy: Policy
    shape: tuple[int, ...]
    count: int
    upper: Array

    shuns_zero = False
    """Whether 0 is chosen only if nothing else is as good, as a limit that cannot be carried out."""

    @abstractmethod
    def parts(self, x: Array, who: Array) -> Named:
        """The terms of the cost, at the ends too."""

    @abstractmethod
    def figures(self, x: Array, who: Array) -> Named:
        """Whatever else is reported at the optimum."""

    @abstractmethod
    def mesh(self) -> Points:
        """Points so close that the slope changes sign at most once between neighbours."""

    @abstractmethod
    def survey(self) -> Survey:
        """The local minima."""

    def choices(self, x: Array, who: Array) -> dict[object, Array]:
        """The policy's other decisions, which go with x."""
        return {}

    def words(self, x: float, asset: int, choices: dict[object, object]) -> str:
        """A decision in words."""
        wording = self.policy.wording
        if x in (0, self.upper[asset]):
            return wording.highest if x else wording.lowest
        return wording.inside.format(f"{x:.6g}")

    def present_value(self, x: Array, who: Array, age: Array) -> Array:
        """The expected discounted cost, for ever, from an item that has worked for `age`."""
        raise ModelError(f"{type(self.policy).__name__} has no discount, and so no present value")

    def typical(self) -> float:
        """A decision up to which the curves show their shape."""
        return float(np.quantile(self.mesh().x, 0.6))

    def cost(self, x: Array, who: Array) -> Array:
        return np.sum(list(self.parts(x, who).values()), axis=0)

    def least(self) -> Least:
        """The best of the local minima and the two ends."""
        survey = self.survey()
        candidates, costs = self.priced(survey.minima)
        doubt = np.zeros(costs.shape)
        doubt[slice(None) if self.shuns_zero else survey.falling_first.who, 0] = TIE
        doubt[survey.rising_first.who, 0] = 0
        doubt[survey.rising_last.who, -1] = TIE
        weighed = costs * (1 + doubt * np.sign(costs)) + doubt * 1e-300
        best = np.arange(self.count), np.where(np.isnan(costs), np.inf, weighed).argmin(axis=1)
        steep = survey.rising_first.where(costs[survey.rising_first.who, 0] == np.inf)
        if (edges := survey.falling_last.joined(steep)).x.size:
            enough = costs[best] * (1 - 1e-6 * np.sign(costs[best]))
            for edge in edges.x[self.cost(*edges) < enough[edges.who]]:
                raise AccuracyError(f"the optimum lies beyond {edge:g}, which is as far as can be solved")
        return Least(candidates[best], costs[best], candidates, costs)

    def priced(self, minima: Points) -> tuple[Array, Array]:
        """A row of decisions for each asset, from 0 to the upper end and padded with NaN, and their costs."""
        place = np.arange(len(minima.who)) - np.searchsorted(minima.who, minima.who)
        candidates = np.full((self.count, place.max(initial=-1) + 3), np.nan)
        candidates[:, 0], candidates[minima.who, place + 1], candidates[:, -1] = 0, minima.x, self.upper
        given, costs = ~np.isnan(candidates), np.full(candidates.shape, np.nan)
        costs[given] = self.cost(candidates[given], np.nonzero(given)[0])
        for x in candidates[given & np.isnan(costs) & self.needs(candidates)]:
            raise AccuracyError(f"the cost has no value at {x:g}")
        return candidates, costs

    def needs(self, x: Array) -> Array:
        """Whether the optimum cannot be told without the cost of these decisions."""
        return np.ones(x.shape, dtype=bool)


class BySlope(Curve):
    """A curve whose minima are where its slope turns positive, or at its corners."""

    reach: tuple[float, ...] = (1, 3, 10, 30, 100)
    """The powers of ten by which to look outside the mesh, where the cost still falls."""

    @abstractmethod
    def rise(self, x: Array, who: Array) -> Array:
        """A number of the sign of the slope, and free of units."""

    def scan(self, x: Array, who: Array) -> Array:
        """The same, where only the sign is wanted."""
        return self.rise(x, who)

    def corners(self) -> Points:
        """Where the cost may jump or have a kink. It is continuous from the right."""
        return NOWHERE

    def endless(self) -> Array:
        """For each asset, whether a minimum may lie above the mesh."""
        return np.isinf(self.upper)

    def roots(self, left: Array, right: Array, who: Array) -> Array:
        return search.roots(self.rise, left, right, who)

    def survey(self) -> Survey:
        mesh, corners = self.mesh(), self.corners()
        if corners.x.size:
            mesh = mesh.joined(_beside(corners, -BESIDE)).joined(_beside(corners, BESIDE))
        seen, value = search.signs(self.scan, mesh, self.reach, self.endless())
        at = search.brackets(seen, value)
        if corners.x.size:
            at = at[seen.x[at + 1] > seen.x[at] * (1 + 3 * BESIDE)]
        found = (
            Points(self.roots(seen.x[at], seen.x[at + 1], seen.who[at]), seen.who[at]) if at.size else NOWHERE
        )
        return Survey.of(found.joined(self._at_corners(corners)) if corners.x.size else found, seen, value)

    def _at_corners(self, corners: Points) -> Points:
        """The corners that are minima. Where the cost jumps up, the minimum is just before."""
        before = _beside(corners, -JUST)
        left, right = self.cost(*before), self.cost(*corners)
        enters, leaves = (self.scan(*_beside(corners, side)) for side in (-BESIDE, BESIDE))
        with np.errstate(invalid="ignore"):
            up, down = right - left > TIE * abs(left), left - right > TIE * abs(left)
        inside = (down | (~up & (enters < -FLAT))) & (leaves > FLAT)
        return before.where(up & (enters <= FLAT)).joined(corners.where(inside))


def _beside(points: Points, shift: float) -> Points:
    return Points(points.x * (1 + shift), points.who)


class ByValue(Curve):
    """A curve whose minima are found from the cost alone, since its slope is no easier to find."""

    _ROUNDS = 10
    """The mesh grows so many times at most, each time by a decade downward or by two upward."""
    _POINTS = 16

    @abstractmethod
    def floor(self, x: Array, who: Array) -> Array:
        """A bound that the cost of no decision up to x is below."""

    def survey(self) -> Survey:
        (x, who), cost = self._grown(NOWHERE.joined(self.mesh()))
        at = search.dips(who, cost)
        found = (
            search.lowest(self.cost, x[at - 1], Points(x[at], who[at]), x[at + 1], cost[at])
            if at.size
            else x[at]
        )
        first, last = search.outermost(who)
        return Survey.of(Points(found, who[at]), Points(x, who), _edge_slopes(cost, first, last))

    def _grown(self, mesh: Points) -> tuple[Points, Array]:
        (x, who), cost = mesh, self.cost(*mesh)
        steps = np.geomspace(1, 10, self._POINTS + 1)[1:]
        for _ in range(self._ROUNDS if self.count else 0):
            first, last = search.outermost(who)
            rise, floor = _edge_slopes(cost, first, last), self.floor(x[first], who[first])
            best = np.fmin.reduceat(cost, np.flatnonzero(first))
            down = np.flatnonzero(first)[((floor > 0) & (floor < best)) | (rise[first] > 0) | np.isinf(best)]
            up = np.flatnonzero(last & (rise < 0))
            if not down.size + up.size:
                break
            more = np.append(x[down, None] / steps, x[up, None] * steps**2)
            whose = np.repeat(np.append(who[down], who[up]), self._POINTS)
            x, who, cost = np.append(x, more), np.append(who, whose), np.append(cost, self.cost(more, whose))
            order = np.lexsort((x, who))
            x, who, cost = x[order], who[order], cost[order]
        return Points(x, who), cost


def _edge_slopes(cost: Array, first: Array, last: Array) -> Array:
    """The sign of the slope at each curve's first and last point, where it is clear."""
    rise, lowest, highest = np.zeros(len(cost)), np.flatnonzero(first), np.flatnonzero(last)
    with np.errstate(invalid="ignore"):
        for edge, left in (lowest, lowest), (highest, highest - 1):
            change = cost[left + 1] - cost[left]
            rise[edge] = np.where(abs(change) > FLAT * abs(cost[left]), np.sign(change), 0)
    return rise


def extrapolated(near: Array, nearer: Array, factor: float) -> Array:
    """The limit of a figure that tends to a constant or goes as a power, from two points close to an end.

    A power shows as a change by more than `factor` from one to the other.
    """
    shrinks, grows = abs(nearer) < abs(near) / factor, abs(nearer) > factor * abs(near)
    return np.where(shrinks, 0, np.where(grows, np.copysign(np.inf, nearer), nearer))
