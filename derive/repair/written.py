"""Equations with a life's numbers where the user put them: (s/146)**1.5, and not 0.000567*s**1.5."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from derive.model import Rule
from derive.repair.rules import RepairRules

Repair = TypeVar("Repair", bound=RepairRules)
Writer = Callable[[sp.Basic], sp.Basic]

_TYPED_DIGITS, _ROUNDING = 10, 1e-14
"""A float this close to one of so few digits is taken for what typed decimals came to: 1 - 0.8 is 0.2."""


def lifted(model: Repair) -> tuple[Repair, Writer]:
    """The model with symbols for its life's numbers, and what puts them back into its formulas.

    SymPy multiplies a number out of any power, so this is needed only where a number is not whole.
    """
    values: dict[sp.Symbol, sp.Expr] = {}

    def lift(name: str, value: sp.Expr, rule: Rule) -> sp.Expr:
        if not value.is_Number or value.is_zero:
            return value
        values[symbol := sp.Dummy(name, **{rule.assumption: True})] = value
        return symbol

    life = model.life._map(lift)
    if all(float(value).is_integer() for value in values.values()) or model.life.breakpoints():
        return model, _rounded
    return replace(model, life=life), lambda expr: _with_values(expr, values)


def _with_values(expr: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    held: dict[sp.Symbol, sp.Expr] = {}

    def filled(part: sp.Basic) -> sp.Basic:
        if part.is_Pow and part.base.has(*values):
            power = _rounded(part.exp.xreplace(values))
            if (power.is_Number and not float(power).is_integer()) or (part.base in values and power == -1):
                held[symbol := sp.Dummy(positive=True)] = sp.Pow(
                    _put(filled(part.base), held), power, evaluate=False
                )
                return symbol
        return (
            part.func(*map(filled, part.args)) if part.args and part.has(*values) else values.get(part, part)
        )

    if isinstance(expr, sp.Eq):
        return sp.Eq(expr.lhs, _with_values(expr.rhs, values), evaluate=False)
    return _put(_rounded(filled(expr)), held)


def _put(expr: sp.Basic, held: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Like `xreplace`, but the sums, products and powers around the new parts are left as they stand."""
    if not (expr.args and held and expr.has(*held)):
        return held.get(expr, expr)
    parts = [_put(each, held) for each in expr.args]
    still = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log)
    return expr.func(*parts, evaluate=False) if still else expr.func(*parts)


def _rounded(expr: sp.Basic) -> sp.Basic:
    near = {each: float(f"{float(each):.{_TYPED_DIGITS}g}") for each in expr.atoms(sp.Float)}
    typed = {
        each: sp.Float(value)
        for each, value in near.items()
        if 0 < abs(value - float(each)) < _ROUNDING * abs(value)
    }
    return (
        sp.Eq(expr.lhs, expr.rhs.xreplace(typed), evaluate=False)
        if isinstance(expr, sp.Eq)
        else expr.xreplace(typed)
    )
