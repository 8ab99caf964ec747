"""The global optimum of a policy."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, resolve
from derive.policies.base import Policy
from derive.policies.inspection import InspectionLimit, OfInterval, varied
from derive.stored import stored
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array, as_array, as_bound, common_shape, flatten, labelled, with_params
from numeric.kernels.binding import Params, require
from numeric.policies import near
from numeric.policies.curve import Curve
from numeric.policies.kinds import curve_of, released_problem
from numeric.policies.several import Ranges, best_values, read_ranges

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@stored
@dataclass(frozen=True, eq=False)
class Optimum:
    """The best decision, made by `optimize`. Each value has the shape of the parameters.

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
        What it saves against each of the two extreme decisions. It is NaN if the cost of one is out of reach.
    local_minima, local_costs
        The minima inside the range, in order, along a last axis that is padded with NaN.
    choices
        The other decisions that go with it: each symbol in `choose`, the "intervals" of an `OverhaulPolicy`,
        or the action for each state.
    """

    at: Array
    cost: Array
    parts: Table
    figures: Table
    savings: Table
    local_minima: Array
    local_costs: Array
    policy: Policy = field(repr=False)
    choices: Table = Table()
    _problem: tuple[Policy, Params] = field(repr=False, kw_only=True)

    @cached_property
    def decision(self) -> str | Array:
        """`at` and `choices`, in words."""
        columns, words = {key: np.ravel(each).tolist() for key, each in self.choices.items()}, []
        for i, x in enumerate(np.ravel(self.at).tolist()):
            own = {key: each[i] for key, each in columns.items() if not isinstance(key, sp.Symbol)}
            chosen = " and ".join(f"{key} = {each[i]:.6g}" for key, each in columns.items() if key not in own)
            words.append(self._curve.words(x, i, own) + f", with {chosen}" * bool(chosen))
        return np.array(words).reshape(np.shape(self.at)) if np.ndim(self.at) else words[0]

    def cost_at(self, x: ArrayLike) -> Array:
        """The cost of other decisions, which broadcast with the parameters."""
        shape, (x, who) = self._spread(x=as_bound("x", x))
        return self._curve.cost(x, who).reshape(shape)[()]

    def choices_at(self, x: ArrayLike) -> Table:
        """The `choices` for which `cost_at` gives the cost. Only the actions for each state vary with x."""
        shape, (x, who) = self._spread(x=as_bound("x", x))
        found = {key: np.ravel(each)[who] for key, each in self.choices.items()} | self._curve.choices(x, who)
        return labelled(found, found.values(), shape)

    def present_value(self, age: ArrayLike = 0) -> Array:
        """The expected discounted cost of the decision, for ever, from an item that has worked for `age`.

        That item is paid for. If it is due or overdue, it is replaced at once.
        """
        shape, (age, who) = self._spread(age=as_array("age", age, NONNEGATIVE))
        return self._curve.present_value(np.ravel(self.at)[who], who, age).reshape(shape)[()]

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "", end: float | None = None) -> "Axes":
        """Draw the cost curves up to `end`, of the first ten assets at most, with each optimum marked.

        For one asset, the decisions that cost within 1% of it are shaded, or its limit is drawn.
        """
        best, least = np.ravel(self.at)[:10], np.ravel(self.cost)
        if end is None:
            marks = np.append(best, self.local_minima.reshape(len(least), -1)[:10])
            marks = marks[(marks > 0) & (marks < np.inf)]
            end = 2.5 * marks.max() if marks.size else self._curve.typical()
        ax = plotting.axes(ax)
        for i in range(len(best)):
            x = np.linspace(0, np.minimum(as_array("end", end, POSITIVE), self._curve.upper[i]), 301)
            cost = self._curve.cost(x, np.full(len(x), i))
            shown = (cost <= least[i] + 1.5 * (np.median(cost) - least[i] + abs(least[i]))) & np.isfinite(
                cost
            )
            (line,) = ax.plot(x[shown], cost[shown], label=str(np.ravel(self.decision)[i]))
            if np.isfinite(best[i]):
                ax.plot(best[i], least[i], "o", color=line.get_color())
            else:
                ax.axhline(least[i], linestyle=":", color=line.get_color())
        if len(least) == 1 and isinstance(self.policy, InspectionLimit):
            given = resolve(self._problem[1], self.policy.free_symbols)
            limit = float(
                self.policy.limit.subs({symbol: np.ravel(each)[0] for symbol, each in given.items()})
            )
            ax.axhline(limit, linestyle="--", color="tab:red", label=f"limit, {limit:.3g}")
        elif len(least) == 1:
            near.shade(ax, lambda x: self._curve.cost(x, np.zeros(len(x), int)), x, cost, best[0], least[0])
        ax.set(
            xlabel=plotting.label(self.policy.wording.decision, time_unit),
            ylabel=self.policy.wording.objective,
        )
        ax.legend()
        return ax

    def _spread(self, **given: Array) -> tuple[tuple[int, ...], list[Array]]:
        """The shape in which an array meets the parameters, and there its entries and the assets."""
        shape, who = with_params(np.shape(self.at), **given), np.arange(np.size(self.at))
        return shape, [flatten(each, shape) for each in (*given.values(), who.reshape(np.shape(self.at)))]

    @cached_property
    def _curve(self) -> Curve:
        return curve_of(*self._problem)

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        if "_curve" in state:
            state["_problem"] = released_problem(state.pop("_curve"))
        vars(self).update(state)


def optimize(policy: Policy, params: Params = None, *, choose: Ranges | None = None) -> Optimum:
    """The global optimum of a policy, ends included. Arrays in `params` make a fleet.

    `choose` maps further symbols of the policy to ranges, (low, high), within which they are chosen too.

    >>> import derive
    >>> life = derive.Weibull(shape=2.5, scale=1000)
    >>> optimize(derive.AgeReplacement(life, preventive_cost=1, failure_cost=5)).decision
    'replace at age 493.047'
    """
    require("policy", policy, Policy, "a policy, such as derive.AgeReplacement(...)")
    given = {s: np.array(as_array(s.name, v)) for s, v in resolve(params, policy.free_symbols).items()}
    chosen = {} if choose is None else _chosen(policy, given, choose)
    curve = curve_of(policy, given | chosen)
    shape, everyone, wording = curve.shape, np.arange(curve.count), policy.wording
    at, cost, candidates, costs = curve.least()
    with np.errstate(invalid="ignore"):
        ends = (
            {wording.lowest: costs[:, 0] - cost, wording.highest: costs[:, -1] - cost}
            if costs.shape[1]
            else {}
        )
    choices = {symbol: flatten(each, shape) for symbol, each in chosen.items()} | curve.choices(at, everyone)
    tables = curve.parts(at, everyone), curve.figures(at, everyone), ends, choices
    parts, figures, savings, others = (labelled(each, each.values(), shape) for each in tables)
    minima, lows = (each[:, 1:-1].reshape(*shape, each[:, 1:-1].shape[1]) for each in (candidates, costs))
    at, cost = at.reshape(shape)[()], cost.reshape(shape)[()]
    best = Optimum(
        at, cost, parts, figures, savings, minima, lows, policy, others, _problem=(policy, given | chosen)
    )
    vars(best)["_curve"] = curve
    return best


def _chosen(policy: Policy, given: dict[sp.Symbol, Array], choose: Ranges) -> dict[sp.Symbol, Array]:
    """The best values of the symbols in `choose`, for one asset after another."""
    if not hasattr(choose, "items"):
        raise ModelError(f"choose = {choose!r:.80}: must map symbols, or their names, to ranges (low, high)")
    ranges = read_ranges(resolve(choose, policy.free_symbols))
    if ranges and isinstance(policy, InspectionLimit):
        raise ModelError("choose: an InspectionLimit has no cost to choose by; use an InspectionPolicy")
    for symbol in ranges:
        if symbol in given:
            raise ModelError(f"{symbol}: is in both params and choose")
        if isinstance(policy, OfInterval) and symbol == varied(policy.line)[1]:
            raise ModelError(f"choose[{symbol}]: is the interval, which is chosen in any case")
    shape = common_shape({symbol.name: each for symbol, each in given.items()})
    found = {symbol: np.empty(shape) for symbol in ranges}
    for index in np.ndindex(shape) if ranges else ():
        own = {symbol: np.broadcast_to(each, shape)[index] for symbol, each in given.items()}
        best = best_values(lambda tried, own=own: curve_of(policy, own | tried).least().cost, ranges)  # type: ignore[misc]
        for symbol, value in best.items():
            found[symbol][index] = value
    return found
