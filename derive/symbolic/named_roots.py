"""Inverse transforms in the named roots of their quadratics, as books give a repaired pair's reliability."""

import itertools
from collections.abc import Callable, Collection

import sympy as sp

from derive.steps import Part
from derive.symbolic.quotients import Unwieldy
from derive.symbolic.readable import Keep, readable
from derive.symbolic.roots import residues
from derive.symbolic.transforms import InverseLaplace, joined_inverses, poles

_S = sp.Dummy("s")
_MEANING = "The rates of decay, which are the roots of a quadratic"


def decay_rates(b: sp.Expr, c: sp.Expr, sign: int = 1) -> list[sp.Expr]:
    """Minus the roots of s^2 + b s + c, the greater first, each times `sign` and over one bar."""
    gap = sp.sqrt(sp.expand(b**2 - 4 * c))
    return [sp.Mul(sp.Rational(sign, 2), b + each, evaluate=False) for each in (gap, -gap)]


class NamedRoots:
    """Gives each quadratic one pair of names, r1 and r2, r3 and r4, ..., if `is_positive(discriminant)`."""

    def __init__(
        self, is_positive: Callable[[sp.Expr], bool], keep: Keep, taken: Collection[sp.Symbol]
    ) -> None:
        stems = {
            symbol.name.rstrip("0123456789").rstrip("_") for symbol in taken if symbol.name[-1].isdigit()
        }
        self.stem = next(stem for stem in itertools.accumulate(itertools.repeat("r")) if stem not in stems)
        self.is_positive, self.keep = is_positive, keep
        self.names: dict[tuple[sp.Expr, sp.Expr], tuple[sp.Expr, sp.Expr]] = {}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if not expr.has(InverseLaplace):
            return expr
        expr = expr.replace(lambda each: each.is_Add, joined_inverses)
        nodes = sorted(expr.atoms(InverseLaplace), key=sp.default_sort_key)
        return expr.xreplace({node: self._written(node) for node in nodes if not self.keep(node)})

    def _written(self, node: InverseLaplace) -> sp.Expr:
        try:
            top, factors = poles(node.image(_S), _S)
        except Unwieldy:
            return node
        linear: dict[sp.Expr, int] = {}
        for factor, order in factors.items():
            first, *others = sp.Poly(factor, _S).all_coeffs()
            if len(others) == 1:
                linear[factor] = order
                continue
            b, c = (readable(each / first) for each in others[:2])
            if len(others) > 2 or not self.is_positive(b**2 - 4 * c):
                return node
            one, other = self._roots(b, c)
            top = _in_terms_of(top / first**order, {b: one + other, c: one * other})
            linear |= {_S + one: order, _S + other: order}
        return residues(top, linear, _S, node.args[0])

    def _roots(self, b: sp.Expr, c: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if (b, c) not in self.names:
            numbered = enumerate(decay_rates(b, c), 2 * len(self.names) + 1)
            one, other = (Part.of(f"{self.stem}{n}", _MEANING, rate) for n, rate in numbered)
            self.names[b, c] = one, other
        return self.names[b, c]


def _in_terms_of(polynomial: sp.Expr, known: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """With the sum or the product of the roots in place of each coefficient that is one."""
    terms = sp.Poly(polynomial, _S).terms()
    same = {c: named for _, c in terms for value, named in known.items() if sp.expand(c - value) == 0}
    return sp.Add(*(same.get(c, c) * _S**k for (k,), c in terms))
