"""The last rung of a kernel: one point in Arb at rising precision, and limits where that is singular."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from derive.symbolic.balls import Ball, at_precision, is_infinite
from numeric.core.errors import AccuracyError
from numeric.kernels.arbitrary import INVISIBLE, PRECISIONS, Form

_VAST = arb(2) ** 1025
_DEPTHS = 2**70, 150, 1000
"""A limit is approached to within 2^-depth. The first settles even x^0.001, unless terms cancel."""
_INTEGRAL_DEPTHS = 60, 200
"""A quadrature takes only doubles."""


class _Singular(ArithmeticError):
    """The expression divides by zero here, or no precision gives it a finite ball."""


class Entry(NamedTuple):
    """One expression in its equal forms, each of which takes the arguments and then `rest(arguments)`."""

    expr: sp.Expr
    args: tuple[sp.Symbol, ...]
    used: list[int]
    """The places of the arguments that it depends on."""
    rest: Callable[[Sequence[arb]], Sequence[arb]]
    integrates: bool
    wanted: int
    """Bits of the result."""
    stable: Form
    far: Form
    typed: Form

    def at(self, values: Sequence[float], rest: Sequence[arb]) -> float:
        """The nearest double, or the limit if an argument at 0 or infinity makes it 0/0, or else NaN."""
        point = list(map(arb, values))
        try:
            endless = any(math.isinf(values[i]) for i in self.used)
            return _double(
                self._converged([*point, *rest], PRECISIONS[: 2 if self.integrates or endless else None])
            )
        except _Singular:
            found = self._limit(values)
        if self.integrates and math.isnan(found):
            raise AccuracyError(
                f"the integral in {self.expr!s:.80} does not converge at {self._shown(values)}"
            )
        return found

    def _shown(self, values: Sequence[float]) -> dict[sp.Symbol, float]:
        return {self.args[i]: float(values[i]) for i in self.used}

    def _converged(self, point: Sequence[arb], precisions: Sequence[int]) -> Ball:
        finite, wanted = False, self.wanted

        def attempt(bits: int) -> Ball | None:
            nonlocal finite
            for value in self._values(point, bits):
                if (found := _settled(value, wanted)) is not None:
                    return found
                finite = finite or value.is_finite()
            return None

        for bits in precisions:
            if bits == PRECISIONS[-1] and not finite:  # slow, and with little hope
                break
            if (value := at_precision(bits, partial(attempt, bits))) is not None:
                return value
        if finite:
            raise AccuracyError(f"cannot evaluate {self.expr!s:.80} accurately at {self._shown(point)}")
        raise _Singular

    def _values(self, point: Sequence[arb], bits: int) -> Iterator[Ball]:
        """The quickest form first. The others take SymPy's time, so they wait for the second precision."""
        if (value := self.stable(point)) is None:
            raise _Singular
        yield value
        if bits > PRECISIONS[0]:
            if (far := self.far(point)) is not None:
                yield far
            if not value.is_finite() and (typed := self.typed(point)) is not None:
                yield typed

    def _limit(self, values: Sequence[float]) -> float:
        """Approach the arguments that are 0 (from above) or infinite, along two lines, and compare."""
        edge = [i for i in self.used if values[i] == 0 or math.isinf(values[i])]
        depths = _INTEGRAL_DEPTHS if self.integrates else _DEPTHS
        for depth in depths if edge else ():
            try:
                near, nearer = (self._approached(values, edge, depth, line) for line in (1, 2))
            except (_Singular, AccuracyError):
                continue
            if abs(near - nearer) <= (1e-10 if self.integrates else 1e-15) * abs(nearer):
                return _double(nearer)
            if (
                depth == depths[-1] or depth > _DEPTHS[-1]
            ):  # deep enough to tell growth from a large coefficient
                if abs(nearer) < abs(near) / 1.5:
                    return 0.0
                if abs(nearer) > 1.5 * abs(near):
                    return _double(nearer * _VAST / abs(nearer))
        return math.nan

    def _approached(self, values: Sequence[float], edge: list[int], depth: int, line: int) -> Ball:
        point = list(map(arb, values))
        for order, i in enumerate(edge):
            sign = math.copysign(1, values[i]) if values[i] else 1
            mantissa = int(sign) * (64 + order * line)
            point[i] = arb((mantissa, (depth if values[i] else -depth) * line - 6))
        precisions = PRECISIONS[:1] if depth > _DEPTHS[-1] else PRECISIONS[: 2 if self.integrates else None]
        value = self._converged([*point, *self.rest(point)], precisions)
        return arb(0) if abs(value) < INVISIBLE else value.mid()


def _settled(value: Ball, wanted: int) -> Ball | None:
    """The ball, if it tells the answer: a real number to the bits wanted, or that there is none."""
    if isinstance(value, acb):
        if value.imag != 0:
            return value
        if not abs(value.imag) < abs(value.real) * 2.0**-wanted + INVISIBLE:
            return None
        value = value.real
    if not value.is_finite():
        return value if is_infinite(value) else None
    return (
        value if value.rel_accuracy_bits() >= wanted or abs(value) < INVISIBLE or abs(value) > _VAST else None
    )


def _double(value: Ball) -> float:
    if abs(value) < INVISIBLE:
        return 0.0
    if not isinstance(value, arb):
        return math.nan
    return float(value) if abs(value) < _VAST else math.inf if value > 0 else -math.inf
