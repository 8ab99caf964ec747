"""The numbers in a formula: read as they were typed, but never as long fractions in exponents."""

import math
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
    if isinstance(expr, _GAMMAS | sp.hyper):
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


def short_powers(expr: sp.Expr) -> sp.Expr:
    """`expr` with a float for each long fraction beside a logarithm, which may become an exponent."""

    def shortened(product: sp.Expr) -> sp.Expr:
        factor, rest = product.as_coeff_Mul()
        long = factor.is_Rational and factor.q > 1 and max(factor.q, abs(factor.p)) > _WIDEST_ROOT
        return sp.Mul(sp.Float(factor), rest) if long else product

    return expr.replace(lambda e: e.is_Mul and e.has(sp.log), shortened)
