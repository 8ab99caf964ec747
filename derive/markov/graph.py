"""A chain's graph, with its rates as polynomials for quick exact algebra."""

from collections.abc import Iterable, Mapping
from copy import copy

import sympy as sp
from sympy.polys.rings import PolyElement, ring
from sympy.utilities.iterables import strongly_connected_components

from derive.errors import ModelError
from derive.model import exact

MOST_STATES = 200
"""In the chain that is left when its structure has been used."""
MOST_LISTED = 1_100
"""And before: ten parts of two states each."""
MOST_IMPLICIT = 120
"""In a chain that is held in place of its formula."""
MOST_IN_CYCLE = 12
MOST_TERMS = 5_000


class TooLarge(ModelError):
    """A closed form would be beyond the stated limits."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the closed form is too large: {reason}. The functions of numeric need none")
        self.reason = reason

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.reason,)


def require_states(size: int, most: int = MOST_STATES) -> None:
    if size > most:
        raise TooLarge(f"{size:,} states, and the limit is {most:,}")


def _split(rate: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    """The number in a rate, and the rest: (2 - 2 b) a is 2 and (1 - b) a."""
    contents = [each.primitive() if each.is_Add else each.as_coeff_Mul() for each in sp.Mul.make_args(rate)]
    return sp.Mul(*(number for number, _ in contents)), sp.Mul(*(rest for _, rest in contents))


class Graph:
    """States 0 to size - 1, and the rates between them. A symbolic rate is taken to be positive.

    Each rate is a rational multiple of one generator of a polynomial ring, whose first generator is the
    Laplace variable `s`. Floats are read as decimals, so that rows sum to zero exactly.
    """

    def __init__(
        self, size: int, rates: Mapping[tuple[int, int], sp.Expr], most_terms: int = MOST_TERMS
    ) -> None:
        require_states(size, MOST_LISTED)
        parts = {edge: _split(exact(rate)) for edge, rate in rates.items() if not rate.is_zero}
        atoms = list(dict.fromkeys(atom for _, atom in parts.values() if atom != 1))
        self.ring, self.s, *generators = ring([f"g{i}" for i in range(len(atoms) + 1)], sp.QQ)
        self.atoms, self.most_terms = atoms, most_terms
        self._exprs: dict[PolyElement, sp.Expr] = {}
        named = dict(zip(atoms, generators, strict=True))
        out: list[dict[int, PolyElement]] = [{} for _ in range(size)]
        for (i, j), (factor, atom) in parts.items():
            out[i][j] = self.ring(factor) * named.get(atom, 1)
        self._join(out)

    def of(self, moves: Mapping[int, Mapping[int, PolyElement]]) -> "Graph":
        """Another chain in the same rates, with states numbered from 0."""
        other = copy(self)
        other._join([dict(moves[i]) for i in range(len(moves))])
        return other

    def _join(self, out: list[dict[int, PolyElement]]) -> None:
        self.out, self.terms, size = out, 0, len(out)
        edges = [(i, j) for i, row in enumerate(out) for j in row]
        self.blocks = [sorted(b) for b in reversed(strongly_connected_components((range(size), edges)))]
        """The sets of states that reach one another, each before those that it leads to."""
        self.closed = [b for b in self.blocks if all(j in b for i in b for j in self.out[i])]

    def reachable(self, sources: Iterable[int]) -> set[int]:
        seen = set(sources)
        for block in self.blocks:
            if seen.intersection(block):
                seen.update(block, *(self.out[i] for i in block))
        return seen

    def expr(self, poly: PolyElement) -> sp.Expr:
        """A polynomial in the rates alone."""
        if poly not in self._exprs:
            self._exprs[poly] = poly.as_expr(0, *self.atoms)
        return self._exprs[poly]

    def spend(self, terms: int) -> None:
        """Count terms towards the limit."""
        self.terms += terms
        if self.terms > self.most_terms:
            raise TooLarge(f"more than {MOST_TERMS:,} terms")

    def product(self, a: PolyElement, b: PolyElement) -> PolyElement:
        """a b, unless it would take long to find out that it is too large."""
        self.spend(MOST_TERMS + 1 if len(a) * len(b) > MOST_TERMS else 0)
        return a * b
