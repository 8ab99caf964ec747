"""Numbers that stay as they were typed. SymPy would make (t/238)^1.3 into 0.000814 t^1.3."""

import sympy as sp

from derive.errors import ModelError
from derive.model import FRACTION, Model, Rule, exact, text
from numeric.output.layout import is_numeral

PLAIN = 12
"""Whole numbers up to this are left to SymPy, since closed forms depend on them."""
DIGITS = 6
"""Arithmetic on typed numbers is done if the result has no more digits than these."""
SMALLEST = 0.01
"""A smaller product is easier to read as it was typed, as 2.5/1000 is."""


def numeral(number: sp.Expr) -> sp.Expr:
    """A symbol that is named after the number, or a small whole number as it is."""
    if (value := exact(number)).is_Integer and abs(value) <= PLAIN:
        return value
    return sp.sign(value) * sp.Symbol(text(sp.Float(float(abs(value)))).removesuffix(".0"), positive=True)


def as_typed(model: Model) -> Model:
    """The model with a numeral for each number among the parameters of its lives."""

    def visit(name: str, value: sp.Expr, rule: Rule) -> sp.Expr:
        own = name.isidentifier() and name != "interval" and rule != FRACTION and not name.endswith("time")
        if own and not value.is_Atom:
            return value.xreplace({each: numeral(each) for each in value.atoms(sp.Float)})
        if not (own and (value.is_Float or (value.is_Integer and not name.endswith("cost")))):
            return value
        return exact(value) if name == "shape" and exact(value).is_Integer else numeral(value)

    try:
        return model._map(visit)
    except ModelError:  # the model needs to know them
        return model


def values_in(expr: sp.Basic) -> dict[sp.Symbol, sp.Rational]:
    return {symbol: sp.Rational(symbol.name) for symbol in expr.atoms(sp.Symbol) if is_numeral(symbol)}


def decided(expr: sp.Basic) -> sp.Basic:
    """With the cases settled that depend only on typed numbers."""
    values = values_in(expr)
    choices = (
        expr.atoms(sp.Rel, sp.Min, sp.Max, sp.Abs) if expr.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs) else ()
    )
    known = [
        each for each in choices if each != expr and each.free_symbols and each.free_symbols <= values.keys()
    ]
    return expr.xreplace({each: each.xreplace(values) for each in known})


def folded(expr: sp.Basic, decimals: bool) -> sp.Basic:
    """With 1.3 - 1 as 0.3, though 1.3/238 stays. With `decimals`, 3/10 is 0.3 too."""
    if expr.is_Rational:
        return (
            numeral(expr)
            if decimals and (expr.q % 5 == 0 or min(abs(expr.p), expr.q) > 1) and _is_short(expr)
            else expr
        )
    if not isinstance(expr, sp.Expr | sp.Eq | sp.Tuple) or expr.is_Atom:
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((folded(value, decimals), when) for value, when in expr.args))
    number, rest = expr.as_coeff_Mul() if expr.is_Mul else (sp.S.One, expr)
    if (
        rest.is_Add
        and number.is_Rational
        and number.q > 1
        and (values_in(rest) or folded(number, decimals) != number)
    ):
        return folded(sp.Add(*(number * term for term in rest.args)), decimals)
    parts = [folded(each, decimals) for each in expr.args]
    if expr.is_Add or expr.is_Mul:
        numbers, parts = sp.sift(parts, _is_arithmetic, binary=True)
        whole = expr.func(*numbers)
        value = whole.xreplace(values_in(whole))
        several = len(numbers) > 1 and whole.free_symbols and _is_short(value)
        if several and (expr.is_Add or (abs(value) >= SMALLEST and len(set(numbers) - {-1}) > 1)):
            numbers = [numeral(value)]
        parts += numbers
    elif expr.is_Pow and abs(expr.exp) == sp.S.Half and is_numeral(expr.base):
        return (
            numeral(root) ** (2 * expr.exp)
            if (root := sp.sqrt(sp.Rational(expr.base.name))).is_Rational
            else expr
        )
    elif expr.is_Function:
        values = [each.xreplace(values_in(each)) if _is_arithmetic(each) else each for each in parts]
        parts = [
            numeral(v) if _is_short(v) and each.free_symbols else each
            for each, v in zip(parts, values, strict=True)
        ]
    if set(parts) == set(expr.args) and (expr.is_Add or expr.is_Mul or tuple(parts) == expr.args):
        return expr
    return sp.Eq(*parts, evaluate=False) if isinstance(expr, sp.Eq) else expr.func(*parts)


def _is_arithmetic(expr: sp.Basic) -> bool:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return all(map(_is_arithmetic, expr.args))
    return bool(expr.is_Rational or is_numeral(expr))


def _is_short(value: sp.Expr) -> bool:
    return bool(
        value.is_Rational and abs(value) < 1e30 and sp.Rational(f"{float(value):.{DIGITS}g}") == value
    )
