"""Expressions with their derivatives, in plain double precision. At a wild trial point they give NaN."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from derive.likelihood.ranges import unknowns
from derive.model import Model
from numeric.core.arrays import Array
from numeric.kernels.kernel import kernel

_STEP = 1e-5
_NO_ARRAY_FORM = sp.meijerg, sp.polygamma, sp.Derivative, sp.Subs, sp.DiracDelta


class digamma(sp.Function):
    _array_name = "special.digamma"


class Smooth:
    """Called with `args`, it gives an expression and then its derivative in each of `wrt`.

    A derivative with no array form, as that of the incomplete gamma function in its order, is differenced.
    """

    def __init__(self, expr: sp.Expr, args: tuple[sp.Symbol, ...], wrt: tuple[sp.Symbol, ...]) -> None:
        self._key = expr, args, wrt
        slopes = {
            s: expr.diff(s).replace(sp.polygamma, lambda n, x: sp.polygamma(n, x) if n else digamma(x))
            for s in wrt
        }
        known = {s: slope for s, slope in slopes.items() if not slope.has(*_NO_ARRAY_FORM)}
        both = kernel([expr, *known.values()], args)
        self._known = list(known) if both._function else []
        if len(self._known) < len(wrt) or not both._function:
            self._value = kernel(expr, args)._unchecked
        self._both = both._unchecked if both._function else self._value

    def __call__(self, *values: Any) -> Sequence[Any]:
        _, args, wrt = self._key
        if len(self._known) == len(wrt):
            return self._both(*values)
        value, *slopes = self._both(*values)
        found = dict(zip(self._known, slopes, strict=True))
        return [value, *(found[s] if s in found else self._differenced(args.index(s), values) for s in wrt)]

    def _differenced(self, i: int, values: tuple[Any, ...]) -> Any:
        step = _STEP * np.where(values[i] == 0, 1, abs(values[i]))
        up, down = (self._value(*values[:i], values[i] + h, *values[i + 1 :])[0] for h in (step, -step))
        return (up - down) / (2 * step)

    def __reduce__(self) -> tuple[Any, ...]:
        return smooth, self._key


@lru_cache(maxsize=512)
def smooth(expr: sp.Expr, args: tuple[sp.Symbol, ...], wrt: tuple[sp.Symbol, ...]) -> Smooth:
    """A `Smooth`, made once for each structure."""
    return Smooth(expr, args, wrt)


class Slots:
    """The value of each parameter of a model's template, from those of the free symbols."""

    def __init__(self, model: Model, symbols: tuple[sp.Symbol, ...] | None = None) -> None:
        symbols = unknowns(model) if symbols is None else symbols
        exprs = [value for _, value, _ in model._parameters]
        self.varying = tuple(i for i, each in enumerate(exprs) if each.free_symbols)
        self._fixed = np.array([0.0 if each.free_symbols else float(each) for each in exprs])
        self._parts = [smooth(exprs[i], symbols, symbols) for i in self.varying]
        self._places = None  # where each is just a symbol, as is usual
        if all(exprs[i].is_Symbol for i in self.varying):
            self._places = np.array([symbols.index(exprs[i]) for i in self.varying], dtype=int)
            self._jacobian = np.eye(len(symbols))[self._places]

    def __call__(self, point: Array) -> tuple[Array, Array]:
        """All the values, and for each that varies, its gradient as a row."""
        values = self._fixed.copy()
        if self._places is not None:
            values.put(self.varying, point[self._places])
            return values, self._jacobian
        rows = np.array([part(*point) for part in self._parts], dtype=float).reshape(-1, len(point) + 1)
        values.put(self.varying, rows[:, 0])
        return values, rows[:, 1:]
