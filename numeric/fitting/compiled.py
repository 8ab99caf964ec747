"""Expressions with their derivatives, in plain double precision. At a wild trial point they give NaN."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from derive.model import Rule
from numeric.core.arrays import Array
from numeric.kernels.kernel import kernel

Numbers: TypeAlias = Array
"""A NumPy number, or an array with one for each record."""
Symbols: TypeAlias = tuple[sp.Symbol, ...]

_STEP = 1e-5
"""Near the cube root of the rounding error, which is best for a central difference."""
_NO_ARRAY_FORM = sp.meijerg, sp.polygamma, sp.Derivative, sp.Subs, sp.DiracDelta


class digamma(sp.Function):
    """SymPy's own turns into a polygamma, which has no array form."""


class Smooth:
    """Called with `args`, it gives an expression and then its derivative in each of `wrt`.

    A derivative with no array form, as that of the incomplete gamma function in its order, is differenced.
    """

    def __init__(self, expr: sp.Expr, args: Symbols, wrt: Symbols) -> None:
        self._key = expr, args, wrt
        slopes = {
            s: expr.diff(s).replace(sp.polygamma, lambda n, x: sp.polygamma(n, x) if n else digamma(x))
            for s in wrt
        }
        known = {s: slope for s, slope in slopes.items() if not slope.has(*_NO_ARRAY_FORM)}
        both = kernel([expr, *known.values()], args)
        self._known = list(known) if both.vectorised else []
        if len(self._known) < len(wrt) or not both.vectorised:
            self._value = kernel(expr, args).unchecked
        self._both = both.unchecked if both.vectorised else self._value

    def __call__(self, *values: Numbers | float) -> Sequence[Numbers]:
        _, args, wrt = self._key
        if len(self._known) == len(wrt):
            return self._both(*values)
        value, *slopes = self._both(*values)
        found = dict(zip(self._known, slopes, strict=True))
        return [value, *(found[s] if s in found else self._differenced(args.index(s), values) for s in wrt)]

    def _differenced(self, i: int, values: tuple[Numbers | float, ...]) -> Numbers:
        step = _STEP * np.where(values[i] == 0, 1, np.abs(values[i]))
        up, down = (self._value(*values[:i], values[i] + h, *values[i + 1 :])[0] for h in (step, -step))
        return (up - down) / (2 * step)

    def __reduce__(self) -> tuple[object, ...]:
        return smooth, self._key


@lru_cache(maxsize=512)
def smooth(expr: sp.Expr, args: Symbols, wrt: Symbols) -> Smooth:
    """A `Smooth`, made once for each structure."""
    return Smooth(expr, args, wrt)


class Filled(NamedTuple):
    """The parameters' values, and the derivatives in the symbols of those that vary.

    One that depends on a covariate has a value for each record.
    """

    values: Sequence[Numbers] | Array
    jacobian: Array
    rowwise: Sequence[tuple[int, int, Array]] = ()
    """The entries (row, column, values) of the Jacobian that differ between records."""

    def pull(self, slopes: Sequence[Numbers] | Array, weights: Array) -> Array:
        """The gradient of a weighted sum over records, from each one's slope in each varying parameter."""
        sums = [weights.dot(s) if getattr(s, "ndim", 0) else weights.sum() * s for s in slopes]
        gradient = np.dot(sums, self.jacobian)
        for i, j, values in self.rowwise:
            gradient[j] += weights.dot(slopes[i] * values)
        return gradient

    def rows(self) -> Array:
        """The values as one row, or as a row for each record."""
        if isinstance(self.values, np.ndarray):
            return self.values[None]
        return np.column_stack(np.broadcast_arrays(*self.values))

    def pull_rows(self, slopes: Array) -> Array:
        """The gradient of a sum, from a row of slopes for each of its terms."""
        return (
            self.pull(slopes.T, np.ones(len(slopes))) if self.rowwise else slopes.sum(axis=0) @ self.jacobian
        )


class Slots:
    """Parameters as functions of the symbols to estimate, and of covariates."""

    def __init__(
        self, parameters: Sequence[tuple[sp.Expr, Rule]], symbols: Symbols, covariates: Symbols = ()
    ):
        exprs, place = [value for value, _ in parameters], {symbol: j for j, symbol in enumerate(symbols)}
        self.varying = tuple(i for i, each in enumerate(exprs) if each.free_symbols & place.keys())
        self.columns = len(covariates)
        self.by_record = any(each.free_symbols - place.keys() for each in exprs)
        self._fixed = np.array([0.0 if each.free_symbols else float(each) for each in exprs])
        # A parameter that is just a symbol, as is usual, needs no code.
        self._plain = np.array([(i, place[each]) for i, each in enumerate(exprs) if each in place], dtype=int)
        self._plain = self._plain.reshape(-1, 2).T
        self._jacobian = np.zeros((len(self.varying), len(symbols)))
        self._jacobian[np.searchsorted(self.varying, self._plain[0]), self._plain[1]] = 1
        self._formulas = []
        for i, (expr, rule) in enumerate(parameters):
            if expr.free_symbols and expr not in place:
                own = tuple(each for each in symbols if each in expr.free_symbols)
                checked = rule if own and expr.free_symbols - place.keys() else None
                compiled = smooth(expr, (*own, *covariates), own)
                self._formulas.append((i, compiled, [place[each] for each in own], checked))

    def __call__(self, point: Array, covariates: Sequence[Array] | Array = ()) -> Filled:
        numbers = self._fixed.copy()
        numbers[self._plain[0]] = point[self._plain[1]]
        if not self._formulas:
            return Filled(numbers, self._jacobian)
        values, jacobian, rowwise = list(numbers), self._jacobian.copy(), []
        for i, formula, places, rule in self._formulas:
            values[i], *slopes = formula(*point[places], *covariates)
            if rule and not np.all(rule.holds(values[i])):
                values[i] = values[i] * np.nan
            for j, slope in zip(places, slopes, strict=True):
                if np.ndim(slope):
                    rowwise.append((self.varying.index(i), j, slope))
                else:
                    jacobian[self.varying.index(i), j] = slope
        return Filled(values if self.by_record else np.array(values, dtype=float), jacobian, rowwise)
