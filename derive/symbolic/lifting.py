"""New symbols for a formula's numbers and bound variables, which make it safe to work on."""

from functools import lru_cache

import sympy as sp

from derive.model import exact

OPEN = sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.LaplaceTransform, sp.InverseLaplaceTransform
"""What has a bound variable, and a value still to be worked out."""
_PLAIN_FRACTION = 1000
"""Longer numerators and denominators in an exponent make SymPy compute giant powers."""


def with_own_variables(expr: sp.Basic) -> sp.Basic:
    """With a new symbol for each bound variable, which has no assumption that its range may belie."""
    return expr.replace(lambda node: isinstance(node, OPEN), _renamed)


@lru_cache(maxsize=1024)
def _renamed(node: sp.Expr) -> sp.Expr:
    if not isinstance(node, sp.Integral | sp.Sum | sp.Product):
        body, x, *rest = node.args
        new = sp.Dummy(x.name, real=True, integer=x.is_integer or None)
        return node.func(body.xreplace({x: new}), new, *rest)
    found = node.function
    for x, *ends in node.limits:
        new = (
            sp.Dummy(x.name, real=True, integer=not isinstance(node, sp.Integral) or None)
            if len(ends) == 2
            else x
        )
        found = node.func(found.xreplace({x: new}), (new, *ends))
    return found


def _is_long(number: sp.Rational) -> bool:
    return max(abs(number.p), number.q) > _PLAIN_FRACTION


def lifted(expr: sp.Basic, floats: bool = True) -> tuple[sp.Basic, dict[sp.Symbol, sp.Expr]]:
    """`expr` with a symbol for each number that is no plain fraction, and the number for each symbol.

    Without `floats`, they are read as decimals, and only long ones in exponents are lifted.
    """
    if not floats:
        long = [
            each
            for power in expr.atoms(sp.Pow)
            for each in power.exp.atoms(sp.Float)
            if _is_long(exact(each))
        ]
        expr = expr.xreplace({each: exact(each) for each in expr.atoms(sp.Float) - set(long)})
    numbers = {each for each in expr.atoms(sp.Float) if not ((4 * exact(each)).is_Integer and abs(each) < 30)}
    numbers |= {
        each for power in expr.atoms(sp.Pow) for each in power.exp.atoms(sp.Rational) if _is_long(each)
    }
    names = {size: sp.Dummy("c", positive=True) for size in sorted({abs(each) for each in numbers})}
    symbols = {each: names[abs(each)] * (1 if each > 0 else -1) for each in numbers}
    return exact(expr.xreplace(symbols)), {name: size for size, name in names.items()}
