"""A list of operations, or an expression as it stands, in Arb's ball arithmetic."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import TypeAlias

import mpmath
import numpy as np
import sympy as sp
from flint import arb, arb_mat

from derive.errors import ModelError
from derive.symbolic import balls, enclosure, incomplete
from derive.symbolic.balls import FUNCTIONS, UNKNOWN, Ball
from numeric.kernels.arithmetic.pair import Pair
from numeric.kernels.lowering import LIBRARY
from numeric.kernels.source import Routine

PRECISIONS = 160, 640, 3600, 10240
"""In bits. The third is enough to tell that a sum of doubles is 0."""
DOUBLE_BITS = 55
INVISIBLE = arb(2) ** -1080

Form: TypeAlias = Callable[[Sequence[arb]], Ball | None]
"""One way to evaluate an expression at the precision in force. None says that it is singular there."""


def _compared(relation: Callable[[int, int], bool]) -> Callable[[arb, arb], arb]:
    def compare(x: arb, y: arb) -> arb:
        signs = {0} if x == y else enclosure.signs(x - y)
        truths = {relation(sign, 0) for sign in signs}
        return arb(int(truths.pop())) if len(truths) == 1 else UNKNOWN

    return compare


def _responses(t: arb, *d: arb) -> list[arb]:
    companion = arb_mat(
        [[-each for each in d], *([int(j == i) for j in range(len(d))] for i in range(len(d) - 1))]
    )
    flow = (companion * t).exp()
    return [flow[i, 0] for i in reversed(range(len(d)))]


def _log_normal(x: arb) -> arb:
    z = x / arb(2).sqrt()
    if z < -100:
        return (incomplete.scaled_upper(arb(0.5), z * z) / arb.pi().sqrt() / 2).log() - z * z
    return (-z.erfc() / 2).log1p() if z > 0 else ((-z).erfc() / 2).log()


def _ratio(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    return lambda x: arb(1, x.abs_upper()) if abs(x) < arb(2) ** -balls.bits() else function(x) / x


_OPERATIONS: dict[str, Callable[..., object]] = {
    **{
        name: FUNCTIONS[name]
        for name in ("exp", "expm1", "log1p", "sqrt", "sin", "cos", "erf", "erfc", "floor")
    },
    **{theirs: FUNCTIONS[name] for name, theirs in LIBRARY.items()},
    **{"add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "negative": operator.neg},
    **{"absolute": abs, "minimum": arb.min, "maximum": arb.max, "convolution": FUNCTIONS["Convolution"]},
    **{"less": _compared(operator.lt), "less_equal": _compared(operator.le), "equal": _compared(operator.eq)},
    "divide": lambda x, y: None if y.is_zero() else x / y,
    "log": lambda x: None if x.is_zero() else x.log(),
    "power": lambda x, y: None if x.is_zero() and y < 0 else FUNCTIONS["Pow"](x, y),
    "where": lambda condition, x, y: (
        y if condition.is_zero() else x if condition.is_exact() and condition == 1 else UNKNOWN
    ),
    "nearby": lambda x, near, far: near if abs(x) < 0.5 else far,
    "exprel": _ratio(arb.expm1),
    "logrel": _ratio(arb.log1p),
    "erfcx": lambda x: (
        incomplete.scaled_upper(arb(0.5), x * x) / arb.pi().sqrt() if x > 100 else x.erfc() * (x * x).exp()
    ),
    "log_ndtr": _log_normal,
    "gammainc": incomplete.lower,
    "gammaincc": incomplete.upper,
    "log_gammaincc": incomplete.log_upper,
    "gamma_density": lambda a, x: None if x.is_zero() and a < 1 else x ** (a - 1) * (-x).exp() * a.rgamma(),
    "gamma_hazard": lambda a, x: (
        None if x.is_zero() and a < 1 else x ** (a - 1) / incomplete.scaled_upper(a, x)
    ),
    "beta_series": lambda d, a, u: (-u).hypgeom_2f1(d, a, a + 1),
    "responses": _responses,
    "unknown": lambda: UNKNOWN,
}


@lru_cache(maxsize=1024)
def _constant(number: sp.Expr, bits: int) -> arb:
    value = enclosed(number, {}, bits)
    return value if isinstance(value, arb) else UNKNOWN


def interpreted(routine: Routine, entry: int) -> Form:
    """One result of a list of operations, in real balls."""
    program = routine.program.giving([routine.program.results[entry]])
    leaves = {i: step for i, step in enumerate(program.steps) if step.operation in ("input", "number")}
    inputs = [(i, int(step.label)) for i, step in leaves.items() if step.operation == "input"]
    start = [arb(float(step.label)) if step.operation == "number" else None for step in program.steps]
    steps = [
        (i, _operation(name, label), operands)
        for i, (name, operands, label) in enumerate(program.steps)
        if i not in leaves
    ]

    def run(point: Sequence[arb]) -> Ball | None:
        values, given = start.copy(), [*point, *(_constant(c, balls.bits()) for c in routine.constants)]
        for place, position in inputs:
            values[place] = given[position]
        for place, function, operands in steps:
            try:
                values[place] = function(*[values[each] for each in operands])
            except (TypeError, AttributeError):  # an operand is singular, and so is the result
                continue
        return values[program.results[0]]

    return run


def _operation(name: str, label: str) -> Callable[..., Ball | None]:
    if name == "item":
        return operator.itemgetter(int(label))
    return _OPERATIONS[label if name == "library" else name]


class _Evaluator(enclosure.Evaluator):
    def __call__(self, expr: sp.Expr) -> enclosure.Number:
        name = type(expr).__name__
        if expr not in self.known and name not in FUNCTIONS and (routine := _in_mpmath(expr)):
            self.known[expr] = _spread(routine, [self.ball(each) for each in expr.args])
        return super().__call__(expr)


@cache
def _context() -> mpmath.MPContext:
    """Its precision is set only under Arb's lock."""
    context = mpmath.MPContext()
    context._mp, context._fp = context, mpmath.fp
    return context


def _in_mpmath(expr: sp.Expr) -> Callable[..., mpmath.mpf] | None:
    """The routine of the same name, for a function of SymPy's that Arb's table lacks."""
    ours = type(expr).__module__.startswith("sympy.functions") and not isinstance(
        expr, sp.Piecewise | sp.hyper
    )
    return getattr(_context(), type(expr).__name__.lower(), None) if ours else None


def _spread(routine: Callable[..., mpmath.mpf], arguments: list[Ball]) -> arb:
    """The values at the middles of narrow balls and at their ends, with a margin for the rounding."""
    if not all(
        isinstance(x, arb) and (x.is_exact() or x.rel_accuracy_bits() > DOUBLE_BITS) for x in arguments
    ):
        return UNKNOWN
    middles = [x.mid() for x in arguments]
    moved = [
        [*middles[:i], end, *middles[i + 1 :]]
        for i, x in enumerate(arguments)
        for end in (x.lower(), x.upper())
    ]
    with (context := _context()).workprec(balls.bits() + 20):
        try:
            values = [routine(*(context.make_mpf(x._mpf_) for x in point)) for point in (middles, *moved)]
        except (ArithmeticError, ValueError, TypeError, context.NoConvergence):
            return UNKNOWN
    if any(each.imag or not context.isfinite(each) for each in values):
        return UNKNOWN
    middle, *others = (arb(each.real) for each in values)
    return middle + arb(
        0, (sum(abs(each - middle) for each in others) + abs(middle) / 2 ** balls.bits()).upper()
    )


def enclosed(expr: sp.Expr, point: Mapping[sp.Expr, arb], bits: int) -> Ball:
    """The expression as it stands, which may pass through complex numbers and any function."""
    evaluator: type[enclosure.Evaluator] = _Evaluator
    if any(each.limits[-1][-1] == sp.oo for each in expr.atoms(sp.Sum)) or expr.has(sp.Integral):
        from derive.symbolic.quadrature import Calculus as evaluator
    try:
        return balls.at_precision(bits, lambda: evaluator(point).ball(expr))
    except enclosure.Unsupported as error:
        raise ModelError(f"{error} has no numerical value: give a concrete function in its place") from None


def sharpened(integral: sp.Integral, point: Mapping[sp.Expr, arb], known: arb) -> arb:
    """More digits of an integral, from Arb's quadrature, if it finds them."""
    from derive.symbolic.quadrature import Calculus

    class Sharp(Calculus):
        tolerance = 2.0**-120

    try:
        finer = (
            balls.at_precision(PRECISIONS[0], lambda: Sharp(point).ball(integral))
            if known.is_finite()
            else known
        )
    except enclosure.Unsupported:
        return known
    return finer.real if finer.is_finite() and finer.rad() < known.rad() else known


def as_pair(number: sp.Expr) -> Pair:
    """A constant to the precision of a pair, or NaN."""
    for bits in PRECISIONS:
        if (value := _constant(number, bits)).rel_accuracy_bits() > 2 * DOUBLE_BITS or abs(value) < INVISIBLE:
            high = float(value)
            return Pair(np.float64(high), np.float64(float(value.mid() - high) if math.isfinite(high) else 0))
    return Pair(np.float64("nan"))
