"""Where the nodes of a graph go: Sugiyama's layout in layers, by grandalf."""

import random
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple, Protocol

from derive.diagrams.canvas import Point, Size

_SWEEPS = 4.5
"""Over the layers and back, to undo crossings."""
_MOST_TRIES, _EFFORT = 12, 10_000
"""A layout takes a time like the square of its edges, so a large one is tried once."""


class Stop(NamedTuple):
    """A place in a layer, which runs across the page between the heights `top` and `bottom`."""

    x: float
    top: float
    bottom: float

    @property
    def centre(self) -> Point:
        return self.x, (self.top + self.bottom) / 2


class Layout(NamedTuple):
    nodes: list[Stop]
    routes: dict[tuple[int, int], list[Stop]]
    """For each edge, where it crosses the layers between its ends."""
    size: Size


def layered(sizes: Sequence[Size], edges: Iterable[tuple[int, int]], gap: Size) -> Layout:
    """Edges lead down the page, and make no cycle. Parts that no edge joins stand side by side.

    The sweeps may end in a tangle that depends on the order of the edges, so several orders are tried.
    """
    order, shuffler = list(edges), random.Random(0)
    best = _layered(sizes, order, gap)
    for _ in range(min(_MOST_TRIES, _EFFORT // (1 + len(order)) ** 2)):
        if not _crossings(best):
            break
        shuffler.shuffle(order)
        best = min(best, _layered(sizes, order, gap), key=_crossings)
    return best


def _crossings(layout: Layout) -> int:
    steps: dict[float, list[tuple[float, float]]] = {}
    for (a, b), route in layout.routes.items():
        for above, below in pairwise([layout.nodes[a], *route, layout.nodes[b]]):
            steps.setdefault(above.top, []).append((above.x, below.x))
    return sum((a - c) * (b - d) < 0 for own in steps.values() for (a, b), (c, d) in combinations(own, 2))


def _layered(sizes: Sequence[Size], edges: Iterable[tuple[int, int]], gap: Size) -> Layout:
    from grandalf.graphs import Edge, Graph, Vertex  # slow to import, if networkx is there
    from grandalf.layouts import SugiyamaLayout, VertexViewer

    vertices = [Vertex(i) for i in range(len(sizes))]
    for vertex, size in zip(vertices, sizes, strict=True):
        vertex.view = VertexViewer(*size)
    joins = {(a, b): Edge(vertices[a], vertices[b]) for a, b in edges}
    stops: dict[object, Stop] = {}
    passed, right = dict[object, list[object]](), -gap.width
    for part in Graph(vertices, list(joins.values())).C:
        layout = SugiyamaLayout(part)
        layout.xspace, layout.yspace, layout.dw, layout.dh = *gap, 2, 0
        roots = sorted((each for each in part.sV if not each.e_in()), key=lambda each: each.data)
        layout.init_all(roots, inverted_edges=[])
        layout.draw(_SWEEPS)
        rows = [(layer, _apart([each.view for each in layer], gap.width)) for layer in layout.layers]
        shift = right + gap.width - min(xs[0] - layer[0].view.w / 2 for layer, xs in rows)
        for layer, xs in rows:
            y, half = layer[0].view.xy[1], max(each.view.h for each in layer) / 2
            stops |= {each: Stop(x + shift, y - half, y + half) for each, x in zip(layer, xs, strict=True)}
            right = max(right, xs[-1] + shift + layer[-1].view.w / 2)
        passed |= {edge: [own[rank] for rank in sorted(own)[1:-1]] for edge, own in layout.ctrls.items()}
    routes = {pair: [stops[each] for each in passed.get(edge, ())] for pair, edge in joins.items()}
    return Layout(
        [stops[each] for each in vertices], routes, Size(right, max(s.bottom for s in stops.values()))
    )


class _View(Protocol):
    w: float
    xy: Point


def _apart(views: Sequence[_View], gap: float) -> list[float]:
    """grandalf takes the median of four placements, which may leave neighbours overlapping."""
    xs = [views[0].xy[0]]
    for left, view in pairwise(views):
        xs.append(max(view.xy[0], xs[-1] + (left.w + view.w) / 2 + gap))
    return xs
