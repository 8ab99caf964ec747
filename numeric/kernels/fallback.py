"""One point in arbitrary precision, for where double precision has lost its digits."""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp

from derive.errors import ModelError
from derive.symbolic import precise
from numeric.core.errors import AccuracyError

_MOST_BITS = 3000


def exactly(expr: sp.Expr, point: Mapping[sp.Symbol, float]) -> float:
    """The double nearest to `expr`, or to its limit if an argument at 0 or infinity makes it 0/0.

    NaN where there is no real value.
    """
    try:
        try:
            return _double(_converge(expr, point))
        except precise.Undefined:
            return _limit(expr, point)
    except precise.Unsupported as error:
        raise ModelError(f"{error} has no numerical value: give a concrete function in its place") from None


def _converge(expr: sp.Expr, point: Mapping[sp.Symbol, Any], most: int = _MOST_BITS) -> Any:
    bits, ctx = 128, precise.context()
    while True:
        value, error = precise.evaluate(expr, point, bits)
        if error <= abs(value) * 2e-17:
            return value if abs(value.imag) > 2 * error else value.real
        if abs(value) + error < ctx.ldexp(1, -1080):
            return ctx.zero
        if bits > most or expr.has(sp.Integral):
            if error == math.inf and not expr.has(sp.Integral):
                raise precise.Undefined("singular")
            raise AccuracyError(f"cannot evaluate {expr!s:.80} accurately at {dict(point)}")
        bits *= 3


def _double(value: Any) -> float:
    if value.imag:
        return math.nan
    return (
        math.copysign(math.inf, 1 if value > 0 else -1)
        if abs(value) > 1.7976931348623157e308
        else float(value)
    )


def _limit(expr: sp.Expr, point: Mapping[sp.Symbol, float]) -> float:
    """Approach the arguments that are 0 (from above) or infinite, along two lines, and compare."""
    ctx = precise.context()
    edge = [symbol for symbol, value in point.items() if value == 0 or math.isinf(value)]
    # The first depth settles even x^0.001. Where terms cancel, that would take too many digits.
    for depth in (2**70, 150, 1000) if edge else ():
        values = []
        try:
            for line in (1, 2):
                moved: dict[sp.Symbol, Any] = dict(point)
                for i, symbol in enumerate(edge):
                    small = ctx.ldexp(1 + i * line / 64, -depth * line)
                    moved[symbol] = small if point[symbol] == 0 else math.copysign(1, point[symbol]) / small
                values.append(_converge(expr, moved, 300 if depth > 1000 else 3 * _MOST_BITS))
        except (precise.Undefined, AccuracyError):
            continue
        near, nearer = values
        if abs(near - nearer) <= 1e-15 * abs(nearer):
            return _double(nearer)
        if depth < 1000:  # too shallow to tell growth from a large coefficient
            continue
        if abs(nearer) < abs(near) / 1.5:
            return 0.0
        if abs(nearer) > 1.5 * abs(near):
            return _double(nearer * ctx.inf) if not nearer.imag else math.nan
    return math.nan
