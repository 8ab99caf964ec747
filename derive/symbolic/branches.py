"""Formulas with branches: which branch applies, and where a formula is continuous."""

import itertools
from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from derive.symbolic.facts import Facts, Unproved
from derive.symbolic.positivity import NONZERO, NOT_REAL, POSITIVE, Signs, is_cdf

Sign = Callable[[sp.Expr], int]

BRANCHING = sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta
BINDING = sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Subs, sp.Lambda, sp.RootSum, sp.Derivative
ALLOWED = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
"""The signs of lhs - rhs under which each relation holds."""

ENTIRE = sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si
SMOOTH_IF_POSITIVE = (
    sp.log, sp.gamma, sp.loggamma, sp.polygamma, sp.uppergamma, sp.lowergamma, sp.expint, sp.besselk,
    sp.LambertW,
)  # fmt: skip
"""Analytic in the last argument wherever that is positive."""


def holds(condition: sp.Basic, sign: Sign) -> bool:
    if isinstance(condition, BooleanAtom):
        return bool(condition)
    if isinstance(condition, sp.Rel):
        return sign(settle(condition.lhs, sign) - settle(condition.rhs, sign)) in ALLOWED[condition.rel_op]
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(
            holds(each, sign) for each in sp.ordered(condition.args)
        )
    if isinstance(condition, sp.Not | sp.ITE | sp.Xor | sp.Implies) and condition.to_nnf() != condition:
        return holds(condition.to_nnf(), sign)
    raise Unproved(f"the condition {condition}")


def branch(node: sp.Expr, sign: Sign) -> sp.Expr:
    """The branch of one node that applies, or NaN if none does."""
    if isinstance(node, sp.Piecewise):
        return next((value for value, condition in node.args if holds(condition, sign)), sp.nan)
    first, *others = (settle(each, sign) for each in node.args)
    if isinstance(node, sp.Max | sp.Min):
        for other in others:
            first = other if sign(other - first) == (1 if isinstance(node, sp.Max) else -1) else first
        return first
    if isinstance(node, sp.KroneckerDelta):
        return sp.S(int(sign(first - others[0]) == 0))
    side = sign(first)
    if isinstance(node, sp.Heaviside):
        return sp.S(int(side > 0)) if side else others[0]
    return side * first if isinstance(node, sp.Abs) else sp.S(side)


def settle(expr: sp.Expr, sign: Sign) -> sp.Expr:
    """`expr` with every branch chosen, but for those under an integral, a sum or a limit."""
    if not expr.has(*BRANCHING) or isinstance(expr, BINDING):
        return expr
    if isinstance(expr, BRANCHING):
        return settle(branch(expr, sign), sign)
    return expr.func(*(settle(each, sign) for each in expr.args))


def is_lost(expr: sp.Expr) -> bool:
    """Whether it has no value, as when it divides by zero other than in a branch."""
    return expr in (sp.zoo, sp.nan) or ((expr.is_Add or expr.is_Mul) and any(map(is_lost, expr.args)))


def switches(expr: sp.Basic) -> list[sp.Expr]:
    """The expressions at whose zeros `expr` may change its branch."""
    found = [each.lhs - each.rhs for each in expr.atoms(sp.Rel)]
    found += [each.args[0] for each in expr.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.DiracDelta)]
    for each in expr.atoms(sp.Max, sp.Min, sp.KroneckerDelta):
        found += [a - b for a, b in itertools.combinations(each.args, 2)]
    return list(sp.ordered(set(found)))


def smooth(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> bool:
    """Whether `expr` is certainly the integral of its derivative in x, throughout the region.

    A function that is not given is taken to be smooth.
    """
    if x not in expr.free_symbols or expr == x:
        return True
    if isinstance(expr, sp.Integral):
        (_, *ends), *more = expr.limits
        fixed = not more and len(ends) == 2 and x not in expr.function.free_symbols - set(expr.variables)
        return fixed and all(smooth(end, x, facts) for end in ends)
    for z in expr.args if expr.is_Mul else ():  # z log z is continuous through 0
        if sp.log(z) in expr.args and NOT_REAL not in facts.signs(z):
            return all(smooth(each, x, facts) for each in expr.args if each != sp.log(z))
    if isinstance(expr, sp.Derivative):
        return isinstance(expr.expr, AppliedUndef) and smooth(expr.expr, x, facts)
    if not all(isinstance(each, sp.Expr) and smooth(each, x, facts) for each in expr.args):
        return False
    if expr.is_Add or expr.is_Mul or isinstance(expr, (*ENTIRE, AppliedUndef)):
        return True
    if expr.is_Pow:
        if expr.exp.is_Integer and expr.exp > 0:
            return True
        return (
            _one_side(facts.signs(expr.base)) if expr.exp.is_Integer else facts.signs(expr.base) == POSITIVE
        )
    if type(expr).__name__ in ("Convolution", "InverseLaplace"):
        return True
    side, others = facts.signs(expr.args[-1]), sp.Tuple(*expr.args[:-1])
    if others.has(x):
        return False
    if isinstance(expr, sp.atan | sp.tanh | sp.asinh) or is_cdf(expr):
        return NOT_REAL not in side
    if isinstance(expr, sp.li):
        return facts.signs(expr.args[0] - 1) == POSITIVE
    if isinstance(expr, sp.asin):
        return facts.signs(1 - expr.args[0] ** 2) == POSITIVE
    return (
        _one_side(side)
        if isinstance(expr, sp.Ei)
        else isinstance(expr, SMOOTH_IF_POSITIVE) and side == POSITIVE
    )


def _one_side(signs: Signs) -> bool:
    """Whether a continuous function with these signs stays clear of zero."""
    return len(signs) == 1 and signs <= NONZERO
