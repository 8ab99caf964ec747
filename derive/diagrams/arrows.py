"""Nodes joined by labelled arrows. Each label is a node of the layout too, so that nothing covers it."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from derive.diagrams.canvas import BLUE, INK, PALE, Canvas, Label, Point, Size
from derive.diagrams.layers import Layout, Stop, layered
from derive.picture import Picture, TooCrowded

MOST_NODES, MOST_ARROWS = 40, 100
"""More cannot be read on a page."""
_PAGE = Size(760, 820)
_GAP = Size(14, 26)
"""Within a layer, and between layers."""
_PITCH = 13
"""Between the ends of arrows at a node."""


class Node(NamedTuple):
    label: Label
    fill: str = PALE


class Arrow(NamedTuple):
    source: Hashable
    target: Hashable
    label: Label
    dashed: bool = False


def require_legible(nodes: int, arrows: int) -> None:
    if nodes > MOST_NODES or arrows > MOST_ARROWS:
        raise TooCrowded(
            f"a diagram of {nodes:,} states and {arrows:,} arrows is too large to read: "
            f"it may have {MOST_NODES} and {MOST_ARROWS}"
        )


def by_distance(nodes: Iterable[Hashable], pairs: Sequence[tuple[Hashable, Hashable]]) -> list[Hashable]:
    """The nodes, breadth first from the first of them."""
    order: list[Hashable] = []
    for root in nodes:
        found = [] if root in order else [root]
        for node in found:  # it grows as nodes are found
            found += dict.fromkeys(b for a, b in pairs if a == node and b not in found and b not in order)
        order += found
    return order


def _along_the_flow(
    nodes: Collection[Hashable], pairs: Sequence[tuple[Hashable, Hashable]]
) -> list[Hashable]:
    """By distance, but so that an arrow points back only to the first node, or on a cycle without it."""
    first = next(iter(nodes))
    upstream = [(b, a) for a, b in pairs if b != first]
    return sorted(by_distance(nodes, pairs), key=lambda node: len(by_distance([node], upstream)))


class Placed:
    """Nodes and the labels between them, laid out down the page or `across` it."""

    def __init__(
        self, nodes: Sequence[Size], links: Sequence[tuple[int, int, Size]], across: bool, ports: bool
    ) -> None:
        """With `ports`, each link has an end of its own at a node, which grows to hold them."""
        self._across, self._ports, self._count = across, ports, len(nodes)
        self._links = [(a, b) for a, b, _ in links]
        self._sizes = [Size(*self._turned(size)) for size in (*nodes, *(size for *_, size in links))]
        for i, (width, height) in enumerate(self._sizes[: len(nodes) * ports]):
            most = max(sum(side(pair) == i for pair in self._links) for side in (min, max))
            self._sizes[i] = Size(max(width, _PITCH * (most + 1)), height)
        edges = [
            edge
            for i, pair in enumerate(self._links, len(nodes))
            for edge in ((min(pair), i), (i, max(pair)))
        ]
        self._layout: Layout = layered(self._sizes, edges, _GAP)
        self.size = Size(*self._turned(self._layout.size))

    def _turned(self, pair: Point) -> Point:
        return (pair[1], pair[0]) if self._across else pair

    def node(self, i: int) -> tuple[Point, Size]:
        return self._turned(self._layout.nodes[i].centre), Size(*self._turned(self._sizes[i]))

    def label(self, link: int) -> tuple[Point, Size]:
        return self.node(self._count + link)

    def _between(self, link: int) -> list[Stop]:
        (first, last), middle, layout = sorted(self._links[link]), self._count + link, self._layout
        return [*layout.routes[first, middle], layout.nodes[middle], *layout.routes[middle, last]]

    def _end(self, link: int, last: bool) -> Stop:
        """From a node's edge to that of its layer. Links meet a node in the order in which they come."""
        side = max if last else min
        node = side(self._links[link])
        others = [i for i, pair in enumerate(self._links) if side(pair) == node]
        others.sort(key=lambda i: self._between(i)[-last].x)
        stop, size = self._layout.nodes[node], self._sizes[node]
        x = stop.x + self._ports * size.width * ((others.index(link) + 1) / (len(others) + 1) - 0.5)
        if last:
            return Stop(x, stop.top - 8 * self._ports, stop.centre[1] - size.height / 2)
        return Stop(x, stop.centre[1] + size.height / 2, stop.bottom + 8 * self._ports)

    def join(self, canvas: Canvas, link: int, dashed: bool = False) -> None:
        """Straight through each layer, and curved between them. With ports it is an arrow."""
        stops = [self._end(link, False), *self._between(link), self._end(link, True)]
        points = [(stops[0].x, stops[0].top), (stops[0].x, stops[0].bottom)]
        for above, below in pairwise(stops):
            half = (above.bottom + below.top) / 2
            points += [(above.x, half), (below.x, half), (below.x, below.top), (below.x, below.bottom)]
        points = [self._turned(each) for each in points]
        canvas.path("M{} L{}" + " C{} {} {} L{}" * (len(stops) - 1), *points, dashed=dashed)
        if self._ports:
            source, target = self._links[link]
            behind, tip = points[-2:] if source < target else points[1::-1]
            canvas.arrowhead(behind, tip, BLUE if dashed else INK)


def picture(
    nodes: Mapping[Hashable, Node], arrows: Sequence[Arrow], title: str, legend: Iterable[str]
) -> Picture:
    """Across the page from the first node, or down it if that fits better."""
    require_legible(len(nodes), len(arrows))
    order = _along_the_flow(nodes, [(each.source, each.target) for each in arrows])
    sizes = [nodes[each].label.size(padding=10) for each in order]
    links = [
        (order.index(each.source), order.index(each.target), each.label.size(padding=2)) for each in arrows
    ]
    placed = min(
        (Placed(sizes, links, across, ports=True) for across in (True, False)),
        key=lambda each: max(1, each.size.width / _PAGE.width, each.size.height / _PAGE.height),
    )
    canvas = Canvas()
    for i, arrow in enumerate(arrows):
        placed.join(canvas, i, arrow.dashed)
    for i, arrow in enumerate(arrows):
        canvas.box(*placed.label(i), fill="white", edge="none")
        canvas.write(placed.label(i)[0], arrow.label, BLUE if arrow.dashed else INK)
    for i, key in enumerate(order):
        canvas.box(*placed.node(i), fill=nodes[key].fill, radius=9)
        canvas.write(placed.node(i)[0], nodes[key].label)
    return canvas.picture(placed.size, title, legend)
