"""Stationary distributions and times before absorption, by eliminating states one at a time."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import sympy as sp
from sympy.polys.rings import PolyElement

from derive.errors import ModelError
from derive.markov import structure
from derive.markov.graph import MOST_IMPLICIT, MOST_TERMS, Graph, TooLarge, require_states
from derive.markov.structure import Moves
from derive.symbolic.implicit import Share
from derive.symbolic.readable import tidied

_OUTSIDE = -1
LONG = 8
"""From so many states on, the product form of a tree is plainer than any single fraction."""


def _weights(graph: Graph, out: Moves) -> dict[int, PolyElement]:
    """Polynomials in proportion to the stationary distribution of an irreducible chain.

    This is the elimination of Grassmann, Taksar and Heyman, kept free of fractions as by Bareiss.
    """
    rows, zero = {i: dict(row) for i, row in out.items()}, graph.ring.zero
    last, record, graph.terms = graph.ring.one, [], 0
    while len(rows) > 1:
        k, leaving = rows.popitem()
        total = sum(leaving.values(), zero)
        arriving = {i: row.pop(k) for i, row in rows.items() if k in row}
        for i, row in rows.items():
            for j in (row.keys() | (leaving.keys() if i in arriving else set())) - {i}:
                through = graph.product(arriving.get(i, zero), leaving.get(j, zero))
                row[j] = (graph.product(row.get(j, zero), total) + through).exquo(last)
        graph.spend(
            len(total) + max(sum(len(q) for row in rows.values() for q in row.values()) - MOST_TERMS, 0)
        )
        record.append((k, arriving, total))
        last = total
    weights = dict.fromkeys(rows, last)
    for k, arriving, total in reversed(record):
        weights[k] = sum((graph.product(weights[i], q) for i, q in arriving.items()), zero).exquo(total)
    return weights


def _ratio(graph: Graph, top: PolyElement, bottom: PolyElement) -> sp.Expr:
    if len(top) + len(bottom) < 60:
        top, bottom = top.cancel(bottom)
    return sp.factor_terms(graph.expr(top)) / sp.factor_terms(graph.expr(bottom))


def _proportions(graph: Graph, out: Moves) -> dict[int, sp.Expr]:
    """The stationary distribution of an irreducible chain, or with an outside, its ratios to that."""
    passing = _OUTSIDE in out
    if len(out) >= LONG and (found := _along_tree(graph, out)):
        return found
    if not passing and (parts := structure.independent(out)):
        shares = [(_proportions(graph, part.moves), part.place) for part in parts]
        return {i: sp.Mul(*(share[place[i]] for share, place in shares)) for i in out}
    if classes := structure.lumped(out, [_OUTSIDE] * passing):
        place = {i: _OUTSIDE if i == _OUTSIDE else k for i, k in classes.place.items()}
        name, sizes = {k: place[i] for i, k in classes.place.items()}, Counter(place.values())
        moves = {name[a]: {name[b]: rate for b, rate in row.items()} for a, row in classes.moves.items()}
        found = _proportions(graph, moves)
        return {i: found[k] / sizes[k] for i, k in place.items()}
    require_states(len(out) - passing)
    try:
        weights = _weights(graph, out)
    except TooLarge:
        require_states(len(out) - passing, MOST_IMPLICIT)
        rates = {(i, j): graph.expr(rate) for i, row in out.items() for j, rate in row.items()}
        return {i: Share.of(i, rates) / (Share.of(_OUTSIDE, rates) if passing else 1) for i in out}
    whole = weights[_OUTSIDE] if passing else sum(weights.values())
    return {i: _ratio(graph, weight, whole) for i, weight in weights.items()}


def _along_tree(graph: Graph, out: Moves) -> dict[int, sp.Expr]:
    """The product form, or nothing if this is no tree with one way out at most.

    Across each edge, what flows towards the root is what flows away from it, plus what comes from outside.
    """
    graph.terms = 0
    inside = {i: row for i, row in out.items() if i != _OUTSIDE}
    root, *others = [i for i, row in inside.items() if _OUTSIDE in row] or [next(iter(inside))]
    if others or (parents := structure.parents(inside, root)) is None:
        return {}
    fed = list(out.get(_OUTSIDE, ()))
    while fed and fed[-1] != root:
        fed.append(parents[fed[-1]])
    weights = {root: 1 / graph.expr(out[root][_OUTSIDE]) if fed else sp.S.One}
    for child, parent in parents.items():
        away, back = graph.expr(out[parent].get(child, graph.ring.zero)), graph.expr(out[child][parent])
        ratio = away / back
        terms = [term * ratio for term in sp.Add.make_args(weights[parent])]
        weights[child] = sp.Add(*terms, int(child in fed) / back)
        graph.spend(len(terms) // 2)
    if fed:
        return weights | {_OUTSIDE: sp.S.One}
    total = sp.Add(*weights.values())
    return {i: weight / total for i, weight in weights.items()}


def sojourns(graph: Graph, source: int) -> dict[int, sp.Expr]:
    """The expected total time in each state that is left for good, from one of them.

    Let the closed classes be one state, which leads back to the source at rate 1. The times are then in
    proportion to the stationary distribution.
    """
    passing = graph.reachable([source]).difference(*graph.closed)
    if not passing:
        return {}
    out: dict[int, dict[int, PolyElement]] = {_OUTSIDE: {source: graph.ring.one}}
    for i in sorted(passing):
        out[i] = {j: q for j, q in graph.out[i].items() if j in passing}
        if leaving := sum(q for j, q in graph.out[i].items() if j not in passing):
            out[i][_OUTSIDE] = leaving
    times = _proportions(graph, out)
    return {i: times[i] for i in sorted(passing)}


def limiting(graph: Graph, start: Mapping[int, sp.Expr] | None, states: Sequence[Hashable]) -> list[sp.Expr]:
    """The share of time in each state in the long run. Without a start, it must be the same for any."""
    reached = graph.reachable(range(len(states)) if start is None else start)
    classes = [block for block in graph.closed if block[0] in reached]
    if start is None or len(classes) == 1:
        require_one_class([[states[i] for i in block] for block in classes])
        arrivals = {classes[0][0]: sp.S.One}
    else:
        arrivals = dict(start)
        for source, chance in start.items():
            for i, time in sojourns(graph, source).items():
                for j, rate in graph.out[i].items():
                    arrivals[j] = arrivals.get(j, 0) + chance * time * graph.expr(rate)
    shares = [sp.S.Zero] * len(states)
    for block in classes:
        chance = sp.Add(*(arrivals.get(i, 0) for i in block))
        for i, share in _proportions(graph, {i: graph.out[i] for i in block}).items():
            shares[i] = chance * share
    return shares if len(reached) >= LONG else list(tidied(sp.Matrix(shares)))


def require_one_class(classes: Sequence[Sequence[Hashable]]) -> None:
    """Raise if there are several sets of states that are never left."""
    if len(classes) > 1:
        shown = " and ".join(f"{list(block)!r:.60}" for block in classes[:2])
        raise ModelError(f"there is no unique long run, since each of {shown} is never left: give a start")
