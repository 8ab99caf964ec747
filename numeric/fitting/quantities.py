"""A function of the estimates, on a scale that has no bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import expit

from derive.errors import ModelError
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.fitting.compiled import smooth
from numeric.fitting.coordinates import Coordinates
from numeric.kernels.kernel import kernel

_PROBES, _REACH = 400, 40.0
"""How many points show the range of an expression, and how far they scatter in the coordinates."""


@dataclass(frozen=True)
class Quantity:
    """`scaled` takes rows of the symbols' values: to the logit between `low` and `high`, or the logarithm."""

    scaled: Callable[[Array], Array]
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def of_expression(cls, expr: sp.Expr, space: Coordinates, u: Array) -> "Quantity":
        estimate = float(kernel(expr, space.symbols)(*space.admitted(u)[0]))
        if not math.isfinite(estimate):
            low, high = (0.0 if estimate > 0 else -math.inf), math.inf
        else:
            low, high = _range(expr, space, u, estimate)
        parts = [
            side * sp.log(side * (expr - sp.Rational(repr(end))))
            for side, end in [(1, low), (-1, high)]
            if math.isfinite(end)
        ]
        compiled = kernel(sp.Add(*parts) if parts else expr, space.symbols)
        return cls(lambda points: compiled(*points.T) + np.zeros(len(points)), low, high)

    @classmethod
    def of_function(cls, function: Callable[[Array], float], point: Array) -> "Quantity":
        """Nothing is known of its range, so it keeps its own scale."""
        function(point)  # a fault at the estimates is the caller's to see

        def each(values: Array) -> float:
            try:
                return function(values)
            except (ModelError, AccuracyError):
                return math.nan

        return cls(lambda points: np.array([each(values) for values in points]))

    @np.errstate(over="ignore")
    def unscaled(self, x: float) -> float:
        if math.isfinite(self.low) and math.isfinite(self.high):
            return float(self.low + (self.high - self.low) * expit(x))
        if math.isfinite(self.low):
            return float(self.low + np.exp(x))
        return float(self.high - np.exp(-x) if math.isfinite(self.high) else x)

    @np.errstate(all="ignore")
    def at(self, space: Coordinates, u: Array, steps: Array | None = None) -> tuple[float, Array]:
        """The scaled value at the coordinates, and its gradient by central differences over any `steps`."""
        shifts = np.diag(np.zeros(0) if steps is None else steps).reshape(-1, len(u))
        points = np.array([space.admitted(each)[0] for each in (u, *(u + shifts), *(u - shifts))])
        try:
            value, *others = self.scaled(points)
        except AccuracyError:
            return math.nan, u * np.nan
        ahead, behind = np.reshape(others, (2, -1))
        return float(value), np.where(ahead == behind, 0, ahead - behind) / (2 * shifts.diagonal())


@np.errstate(all="ignore")
def _range(expr: sp.Expr, space: Coordinates, u: Array, estimate: float) -> tuple[float, float]:
    """The bounds that an expression keeps to, or piles up at, when its symbols take far-flung values.

    An integral is taken to be any positive number. The few wildest values may be rounding errors.
    """
    rng = np.random.default_rng(0)
    cloud = space.clipped(u, _REACH) + _REACH * rng.standard_normal((_PROBES, len(u)))
    points = np.array([space.place(each)[0] for each in cloud]).T
    integrals = {each: sp.Dummy(positive=True) for each in expr.atoms(sp.Integral)}
    sizes = np.exp(_REACH * rng.standard_normal((len(integrals), _PROBES)))
    (values,) = smooth(expr.xreplace(integrals), (*space.symbols, *integrals.values()), ())(*points, *sizes)
    values = np.atleast_1d(values)[~np.isnan(np.atleast_1d(values))]
    if not values.size:
        return -math.inf, math.inf
    least, lower, upper, most = np.quantile(values, [0.02, 0.08, 0.92, 0.98], method="nearest")
    if least > -1e-12 and most < 1 + 1e-12 and upper > 0.5 > lower and 0 <= estimate <= 1:
        return 0.0, 1.0

    def bound(outer: float, inner: float, side: int) -> float:
        end = 0.0 if abs(outer) <= 1e-6 * abs(estimate) else float(f"{outer:.12g}")
        piled = abs(outer - inner) <= 1e-9 * abs(outer - estimate) < math.inf
        if (
            piled
            and side * (end - estimate) >= 0
            and (side * (values - end) <= 1e-9 * abs(outer - estimate)).mean() > 0.99
        ):
            return end
        return 0.0 if side * outer <= 0 and side * estimate <= 0 else side * math.inf

    return bound(least, lower, -1), bound(most, upper, 1)
