"""A chain's graph, with its rates as polynomials for quick exact algebra."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.polys.rings import ring
from sympy.utilities.iterables import strongly_connected_components

from derive.errors import ModelError
from derive.model import exact

MOST_STATES = 200
MOST_IN_CYCLE = 12
MOST_TERMS = 5_000


class TooLarge(ModelError):
    """A closed form would be beyond the stated limits."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the closed form is too large: {reason}. The functions of numeric need none")


class Graph:
    """States 0 to size - 1, and the rates between them. A symbolic rate is taken to be positive.

    Each rate is a rational multiple of one generator of a polynomial ring, whose first generator is the
    Laplace variable `s`. Floats are read as decimals, so that rows sum to zero exactly.
    """

    def __init__(self, size: int, rates: Mapping[tuple[int, int], sp.Expr]) -> None:
        if size > MOST_STATES:
            raise TooLarge(f"{size} states, and the limit is {MOST_STATES}")
        parts = {edge: exact(rate).as_coeff_Mul() for edge, rate in rates.items() if not rate.is_zero}
        atoms = list(dict.fromkeys(atom for _, atom in parts.values() if atom != 1))
        self.ring, self.s, *generators = ring([f"g{i}" for i in range(len(atoms) + 1)], sp.QQ)
        self.atoms, self.terms = atoms, 0
        named = dict(zip(atoms, generators, strict=True))
        self.out: list[dict[int, Any]] = [{} for _ in range(size)]
        for (i, j), (factor, atom) in parts.items():
            self.out[i][j] = self.ring(factor) * named.get(atom, 1)
        edges = [(i, j) for i, row in enumerate(self.out) for j in row]
        self.blocks = [sorted(b) for b in reversed(strongly_connected_components((range(size), edges)))]
        """The sets of states that reach one another, each before those that it leads to."""
        self.closed = [b for b in self.blocks if all(j in b for i in b for j in self.out[i])]

    def reachable(self, sources: Iterable[int]) -> set[int]:
        seen = set(sources)
        for block in self.blocks:
            if seen.intersection(block):
                seen.update(block, *(self.out[i] for i in block))
        return seen

    def expr(self, poly: Any, s: sp.Expr = sp.S.Zero) -> sp.Expr:
        return poly.as_expr(s, *self.atoms)

    def spend(self, terms: int) -> None:
        """Count terms towards the limit."""
        self.terms += terms
        if self.terms > MOST_TERMS:
            raise TooLarge(f"more than {MOST_TERMS:,} terms")

    def product(self, a: Any, b: Any) -> Any:
        """a b, unless it would take long to find out that it is too large."""
        self.spend(MOST_TERMS + 1 if len(a) * len(b) > MOST_TERMS else 0)
        return a * b
