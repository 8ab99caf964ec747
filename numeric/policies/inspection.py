"""The cost curve of an inspection interval."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import ModelError
from derive.markov.inspected import InspectedLongRun
from derive.model import Structure, resolve
from derive.policies.inspection import InspectionLimit, OfInterval, price, varied
from numeric.core.arrays import Array, as_array, flatten
from numeric.kernels.binding import Params, bind
from numeric.markov import inspected
from numeric.policies import search
from numeric.policies.curve import BySlope, Least, Named, extrapolated
from numeric.policies.search import Points

_STEP = 0.02
_WEIGHTS = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280]) / _STEP
"""Central differences of order 8 in ln x. The cost is analytic there, and known to about 1e-15."""
_PER_DECADE = 12


class OfIntervals(BySlope):
    reach: tuple[float, ...] = (1, 2, 4)
    policy: OfInterval

    def __init__(self, policy: OfInterval, params: Params) -> None:
        line, self.symbol = varied(policy.line)
        self.policy = replace(policy, line=line)
        given = resolve(params, self.policy.free_symbols) | {self.symbol: 1.0}
        values, self.shape = bind(self.policy, given)
        self.count = math.prod(self.shape)
        self.given = {symbol: as_array(symbol.name, value) for symbol, value in given.items()}
        self.upper = np.full(self.count, np.inf)
        # The rates that do not depend on the interval set the scale of time.
        pairs = zip(line.chain.transitions.values(), values, strict=False)
        rates = np.array(
            [np.zeros(self.count), *(flatten(v, self.shape) for q, v in pairs if not q.has(self.symbol))]
        )
        fastest = np.where(rates.any(axis=0), rates.max(axis=0), 1)
        self.low, self.high = 1e-4 / fastest, 1e3 / np.where(rates > 0, rates, fastest).min(axis=0)

    def params(self, x: Array, who: Array) -> dict[sp.Symbol, Array]:
        own = {s: flatten(v, self.shape)[who] if v.ndim else v for s, v in self.given.items()}
        return own | {self.symbol: x}

    def values(self, x: Array, who: Array) -> Callable[[sp.Expr], Array]:
        """What each of the policy's parameters comes to."""
        exprs = [expr for _, expr, _ in Structure(self.policy).parameters]
        return dict(zip(exprs, bind(self.policy, self.params(x, who))[0], strict=True)).__getitem__

    def _run(self, x: Array, who: Array) -> InspectedLongRun:
        params, line = self.params(x, who), self.policy.line
        return inspected.long_run(line, {symbol: params[symbol] for symbol in line.free_symbols}, None)

    def _parts(self, x: Array, who: Array) -> Named:
        return price(self.policy, self._run(x, who), self.values(x, who))

    def _shares(self, x: Array, who: Array) -> dict[object, Array]:
        return self._run(x, who).average

    def _nearby(self, x: Array, who: Array, factors: Array) -> Array:
        """The costs at multiples of x, a row for each."""
        parts = self._parts(np.outer(factors, x).ravel(), np.tile(who, len(factors)))
        return np.sum(list(parts.values()), axis=0).reshape(len(factors), -1)

    def _with_ends(self, function: Callable[[Array, Array], Named], x: Array, who: Array) -> Named:
        ends = (x == 0) | (x == np.inf)
        near, nearer = (np.where(x == 0, self.low[who] / k, self.high[who] * k) for k in (1e14, 1e16))
        found = function(np.where(ends, nearer, x), who)
        for name, before in function(near[ends], who[ends]).items() if ends.any() else ():
            found[name][ends] = extrapolated(before, found[name][ends], 2)
        return found

    def mesh(self) -> Points:
        points = int(_PER_DECADE * np.log10(self.high / self.low).max(initial=0)) + 1
        return search.geometric(self.low, self.high, points)

    def rise(self, x: Array, who: Array) -> Array:
        costs = self._nearby(x, who, np.exp(_STEP * np.outer([1, -1], np.arange(1, 5))).ravel()).reshape(
            2, 4, -1
        )
        return _WEIGHTS @ (costs[0] - costs[1]) / np.maximum(abs(costs).max(axis=(0, 1)), 1e-300)

    def parts(self, x: Array, who: Array) -> Named:
        return self._with_ends(self._parts, x, who)

    def figures(self, x: Array, who: Array) -> Named:
        def shares(x: Array, who: Array) -> Named:
            return {f"share of time in {state}": p for state, p in self._shares(x, who).items()}

        return self._with_ends(shares, x, who)


class OfLimit(OfIntervals):
    """Here `rise` is the excess over the limit, and the answer is where that first turns positive."""

    policy: InspectionLimit

    def rise(self, x: Array, who: Array) -> Array:
        return search.balance(self._nearby(x, who, np.ones(1))[0], self.values(x, who)(self.policy.limit))

    def least(self) -> Least:
        survey = self.survey()
        if survey.rising_first.x.size:
            raise ModelError("limit: is exceeded however short the interval")
        candidates, costs = self.priced(survey.minima)
        best = np.arange(self.count), np.where(np.isnan(candidates[:, 1]), -1, 1)
        return Least(candidates[best], costs[best], candidates[:, :0], costs[:, :0])
