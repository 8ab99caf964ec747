"""Stationary distributions and times before absorption, by eliminating states one at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive.errors import ModelError
from derive.markov.graph import MOST_TERMS, Graph

_OUTSIDE = -1


def _weights(graph: Graph, out: Mapping[int, Mapping[int, Any]]) -> dict[int, Any]:
    """Polynomials in proportion to the stationary distribution of an irreducible chain.

    This is the elimination of Grassmann, Taksar and Heyman, kept free of fractions as by Bareiss.
    """
    rows, zero = {i: dict(row) for i, row in out.items()}, graph.ring.zero
    last, record = graph.ring.one, []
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


def _ratio(graph: Graph, top: Any, bottom: Any) -> sp.Expr:
    if len(top) + len(bottom) < 60:
        top, bottom = top.cancel(bottom)
    return sp.factor_terms(graph.expr(top)) / sp.factor_terms(graph.expr(bottom))


def sojourns(graph: Graph, source: int) -> dict[int, sp.Expr]:
    """The expected total time in each state that is left for good, from one of them.

    Let the closed classes be one state, which leads back to the source at rate 1. The times are then in
    proportion to the stationary distribution.
    """
    passing = graph.reachable([source]).difference(*graph.closed)
    if not passing:
        return {}
    out: dict[int, dict[int, Any]] = {_OUTSIDE: {source: graph.ring.one}}
    for i in sorted(passing):
        out[i] = {j: q for j, q in graph.out[i].items() if j in passing}
        if leaving := sum(q for j, q in graph.out[i].items() if j not in passing):
            out[i][_OUTSIDE] = leaving
    weights = _weights(graph, out)
    return {i: _ratio(graph, weights[i], weights[_OUTSIDE]) for i in sorted(passing)}


def limiting(graph: Graph, start: Mapping[int, sp.Expr] | None, states: Sequence[Any]) -> list[sp.Expr]:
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
        weights = _weights(graph, {i: graph.out[i] for i in block})
        chance, total = sp.Add(*(arrivals.get(i, 0) for i in block)), sum(weights.values())
        for i in block:
            shares[i] = chance * _ratio(graph, weights[i], total)
    return shares


def require_one_class(classes: Sequence[Sequence[Any]]) -> None:
    """Raise if there are several sets of states that are never left."""
    if len(classes) > 1:
        shown = " and ".join(f"{list(block)!r:.60}" for block in classes[:2])
        raise ModelError(f"there is no unique long run, since each of {shown} is never left: give a start")
