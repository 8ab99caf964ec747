"""Dimensional analysis, which takes from an inequality the symbols that only set its units."""

import itertools
from functools import lru_cache

import sympy as sp

_MOST_SCALED = 5
"""Symbols, each of which triples the choices of units."""


@lru_cache(maxsize=1024)
def rescaled(expr: sp.Expr) -> sp.Expr:
    """With the same signs in fewer symbols, where some come only in products and ratios such as a t."""
    symbols = [x for x in sp.ordered(expr.free_symbols) if x.is_positive and not x.is_integer]
    if not 1 < len(symbols) <= _MOST_SCALED or expr.has(sp.Integral, sp.Sum, sp.Derivative):
        return expr
    for powers in itertools.product((0, 1, -1), repeat=len(symbols)):
        moved = {x: n for x, n in zip(symbols, powers, strict=True) if n}
        if len(moved) > 1 and next(iter(moved.values())) == 1 and _dimension(expr, moved) is not None:
            return rescaled(expr.xreplace({next(iter(moved)): sp.S.One}))
    return expr


def _dimension(expr: sp.Expr, units: dict[sp.Symbol, int]) -> sp.Expr | None:
    """The power of a unit that it carries when the symbols carry these, or None if its terms differ."""
    if expr.is_Atom:
        return sp.S(units.get(expr, 0))
    parts = [_dimension(each, units) if isinstance(each, sp.Expr) else None for each in expr.args]
    if any(part is None for part in parts):
        return None
    if expr.is_Mul:
        return sp.expand(sp.Add(*parts))
    if expr.is_Add:
        return parts[0] if len(set(parts)) == 1 else None
    if expr.is_Pow and parts[1] == 0:
        return sp.expand(parts[0] * expr.exp)
    return sp.S.Zero if not any(parts) else None
