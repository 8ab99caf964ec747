"""P(t) in closed form, from the paths through the chain's strongly connected blocks.

The Laplace transform of P(t) is (s I - Q)^-1. Each block along a path contributes its own small inverse,
which for a single state is 1 / (s + exit rate).
"""

import math
from functools import cache

import sympy as sp
from sympy.polys.rings import PolyElement

from derive.markov.graph import MOST_IN_CYCLE, Graph, TooLarge, require_states
from derive.symbolic.readable import tidied
from derive.symbolic.transforms import Convolution, InverseLaplace

Fractions = dict[tuple[int, ...], PolyElement]
"""A sum of fractions: the numerator over each product of factors, which are known by their numbers."""


class Paths:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.factors = [graph.s]
        self.inverse = cache(self._inverse)
        self.rate = cache(self._rate)

    def _rate(self, number: int) -> sp.Expr:
        """The rate in a linear factor, s + rate."""
        rate = self.graph.expr(self.factors[number] - self.graph.s)
        return rate if all(atom.is_Symbol for atom in self.graph.atoms) else tidied(rate)

    def transform(self, source: int) -> dict[int, Fractions]:
        """One row of (s I - Q)^-1."""
        graph = self.graph
        require_states(len(graph.out))
        inflow: dict[int, Fractions] = {source: {(): graph.ring.one}}
        row: dict[int, Fractions] = {}
        for block in graph.blocks:
            if not inflow.keys().isdisjoint(block):
                adjugate, factors = self.inverse(tuple(block))
                for j in block:
                    row[j] = {}
                    for i in inflow.keys() & block:
                        self._add(row[j], inflow[i], adjugate[i, j], factors)
                    graph.spend(sum(map(len, row[j].values())))
                    for k, rate in graph.out[j].items():
                        if k not in block:
                            self._add(inflow.setdefault(k, {}), row[j], rate, ())
        return row

    def _add(
        self, total: Fractions, fractions: Fractions, weight: PolyElement, factors: tuple[int, ...]
    ) -> None:
        for below, above in fractions.items():
            key = tuple(sorted(below + factors))
            total[key] = total.get(key, 0) + self.graph.product(above, weight)

    def _inverse(self, block: tuple[int, ...]) -> tuple[dict[tuple[int, int], PolyElement], tuple[int, ...]]:
        """The adjugate of a block of s I - Q, and its determinant's factors (Faddeev and LeVerrier)."""
        graph, size = self.graph, len(block)
        if size > MOST_IN_CYCLE:
            raise TooLarge(f"{size} states lie on cycles together, and the limit is {MOST_IN_CYCLE}")
        zero, pairs = graph.ring.zero, [(i, j) for i in block for j in block]
        rows = {i: {j: q for j, q in graph.out[i].items() if j in block} for i in block}
        for i in block:
            rows[i][i] = -sum(graph.out[i].values(), zero)
        term, adjugate = dict.fromkeys(pairs, zero), dict.fromkeys(pairs, zero)
        coefficient = determinant = graph.ring.one
        for k in range(1, size + 1):
            term |= {(i, i): term[i, i] + coefficient for i in block}
            graph.spend(sum(map(len, term.values())) if size > 1 else 0)
            adjugate = {pair: adjugate[pair] * graph.s + term[pair] for pair in pairs}
            term = {(i, j): sum((q * term[m, j] for m, q in rows[i].items()), zero) for i, j in pairs}
            coefficient = -sum((term[i, i] for i in block), zero) / k
            determinant = determinant * graph.s + coefficient
        numbers = []
        for factor in self._factorise(determinant):
            if factor not in self.factors:
                self.factors.append(factor)
            numbers.append(self.factors.index(factor))
        return adjugate, tuple(numbers)

    def _factorise(self, poly: PolyElement) -> list[PolyElement]:
        s, *rates = self.graph.ring.gens
        if poly.degree(s) == 1:
            return [poly]
        if not poly.subs(s, 0):
            return [s, *self._factorise(poly.exquo(s))]
        # Factoring in many variables is slow, and a polynomial that is irreducible at one point needs none.
        sample = (
            poly.evaluate([(rate, sp.prime(i + 5) ** 2) for i, rate in enumerate(rates)]) if rates else poly
        )
        if [power for _, power in sample.factor_list()[1]] == [1]:
            return [poly]
        return [factor.monic() for factor, power in poly.factor_list()[1] for _ in range(power)]

    def invert(self, fractions: Fractions, t: sp.Expr, integrations: int = 0) -> sp.Expr:
        """The function of time, integrated from 0 a number of times."""
        return sp.Add(
            *(self._term(above, [0] * integrations + list(key), t) for key, above in fractions.items())
        )

    def _term(self, above: PolyElement, below: list[int], t: sp.Expr) -> sp.Expr:
        graph, factors = self.graph, self.factors
        for number in list(below) if above.degree(graph.s) > 0 else ():
            quotient, remainder = above.div(factors[number])
            if not remainder:
                above = quotient
                below.remove(number)
        if any(factors[number].degree(graph.s) > 1 for number in below):
            bottom = graph.ring.one
            for number in below:
                bottom = graph.product(bottom, factors[number])
            graph.spend(len(bottom) // 4)
            content = math.prod(g ** min(m[i] for m in above) for i, g in enumerate(graph.ring.gens) if i)
            parts = [above.exquo(content) if content != 1 else above, bottom]
            powers = range(bottom.degree(graph.s) - 1, -1, -1)
            node = InverseLaplace(t, *(graph.expr(p.coeff_wrt(graph.s, k)) for p in parts for k in powers))
            return graph.expr(graph.ring(content)) * node
        # Newton's form of the numerator. Dividing by the slowest factor first tends to leave no minus signs.
        below.sort(key=lambda number: sum(factors[number].values()))
        terms = []
        while above:
            above, remainder = above.div(factors[below[0]]) if above.degree(graph.s) else (0, above)
            weight = sp.factor_terms(graph.expr(remainder)) if len(remainder) > 1 else graph.expr(remainder)
            terms.append(weight * Convolution(t, *map(self.rate, below)))
            below = below[1:]
        return sp.Add(*terms)
