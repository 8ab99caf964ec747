"""Formulas that change at certain ages, in one form however they were typed."""

from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from derive.distributions.crossings import solved
from derive.distributions.decimals import decimals
from derive.distributions.formulas import AGE, STAIRS
from derive.errors import ModelError
from derive.model import text

_SWITCHES = (sp.Max, sp.Min, sp.Abs, sp.Heaviside, sp.sign, sp.Piecewise)


class UnknownBreakpoints(ModelError):
    """The ages at which a formula changes can be found only once its parameters have values."""


class Stretch(NamedTuple):
    """From `start` until just before `end`, one smooth formula holds. It is empty unless `end` is later."""

    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr


@lru_cache(maxsize=1024)
def stepwise(expr: sp.Expr) -> sp.Expr:
    """`expr` as one `Piecewise` that is continuous from the right, with conditions solved for `AGE`."""
    if not changes(expr):
        return expr
    expr = expr.replace(lambda e: isinstance(e, _SWITCHES) and e.has(AGE), _as_piecewise)
    return joined(stretches(expr)) if is_solved(expr) else sp.piecewise_fold(expr)


def joined(parts: Iterable[Stretch]) -> sp.Expr:
    """The formula that is made of these stretches."""

    def before(end: sp.Expr) -> sp.Basic:
        return sp.And(*(age > AGE for age in (end.args if isinstance(end, sp.Min) else [end])))

    return sp.Piecewise(*((each.formula, before(each.end)) for each in parts))


def changes(expr: sp.Expr) -> bool:
    """Whether the formula is one thing at some ages, and another at others."""
    return any(each.has(AGE) for each in expr.atoms(*_SWITCHES))


def branchwise(work: Callable[[sp.Expr], sp.Expr], expr: sp.Expr) -> sp.Expr:
    """`work` done on each branch of a `Piecewise`, or on any other formula whole."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((branchwise(work, value), when) for value, when in expr.args))
    return work(expr)


def _as_piecewise(node: sp.Expr) -> sp.Expr:
    if isinstance(node, sp.Max | sp.Min):
        wins = sp.Gt if isinstance(node, sp.Max) else sp.Lt
        found = reduce(lambda a, b: _cases((a, wins(a, b, evaluate=False)), (b, sp.true)), node.args)
        return node if recurs(found) else found
    if isinstance(node, sp.Piecewise):
        return _cases(*node.args)
    inner = node.args[0]
    below, at, above = (-inner, 0, inner) if isinstance(node, sp.Abs) else (node.func(-1), 0, 1)
    if isinstance(node, sp.Heaviside):
        at = node.args[1]
    if inner.has(sp.Piecewise):  # it may stay at 0
        return _cases((below, sp.Lt(inner, 0)), (above, sp.Gt(inner, 0)), (at, sp.true))
    found = _cases((below, sp.Lt(inner, 0)), (above, sp.true))
    return node if isinstance(node, sp.Abs) and recurs(found) else found


def _cases(*cases: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    def solve(when: sp.Basic) -> sp.Basic:
        if isinstance(when, sp.Rel):
            return solved(when)
        return when.func(*map(solve, when.args)).to_nnf(simplify=False) if when.args else when

    return sp.Piecewise(*((value, solve(when)) for value, when in cases))


def _tests(expr: sp.Expr) -> list[sp.Rel]:
    return [each for each in expr.atoms(sp.Rel) if each.has(AGE)]


def is_solved(expr: sp.Expr) -> bool:
    """Whether each condition compares the age itself with something else."""
    return all(map(_names_age, _tests(expr)))


def _names_age(test: sp.Rel) -> bool:
    return AGE in test.args and not all(side.has(AGE) for side in test.args)


def recurs(expr: sp.Expr) -> bool:
    """Whether it may step without end. A condition with no parameters is left unsolved only if it does."""
    unsolved = any(test.free_symbols == {AGE} and not _names_age(test) for test in _tests(expr))
    return unsolved or any(each.has(AGE) for each in expr.atoms(*STAIRS))


def ages(expr: sp.Expr) -> list[sp.Expr]:
    """The ages that the conditions name."""
    for test in (each for each in _tests(expr) if not _names_age(each) and each.free_symbols != {AGE}):
        shown = text(test.xreplace({AGE: sp.Symbol("t")}))
        raise UnknownBreakpoints(f"the ages at which {shown} have no closed form: give the parameters values")
    return sorted({_age(each) for each in _tests(expr) if _names_age(each)}, key=sp.default_sort_key)


def _age(test: sp.Rel) -> sp.Expr:
    return test.rhs if test.lhs == AGE else test.lhs


@lru_cache(maxsize=1024)
def stretches(expr: sp.Expr, start: sp.Expr = sp.S.Zero, end: sp.Expr = sp.oo) -> tuple[Stretch, ...]:
    """The stretches of a formula in order, whatever the order of its symbolic ages: some are then empty."""
    if (start >= end) == sp.true:
        return ()
    if not (named := ages(expr)):
        return (Stretch(start, end, sp.piecewise_fold(expr) if expr.has(sp.Piecewise) else expr),)
    age = named[len(named) // 2 if all(each.is_Number for each in named) else 0]
    tests = [each for each in _tests(expr) if _names_age(each) and _age(each) == age]
    early, late = (expr.xreplace({t: sp.S((t.lts == AGE) == side) for t in tests}) for side in (True, False))
    return stretches(early, start, _least(end, age)) + stretches(late, sp.Max(start, age), end)


def _least(end: sp.Expr, age: sp.Expr) -> sp.Expr:
    return age if end == sp.oo else sp.Min(end, age)


def earliest(ages: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """The least of the ages whose conditions hold, or `oo`."""
    return _extreme(sp.Min, ages, sp.oo)


def latest(ages: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """The greatest of the ages whose conditions hold, or 0."""
    return _extreme(sp.Max, ages, sp.S.Zero)


def _extreme(pick: type[sp.Min | sp.Max], ages: list[tuple[sp.Expr, sp.Basic]], default: sp.Expr) -> sp.Expr:
    options = {sp.Piecewise((age, when), (default, True)) for age, when in ages} - {default}
    if len(options) < 2:
        return options.pop() if options else default
    return pick(*options, evaluate=not any(each.has(sp.Piecewise, sp.Limit) for each in options))


def where(expr: sp.Expr, holds: Callable[[sp.Expr], sp.Basic | bool]) -> sp.Basic:
    """The condition under which the branch that applies is one for which `holds`."""
    if not isinstance(expr, sp.Piecewise):
        return sp.S(holds(expr))
    found = sp.false
    for value, when in reversed(expr.args):
        found = (when & where(value, holds)) | (~when & found)
    return found


def decided(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` with its tests of the age settled for the values as typed, so that 0.3 is not before 3/10."""
    tests = [each for each in expr.atoms(sp.Rel) if AGE in each.args]
    typed = {symbol: decimals(value) for symbol, value in values.items()} if tests else {}
    return expr.xreplace({test: truth for test in tests if (truth := test.xreplace(typed)).is_Atom})
