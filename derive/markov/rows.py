"""Rows of P(t), and of its integrals, by the smallest chain that gives them."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import sympy as sp

from derive.markov import structure
from derive.markov.graph import Graph, TooLarge
from derive.markov.paths import Paths
from derive.symbolic.transforms import Convolution, Inverse

MOST_CONVOLUTIONS = 1_000
"""In the integral of a row of products; there are n! for n independent parts."""

Terms = dict[tuple[sp.Expr, ...], sp.Expr]
"""A sum of convolutions: the weight of each list of rates."""


class Rows:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.paths = graph, Paths(graph)
        self.moves = dict(enumerate(graph.out))
        self.parts = [
            (Rows(graph.of(part.moves)), part.place) for part in structure.independent(self.moves) or ()
        ]

    def row(self, source: int, t: sp.Expr, integrations: int = 0) -> list[sp.Expr]:
        if self.parts:
            return self._by_parts(source, t, integrations)
        joined = max(map(len, self.graph.blocks)) > structure.SMALL
        if joined and (classes := structure.lumped(self.moves, [source])):
            place, sizes = classes.place, Counter(classes.place.values())
            row = Rows(self.graph.of(classes.moves)).row(place[source], t, integrations)
            return [row[place[j]] / sizes[place[j]] for j in self.moves]
        transform = self.paths.transform(source)
        return [self.paths.invert(transform.get(j, {}), t, integrations) for j in self.moves]

    def _by_parts(self, source: int, t: sp.Expr, integrations: int) -> list[sp.Expr]:
        time = sp.Dummy(positive=True) if integrations else t
        rows = [(part.row(place[source], time), place) for part, place in self.parts]
        products = [sp.Mul(*(row[place[j]] for row, place in rows)) for j in self.moves]
        if not integrations:
            return products
        sums: list[Terms] = []
        for product in products:
            sums.append(_as_convolutions(product, time))
            _require_few(sum(map(len, sums)))
        zeros = [0] * integrations
        return [sp.Add(*(w * Convolution(t, *zeros, *rates) for rates, w in terms.items())) for terms in sums]


def _require_few(convolutions: int) -> None:
    if convolutions > MOST_CONVOLUTIONS:
        raise TooLarge(f"more than {MOST_CONVOLUTIONS:,} convolutions")


def _as_convolutions(expr: sp.Expr, t: sp.Symbol) -> Terms:
    """Sums and products of convolutions, exponentials and t, as one sum."""
    zero, one = sp.S.Zero, sp.S.One
    if not expr.has(t):
        return {(zero,): expr} if expr else {}
    if expr == t or isinstance(expr, Convolution):
        return {expr.args[1:] or (zero, zero): one}
    if isinstance(expr, sp.exp):
        return {(-expr.args[0] / t,): one}
    if isinstance(expr, Inverse):
        raise TooLarge("the independent parts have cycles of more than two states")
    parts = [_as_convolutions(each, t) for each in ([expr.base] * expr.exp if expr.is_Pow else expr.args)]
    total = parts.pop()
    for part in parts:
        more = [*total.items(), *part.items()] if expr.is_Add else list(_multiplied(total, part))
        total = {}
        for rates, weight in more:
            total[rates] = total.get(rates, 0) + weight
    return total


def _multiplied(left: Terms, right: Terms) -> Iterator[tuple[tuple[sp.Expr, ...], sp.Expr]]:
    """Two paths taken side by side are one path, for each order in which their steps can come."""
    _require_few(sum(math.comb(len(a) + len(b) - 2, len(a) - 1) for a in left for b in right))
    for (a, v), (b, w) in itertools.product(left.items(), right.items()):
        steps = len(a) + len(b) - 2
        for first in itertools.combinations(range(steps), len(a) - 1):
            taken = [sum(step < k for step in first) for k in range(steps + 1)]
            yield tuple(sp.ordered(a[i] + b[k - i] for k, i in enumerate(taken))), v * w
