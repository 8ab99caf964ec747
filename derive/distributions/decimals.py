"""The numbers in a formula: read as they were typed, and kept out of symbolic work."""

import math
from collections.abc import Callable
from fractions import Fraction

import sympy as sp

_ROUNDING = 4 * 2.0**-53
"""The relative error that SymPy leaves when it adds or divides a few typed numbers."""
_DIGITS = 10
"""A number of more digits than this was computed, and not typed."""
_WIDEST_ROOT = 1000
"""SymPy takes a q-th root of a whole number by raising its factors to powers up to q, uninterruptibly."""
_GAMMAS = sp.lowergamma | sp.uppergamma
"""SymPy writes these out for an order that is a fraction, in terms that cancel."""


def decimals(expr: sp.Expr) -> sp.Expr:
    """Read floats as the decimals or fractions that were typed, so that 1 - 0.2 - 0.7 - 0.1 is 0.

    Exponents stay floats, unless they are whole or halves.
    """
    if expr.is_Float:
        return _typed(expr)
    if not expr.has(sp.Float):
        return expr
    if expr.is_Pow:
        return decimals(expr.base) ** _halves(expr.exp)
    if isinstance(expr, _GAMMAS):
        return expr.func(expr.args[0], decimals(expr.args[1]))
    if expr.is_Mul and any(isinstance(factor, sp.log) for factor in expr.args):  # exp(c log x) is x^c
        return sp.Mul(*(_halves(factor) if factor.is_Float else decimals(factor) for factor in expr.args))
    if expr.is_Add:
        constant, rest = expr.as_coeff_Add()
        return _remainder(constant, rest) + sp.Add(*map(decimals, sp.Add.make_args(rest)))
    return expr.func(*map(decimals, expr.args))


def fractions(expr: sp.Expr) -> sp.Expr:
    """Each float but those of exponents as the very fraction that it is, so that nothing is rounded."""
    if expr.is_Float:
        return sp.Rational(expr) if 1e-30 < abs(expr) < 1e30 else expr
    if not expr.has(sp.Float) or (expr.is_Mul and any(isinstance(each, sp.log) for each in expr.args)):
        return expr
    if isinstance(expr, _GAMMAS):
        return expr
    return fractions(expr.base) ** expr.exp if expr.is_Pow else expr.func(*map(fractions, expr.args))


def _typed(number: sp.Float) -> sp.Expr:
    value = float(number)
    if number._prec > 53 or not 1e-30 < abs(value) < 1e30:
        return number
    for guess in (
        Fraction(f"{value:.{_DIGITS}g}"),
        1 / Fraction(f"{1 / value:.{_DIGITS}g}"),
        Fraction(value).limit_denominator(_WIDEST_ROOT),
    ):
        if math.isclose(guess, value, rel_tol=_ROUNDING):
            return sp.Rational(guess)
    return number


def _halves(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({f: sp.Rational(f) for f in expr.atoms(sp.Float) if (2 * float(f)).is_integer()})


def _remainder(constant: sp.Expr, rest: sp.Expr) -> sp.Expr:
    """The constant of a sum, which may be what is left when its weights were taken from 1."""
    weights = [term.as_coeff_Mul() for term in sp.Add.make_args(rest)]
    if (
        constant.is_Float
        and abs(constant) <= 2
        and all(each.has(sp.Function) or not each.is_polynomial() for _, each in weights)
    ):
        total = float(sum(abs(weight) for weight, _ in weights))
        near = Fraction(f"{float(constant):.{_DIGITS}f}")
        if 0.1 < total <= 2 and abs(near - float(constant)) <= _ROUNDING * total:
            return sp.Rational(near)
    return decimals(constant)


def lifted(work: Callable[[sp.Expr], sp.Expr], expr: sp.Expr) -> sp.Expr:
    """`work(expr)`, done with a positive symbol in place of each float and long fraction."""
    symbols: dict[sp.Expr, sp.Symbol] = {}

    def lift(node: sp.Basic) -> sp.Basic:
        if not (node.is_Float or node.is_Rational):
            return node.func(*map(lift, node.args)) if node.args else node
        size = _halves(abs(node))
        if size.is_Rational and not _is_long(size):
            return _halves(node)
        return sp.sign(node) * symbols.setdefault(size, sp.Symbol(f"_number{len(symbols)}", positive=True))

    found = work(lift(expr))
    return substituted(found, {symbol: number for number, symbol in symbols.items()})


def substituted(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` with the values put in. A long fraction goes into an exponent as a float."""
    rough = {s: sp.Float(v) for s, v in values.items() if v.is_Rational and _is_long(v)}

    def rounded(node: sp.Expr) -> sp.Expr:
        if node.is_Pow:
            return node.base ** node.exp.xreplace(rough)
        return sp.Mul(*(f if isinstance(f, sp.log) else f.xreplace(rough) for f in node.args))

    def is_power(node: sp.Basic) -> bool:
        return bool(node.is_Pow or (node.is_Mul and any(isinstance(f, sp.log) for f in node.args)))

    return (expr.replace(is_power, rounded) if rough else expr).xreplace(values)


def _is_long(number: sp.Rational) -> bool:
    return bool(number.q > _WIDEST_ROOT or (number.q > 1 and abs(number.p) > _WIDEST_ROOT))
