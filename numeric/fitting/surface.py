"""An objective over coordinates that have no bounds and no unit, with 0 at a plausible value."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from scipy.special import expit

from derive.errors import ModelError
from derive.likelihood.ranges import Balance, constraints, pure_numbers, ranges
from derive.model import Model
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.fitting.compiled import smooth

Objective: TypeAlias = Callable[[dict[sp.Symbol, float]], Any]
Bounds: TypeAlias = Mapping[sp.Symbol, tuple[float, float]]


class Coordinates:
    """The logit of a symbol with two bounds, the logarithm of one with a single bound, or else asinh.

    A bound is at an infinite coordinate. The size of b in x^k + b depends on k: `shear` holds how each
    coordinate's centre moves with each such power.
    """

    def __init__(self, model: Model, time: float, bounds: Bounds) -> None:
        known = ranges(model)
        self.model, self.symbols = model, tuple(known)
        low, high, self.vanishes = map(np.array, zip(*known.values(), strict=True))
        given = np.array([bounds.get(s, (-np.inf, np.inf)) for s in known])
        self.low, self.high = np.maximum(low, given[:, 0]), np.minimum(high, given[:, 1])
        self.boxed = np.isfinite(self.low) & np.isfinite(self.high)
        self.real = np.isinf(self.low) & np.isinf(self.high)
        self._two_sided = np.flatnonzero(self.boxed | self.real)
        self._sign = np.where(np.isfinite(self.low), 1.0, -1.0)
        self.origin = np.where(self.real, 0, np.where(self._sign > 0, self.low, self.high))

        sizes, balance = self._sizes(time, {})
        self.unit, self.shear = np.exp(sizes), np.zeros((len(known), len(known)))
        for symbol in balance.powers:
            self.shear[:, self.symbols.index(symbol)] = (self._sizes(time, {symbol: 2})[0] - sizes).round(9)
        self.shear[self.real | self.shear.any(axis=0)] = 0
        for symbol, centre in balance.centres.items():
            i = self.symbols.index(symbol)
            if self.real[i]:
                self.origin[i] = centre
            else:
                self.unit[i] = max(self._sign[i] * (centre - self.origin[i]), 1)
        self.unit[self.boxed] = (self.high - self.low)[self.boxed]
        self._rules = [
            (smooth(e, self.symbols, ()), rule) for e, rule in constraints(model) if not e.is_Symbol
        ]

    def _sizes(self, time: float, guess: dict[sp.Symbol, float]) -> tuple[Array, Balance]:
        balance = Balance(time, guess)
        for each in pure_numbers(self.model):
            balance.unity(each)
        keys = None, *self.symbols
        rows = np.array([[row.get(key, 0.0) for key in keys] for row in [{}, *balance.equations]])
        return np.linalg.lstsq(rows[:, 1:] * ~self.boxed, -rows[:, 0])[0].clip(-500, 500), balance

    @np.errstate(all="ignore")
    def place(self, u: Array) -> tuple[Array, Array]:
        """The symbols' values, and their derivatives in the coordinates."""
        slope = np.exp(self._sign * u)
        offset = self._sign * slope
        for i in self._two_sided:
            x = u[i]
            offset[i], slope[i] = (
                (np.sinh(x), np.cosh(x)) if self.real[i] else (expit(x), expit(x) * expit(-x))
            )
        return self.origin + self.unit * offset, self.unit * slope

    @np.errstate(all="ignore")
    def centre(self, u: Array) -> Array:
        """The plausible coordinates, given the powers that u holds."""
        powers = self.shear.any(axis=0)
        return self.shear[:, powers] @ (self.place(u)[0][powers] - 1)

    def clipped(self, u: Array, reach: float) -> Array:
        """No further than `reach` from the centre."""
        return np.clip(u, self.centre(u) - reach, self.centre(u) + reach)

    def admitted(self, u: Array) -> tuple[Array, Array]:
        """The same, with a negligible value in place of a bound that the model would refuse."""
        point, slope = self.place(u)
        if u.min() == -np.inf:
            least = np.maximum(
                self.low + 1e-100 * self.unit * np.exp(self.centre(u).clip(max=0)),
                np.nextafter(self.low, np.inf),
            )
            point = np.where(self.vanishes | (u > -np.inf), point, least)
        return point, slope

    def allows(self, point: Array) -> bool:
        """Whether the rules on expressions in the symbols hold."""
        inside = (np.isfinite(point) & (self.vanishes | (point > self.low))).all()
        return bool(inside) and all(rule.holds(part(*point)[0]) for part, rule in self._rules)


class Surface:
    """The objective and its derivatives in the coordinates. Where it has no value it is -inf."""

    def __init__(self, coordinates: Coordinates, objective: Objective, gradient: bool) -> None:
        self.coordinates, self.objective, self.derived = coordinates, objective, gradient
        self.refusal: Exception | None = None
        self._recent: dict[bytes, tuple[float, Any]] = {}

    def value(self, u: Array) -> float:
        if (key := u.tobytes()) not in self._recent:
            (point, stretch), found, slopes = self.coordinates.admitted(u), -np.inf, None
            try:
                with np.errstate(all="ignore"):
                    if self.coordinates.allows(point):
                        result = self.objective(dict(zip(self.coordinates.symbols, point, strict=True)))
                        found, slopes = (result[0], stretch * result[1]) if self.derived else (result, None)
            except (ModelError, AccuracyError) as error:
                self.refusal = error
            if len(self._recent) > 100:
                self._recent.clear()
            self._recent[key] = float(found) if math.isfinite(found) else -np.inf, slopes
        return self._recent[key][0]

    def gradient(self, u: Array, free: Array) -> Array:
        """In the coordinates listed in `free`. What the objective does not supply is differenced."""
        if self.derived and self.value(u) == -np.inf:
            return np.full(len(free), np.nan)
        found = self._recent[u.tobytes()][1][free] if self.derived else np.full(len(free), np.nan)
        for j in (~np.isfinite(found)).nonzero()[0]:
            step = 1e-5 * (np.arange(len(u)) == free[j])
            found[j] = (self.value(u + step) - self.value(u - step)) / 2e-5
        return found

    @np.errstate(all="ignore")
    def curvature(
        self, u: Array, free: Array, guess: Array | None = None, slope: Array | None = None
    ) -> Array:
        """Minus the Hessian, by differences that are short against the width which `guess` gives the peak.

        Given the gradient `slope` at u, the differences are one-sided: half the work, and less accurate.
        """
        steps = np.full(len(free), 1e-4 if self.derived else 1e-3)
        if guess is not None:
            steps = np.clip(10 * steps / np.sqrt(abs(guess.diagonal())), 1e-13, steps)
        rows = np.empty((len(free), len(free)))
        for j, size in enumerate(steps):
            step = size * (np.arange(len(u)) == free[j])
            if slope is None:
                rows[j] = (self.gradient(u - step, free) - self.gradient(u + step, free)) / (2 * size)
            else:
                rows[j] = (slope - self.gradient(u + step / 10, free)) / (size / 10)
        rows = (rows + rows.T) / 2
        return np.where(np.isfinite(rows), rows, 0)


class Sheared(Surface):
    """The same in coordinates whose centres follow the powers, so that a search is alike in every unit."""

    def __init__(self, plain: Surface) -> None:
        self.coordinates, self.derived, self._plain = plain.coordinates, plain.derived, plain

    def straightened(self, u: Array) -> Array:
        return u + self.coordinates.centre(u)

    def value(self, u: Array) -> float:
        return self._plain.value(self.straightened(u))

    @np.errstate(all="ignore")
    def gradient(self, u: Array, free: Array) -> Array:
        found = self._plain.gradient(self.straightened(u), np.arange(len(u)))
        return (found + found @ self.coordinates.shear * self.coordinates.place(u)[1])[free]
