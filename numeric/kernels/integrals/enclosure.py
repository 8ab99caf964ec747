"""Enclose an integrand over whole panels, so that no mass can hide between its samples."""

from collections.abc import Callable
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from numeric.core.arrays import Array
from numeric.kernels.integrals import ranges
from numeric.kernels.integrals.integrand import Panels, Sampler, linear
from numeric.kernels.integrals.ranges import Range

_NODES = np.linspace(0, 1, 9).clip(1e-9, 1 - 1e-9)
"""Where a part of the formula is sampled, if interval arithmetic cannot give its range."""
_UNDERFLOW = -700.0
_ELEMENTARY = sp.exp, sp.log, sp.sin, sp.cos
_SPELT_OUT: dict[type, Callable[..., sp.Expr]] = {
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: 1 - 2 / (1 + sp.exp(2 * z)),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.ceiling: lambda z: -sp.floor(-z, evaluate=False),
    sp.frac: lambda z: z - sp.floor(z),
    sp.Mod: lambda z, period: z - period * sp.floor(z / period),
}


class _Scaled(NamedTuple):
    """exp(rate x) times a range. Kept apart, the exponentials of a quotient cancel exactly."""

    rate: Array | None
    range: Range


def enclose(sampler: Sampler, panels: Panels) -> Range:
    """The range of the integrand on each panel, and how much of it the panel's samples could miss."""
    return _Walk(sampler, panels).range(sampler.integrand.expr)


@lru_cache(maxsize=1024)
def _derivative(call: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The one argument that varies and the derivative in it, where that is elementary, as for erf."""
    varying = [i for i, each in enumerate(call.args) if each.has(x)]
    if (
        not isinstance(call, sp.Function)
        or len(varying) != 1
        or not isinstance(call.args[varying[0]], sp.Expr)
    ):
        return None
    z, inner = sp.Dummy(real=True), call.args[varying[0]]
    slope = call.func(*(z if i in varying else each for i, each in enumerate(call.args))).diff(z)
    calls = [each for each in slope.atoms(sp.Function, sp.Derivative) if each.has(z)]
    return (inner, slope.xreplace({z: inner})) if all(isinstance(c, _ELEMENTARY) for c in calls) else None


class _Walk:
    def __init__(self, sampler: Sampler, panels: Panels) -> None:
        self.sampler, self.panels, self.x = sampler, panels, sampler.integrand.x
        self.wide = panels.wide
        self.known: dict[sp.Expr, _Scaled] = {}

    def range(self, expr: sp.Expr) -> Range:
        return self.relative(self.scaled(expr), None)

    def relative(self, part: _Scaled, rate: Array | None) -> Range:
        """The range of `part` over exp(rate x)."""
        if part.rate is rate:
            return part.range
        gap = np.subtract(0 if part.rate is None else part.rate, 0 if rate is None else rate)
        return ranges.multiply(part.range, ranges.exp(self.straight(gap, gap * self.panels.anchor)))

    def straight(self, slope: Array, start: Array) -> Range:
        """A straight line. The samples of a wide panel follow nothing but a constant."""
        panels = self.panels
        rest = np.where(self.wide, np.log(abs(slope)) + np.log(panels.far), -np.inf)
        step, size = slope * panels.side, np.log(abs(slope))
        plain = ranges.between(start + step * panels.near, start + step * panels.far, rest)
        from_root = Range(np.sign(step), size + np.log(panels.near), size + np.log(panels.far), rest)
        return ranges.where(start == 0, from_root, plain)

    def constant(self, expr: sp.Expr) -> Array:
        return self.sampler.constant(expr)[self.panels.owner]

    def scaled(self, expr: sp.Expr) -> _Scaled:
        if expr not in self.known:
            found = self.growing(expr) if expr.has(self.x) and not linear(expr, self.x) else None
            self.known[expr] = found or _Scaled(None, self.plain(expr))
        return self.known[expr]

    def growing(self, expr: sp.Expr) -> _Scaled | None:
        """The operations through which a factor exp(rate x) is carried."""
        if type(expr) in _SPELT_OUT:
            return self.scaled(_SPELT_OUT[type(expr)](*expr.args))
        if isinstance(expr, sp.exp) or (expr.is_Pow and expr.exp.has(self.x)):
            return self.exponential(expr.exp * sp.log(expr.base))
        if expr.is_Pow:
            (rate, _), exponent = self.scaled(expr.base), self.constant(expr.exp)
            base = self.scaled(expr.base).range
            if not (expr.exp.is_Integer and expr.exp > 0) and (base.sign == 0).any():
                rate, base = None, self.signed(expr.base)
            return _Scaled(None if rate is None else rate * exponent, ranges.power(base, exponent))
        if not (expr.is_Add or expr.is_Mul):
            return None
        parts = [self.scaled(each) for each in expr.args]
        rates = [part.rate for part in parts if part.rate is not None]
        if expr.is_Mul:
            product = reduce(ranges.multiply, (part.range for part in parts))
            return _Scaled(reduce(np.add, rates) if rates else None, product)
        rates += [np.zeros(len(self.wide))] * (0 < len(rates) < len(parts))
        top = self.direction * np.max(self.direction * np.array(rates), axis=0) if rates else None
        top = top if top is not None and top.any() else None
        return _Scaled(top, ranges.add([self.relative(part, top) for part in parts]))

    @cached_property
    def direction(self) -> Array:
        """The sign of x."""
        return np.where(self.panels.anchor + self.panels.side * self.panels.far < 0, -1, 1)

    def exponential(self, exponent: sp.Expr) -> _Scaled:
        lines = [pair for each in sp.Add.make_args(exponent) if (pair := linear(each, self.x))]
        others = [each for each in sp.Add.make_args(exponent) if not linear(each, self.x)]
        slope, start = (sp.Add(*(pair[i] for pair in lines)) for i in range(2))
        if slope == 0:
            return _Scaled(None, ranges.exp(self.range(exponent)))
        return _Scaled(self.constant(slope), ranges.exp(self.range(sp.Add(start, *others))))

    def plain(self, expr: sp.Expr) -> Range:
        if self.x not in expr.free_symbols:
            value = self.constant(expr)
            found = ranges.between(value, value)
            if not expr.is_Atom and (abs(found.high) > -_UNDERFLOW).any():
                size = self.constant(_log_size(expr))
                found = Range(found.sign, np.where(found.sign == 0, -np.inf, size), size, found.rest)
            return found
        if pair := linear(expr, self.x):
            return self.straight(*self.sampler.line(pair, self.panels))
        if isinstance(expr, sp.log):
            return ranges.log(self.signed(expr.args[0]))
        if isinstance(expr, sp.sin | sp.cos):
            return ranges.wave(self.range(expr.args[0]), isinstance(expr, sp.sin))
        if isinstance(expr, sp.floor):
            return ranges.floor(self.range(expr.args[0]))
        if isinstance(expr, sp.Abs | sp.Min | sp.Max):
            return self.extreme(expr)
        if isinstance(expr, sp.Heaviside | sp.sign):
            sign = self.signed(expr.args[0]).sign
            least = 0.0 if isinstance(expr, sp.Heaviside) else -1.0
            values = np.where(sign > 0, 1, least), np.where(sign < 0, least, 1)
            return ranges.between(*values, np.log(values[1] - values[0]))
        return self.branches(expr) if isinstance(expr, sp.Piecewise) else self.special(expr)

    def extreme(self, expr: sp.Expr) -> Range:
        """A kink varies no more than its sides do."""
        first, *others = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
        second = others[0] if len(others) == 1 else expr.func(*others, evaluate=False)
        one, other = self.range(first), self.range(second)
        lead = self.range(first - second).sign * (-1 if isinstance(expr, sp.Min) else 1)
        either = ranges.hull(one, other)
        variation = np.logaddexp(*(np.where(self.wide, z.rest, z.width) for z in (one, other)))
        either = either._replace(rest=np.minimum(either.rest, variation))
        return ranges.where(lead > 0, one, ranges.where(lead < 0, other, either))

    def branches(self, expr: sp.Piecewise) -> Range:
        unknown = np.full(len(self.wide), np.inf)
        found = ranges.between(-unknown, unknown, unknown)
        for value, condition in reversed(expr.args):
            truth, branch = self.truth(condition), self.range(value)
            found = ranges.where(
                truth > 0, branch, ranges.where(truth < 0, found, ranges.hull(branch, found))
            )
        return found

    def truth(self, condition: sp.Basic) -> Array:
        """1 where it holds on all of a panel, but for single points, -1 where on none, and else 0."""
        if isinstance(condition, sp.Rel):
            gap = self.signed(condition.lhs - condition.rhs)
            tie = gap.high == -np.inf
            if isinstance(condition, sp.Eq | sp.Ne):
                return np.where(tie, 1, -abs(gap.sign)) * (1 if isinstance(condition, sp.Eq) else -1)
            return np.where(
                tie, 1 if "=" in condition.rel_op else -1, gap.sign * (1 if ">" in condition.rel_op else -1)
            )
        if isinstance(condition, sp.And | sp.Or):
            return reduce(
                np.minimum if isinstance(condition, sp.And) else np.maximum, map(self.truth, condition.args)
            )
        if condition in (sp.true, sp.false):
            return np.full(len(self.wide), 1 if condition else -1)
        plainer = condition.to_nnf() if hasattr(condition, "to_nnf") else condition
        return np.zeros(len(self.wide)) if plainer == condition else self.truth(plainer)

    def sampled(self, expr: sp.Expr, rows: Array, any_size: bool) -> tuple[Array, Array]:
        """The signs and the logarithms of `expr`, a row for each panel. Narrow ones may have `any_size`."""
        panels, sample = self.panels.take(rows), self.sampler.sample
        distances = panels.distances(_NODES)
        values, errors, _ = sample(expr, panels, distances, False)
        if (poor := np.flatnonzero(~(errors <= 1e-6 * abs(values) + 1e-300).all(axis=1))).size:
            values[poor] = sample(expr, panels.take(poor), distances[poor], True)[0]
        signs, sizes = np.sign(values), np.log(abs(values))
        if any_size and (lost := (abs(sizes) > -_UNDERFLOW).any(axis=1) & ~panels.wide).any():
            sizes[lost] = sample(_log_size(expr), panels.take(lost), distances[lost], True)[0]
            signs[lost] = sample(sp.sign(expr, evaluate=False), panels.take(lost), distances[lost], True)[0]
        return signs, sizes

    def signed(self, expr: sp.Expr) -> Range:
        """The range of what must keep clear of 0. If it is smooth but cancels, its samples tell more."""
        found = self.range(expr)
        smooth = (found.rest < found.high - 1) & (self.panels.near > 0) & ~self.wide
        rows = np.flatnonzero((found.sign == 0) & smooth)
        if not rows.size or linear(expr, self.x):
            return found
        signs, sizes = self.sampled(expr, rows, True)
        bend = abs(np.diff(sizes, 2)).sum(axis=1)
        low, high = sizes.min(axis=1) - bend, sizes.max(axis=1) + bend
        clear = (np.ptp(signs, axis=1) == 0) & (bend < 1) & (found.rest[rows] < low - 2)
        columns = np.array(np.broadcast_arrays(*found))
        columns[:3, rows[clear]] = signs[clear, 0], low[clear], high[clear]
        return Range(*columns)

    def special(self, expr: sp.Expr) -> Range:
        """Any other function, from its samples and, where that is elementary, from its derivative."""
        pair = _derivative(expr, self.x)
        signs, sizes = self.sampled(expr, np.arange(len(self.wide)), pair is not None)
        sign = np.where(signs.min(axis=1) >= 0, 1.0, -1.0 * (signs.max(axis=1) <= 0))
        # What plunges towards the anchor, or is too vast to show it, may fall to 0 beyond the nearest sample.
        first, second = np.diff(sizes[:, :3]).T
        falls = (first > 3 * abs(second) + 0.01) | (sizes[:, 0] > -_UNDERFLOW / 2)
        low = np.where((sign == 0) | (falls & (self.panels.near == 0)), -np.inf, sizes.min(axis=1))
        high = np.where(np.isnan(sizes), np.inf, sizes).max(axis=1)
        seen = Range(sign, low, high, low)
        if pair:
            inner, slope = map(self.range, pair)
            rest = ranges.antiderivative(inner, slope)
            # A tail that underflows is no larger than its slope, over a few times its argument.
            tail = np.minimum(_UNDERFLOW, slope.high + np.maximum(inner.high, 0) + 5)
            seen = seen._replace(high=np.where(self.wide & (high < _UNDERFLOW), tail, high))
            if _steady(pair[0], self.x):
                rest = np.where(slope.sign == 0, rest, np.minimum(rest, seen.width))
        else:
            rest = np.where(self.wide, np.log(np.ptp(signs * np.exp(sizes), axis=1)), -np.inf)
            for each in expr.args if isinstance(expr, sp.Function) else ():
                if isinstance(each, sp.Expr) and each.has(self.x) and not _steady(each, self.x):
                    inner = self.range(each)
                    rest = np.logaddexp(rest, np.maximum(high, _UNDERFLOW) + inner.rest - inner.high)
        rest = np.where(np.isnan(rest), np.inf, rest)
        nothing = np.full(rest.shape, -np.inf)
        widened = ranges.add([seen._replace(rest=nothing), Range(np.zeros(rest.shape), nothing, rest, rest)])
        return ranges.where(rest <= seen.width, seen._replace(rest=rest), widened)


def _log_size(expr: sp.Expr) -> sp.Expr:
    return sp.log(sp.Abs(expr, evaluate=False), evaluate=False)


@lru_cache(maxsize=1024)
def _steady(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x occurs once, under functions that are monotone on each side of a root."""
    varying = [each for each in expr.args if each.has(x)]
    if linear(expr, x):
        return True
    if expr.is_Pow and not (linear(expr.base, x) or expr.base.is_positive):
        return False
    known = expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)
    return known and len(varying) == 1 and _steady(varying[0], x)
