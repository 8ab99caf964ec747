"""Fault trees, with the symbols of IEC 61025."""

from collections.abc import Iterable

from derive.diagrams.canvas import PALE, ROSE, Canvas, Label, Point, Size
from derive.diagrams.layers import layered
from derive.diagrams.logic import Vote
from derive.picture import NoDiagram, Picture

_SYMBOL, _STEM, _EVENT = Size(40, 36), 8, 10
"""A gate's symbol, the line down to it, and the radius of a basic event's circle."""
_GAP = Size(10, 24)


def picture(top: Vote, legend: Iterable[str]) -> Picture:
    events, edges = [top._replace(label=top.label if top.label.name else Label("system fails"))], []
    for i, event in enumerate(events):  # it grows as inputs are found
        if event.network:
            raise NoDiagram("a network has no fault tree of its own: draw its blocks")
        edges += [(i, len(events) + j) for j in range(len(event.inputs))]
        events += event.inputs
    boxes = [each.label.size(padding=6) if each.label.lines else Size(0, 0) for each in events]
    sizes = [Size(max(box.width, _SYMBOL.width), box.height + _STEM + _SYMBOL.height) for box in boxes]
    layout, canvas = layered(sizes, edges, _GAP), Canvas()
    for a, b in edges:
        above, below = layout.nodes[a], layout.nodes[b]
        bus = below.top - _GAP.height / 2
        canvas.wire((above.x, above.top), (above.x, bus), (below.x, bus), (below.x, below.top))
    for event, box, (x, y, _) in zip(events, boxes, layout.nodes, strict=True):
        canvas.wire((x, y), (x, y + box.height + _STEM))
        if box.height:
            canvas.box((x, y + box.height / 2), box, ROSE if event is events[0] else PALE)
            canvas.write((x, y + box.height / 2), event.label)
        _symbol(canvas, (x, y + box.height + _STEM), event)
    return canvas.picture(layout.size, "Fault tree", legend)


def _symbol(canvas: Canvas, top: Point, event: Vote) -> None:
    (x, y), size = top, len(event.inputs)
    if not size:
        canvas.circle((x, y + _EVENT), _EVENT)
        return
    failures, bottom = size + 1 - event.needed, y + _SYMBOL.height
    left, right, waist = x - _SYMBOL.width / 2, x + _SYMBOL.width / 2, y + _SYMBOL.height / 2
    if failures == size:
        outline = (left, bottom), (left, waist), (left, y), top, (right, y), (right, waist), (right, bottom)
        canvas.path("M{} L{} Q{} {} Q{} {} L{} Z", *outline, fill="white")
    else:
        outline = (
            (left, bottom),
            (left, y + 9),
            top,
            (right, y + 9),
            (right, bottom),
            (x, bottom - 12),
            (left, bottom),
        )
        canvas.path("M{} Q{} {} Q{} {} Q{} {}", *outline, fill="white")
    words = "AND" if failures == size else "OR" if failures == 1 else f"{failures}/{size}"
    canvas.write((x, waist + 2), Label(notes=(words,)))
