"""Compile an expression to an array function that is accurate to 1e-12, relatively."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import ModelError, suggest
from derive.model import Value, expression, fresh
from numeric.core.arrays import Array, as_array, common_shape, flatten
from numeric.core.errors import AccuracyError
from numeric.kernels import source
from numeric.kernels.ball import TINY, UNIT, Ball, ball
from numeric.kernels.fallback import exactly
from numeric.kernels.rewrite import stabilise

TOLERANCE = 8e-13
QUADRATURE_TOLERANCE = 1e-10
NEGLIGIBLE = 1e-300
"""Results below this are right absolutely, but not always relatively."""
CHUNK = 16384
"""Points at a time, so that temporaries stay in the cache."""


def kernel(expr: Value, args: Sequence[sp.Symbol | str]) -> "Kernel":
    """Compile an expression, or a matrix or list of them, to a function of `args`.

    The function broadcasts its arguments, and a matrix adds its own axes at the end. It runs in double
    precision with a bound on the rounding error. Any point where that bound exceeds 1e-12 of the value is
    recomputed in mpmath, and 0/0 at an argument of 0 or infinity is taken as a limit. Where the expression
    has no real value, the result is NaN.

    >>> x = sp.Symbol("x")
    >>> kernel((sp.exp(x) - 1 - x) / x**2, [x])([0, 1e-30])
    array([0.5, 0.5])
    """
    shape: tuple[int, ...] = ()
    if isinstance(expr, list | tuple | sp.MatrixBase | sp.NDimArray):
        table = np.array(expr.tolist() if hasattr(expr, "tolist") else expr, dtype=object)
        shape, entries = table.shape, tuple(expression("expr", each) for each in table.flat)
    else:
        entries = (expression("expr", expr),)
    used = set().union(*(entry.free_symbols for entry in entries))
    by_name = {symbol.name: symbol for symbol in used}
    symbols = []
    for each in [args] if isinstance(args, sp.Symbol | str) else args:
        if not isinstance(each, sp.Symbol | str):
            raise ModelError(f"args holds {each!r}: each must be a symbol or its name")
        symbols.append(by_name.get(each, sp.Symbol(each)) if isinstance(each, str) else each)
    if len(set(symbols)) < len(symbols):
        raise ModelError(f"args = {symbols}: must not repeat a symbol")
    if missing := sorted(used - set(symbols), key=str):
        twin = missing[0].name in {symbol.name for symbol in symbols}
        hint = " (one of that name has other assumptions)" if twin else ""
        raise ModelError(f"args = {symbols}: must include {', '.join(map(str, missing))}{hint}")
    return _kernel(entries, shape, tuple(symbols))


class Kernel:
    """A compiled expression, made by `kernel`. Call it with arrays, by position or by name.

    Attributes
    ----------
    args
        The symbols that it takes.
    source
        The NumPy code for the double-precision pass.
    """

    def __init__(
        self, entries: tuple[sp.Expr, ...], shape: tuple[int, ...], args: tuple[sp.Symbol, ...]
    ) -> None:
        self._entries, self._shape, self.args = entries, shape, args
        self._names, self._labels = [symbol.name for symbol in args], source.identifiers(args)
        if unknown := sp.Tuple(*entries).atoms(AppliedUndef):
            raise ModelError(f"{unknown.pop()} has no numerical value: give a concrete function in its place")
        structure, constants = _lift(stabilise(sp.Tuple(*entries)), args)
        self._constants = [_constant(each) for each in constants.values()]
        self._plain_constants = [each.value for each in self._constants]
        self._function, code = _compile(structure, (*args, *constants))
        self.source = code
        if constants and self._function:
            listed = (
                f"{name} = {float(c.value)!r}" for name, c in zip(constants, self._constants, strict=True)
            )
            self.source += f"\n\n# The constants: {', '.join(listed)}\n"
        self._integrates = [entry.has(sp.Integral) for entry in entries]

    def __call__(self, /, *values: Any, **named: Any) -> Any:
        if named or len(values) != len(self.args):
            values = self._match(values, named)
        if self._function and not self._shape and all(isinstance(value, float | int) for value in values):
            with np.errstate(all="ignore"):  # one point, without the cost of making arrays
                found = ball(self._function(*(Ball(np.float64(value)) for value in values), *self._constants))
                if found.radius < TOLERANCE * abs(found.value) < np.inf:
                    return np.float64(found.value)
        arrays = [as_array(name, value) for name, value in zip(self._names, values, strict=True)]
        shape = common_shape(dict(zip(self._labels, arrays, strict=True)))
        columns = [array.flat[0] if array.size == 1 else flatten(array, shape) for array in arrays]
        out = np.empty((math.prod(shape), len(self._entries)))
        with np.errstate(all="ignore"):
            for start in range(0, len(out), CHUNK):
                part = slice(start, start + CHUNK)
                self._fill(out[part], [column[part] if column.ndim else column for column in columns])
        return out.reshape(shape + self._shape)[()]

    @property
    def vectorised(self) -> bool:
        """Whether every function in it has an array form."""
        return self._function is not None

    def bounded(self, *values: Any) -> tuple[Array, Array]:
        """The value in double precision alone, and a bound on its error, which may be infinite or NaN."""
        arrays = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in values), 0.0)
        if self._function is None:
            value = self(*values)
            return value, UNIT * abs(value)
        with np.errstate(all="ignore"):
            found = self._function(*map(Ball, arrays[:-1]), *self._constants)
        balls = [ball(each) for each in ([found] if len(self._entries) == 1 else found)]
        value, radius = (
            np.stack([getattr(each, part) + arrays[-1] for each in balls], axis=-1)
            for part in ("value", "radius")
        )
        return value.reshape(arrays[-1].shape + self._shape), radius.reshape(arrays[-1].shape + self._shape)

    def unchecked(self, *values: Any) -> Sequence[Any]:
        """Each entry by the double-precision pass alone, for a search. The caller silences any warnings."""
        if self._function is None:
            found = self(*values)
            return list(np.moveaxis(found, -1, 0)) if self._shape else [found]
        found = self._function(*values, *self._plain_constants)
        return (found,) if len(self._entries) == 1 else found

    _unchecked = unchecked

    def _fill(self, out: Array, columns: list[Any]) -> None:
        results = [Ball(np.float64("nan"))] * len(self._entries)
        if self._function:
            found = self._function(*map(Ball, columns), *self._constants)
            results = [ball(each) for each in ([found] if len(self._entries) == 1 else found)]
        for i, result in enumerate(results):
            out[:, i] = result.value
            size, integrates = abs(result.value), self._integrates[i] and self._function is not None
            tolerance = QUADRATURE_TOLERANCE if integrates else TOLERANCE
            good = (result.radius <= tolerance * size) & (result.radius < np.inf)
            if not good.all():
                bad = ~np.broadcast_to(good | (size + result.radius < NEGLIGIBLE), len(out))
                points = np.empty((bad.sum(), len(columns)))
                for j, column in enumerate(columns):
                    points[:, j] = column[bad] if column.ndim else column
                out[bad, i] = self._recompute(self._entries[i], points, integrates)

    def _recompute(self, entry: sp.Expr, points: Array, integrates: bool) -> Array:
        used = [i for i, symbol in enumerate(self.args) if symbol in entry.free_symbols]
        distinct, back = np.unique(points[:, used], axis=0, return_inverse=True)
        values = np.full(len(distinct), np.nan)
        for i, row in enumerate(distinct.tolist()):
            point = {self.args[j]: value for j, value in zip(used, row, strict=True)}
            if not any(map(math.isnan, row)):
                values[i] = exactly(entry, point)
                if integrates and math.isnan(values[i]):
                    raise AccuracyError(f"the integral in {entry!s:.80} does not converge at {point}")
        return values[back.ravel()]

    def _match(self, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        rest = self._names[len(values) :]
        for name in named.keys() - set(self._names):
            raise ModelError(f"{name!r} is not an argument: {suggest(name, self._names)}")
        if len(values) > len(self._names) or set(rest) != named.keys():
            raise ModelError(
                f"{self!r} takes one value for each argument, and got {len(values) + len(named)}"
            )
        return (*values, *(named[name] for name in rest))

    def __reduce__(self) -> tuple[Any, ...]:
        return _kernel, (self._entries, self._shape, self.args)

    def __repr__(self) -> str:
        return f"kernel({', '.join(self._names)})"


@lru_cache(maxsize=512)
def _kernel(entries: tuple[sp.Expr, ...], shape: tuple[int, ...], args: tuple[sp.Symbol, ...]) -> Kernel:
    return Kernel(entries, shape, args)


def _lift(exprs: sp.Tuple, args: tuple[sp.Symbol, ...]) -> tuple[sp.Tuple, dict[sp.Symbol, sp.Expr]]:
    """Replace floats and computed constants by symbols, so that like structures compile once."""
    found: dict[sp.Expr, sp.Symbol] = {}
    walk = sp.preorder_traversal(exprs)
    for node in walk:
        if not isinstance(node, sp.Expr) or node in found or node.has(AppliedUndef, sp.Integral):
            continue
        huge = node.is_Rational and max(abs(node.p), node.q) > 2**53
        if node.is_Float or huge or (node.is_number and not node.is_Atom and not node.is_Mul):
            found[node] = fresh(f"c{len(found)}", args)
            walk.skip()
    return exprs.xreplace(found), {symbol: node for node, symbol in found.items()}


def _constant(number: sp.Expr) -> Ball:
    if number.is_Float and sp.Float(float(number))._mpf_ == number._mpf_:
        return Ball(np.float64(number))
    value = np.float64(exactly(number, {}))
    return Ball(value, UNIT * abs(value) + TINY)


@lru_cache(maxsize=512)
def _compile(exprs: sp.Tuple, args: tuple[sp.Symbol, ...]) -> tuple[Callable[..., Any] | None, str]:
    try:
        code = source.write(list(exprs), args)
    except source.NoArrayForm as error:
        return None, f"# NumPy has no {error}, so each point is evaluated in mpmath.\n"
    return source.load(code), code
