"""Limits that are confirmed for every value of the parameters."""

import sympy as sp

from derive.symbolic.calculus import closed_form


def limit(expr: sp.Expr, x: sp.Symbol, to: sp.Expr | int, side: str = "+") -> sp.Expr:
    """The limit as x goes to `to`, from above unless `side` is "-". If it is not confirmed, a `Limit`.

    Where it depends on the parameters it has cases, and it is NaN in those where `expr` has no value.

    >>> t, a, b = sp.symbols("t a b", positive=True)
    >>> survival = (sp.exp(-a * t) + sp.exp(-b * t)) / 2
    >>> limit(-survival.diff(t) / survival, t, sp.oo)
    Min(a, b)
    """
    expr = sp.S(expr)
    return closed_form(sp.Limit(expr, x, to, side)) if x in expr.free_symbols else expr
