"""Formulas in an age: their variables, their parameters, and the calculus on them."""

from collections.abc import Collection

import sympy as sp

from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, REAL, Rule, Visitor, fresh

# The variables that formulas are stored in. No parameter is likely to share their names.
AGE, ORDER, POINT = sp.symbols("_age _order _point", positive=True)
STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
"""Functions with no last step."""


def require_variable(variable: sp.Symbol, *formulas: sp.Expr) -> None:
    if not isinstance(variable, sp.Symbol):
        raise ModelError(f"variable = {variable!r}: must be a SymPy symbol")
    if any(s.name == variable.name for s in sp.Tuple(*formulas).free_symbols - {variable}):
        raise ModelError(f"variable = {variable}: must have the same assumptions as in the formula")


def map_formulas(
    formulas: list[sp.Expr], variable: sp.Symbol, visit: Visitor, rules: dict[sp.Expr, Rule] | None = None
) -> tuple[list[sp.Expr], sp.Symbol]:
    """Visit the parameters of formulas in one variable, which is renamed if a new value would clash."""
    values = {}
    for symbol in sorted(sp.Tuple(*formulas).free_symbols - {variable}, key=sp.default_sort_key):
        rule = POSITIVE if symbol.is_positive else NONNEGATIVE if symbol.is_nonnegative else REAL
        values[symbol] = visit(symbol.name, symbol, (rules or {}).get(symbol, rule))
    new, taken = variable, set().union(*(value.free_symbols for value in values.values()))
    if variable.name in {symbol.name for symbol in taken}:
        new = fresh(variable.name, taken, positive=True)
    return [formula.xreplace(values | {variable: new}) for formula in formulas], new


def logarithm(expr: sp.Expr) -> sp.Expr:
    """The logarithm, with exponentials and powers taken out of it."""
    taken, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        if isinstance(factor, sp.exp) or (power != 1 and base.is_positive and base.has(AGE)):
            taken += power * sp.log(base)
        else:
            rest *= factor
    return taken + sp.log(rest)


def slope(expr: sp.Expr) -> sp.Expr:
    """The derivative in age, with (x/b)^k / x written (x/b)^(k - 1) / b so that it has a value at 0."""
    level = {each: sp.Dummy(real=True) for each in expr.atoms(sp.floor, sp.ceiling)}  # between their steps
    terms, rate = [], expr.xreplace(level).diff(AGE).xreplace({v: k for k, v in level.items()})
    for term in sp.Add.make_args(rate):
        factors = sp.Mul.make_args(term)
        for factor in factors if 1 / AGE in factors else ():
            base, power = factor.as_base_exp()
            if base != AGE and not (base / AGE).has(AGE):
                rest = sp.Mul(*(each for each in factors if each not in (factor, 1 / AGE)))
                term = rest * (base / AGE) * base ** (power - 1)
                break
        terms.append(sp.powsimp(term, combine="exp"))
    return sp.Add(*terms)


def tidy(constant: sp.Expr) -> sp.Expr:
    """The shortest of a few equal forms, such as b for (b - a) (1 + a / (b - a))."""
    forms = [constant, sp.expand_mul(constant)]
    if constant.free_symbols and constant.is_rational_function() and not constant.has(sp.Float):
        forms.append(sp.cancel(constant))
    return min(forms, key=sp.count_ops)


def renamed(expr: sp.Expr, taken: Collection[sp.Symbol]) -> sp.Expr:
    """`expr` with plain names, none of them `taken`, for the variables of its integrals and limits."""
    inner = {variable for each in expr.atoms(sp.Integral) for variable in each.variables}
    for old in sorted(inner | {each.args[1] for each in expr.atoms(sp.Limit)}, key=str):
        new = fresh("x" if old == AGE else "u", taken, positive=True)
        expr = expr.replace(
            lambda e, old=old: isinstance(e, sp.Integral | sp.Limit) and old not in e.free_symbols,
            lambda e, old=old, new=new: e.xreplace({old: new}),
        )
    return expr
