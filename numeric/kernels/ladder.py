"""The ladder of precision: doubles, then pairs, then the far form in each, then Arb.

Each rung leaves NaN where its error bound fails, and only those points go on.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from types import FunctionType
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from flint import arb

from derive.symbolic import balls
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.kernels import arbitrary, fallback
from numeric.kernels.arithmetic.ball import Ball, Number, accepted, ball, centre
from numeric.kernels.arithmetic.pair import Doubles
from numeric.kernels.code import TOLERANCE, Code, code_for
from numeric.kernels.lifting import lift
from numeric.kernels.native import LARGE

if TYPE_CHECKING:
    from numeric.kernels.integrals.integrand import Compiler

QUADRATURE_TOLERANCE = 1e-10
_INTEGRAL_BITS, _SERIES_BITS = 33, 44
"""What is asked of Arb where the bound on an integral, or on the tail of a series, allows no more."""
_BLOCK = 8192
"""Points at a time in NumPy, so that temporaries stay in the cache."""
_HANDFUL = 12
"""Up to so many points are quicker one by one than in arrays."""
_FEW = 48
"""Up to so many results are quicker in Arb than in arrays of pairs."""
_DECAYING = {"exp", "erfc", "gammaincc", "gamma_density", "convolution"}


class Ladder:
    """Expressions in `args`. A column is one number, or a flat array with an entry for each point."""

    def __init__(self, exprs: tuple[sp.Expr, ...], args: tuple[sp.Symbol, ...], compile: "Compiler") -> None:
        self._exprs, self._args, self.lifted = exprs, args, lift(exprs, args)
        self._inputs = (*args, *self.lifted.floats, *self.lifted.integrals)
        self.floats = [np.float64(each) for each in self.lifted.floats.values()]
        self.code = code_for(self.lifted.exprs, self._inputs)
        self.operations = self.code.routine.program.operations
        self._integrates = [each.has(*self.lifted.integrals) for each in self.lifted.exprs]
        self._quadratures = []
        for integral in self.lifted.integrals.values():
            from numeric.kernels.integrals import Quadrature

            used = [i for i, symbol in enumerate(args) if symbol in integral.free_symbols]
            self._quadratures.append((Quadrature(integral, [args[i] for i in used], compile), used))
        self._entry = cache(self._prepared)
        self._at_an_edge = lru_cache(maxsize=256)(
            lambda entry, point: self._entry(entry).at(point, self._rest())
        )

    @cached_property
    def on_floats(self) -> FunctionType | None:
        """The first rung for one point, as `scalar.on_floats` makes it. It takes the arguments alone."""
        if self._quadratures or not self.code.on_floats:
            return None
        shared: Callable[..., object] = self.code.on_floats
        return FunctionType(shared.__code__, shared.__globals__, argdefs=tuple(self.lifted.floats.values()))

    @cached_property
    def _far(self) -> Code | None:
        if "unknown" in self.operations or not self.operations & _DECAYING:
            return None
        return code_for(self.lifted.exprs, self._inputs, far=True)

    def integrals(self, columns: Sequence[Array]) -> list[Ball]:
        return [Ball(*quadrature(*(columns[i] for i in used))) for quadrature, used in self._quadratures]

    def __call__(self, columns: Sequence[Array], count: int, strict: bool = True) -> Array:
        """A row for each point. Where accuracy is out of reach it raises, or if not `strict` gives NaN."""
        with np.errstate(all="ignore"):
            inputs: list[Number] = [*columns, *self.floats, *self.integrals(columns)]
            if count <= _HANDFUL and self.on_floats:
                out, failed = self._one_by_one(columns, count), True
            else:
                out, failed = self._rung(
                    self.code, inputs, count, count >= LARGE and bool(self._exprs), paired=False
                )
            if failed and (missing := np.isnan(out)).any():
                self._climb(
                    out, np.flatnonzero(missing.any(axis=1) if out.shape[1] > 1 else missing), inputs, strict
                )
        return out

    def _one_by_one(self, columns: Sequence[Array], count: int) -> Array:
        assert self.on_floats
        out = np.full((count, len(self._exprs)), np.nan)
        points = zip(
            *(each.tolist() if each.ndim else [float(each)] * count for each in columns), strict=True
        )
        for i, point in enumerate(points if columns else [()] * count):
            try:
                out[i] = self.on_floats(*point)
            except (ArithmeticError, ValueError):
                continue
        return out

    def _rung(
        self, code: Code, inputs: list[Number], count: int, native: bool, paired: bool
    ) -> tuple[Array, bool]:
        """The results, and whether any may be NaN."""
        out = np.empty((count, len(self._exprs)))
        if (
            native
            and not self._quadratures
            and (loop := code.loop(inputs, "paired" if paired else "checked"))
        ):
            return out, loop(inputs, out)
        for part in (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)):
            for i, result in enumerate(code.balls(*(_at(x, part) for x in inputs), paired=paired)):
                out[part, i] = accepted(result, QUADRATURE_TOLERANCE if self._integrates[i] else TOLERANCE)
        return out, True

    def _climb(self, out: Array, rows: Array, inputs: list[Number], strict: bool) -> None:
        for far, paired in (False, True), (True, False), (True, True):
            if len(rows) * out.shape[1] <= _FEW or len(rows) < 4 or "unknown" in self.operations:
                break
            if code := self._far if far else self.code:
                part, native = (
                    slice(None) if len(rows) == len(out) else rows,
                    len(out) >= LARGE <= 4 * len(rows),
                )
                found, _ = self._rung(code, [_at(x, part) for x in inputs], len(rows), native, paired)
                if out.shape[1] > 1:
                    found = np.where(np.isnan(known := out[part]), found, known)
                out[part], rows = found, rows[np.flatnonzero(np.isnan(found).any(axis=1))]
        for entry in range(out.shape[1]):
            if (left := rows[np.isnan(out[rows, entry])]).size:
                out[left, entry] = self._in_arb(entry, [_at(x, left) for x in inputs], len(left), strict)

    def _in_arb(self, entry: int, inputs: list[Number], count: int, strict: bool) -> list[float]:
        """Each distinct point once."""
        used, n = self._entry(entry).used, len(self._args)
        parts = [x if i in used else 1.0 for i, x in enumerate(inputs[:n])]
        parts += [part for x in map(ball, inputs[n + len(self.floats) :]) for part in (x.value, x.radius)]
        table = np.empty((count, len(parts)))
        for j, part in enumerate(parts):
            table[:, j] = centre(part)
        rows = list(map(tuple, table.tolist()))
        found = dict.fromkeys(rows, math.nan)
        for row in found:
            try:
                found[row] = self.exactly(entry, row[:n], row[n:])
            except AccuracyError:
                if strict:
                    raise
        return [found[row] for row in rows]

    def exactly(self, entry: int, point: tuple[float, ...], integrals: Sequence[float] = ()) -> float:
        """The last rung alone. The value of each integral is followed by its error."""
        if any(math.isnan(point[i]) for i in self._entry(entry).used):
            return math.nan
        if not integrals and (0 in point or math.inf in point):  # limits are slow, and asked for often
            return self._at_an_edge(entry, point)
        rest, n = self._rest(integrals), len(self.floats)
        try:
            return self._entry(entry).at(point, rest)
        except AccuracyError:  # the formula may cancel against an integral, as 1 - F does
            if not integrals or any(len(each.limits) > 1 for each in self.lifted.integrals.values()):
                raise
        given = dict(zip(self._args, map(arb, point), strict=True))
        pairs = zip(self.lifted.integrals.values(), rest[n:], strict=True)
        return self._entry(entry).at(
            point, [*rest[:n], *(arbitrary.sharpened(i, given, x) for i, x in pairs)]
        )

    def _rest(self, integrals: Sequence[float] = ()) -> list[arb]:
        """The inputs after the arguments."""
        pairs = zip(integrals[::2], integrals[1::2], strict=True)
        return [*map(arb, self.floats), *(arb(x, e) if e < math.inf else balls.UNKNOWN for x, e in pairs)]

    def _prepared(self, entry: int) -> fallback.Entry:
        expr, known = self._exprs[entry], (*self._args, *self.lifted.floats, *self.lifted.integrals.values())

        def rest(point: Sequence[arb]) -> list[arb]:
            found = self.integrals([np.array(float(x)) for x in point]) if self._quadratures else []
            return self._rest([float(part) for x in found for part in (centre(x), x.radius)])

        def far(point: Sequence[arb]) -> balls.Ball | None:
            return self._far.in_arb(entry)(point) if self._far else None

        def typed(point: Sequence[arb]) -> balls.Ball:
            return arbitrary.enclosed(expr, dict(zip(known, point, strict=True)), balls.bits())

        used = [i for i, symbol in enumerate(self._args) if symbol in expr.free_symbols]
        integrates, stable = self._integrates[entry], self.code.in_arb(entry)
        wanted = _INTEGRAL_BITS if integrates else _SERIES_BITS if expr.has(sp.Sum) else arbitrary.DOUBLE_BITS
        return fallback.Entry(expr, self._args, used, rest, integrates, wanted, stable, far, typed)


def _at(x: Doubles, part: slice | Array) -> Number:
    if isinstance(x, Ball):
        return Ball(_at(x.value, part), _at(x.radius, part))
    return x[part] if np.ndim(x) else x
