"""An `Integral` as a function of its arguments: its limits, its breakpoints and its point masses."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive.errors import ModelError
from numeric.core.arrays import Array
from numeric.kernels.integrals.adaptive import integrate
from numeric.kernels.integrals.integrand import EPS, Compiler, Integrand, Panels, Sampler, linear

_BATCH = 1024
"""Integrals at a time, which bounds the memory."""


class Quadrature:
    """Call it with an array for each of `args`. It gives the integral and a bound on the error.

    `compile(expr, args)` makes the kernels that it needs.
    """

    def __init__(self, integral: sp.Integral, args: Sequence[sp.Symbol], compile: Compiler) -> None:
        *inner, outer = integral.limits
        if len(outer) != 3:
            raise ModelError(f"{integral!s:.80} has no numerical value: give it both limits")
        ahead = all(each.is_extended_nonnegative for each in outer[1:]) and not integral.has(sp.DiracDelta)
        x = sp.Dummy("x", positive=True) if ahead else sp.Dummy("x", real=True)
        body = sp.Integral(integral.function, *inner) if inner else integral.function
        body, self._limits = _renamed(body, outer[0], x), outer[1:]
        body, self._masses = _point_masses(body, x, *self._limits)
        self._integrand = Integrand(body, x, args, compile)

    def __call__(self, *arrays: Array) -> tuple[Array, Array]:
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        values = [np.broadcast_to(each, shape).ravel().astype(float) for each in arrays]
        with np.errstate(all="ignore"):
            everyone = Sampler(self._integrand, values, int(np.prod(shape)))
            value, error = self._continuous(everyone) if everyone.count else np.zeros((2, 0))
            masses = everyone.constant(self._masses)
            return (value + masses).reshape(shape), (error + 1e-12 * abs(masses)).reshape(shape)

    def _continuous(self, everyone: Sampler) -> tuple[Array, Array]:
        one, other = map(everyone.constant, self._limits)
        low, high = np.minimum(one, other), np.maximum(one, other)
        used = self._integrand.expr.free_symbols
        own = [v for symbol, v in zip(self._integrand.args, everyone.values, strict=True) if symbol in used]
        alike = len(low) > 1 and all((each == each[0]).all() for each in own)
        if alike and (low == low[0]).all():
            value, error = self._accumulated(everyone, low[0], high, 1)
        elif alike and (high == high[0]).all():
            value, error = self._accumulated(everyone, high[0], low, -1)
        else:
            value, error = self._between(everyone.values, low, high, running=False)
        return np.where(one > other, -value, value), error

    def _accumulated(self, everyone: Sampler, start: float, limits: Array, side: int) -> tuple[Array, Array]:
        """Integrals of one function from one start are running sums of the pieces between their limits."""
        ends, first, back = np.unique(side * limits, return_index=True, return_inverse=True)
        ends, starts = side * ends, np.append(start, side * ends[:-1])
        values = [each[first] for each in everyone.values]
        pieces, errors = self._between(
            values, np.minimum(starts, ends), np.maximum(starts, ends), running=True
        )
        total = np.cumsum(pieces, dtype=np.longdouble).astype(float)
        error = np.cumsum(errors) + EPS * np.sqrt(np.arange(len(ends))) * np.cumsum(abs(pieces))
        return total[back], np.where(np.isinf(total), 0, error)[back]

    def _between(
        self, values: Sequence[Array], low: Array, high: Array, running: bool
    ) -> tuple[Array, Array]:
        value, error = np.full((2, len(low)), np.nan)
        rounded = any(not _is_exact(each) for each in (*self._limits, *self._integrand.roots))
        known = np.flatnonzero(~np.isnan([low, high, *values]).any(axis=0))
        for rows in (known[i : i + _BATCH] for i in range(0, len(known), _BATCH)):
            sampler = Sampler(self._integrand, [each[rows] for each in values], len(rows))
            panels = _halves(low[rows], high[rows], [sampler.constant(r) for r in self._integrand.roots])
            value[rows], error[rows] = integrate(sampler, panels, running)
            if rounded and not running:  # the ends of a short range are off by a large share of it
                share = EPS * np.minimum(abs(low[rows]), abs(high[rows])) / (high[rows] - low[rows])
                error[rows] += np.nan_to_num(share * abs(value[rows]), posinf=0)
        return value, error


def _is_exact(expr: sp.Expr) -> bool:
    return bool(expr.is_Symbol or expr.is_Float or expr.is_Integer or expr.is_infinite)


def _renamed(body: sp.Expr, old: sp.Symbol, new: sp.Symbol) -> sp.Expr:
    """`body` in a new variable. An inner integral over the same symbol keeps its own."""
    inner = [each for each in body.atoms(sp.Integral) if old in each.variables]
    return body.xreplace({each: each.as_dummy() for each in inner}).xreplace({old: new})


def _halves(low: Array, high: Array, roots: list[Array]) -> Panels:
    """Cut each range at its roots, and each piece in the middle: only one end of a half can break."""
    inside = [np.where((root > low) & (root < high), root, low) for root in roots]
    edges = np.sort(np.column_stack([low, *inside, high]), axis=1)
    owner, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    left, right = edges[owner, column], edges[owner, column + 1]
    half = right / 2 - left / 2
    anchor, side = np.append(left, right), np.repeat([1.0, -1.0], len(owner))
    panels = Panels(np.tile(owner, 2), anchor, side, np.zeros(len(anchor)), np.tile(half, 2))
    return panels.take(np.isfinite(anchor) & (panels.far > 0))


def _point_masses(body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """`body` without its `DiracDelta`s, and their integral. One at a limit counts half, as in SymPy."""
    hidden = {each: sp.Dummy() for each in body.atoms(sp.Integral)}
    bare, shown = body.xreplace(hidden), {symbol: each for each, symbol in hidden.items()}
    marks = {each: sp.Dummy(real=True) for each in bare.atoms(sp.DiracDelta) if each.has(x)}
    marked, total = bare.xreplace(marks), sp.S.Zero
    for delta, mark in marks.items():
        line, weight = linear(delta.args[0], x), marked.diff(mark).xreplace(shown)
        if line is None or weight.has(*marks.values()):
            raise ModelError(f"{delta} cannot be integrated: it must be a factor, with a linear argument")
        (slope, start), order = line, int(delta.args[1]) if len(delta.args) > 1 else 0
        root = -start / slope
        share = _step(high, root) - _step(low, root)
        mass = weight.diff(x, order).xreplace({x: root}) / (abs(slope) * (-slope) ** order)
        total += sp.Piecewise((0, sp.Eq(share, 0)), (share * mass, True))
    return (
        marked.xreplace(dict.fromkeys(marks.values(), sp.S.Zero)).xreplace(shown) if marks else body
    ), total


def _step(limit: sp.Expr, root: sp.Expr) -> sp.Expr:
    return sp.Integer(limit is sp.oo) if limit.is_infinite else sp.Heaviside(limit - root)
