"""Compile an expression to an array function that is accurate to 1e-12, relatively."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import ModelError, suggest
from derive.model import Value, expression
from derive.stored import stored
from numeric.core.arrays import Array, as_array, columns, common_shape
from numeric.kernels import source
from numeric.kernels.arithmetic.ball import NEGLIGIBLE, centre
from numeric.kernels.arithmetic.pair import UNIT, Doubles
from numeric.kernels.code import TOLERANCE
from numeric.kernels.ladder import QUADRATURE_TOLERANCE, Ladder
from numeric.kernels.native import LARGE
from numeric.kernels.scalar import NUMBERS

if TYPE_CHECKING:
    from scipy import LowLevelCallable

__all__ = ["CHUNK", "NEGLIGIBLE", "QUADRATURE_TOLERANCE", "TOLERANCE", "Kernel", "kernel"]

CHUNK = LARGE
"""For callers that split their arrays: the fewest points that run natively."""
_double = np.float64


def kernel(expr: Value, args: Sequence[sp.Symbol | str]) -> "Kernel":
    """Compile an expression, or a matrix or list of them, to a function of `args`.

    The function broadcasts its arguments, and a matrix adds its own axes at the end. It runs in double
    precision with a bound on the rounding error. Any point where that bound exceeds 1e-12 of the value is
    recomputed in higher precision, and 0/0 at an argument of 0 or infinity is taken as a limit. Where the
    expression has no real value, the result is NaN. With the extra `fast`, a large call runs as native code.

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


@stored
class Kernel:
    """A compiled expression, made by `kernel`. Call it with arrays, by position or by name.

    Attributes
    ----------
    args
        The symbols that it takes.
    source
        The NumPy code for its list of operations.
    vectorised
        Whether every function in it has an array form. If not, each point is evaluated in Arb.
    """

    def __init__(
        self, entries: tuple[sp.Expr, ...], shape: tuple[int, ...], args: tuple[sp.Symbol, ...]
    ) -> None:
        self._entries, self._shape, self.args = entries, shape, args
        self._names, self._labels = [symbol.name for symbol in args], source.identifiers(args)
        if unknown := sp.Tuple(*entries).atoms(AppliedUndef):
            raise ModelError(f"{unknown.pop()} has no numerical value: give a concrete function in its place")
        self._ladder = ladder = Ladder(entries, args, _Integrand)
        self._point: Callable[..., float | None] | None = None  # written at the first call on numbers
        self.vectorised = "unknown" not in ladder.operations
        self._plain = self.vectorised and "responses" not in ladder.operations and not ladder.lifted.integrals

    @property
    def source(self) -> str:
        lifted, code = self._ladder.lifted, self._ladder.code
        known = [*lifted.floats.values(), *lifted.integrals.values(), *map(float, code.constants)]
        listed = (
            f"{name} = {x}" for name, x in zip(code.routine.inputs[len(self.args) :], known, strict=True)
        )
        notes = [f"The constants: {', '.join(listed)}"] * bool(known)
        notes += ["NumPy lacks a function here, so NaN sends each point on to Arb."] * (not self.vectorised)
        return code.text + "".join(f"\n\n# {note}\n" for note in notes)

    def __call__(self, /, *values: Doubles, **named: Doubles) -> Doubles:
        if named or len(values) != len(self.args):
            values = self._match(values, named)
        if self._point is None and not self._shape and NUMBERS.issuperset(map(type, values)):
            self._point = self._ladder.on_floats
        try:
            found = self._point and self._point(*values)
        except (ArithmeticError, ValueError):
            found = None
        if found is None:
            return self._on_arrays(values, strict=True)
        return _double(found if found == found else self._ladder.exactly(0, tuple(map(float, values))))

    def _on_arrays(self, values: Sequence[Doubles], strict: bool) -> Doubles:
        flat, shape = self._columns(values)
        return self._ladder(flat, math.prod(shape), strict).reshape(shape + self._shape)[()]

    def _columns(self, values: Sequence[Doubles]) -> tuple[list[Array], tuple[int, ...]]:
        arrays = [as_array(name, value) for name, value in zip(self._names, values, strict=True)]
        shape = common_shape(dict(zip(self._labels, arrays, strict=True)))
        return [each[()] for each in columns(arrays, shape)], shape

    @np.errstate(all="ignore")
    def bounded(self, *values: Doubles) -> tuple[Array, Array]:
        """The value in double precision alone, and a bound on its error, which may be infinite or NaN."""
        if not self.vectorised or "responses" in self._ladder.operations:
            value = self._on_arrays(values, strict=False)
            return value, (TOLERANCE if self.vectorised else UNIT) * abs(value)
        arrays = [as_array(name, value)[()] for name, value in zip(self._names, values, strict=True)]
        shape = common_shape(dict(zip(self._labels, arrays, strict=True)))
        value, radius = np.empty((2, *shape, len(self._entries)))
        found = self._ladder.code.balls(*arrays, *self._ladder.floats, *self._ladder.integrals(arrays))
        for i, each in enumerate(found):
            value[..., i], radius[..., i] = centre(each), each.radius
        return value.reshape(shape + self._shape), radius.reshape(shape + self._shape)

    def unchecked(self, *values: Doubles) -> Sequence[Doubles]:
        """Each entry in doubles with no bound, for a search. The caller silences NumPy's warnings.

        The entries broadcast against the values, but need not have their shape.
        """
        if not self._plain:
            found = np.asarray(self._on_arrays(values, strict=False))
            flat = found.reshape((*found.shape[: found.ndim - len(self._shape)], len(self._entries)))
            return list(np.moveaxis(flat, -1, 0))
        inputs, code = (*values, *self._ladder.floats), self._ladder.code
        for each in values:
            if getattr(each, "size", 1) >= LARGE:
                if all(np.shape(x) in ((), each.shape) for x in values) and (
                    loop := code.loop(inputs, "plain")
                ):
                    loop(inputs, *(out := np.empty((len(self._entries), each.size))))
                    return list(out.reshape(-1, *each.shape))
                break
        return code.plain(*inputs)

    def low_level_callable(self) -> "LowLevelCallable":
        """The kernel as a C function, for `scipy.integrate.quad`, `nquad` and their kin.

        It integrates over the first argument, and takes the others from `args`. It is as accurate as the
        kernel, and gives NaN where that would raise. Without the extra `fast` it calls Python.

        >>> from scipy.integrate import quad
        >>> t, rate = sp.symbols("t rate")
        >>> survival = kernel(sp.exp(-rate * t), [t, rate]).low_level_callable()
        >>> round(quad(survival, 0, np.inf, args=(4,))[0], 12)
        0.25
        """
        from scipy import LowLevelCallable

        if self._shape or not self.args:
            raise ModelError(f"{self!r} must take an argument and give one number, to be a C function")
        return LowLevelCallable(self._c_function)

    @cached_property
    def _c_function(self) -> Callable[..., float]:
        from numeric.kernels.native.loops import point_function

        ladder, count = self._ladder, len(self.args)

        def rescue(given: int, values: Sequence[float]) -> float:
            try:
                return float(self(*values[:given]))
            except (ArithmeticError, ValueError):
                return math.nan

        def quick(*values: Doubles) -> Sequence[Doubles]:
            return [math.nan] if ladder.lifted.integrals else ladder.code.checked(*values, *ladder.floats)

        return point_function(quick, count, rescue)

    def _match(self, values: tuple[Doubles, ...], named: dict[str, Doubles]) -> tuple[Doubles, ...]:
        rest = self._names[len(values) :]
        for name in named.keys() - set(self._names):
            raise ModelError(f"{name!r} is not an argument: {suggest(name, self._names)}")
        if len(values) > len(self._names) or set(rest) != named.keys():
            raise ModelError(
                f"{self!r} takes one value for each argument, and got {len(values) + len(named)}"
            )
        return (*values, *(named[name] for name in rest))

    def __reduce__(self) -> tuple[object, ...]:
        return Kernel, (self._entries, self._shape, self.args)

    def __repr__(self) -> str:
        return f"kernel({', '.join(self._names)})"


@lru_cache(maxsize=512)
def _kernel(entries: tuple[sp.Expr, ...], shape: tuple[int, ...], args: tuple[sp.Symbol, ...]) -> Kernel:
    return Kernel(entries, shape, args)


class _Integrand(Kernel):
    """A kernel for a quadrature, which gets NaN at a point where accuracy is out of reach."""

    def __init__(self, expr: sp.Expr, args: Sequence[sp.Symbol]) -> None:
        super().__init__((sp.sympify(expr),), (), tuple(args))

    def __call__(self, /, *values: Doubles, **named: Doubles) -> Doubles:
        return self._on_arrays(values, strict=False)
