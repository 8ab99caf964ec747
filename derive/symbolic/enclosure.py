"""Enclose the value of an expression, at a point or over balls, in Arb's ball arithmetic.

Fractions stay exact as long as they can, so that a tie is told from a near miss. A condition that
cannot be decided gives a ball that holds every branch that may apply.
"""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

import sympy as sp
from flint import acb, acb_poly, arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from derive.symbolic import balls
from derive.symbolic.balls import UNKNOWN, Ball

Number: TypeAlias = fmpq | Ball
Point: TypeAlias = Mapping[sp.Symbol, sp.Expr | float | Fraction | Number]

_EXACT_BITS = 20_000
"""A power of a fraction that would be longer than this becomes a ball."""
_MOST_TERMS = 20_000
"""Of a sum or a product that is taken term by term."""

_EXACT: dict[str, Callable[..., object]] = {
    "Abs": abs,
    "Max": max,
    "Min": min,
    "floor": lambda x: x.floor(),
    "ceiling": lambda x: x.ceil(),
    "frac": lambda x: x - x.floor(),
    "Mod": lambda x, y: x - y * (x / y).floor(),
}
_CONSTANTS: dict[sp.Basic, Callable[[], Ball]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.zoo: arb.nan,
    sp.nan: arb.nan,
}


class Unsupported(Exception):
    """The expression holds something that has no numerical value anywhere."""


def enclose(expr: sp.Expr, point: Point, bits: int = 128) -> Ball:
    """A ball that holds `expr` for all values in `point`. A float is the binary number that it is.

    The ball is not finite where there is no value, or where `bits` are too few to find it.

    >>> x = sp.Symbol("x")
    >>> enclose(1 - sp.exp(-x), {x: sp.Rational(1, 10**20)}).str(10, radius=False)
    '1.000000000e-20'
    """
    return balls.at_precision(bits, lambda: Evaluator(point).ball(expr))


def decide(condition: sp.Basic, point: Point, bits: int = 128) -> bool | None:
    """Whether a condition holds at the point, or None if that is not certain."""
    try:
        return balls.at_precision(bits, lambda: Evaluator(point).holds(condition))
    except ValueError:
        return None


def as_ball(value: Number) -> Ball:
    return arb(value) if isinstance(value, fmpq) else value


class Evaluator:
    """Evaluates expressions at one point, each part once. Use it under `balls.at_precision`."""

    def __init__(self, point: Point) -> None:
        self.known: dict[sp.Basic, Number] = {}
        self.known = {symbol: self._number(value) for symbol, value in point.items()}

    def __call__(self, expr: sp.Expr) -> Number:
        if (value := self.known.get(expr)) is None:
            try:
                value = self._node(expr)
            except (ZeroDivisionError, OverflowError, ValueError):
                value = UNKNOWN
            self.known[expr] = value
        return value

    def ball(self, expr: sp.Expr) -> Ball:
        return as_ball(self(expr))

    def without(self, variable: sp.Symbol) -> dict[sp.Basic, Number]:
        """What is known whatever the value of a bound variable."""
        return {key: value for key, value in self.known.items() if not key.has(variable)}

    def sign(self, expr: sp.Expr, other: sp.Expr = sp.S.Zero) -> set[int]:
        """The signs that expr - other may have."""
        left, right = self(expr), self(other)
        if isinstance(left, acb) or isinstance(right, acb):
            raise ValueError("complex numbers have no order")
        gap = left - right
        if isinstance(gap, arb) and gap.is_nan():
            raise ValueError("no value")
        return signs(gap)

    def holds(self, condition: sp.Basic) -> bool | None:
        if isinstance(condition, BooleanAtom):
            return bool(condition)
        if isinstance(condition, sp.Rel):
            truths = {_RELATIONS[condition.rel_op](sign, 0) for sign in self.sign(*condition.args)}
            return truths.pop() if len(truths) == 1 else None
        if isinstance(condition, sp.And | sp.Or):
            parts, decisive = [self.holds(each) for each in condition.args], isinstance(condition, sp.Or)
            return decisive if decisive in parts else None if None in parts else not decisive
        if isinstance(condition, sp.Not | sp.ITE | sp.Xor | sp.Implies) and condition.to_nnf() != condition:
            return self.holds(condition.to_nnf())
        raise Unsupported(str(condition))

    def function(self, name: str, arguments: list[Number]) -> Number:
        if name in _EXACT and all(isinstance(each, fmpq) for each in arguments):
            return fmpq(_EXACT[name](*arguments))
        return balls.apply(name, *map(as_ball, arguments))

    def undecided(self, branches: list[Number]) -> Number:
        """The value where any of several branches may apply."""
        return balls.hull([as_ball(each) for each in branches])

    def _number(self, value: sp.Expr | float | Fraction | Number) -> Number:
        if isinstance(value, sp.Basic):
            return self(value)
        if isinstance(value, int | float | Fraction):
            return fmpq(*value.as_integer_ratio()) if -math.inf < value < math.inf else arb(value)
        return value

    def _node(self, expr: sp.Expr) -> Number:
        if expr.is_Add:
            return reduce(operator.add, map(self, expr.args))
        if expr.is_Mul:
            return reduce(operator.mul, map(self, expr.args))
        if expr.is_Pow:
            return self._power(self(expr.base), self(expr.exp))
        if expr.is_Atom:
            return _atom(expr)
        name = type(expr).__name__
        if name in balls.FUNCTIONS and not isinstance(expr, AppliedUndef):
            return self.function(name, [self(each) for each in expr.args])
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        if isinstance(expr, sp.hyper):
            top, bottom = ([acb(self.ball(each)) for each in row] for row in (expr.ap, expr.bq))
            return self.hypergeometric(top, bottom, self.ball(expr.argument))
        if isinstance(expr, sp.RootSum):
            return self._over_roots(expr)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            *inner, outer = expr.limits
            if len(outer) == 3:
                return self.accumulate(
                    expr.func, expr.func(expr.function, *inner) if inner else expr.function, *outer
                )
        raise Unsupported(name)

    def hypergeometric(self, top: list[acb], bottom: list[acb], z: Ball) -> Ball:
        return balls.narrowed(acb(z).hypgeom(top, bottom))

    def accumulate(
        self, kind: type, body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr
    ) -> Number:
        """A finite sum or product. A subclass may add integrals and series."""
        if kind is sp.Integral:
            raise Unsupported("Integral")
        first, last = _whole(self(low)), _whole(self(high))
        if first is None or last is None or not -1 <= last - first < _MOST_TERMS:
            return UNKNOWN
        term = self.bound(body, variable)
        terms = (term(fmpq(i)) for i in range(first, last + 1))
        return sum(terms, fmpq(0)) if kind is sp.Sum else math.prod(terms, start=fmpq(1))

    def bound(
        self, body: sp.Expr, variable: sp.Symbol, kind: "type[Evaluator] | None" = None
    ) -> Callable[[Number], Number]:
        """`body` as a function of one variable. The parts without it are evaluated once."""
        fixed, learnt = self.without(variable), False

        def value(x: Number) -> Number:
            nonlocal fixed, learnt
            inner = (kind or type(self))({})
            inner.known = fixed | {variable: x}
            result = inner(body)
            if not learnt:
                fixed, learnt = inner.without(variable), True
            return result

        return value

    def _power(self, base: Number, exponent: Number) -> Number:
        if isinstance(exponent, fmpq) and exponent.q == 1 and not balls.is_infinite(base):
            if isinstance(base, fmpq) and abs(exponent.p) * base.height_bits() < _EXACT_BITS:
                return base ** int(exponent.p)
            return as_ball(base) ** exponent.p
        return self.function("Pow", [base, exponent])

    def _piecewise(self, expr: sp.Piecewise) -> Number:
        branches = []
        for branch, condition in expr.args:
            if (truth := self.holds(condition)) is not False:
                branches.append(self(branch))
            if truth:
                return branches[0] if len(branches) == 1 else self.undecided(branches)
        return UNKNOWN

    def _over_roots(self, expr: sp.RootSum) -> Ball:
        poly = acb_poly([acb(self.ball(each)) for each in reversed(expr.poly.all_coeffs())])
        term = self.bound(expr.fun.expr, expr.fun.variables[0])
        try:
            roots = poly.roots(tol=arb(2) ** -(balls.bits() // 2))
        except ValueError:  # a repeated root, or coefficients too wide to part them
            return UNKNOWN
        return sum(as_ball(term(root)) for root in roots)


_RELATIONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


def signs(value: fmpq | arb) -> set[int]:
    """The signs that a real number may have."""
    ruled_out = {1: value <= 0, 0: value > 0 or value < 0, -1: value >= 0}
    return {sign for sign, out in ruled_out.items() if not out}


def _whole(value: Number) -> int | None:
    if isinstance(value, fmpq):
        return int(value.p) if value.q == 1 else None
    return int(value.unique_fmpz()) if isinstance(value, arb) and value.is_integer() else None


def _atom(expr: sp.Expr) -> Number:
    if expr.is_Rational:
        return fmpq(expr.p, expr.q)
    if expr.is_Float:
        negative, mantissa, exponent, _ = expr._mpf_
        whole = int(-mantissa if negative else mantissa)
        return whole * fmpq(2) ** exponent if abs(exponent) < _EXACT_BITS else whole * arb(2) ** exponent
    if expr not in _CONSTANTS:
        raise Unsupported(str(expr))
    return _CONSTANTS[expr]()
