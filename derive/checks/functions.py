"""Equations whose unknown is a function, which hold at all its arguments at once and not point by point."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.checks.statements import Relation, Statement
from derive.symbolic.lifting import OPEN, with_own_variables


def as_definitions(one: sp.Eq, other: sp.Eq) -> Relation | None:
    """The two formulas that they give for one unknown function, which are then what is compared."""
    pairs = ((ours, theirs) for name, ours in _sides(one) for same, theirs in _sides(other) if name == same)
    return next((Relation(*pair) for pair in pairs), None)


def with_solution(one: sp.Eq, other: sp.Eq, conditions: tuple[sp.Basic, ...]) -> Statement | None:
    """A differential, integral or functional equation, with the formula that the other gives put into it."""
    for solution, equation in (one, other), (other, one):
        for name, formula in _sides(solution):
            variables = {each for each in name.args if each.is_Symbol}
            explicit = len(variables) == len(name.args) and not formula.has(name.func)
            if explicit and (len(equation.atoms(name.func)) > 1 or any(_kind(equation, name.func))):
                statement = Statement((Relation(*equation.args),), conditions)
                function = sp.Lambda(name.args, with_own_variables(formula))
                return statement.like(with_own_variables(statement.whole).replace(name.func, function))
    return None


def differ_in_kind(one: sp.Eq, other: sp.Eq) -> bool:
    """Whether they are for one function, and one differentiates or integrates it as the other does not."""
    return any(_kind(one, each) != _kind(other, each) for each in _subjects(one) & _subjects(other))


def _sides(equation: sp.Eq) -> Iterator[tuple[AppliedUndef, sp.Expr]]:
    """Each side that is an undefined function alone, with the other side."""
    return (pair for pair in (equation.args, equation.args[::-1]) if isinstance(pair[0], AppliedUndef))


def _subjects(equation: sp.Eq) -> set[sp.FunctionClass]:
    """The functions that are a side of it, or whose own derivatives it holds."""
    calls = [*equation.args, *(each.expr for each in equation.atoms(sp.Derivative))]
    return {each.func for each in calls if isinstance(each, AppliedUndef)}


def _kind(equation: sp.Eq, function: sp.FunctionClass) -> tuple[int, bool]:
    """The order of its highest derivative, and whether it is under an integral, a sum or a limit."""
    orders = [each.derivative_count for each in equation.atoms(sp.Derivative) if each.has(function)]
    return max(orders, default=0), any(each.has(function) for each in equation.atoms(*OPEN))
