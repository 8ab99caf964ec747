"""Coordinates for a search, which have no bounds and no unit, and are 0 at a plausible value."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import sympy as sp
from scipy.special import expit, logit

from derive.errors import ModelError
from derive.likelihood.covariates import Centring, centring
from derive.likelihood.ranges import Balance, constraints, pure_numbers, ranges, unknowns
from derive.model import Model
from numeric.core.arrays import Array
from numeric.fitting.compiled import Smooth, smooth
from numeric.fitting.covariates import NONE, Covariates

Bounds: TypeAlias = Mapping[sp.Symbol, tuple[float, float]]

_LARGEST = 500
"""The logarithm of the largest unit, which leaves room in a double for a search about it."""


class Coordinates:
    """The logit of a symbol with two bounds, the logarithm of one with a single bound, or else asinh.

    A bound is at an infinite coordinate. The size of b in x^k + b depends on k: `shear` holds how each
    coordinate's centre moves with each such power. The coordinate of an intercept is that of its value
    at the centre of the covariates.
    """

    intercepts: Mapping[int, Smooth] = {}
    _centres: tuple[float, ...] = ()

    def __init__(self, model: Model, time: float, bounds: Bounds, covariates: Covariates = NONE) -> None:
        self.model, self.symbols = model, unknowns(model, covariates.symbols)
        for symbol in (each for each in self.symbols if each.is_integer):
            raise ModelError(
                f"{symbol} is declared a whole number: fit the model once for each of its values"
            )
        known = ranges(model)
        low, high, self.vanishes = map(np.array, zip(*(known[s] for s in self.symbols), strict=True))
        given = np.array([bounds.get(s, (-np.inf, np.inf)) for s in self.symbols])
        self.low, self.high = np.maximum(low, given[:, 0]), np.minimum(high, given[:, 1])
        self.closed = self.vanishes & np.isfinite(low) & (self.low == low)
        """Whether the model gives each symbol a lower bound, and lets it reach that."""
        self.vanishes |= self.low > low
        self.boxed = np.isfinite(self.low) & np.isfinite(self.high)
        self.real = np.isinf(self.low) & np.isinf(self.high)
        self._two_sided = np.flatnonzero(self.boxed | self.real)
        self._sign = np.where(np.isfinite(self.low), 1.0, -1.0)
        self.origin = np.where(self.real, 0, np.where(self._sign > 0, self.low, self.high))
        if covariates:
            self._regress(time, covariates, centring(model, frozenset(covariates.symbols)), bounds)
        else:
            self._balance(time, pure_numbers(model))
        self.unit[self.boxed] = (self.high - self.low)[self.boxed]
        self._rules = [
            (smooth(expr, self.symbols, ()), rule)
            for expr, rule in constraints(model)
            if not expr.is_Symbol and expr.free_symbols.isdisjoint(covariates.symbols)
        ]

    def _balance(self, time: float, numbers: tuple[sp.Expr, ...]) -> None:
        """Choose the units and the origins that bring each of the numbers near to 1."""
        sizes, balance = self._sizes(time, numbers, {})
        self.unit, self.shear = np.exp(sizes), np.zeros((len(sizes), len(sizes)))
        for symbol in balance.powers:
            moved = self._sizes(time, numbers, {symbol: 2})[0] - sizes
            self.shear[:, self.symbols.index(symbol)] = moved.round(9)
        self.shear[self.real | self.shear.any(axis=0)] = 0
        for symbol, centre in balance.centres.items():
            i = self.symbols.index(symbol)
            if self.real[i]:
                self.origin[i] = centre
            else:
                self.unit[i] = max(self._sign[i] * (centre - self.origin[i]), 1)

    def _sizes(
        self, time: float, numbers: tuple[sp.Expr, ...], guess: dict[sp.Symbol, float]
    ) -> tuple[Array, Balance]:
        balance = Balance(time, guess)
        for each in numbers:
            balance.unity(each)
        added = list(
            dict.fromkeys(key for row in balance.equations for key in row if isinstance(key, sp.exp))
        )
        keys, size = (None, *self.symbols, *added), len(self.symbols)
        rows = np.array([[row.get(key, 0.0) for key in keys] for row in [{}, *balance.equations]])
        rows[:, 1 : size + 1] *= ~self.boxed
        logs = np.linalg.lstsq(rows[:, 1:], -rows[:, 0])[0].clip(-_LARGEST, _LARGEST)
        balance.centres |= {key.exp: log for key, log in zip(added, logs[size:], strict=True)}
        return logs[:size], balance

    def _regress(self, time: float, covariates: Covariates, found: Centring, bounds: Bounds) -> None:
        """Balance the model with no effects, and then give each effect the unit of its regressor's spread."""
        effects = [(each, effect) for each in found.predictors for effect in each.effects]
        columns = {each: _column(each, covariates) for each in found.centres}
        centres = {each: x.mean() * (x.min() > 0 or x.max() < 0) for each, x in columns.items()}
        sized = [(each, e) for each, e in effects if each.logarithmic or self._partner(each.baseline)]
        typical = np.sqrt(np.mean(covariates.values**2, axis=1)) * np.copysign(
            1, covariates.values.sum(axis=1)
        )
        plain = {symbol: sp.Float(x or 1) for symbol, x in zip(covariates.symbols, typical, strict=True)}
        plain |= {effect.symbol: sp.Integer(effect.neutral) for _, effect in sized}
        self._balance(time, tuple(each.xreplace(plain) for each in pure_numbers(self.model)))
        for predictor, (symbol, neutral, coefficient, regressor) in sized:
            weight = coefficient.xreplace(dict.fromkeys(coefficient.free_symbols, sp.S.One))
            offsets = columns[regressor] - centres[regressor] * (symbol in found.centred)
            spread = abs(float(weight)) * np.sqrt(np.mean(offsets**2))
            if not neutral and spread > 1e-14 * abs(float(weight) * centres[regressor]):
                size = 1 if predictor.logarithmic else self.unit[self._partner(predictor.baseline)[0]]
                self.unit[self.symbols.index(symbol)] = size / spread
        self._centres, args = tuple(centres.values()), (*self.symbols, *found.centres.values())
        self.intercepts = {
            self.symbols.index(symbol): smooth(expr, args, self.symbols)
            for symbol, expr in found.intercepts.items()
            if symbol not in bounds
        }

    def _partner(self, baseline: sp.Expr) -> list[int]:
        """The symbols that are terms of a sum, and so have the unit of its other terms."""
        terms = {term.as_coeff_Mul()[1] for term in sp.Add.make_args(baseline)}
        return [i for i, symbol in enumerate(self.symbols) if symbol in terms]

    @np.errstate(all="ignore")
    def stretched(self, u: Array) -> tuple[Array, Array]:
        """The value that each coordinate stands for, and its derivative."""
        slope = np.exp(self._sign * u)
        offset = self._sign * slope
        for i in self._two_sided:
            x = u[i]
            offset[i], slope[i] = (
                (np.sinh(x), np.cosh(x)) if self.real[i] else (expit(x), expit(x) * expit(-x))
            )
        return np.minimum(self.origin + self.unit * offset, self.high), self.unit * slope

    def place(self, u: Array) -> tuple[Array, Array]:
        """The symbols' values, and their Jacobian in the coordinates."""
        return self._uncentred(*self.stretched(u))

    def admitted(self, u: Array) -> tuple[Array, Array]:
        """The same, with a negligible value in place of a bound that the model would refuse."""
        point, slope = self.stretched(u)
        if u.min() == -np.inf:
            least = np.maximum(
                self.low + 1e-100 * self.unit * np.exp(self.centre(u).clip(max=0)),
                np.nextafter(self.low, np.inf),
            )
            point = np.where(self.vanishes | (u > -np.inf), point, least)
        return self._uncentred(point, slope)

    def _uncentred(self, centred: Array, slope: Array) -> tuple[Array, Array]:
        point, jacobian = centred.copy(), np.diag(slope)
        for i, formula in self.intercepts.items():
            with np.errstate(all="ignore"):
                point[i], *slopes = formula(*centred, *self._centres)
                jacobian[i] = slope * slopes
        return point, jacobian

    @np.errstate(all="ignore")
    def locate(self, point: Array) -> Array:
        """The coordinates of the symbols' values."""
        centred = point.copy()
        for i, formula in self.intercepts.items():
            centred[i] = formula(*point, *np.negative(self._centres))[0]
        offset = (centred - self.origin) / self.unit
        one_sided = self._sign * np.log(self._sign * offset)
        inside = logit(np.where(centred >= self.high, 1, offset.clip(0, 1)))
        return np.where(self.real, np.arcsinh(offset), np.where(self.boxed, inside, one_sided))

    @np.errstate(all="ignore")
    def centre(self, u: Array) -> Array:
        """The plausible coordinates, given the powers that u holds."""
        powers = self.shear.any(axis=0)
        return self.shear[:, powers] @ (self.stretched(u)[0][powers] - 1)

    def clipped(self, u: Array, reach: float) -> Array:
        """No further than `reach` from the centre."""
        return np.clip(u, self.centre(u) - reach, self.centre(u) + reach)

    def allows(self, point: Array) -> bool:
        """Whether the rules on expressions in the symbols hold."""
        inside = (np.isfinite(point) & (self.vanishes | (point > self.low))).all()
        return bool(inside) and all(rule.holds(part(*point)[0]) for part, rule in self._rules)


def _column(regressor: sp.Expr, covariates: Covariates) -> Array:
    with np.errstate(all="ignore"):
        (values,) = smooth(regressor, covariates.symbols, ())(*covariates.values)
    if not np.isfinite(values).all():
        i = np.flatnonzero(~np.isfinite(values))[0]
        pairs = zip(covariates.symbols, covariates.values[:, i], strict=True)
        at = ", ".join(f"{symbol} = {x:g}" for symbol, x in pairs if symbol in regressor.free_symbols)
        raise ModelError(f"covariates has {at}, where {regressor} has no finite value")
    return values
