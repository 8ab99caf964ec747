"""The global optimum of a policy."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.model import POSITIVE
from derive.policies.base import LifePolicy, Policy
from derive.policies.inspection import OfInterval
from derive.policies.outlay import RepairOutlay
from derive.policies.replacement import Scheduled
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array, as_array, as_bound, flatten, labelled, with_params
from numeric.core.errors import AccuracyError
from numeric.kernels.binding import Params
from numeric.policies import search
from numeric.policies.curves import OfLife, OfOutlay
from numeric.policies.inspection import OfIntervals
from numeric.policies.scheduled import OfSchedule


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best decision. Each value has the shape of the parameters.

    Attributes
    ----------
    at
        The decision, which may be 0 or infinite.
    cost
        Its cost.
    parts
        The cost, by what it is spent on.
    figures
        What happens under it, such as failures and preventive replacements per unit of time.
    savings
        What it saves against each of the two extreme decisions.
    local_minima, local_costs
        Every minimum inside the range, in order, along a last axis that is padded with NaN.
    """

    at: Any
    cost: Any
    parts: Table
    figures: Table
    savings: Table
    local_minima: Array
    local_costs: Array
    policy: Policy = field(repr=False)
    _curve: search.Curve = field(repr=False)

    @cached_property
    def decision(self) -> Any:
        """`at`, in words."""
        lowest, inside, highest = self.policy._words
        pairs = zip(np.ravel(self.at).tolist(), self._curve.upper.tolist(), strict=True)
        words = [lowest if x == 0 else highest if x == end else inside.format(f"{x:.6g}") for x, end in pairs]
        return np.array(words).reshape(self._curve.shape) if self._curve.shape else words[0]

    def cost_at(self, x: Any) -> Array:
        """The cost of other decisions, which broadcast with the parameters."""
        x = as_bound("x", x)
        shape = with_params(np.shape(self.at), x=x)
        who = np.arange(self._curve.count).reshape(np.shape(self.at))
        return _cost(self._curve, flatten(x, shape), flatten(who, shape)).reshape(shape)[()]

    def plot(self, ax: Any = None, *, time_unit: str = "", end: float | None = None) -> Any:
        """Draw the cost curves up to `end`, of the first ten assets at most, with each optimum marked."""
        best, least = np.ravel(self.at)[:10], np.ravel(self.cost)
        if end is None:
            marks = np.append(best, self.local_minima.reshape(len(least), -1)[:10])
            marks = marks[(marks > 0) & (marks < np.inf)]
            end = 2.5 * marks.max() if marks.size else np.quantile(self._curve.mesh()[0], 0.6)
        ax = plotting.axes(ax)
        for i in range(len(best)):
            x = np.linspace(0, np.minimum(as_array("end", end, POSITIVE), self._curve.upper[i]), 301)
            cost = _cost(self._curve, x, np.full(len(x), i))
            shown = (cost <= least[i] + 1.5 * (np.median(cost) - least[i] + abs(least[i]))) & np.isfinite(
                cost
            )
            (line,) = ax.plot(x[shown], cost[shown], label=str(np.ravel(self.decision)[i]))
            if np.isfinite(best[i]):
                ax.plot(best[i], least[i], "o", color=line.get_color())
            else:
                ax.axhline(least[i], linestyle=":", color=line.get_color())
        ax.set(xlabel=plotting.label(self.policy._axes[0], time_unit), ylabel=self.policy._axes[1])
        ax.legend()
        return ax


def _curve(policy: Policy, params: Params) -> search.Curve:
    if isinstance(policy, LifePolicy):
        return OfLife(policy, params, policy._life)
    if isinstance(policy, Scheduled):
        return OfSchedule(policy, params)
    if isinstance(policy, RepairOutlay):
        return OfOutlay(policy, params)
    if isinstance(policy, OfInterval):
        return OfIntervals(policy, params)
    raise ModelError(f"policy = {policy!r:.80}: must be a policy, such as derive.AgeReplacement(...)")


def _cost(curve: search.Curve, x: Array, who: Array) -> Array:
    return np.sum(list(curve.parts(x, who).values()), axis=0)


def optimize(policy: Policy, params: Params = None) -> Optimum:
    """The global optimum of a policy, ends included. Arrays in `params` make a fleet.

    >>> import derive
    >>> life = derive.Weibull(shape=2.5, scale=1000)
    >>> optimize(derive.AgeReplacement(life, preventive_cost=1, failure_cost=5)).decision
    'replace at age 493.047'
    """
    curve = _curve(policy, params)
    shape, everyone = curve.shape, np.arange(curve.count)
    x, who, rise = search.signs(curve)
    minima, owners = search.crossings(curve.rise, x, who, rise)
    place = np.arange(len(owners)) - np.searchsorted(owners, owners)
    choices = np.full((curve.count, place.max(initial=-1) + 3), np.nan)
    choices[:, 0], choices[owners, place + 1], choices[:, -1] = 0, minima, curve.upper
    given, costs = ~np.isnan(choices), np.full(choices.shape, np.nan)
    costs[given] = _cost(curve, choices[given], np.nonzero(given)[0])
    if np.isnan(costs[given]).any():
        raise AccuracyError(f"the cost has no value at {choices[given & np.isnan(costs)][0]:g}")

    first, last = search.outermost(who, curve.count)
    if policy._is_limit:
        best = _first_breach(choices, rise[first])
    else:
        # An end from which the cost falls may tie with a minimum in rounding, but is not one.
        doubt = np.zeros(choices.shape)
        doubt[who[first & (rise < 0)], 0] = 1e-9
        doubt[who[last & (rise > 0)], -1] = 1e-9
        best = np.where(given, costs * (1 + doubt * np.sign(costs)) + doubt * 1e-300, np.inf).argmin(axis=1)
    at, cost = choices[everyone, best], costs[everyone, best]
    outward = ((last & (rise < 0)) | (first & (rise > 0) & (costs[who, 0] == np.inf))) & (
        not policy._is_limit
    )
    if outward.any():
        enough = (cost * (1 - 1e-6 * np.sign(cost)))[who[outward]]
        for edge in x[outward][_cost(curve, x[outward], who[outward]) < enough]:
            raise AccuracyError(f"the optimum lies beyond {edge:g}, which is as far as can be solved")
    lowest, _, highest = policy._words
    with np.errstate(invalid="ignore"):
        savings = {} if policy._is_limit else {lowest: costs[:, 0] - cost, highest: costs[:, -1] - cost}
    parts, figures = curve.parts(at, everyone), curve.figures(at, everyone)
    inner = slice(1, 1 if policy._is_limit else -1)
    places, values = (each[:, inner].reshape(*shape, each[:, inner].shape[1]) for each in (choices, costs))
    return Optimum(
        at=at.reshape(shape)[()],
        cost=cost.reshape(shape)[()],
        parts=labelled(parts, parts.values(), shape),
        figures=labelled(figures, figures.values(), shape),
        savings=labelled(savings, savings.values(), shape),
        local_minima=places,
        local_costs=values,
        policy=policy,
        _curve=curve,
    )


def _first_breach(choices: Array, at_shortest: Array) -> Array:
    """For a limit, `rise` is the excess over it, and the answer is where that first turns positive."""
    if (at_shortest > 0).any():
        raise ModelError("limit: is exceeded however short the interval")
    return np.where(np.isnan(choices[:, 1]), -1, 1)
