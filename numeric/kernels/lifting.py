"""Take floats and integrals out of expressions, so that like structures compile once."""

from typing import NamedTuple

import sympy as sp

from derive.model import fresh
from numeric.kernels.lowering import is_double
from numeric.kernels.rewrite import OPAQUE, rebuilt

_STRUCTURAL = {0.0: sp.S.Zero, 0.5: sp.S.Half, 1.0: sp.S.One, 2.0: sp.Integer(2)}
"""Floats that stay, as fractions, since rewrites look for them: 1.0 - exp(-x)."""


class Lifted(NamedTuple):
    exprs: tuple[sp.Expr, ...]
    floats: dict[sp.Symbol, float]
    integrals: dict[sp.Symbol, sp.Integral]


def lift(exprs: tuple[sp.Expr, ...], args: tuple[sp.Symbol, ...]) -> Lifted:
    """An integral keeps its own floats, and whatever else binds a variable becomes a function unknown."""
    floats: dict[float, sp.Symbol] = {}
    integrals: dict[sp.Integral, sp.Symbol] = {}
    seen: dict[sp.Basic, sp.Basic] = {}

    def lifted(node: sp.Basic) -> sp.Basic:
        if node not in seen:
            seen[node] = replaced(node)
        return seen[node]

    def replaced(node: sp.Basic) -> sp.Basic:
        if node.is_Float and is_double(node):
            size = abs(float(node))
            if size not in _STRUCTURAL and size not in floats:
                floats[size] = sp.Symbol(fresh(f"k{len(floats)}", args).name, positive=True)
            return (_STRUCTURAL | floats)[size] * (-1 if node < 0 else 1)
        if isinstance(node, sp.Integral):
            return integrals.setdefault(node, fresh(f"integral{len(integrals)}", args))
        if isinstance(node, OPAQUE):
            return (
                node
                if node.is_number and not node.has(sp.Integral)
                else sp.Function(type(node).__name__)(*args)
            )
        return rebuilt(node, tuple(map(lifted, node.args)))

    structure = tuple(map(lifted, exprs))
    return Lifted(structure, {s: x for x, s in floats.items()}, {s: node for node, s in integrals.items()})
