"""The cost curves of policies whose formulas `derive` states."""

import math
from typing import Any

import numpy as np
import sympy as sp

from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.policies.base import CDF, HAZARD, SERVED, SF, Policy
from derive.policies.outlay import RepairOutlay
from numeric.core.arrays import Array, columns, flatten
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.binding import Params, bind
from numeric.kernels.kernel import kernel
from numeric.policies.search import balance, refine

_STATIONS = np.array([[0], [0.7], [0.88], [1]])
"""Between the ends of a mesh, in ln x. Most optima lie between the middle two."""


class Formulas:
    """A policy's formulas on arrays. A subclass supplies the quantities that they are stated in."""

    reach: tuple[float, ...] = (1, 3, 10, 30, 100)

    def __init__(self, policy: Policy, params: Params) -> None:
        values, self.shape = bind(policy, params)
        self.policy, self.template, self.count = policy, policy._template[0], math.prod(self.shape)
        self.values = columns(values, self.shape)
        self.upper = np.full(self.count, np.inf)
        self.sides = self.template._sides()

    def own(self, who: Array) -> list[Array]:
        return [each[who] if each.ndim else each for each in self.values]

    def quantities(self, symbols: list[sp.Symbol], x: Array, who: Array) -> list[Array]:
        return []

    def evaluate(self, formulas: Any, x: Array, who: Array, given: Any = None) -> list[Array]:
        formulas, slots = tuple(formulas), [slot for _, slot, _ in self.template._parameters]
        symbols = sorted(sp.Tuple(*formulas).free_symbols - {AGE, *slots}, key=str)
        quantities = [given[s] for s in symbols] if given else self.quantities(symbols, x, who)
        values = x, *self.own(who), *quantities
        with np.errstate(all="ignore"):  # the search expects cancellation, and looks only at signs
            found = kernel(formulas, (AGE, *slots, *symbols))._unchecked(*values)
        return list(np.broadcast_arrays(*found, x)[:-1])

    def named(self, formulas: dict[str, sp.Expr], x: Array, who: Array) -> dict[str, Array]:
        return dict(zip(formulas, self.evaluate(formulas.values(), x, who), strict=True))

    def rise(self, x: Array, who: Array) -> Array:
        return balance(*self.evaluate(self.sides, x, who))

    def scan(self, x: Array, who: Array) -> Array:
        return self.rise(x, who)

    def parts(self, x: Array, who: Array) -> dict[str, Array]:
        return self.named(self.template._parts(), x, who)

    def figures(self, x: Array, who: Array) -> dict[str, Array]:
        return self.named(self.template._rates(), x, who)


class OfLife(Formulas):
    """The slope changes sign at most once while the hazard moves one way, so the mesh follows the hazard."""

    by_hazard = True
    """Whether the turns of the hazard are all that the mesh must resolve."""
    last = 30.0
    """The cumulative hazard at which the mesh ends."""

    def __init__(self, policy: Policy, params: Params, life: Any) -> None:
        super().__init__(policy, params)
        self.distribution = life

    def life(self, who: Array, quick: bool = False) -> CompiledDistribution:
        return CompiledDistribution(
            self.distribution, self.own(who)[: len(self.distribution._parameters)], quick
        )

    def quantities(self, symbols: list[sp.Symbol], x: Array, who: Array) -> list[Array]:
        life = self.life(who, quick=HAZARD in symbols)  # only the search asks for the hazard
        known = {
            SF: life.sf,
            CDF: life.cdf,
            HAZARD: life.hazard,
            SERVED: lambda x: life.curtailed_moment(1, x),
        }
        return [known[symbol](x) for symbol in symbols]

    def parts(self, x: Array, who: Array) -> dict[str, Array]:
        # At x = 0 a rate of failures is 0/0, beside an infinite rate of replacements.
        return {
            name: np.where(np.isnan(part) & (x == 0), 0, part) for name, part in super().parts(x, who).items()
        }

    def mesh(self) -> tuple[Array, Array]:
        def shape(x: Array, who: Array) -> tuple[Array, Array]:
            life = self.life(who, quick=True)
            total = life.cumulative_hazard(x)
            with np.errstate(all="ignore"):
                return np.log(total), x * life.hazard(x) / total

        low, high = self.life(np.arange(self.count), quick=True)._invert(
            np.outer([1e-12, self.last], np.ones(self.count))
        )
        low = low.clip(1e-200, 1e200)
        high = np.minimum(high, np.minimum(low * 1e100, 1e280))
        if self.distribution._peaks > 1 or not self.by_hazard:
            return refine(shape, low, high, panels=2)
        turn = self._peak(low, high) if self.distribution._peaks else high
        x = np.vstack([low * (turn / low) ** _STATIONS, *[high] * int(self.distribution._peaks)])
        return x.T.ravel(), np.repeat(np.arange(self.count), len(x))

    def _peak(self, low: Array, high: Array) -> Array:
        """Where the hazard is highest, by bisection on the sign of its slope."""
        life = self.life(np.arange(self.count), quick=True)
        for _ in range(20):
            middle = np.sqrt(low) * np.sqrt(high)
            before, after = life.hazard(np.outer([1 - 1e-6, 1 + 1e-6], middle))
            low, high = np.where(after > before, (middle, high), (low, middle))
        return low


class OfOutlay(Formulas):
    """A cost that is one formula, up to a limit."""

    def __init__(self, policy: RepairOutlay, params: Params) -> None:
        super().__init__(policy, params)
        self.upper = flatten(self.values[-1], (self.count,))

    def mesh(self) -> tuple[Array, Array]:
        outlay, repairs = self.template._parts().values()
        formulas = outlay + repairs, AGE * self.template._slope()
        size = np.abs(self.evaluate([outlay, repairs], self.upper / 2, np.arange(self.count))).sum(axis=0)

        def shape(x: Array, who: Array) -> tuple[Array, Array]:
            cost, slope = self.evaluate(formulas, x, who)
            if (wrong := ~(self.figures(x, who)["secondary failures"] >= 0)).any():
                raise ModelError(f"beta is negative or undefined at an outlay of {x[wrong][0]:g}")
            return np.arcsinh(cost / size[who]), slope / np.hypot(cost, size[who])

        x, who = refine(shape, self.upper * 1e-9, self.upper, panels=200)
        return np.minimum(x, self.upper[who]), who
