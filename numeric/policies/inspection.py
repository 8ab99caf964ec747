"""The cost curve of an inspection interval."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from derive.model import resolve
from derive.policies.inspection import InspectionLimit, OfInterval
from numeric.core.arrays import Array, as_array, flatten
from numeric.kernels.binding import Params, bind
from numeric.markov import inspected
from numeric.policies.search import balance

_STEP = 0.02
_WEIGHTS = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280]) / _STEP
"""Central differences of order 8 in ln x. The cost is analytic there, and known to about 1e-15."""


class OfIntervals:
    reach: tuple[float, ...] = (1, 2, 4)

    def __init__(self, policy: OfInterval, params: Params) -> None:
        line, self.symbol = policy._varied()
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

    def _run(self, x: Array, who: Array) -> tuple[Any, Any, Callable[[sp.Expr], Array]]:
        params = {s: flatten(v, self.shape)[who] if v.ndim else v for s, v in self.given.items()} | {
            self.symbol: x
        }
        line = self.policy.line
        value = dict(
            zip((expr for _, expr, _ in self.policy._parameters), bind(self.policy, params)[0], strict=True)
        )
        run = inspected.long_run(line, {symbol: params[symbol] for symbol in line.free_symbols}, None)
        return run, len(line._intervals) / sum(value[each] for each in line._intervals), value.__getitem__

    def _cost(self, x: Array, who: Array) -> Array:
        return np.sum(list(self.policy._price(*self._run(x, who)).values()), axis=0)

    def _limits(
        self, function: Callable[[Array, Array], dict[str, Array]], x: Array, who: Array
    ) -> dict[str, Array]:
        """At 0 and at infinity, each figure tends to a constant or goes as a power of x."""
        ends = (x == 0) | (x == np.inf)
        near, nearer = (np.where(x == 0, self.low[who] / k, self.high[who] * k) for k in (1e14, 1e16))
        found = function(np.where(ends, nearer, x), who)
        for name, before in function(near[ends], who[ends]).items() if ends.any() else ():
            last = found[name][ends]
            shrinks, grows = abs(last) < abs(before) / 2, abs(last) > 2 * abs(before)
            found[name][ends] = np.where(shrinks, 0, np.where(grows, np.copysign(np.inf, last), last))
        return found

    def mesh(self) -> tuple[Array, Array]:
        points = int(12 * np.log10(self.high / self.low).max(initial=0)) + 1
        return np.geomspace(self.low, self.high, points, axis=1).ravel(), np.repeat(
            np.arange(self.count), points
        )

    def rise(self, x: Array, who: Array) -> Array:
        if isinstance(self.policy, InspectionLimit):
            run, frequency, value = self._run(x, who)
            (measure,) = self.policy._price(run, frequency, value).values()
            return balance(measure, value(self.policy.limit))
        shifts = np.exp(_STEP * np.outer([1, -1], np.arange(1, 5)))
        costs = self._cost((shifts[..., None] * x).ravel(), np.tile(who, 8)).reshape(2, 4, -1)
        return _WEIGHTS @ (costs[0] - costs[1]) / np.maximum(abs(costs).max(axis=(0, 1)), 1e-300)

    scan = rise

    def parts(self, x: Array, who: Array) -> dict[str, Array]:
        return self._limits(lambda x, who: self.policy._price(*self._run(x, who)), x, who)

    def figures(self, x: Array, who: Array) -> dict[str, Array]:
        def shares(x: Array, who: Array) -> dict[str, Array]:
            return {f"share of time in {state}": p for state, p in self._run(x, who)[0].average.items()}

        return self._limits(shares, x, who)
