"""Reliability block diagrams."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from derive.diagrams.arrows import Placed, by_distance
from derive.diagrams.canvas import INK, Canvas, Label, Size
from derive.diagrams.logic import Network, Vote
from derive.picture import Picture

_WIRE, _GAP, _VOTE = 20, 12, 17
"""The length of a lead, the space between branches, and the radius of a vote's circle."""
_WIDEST = 760
"""A longer series goes on in another row."""


class Piece(NamedTuple):
    """Its wire comes in on the left at the height `entry`, and goes out on the right at `exit`."""

    canvas: Canvas
    size: Size
    entry: float
    exit: float


def picture(top: Vote, legend: Iterable[str]) -> Picture:
    whole, canvas = _piece(top), Canvas()
    right = whole.size.width + 2 * _WIRE
    canvas.wire((0, whole.entry), (_WIRE, whole.entry))
    canvas.wire((right - _WIRE, whole.exit), (right, whole.exit))
    canvas.place(whole.canvas, (_WIRE, 0))
    for end in (0, whole.entry), (right, whole.exit):
        canvas.circle(end, 3.5)
    return canvas.picture(Size(right, whole.size.height), "Block diagram", legend)


def _piece(vote: Vote) -> Piece:
    pieces = [_piece(each) for each in vote.inputs]
    if vote.network:
        return _network(vote.network, pieces)
    if not pieces:
        return _block(vote.label)
    return _series(pieces) if vote.needed == len(pieces) else _parallel(pieces, vote.needed)


def _block(label: Label) -> Piece:
    canvas, (width, height) = Canvas(), label.size(padding=8)
    canvas.box((width / 2, height / 2), Size(width, height))
    canvas.write((width / 2, height / 2), label)
    return Piece(canvas, Size(width, height), height / 2, height / 2)


def _series(pieces: Sequence[Piece]) -> Piece:
    fitting = max(1, sum(end <= _WIDEST for end in accumulate(each.size.width + _WIRE for each in pieces)))
    first = _row(pieces[:fitting])
    if fitting == len(pieces):
        return first
    rest, canvas, turn = _series(pieces[fitting:]), Canvas(), first.size.height + _GAP
    width, top = max(first.size.width, rest.size.width) + 2 * _GAP, turn + _GAP
    back, entry, exit = first.size.width + 1.5 * _GAP, top + rest.entry, top + rest.exit
    canvas.wire((0, first.entry), (_GAP, first.entry))
    canvas.wire(
        (_GAP + first.size.width, first.exit),
        (back, first.exit),
        (back, turn),
        (4, turn),
        (4, entry),
        (_GAP, entry),
    )
    canvas.wire((_GAP + rest.size.width, exit), (width, exit))
    canvas.place(first.canvas, (_GAP, 0))
    canvas.place(rest.canvas, (_GAP, top))
    return Piece(canvas, Size(width, top + rest.size.height), first.entry, exit)


def _row(pieces: Sequence[Piece]) -> Piece:
    levels = list(accumulate((each.exit - each.entry for each in pieces), initial=0.0))
    tops = [level - each.entry for level, each in zip(levels, pieces, strict=False)]
    canvas, x, drop = Canvas(), 0.0, -min(tops)
    for each, top, level in zip(pieces, tops, levels, strict=False):
        if x:
            canvas.wire((x - _WIRE, level + drop), (x, level + drop))
        canvas.place(each.canvas, (x, top + drop))
        x += each.size.width + _WIRE
    bottom = max(top + each.size.height for top, each in zip(tops, pieces, strict=True))
    return Piece(canvas, Size(x - _WIRE, bottom + drop), drop, levels[-1] + drop)


def _parallel(pieces: Sequence[Piece], needed: int) -> Piece:
    canvas, vote = Canvas(), _VOTE * (needed > 1)
    right, top = max(each.size.width for each in pieces) + 2 * _WIRE + vote, 0.0
    entries, exits = [], []
    for each in pieces:
        left = (right - vote - each.size.width) / 2
        entries.append(top + each.entry)
        exits.append(top + each.exit)
        canvas.wire((0, entries[-1]), (left, entries[-1]))
        canvas.wire((left + each.size.width, exits[-1]), (right, exits[-1]))
        canvas.place(each.canvas, (left, top))
        top += each.size.height + _GAP
    canvas.wire((0, entries[0]), (0, entries[-1]))
    canvas.wire((right, exits[0]), (right, exits[-1]))
    exit = (exits[0] + exits[-1]) / 2
    if vote:
        canvas.circle((right, exit), vote)
        canvas.write((right, exit), Label(notes=(f"{needed}/{len(pieces)}",)))
    return Piece(canvas, Size(right + vote, top - _GAP), (entries[0] + entries[-1]) / 2, exit)


def _network(network: Network, pieces: Sequence[Piece]) -> Piece:
    """Each link is one block, between two junctions."""
    source, target, ends = network
    both_ways = [*ends, *(pair[::-1] for pair in ends)]
    nodes = by_distance([source, *(node for pair in ends for node in pair)], both_ways)
    nodes.sort(key=lambda node: node == target)
    joining = [(pair, each) for pair, each in zip(ends, pieces, strict=True) if pair[0] != pair[1]]
    links = [(nodes.index(a), nodes.index(b), each.size) for (a, b), each in joining]
    outlet = len(nodes) - 1, len(nodes), Size(0, 0)
    placed = Placed([Size(0, 0)] * (len(nodes) + 1), [*links, outlet], across=True, ports=False)
    canvas = Canvas()
    for i in range(len(links) + 1):
        placed.join(canvas, i)
    for i, (_, each) in enumerate(joining):
        (x, y), size = placed.label(i)
        canvas.place(each.canvas, (x - size.width / 2, y - size.height / 2))
    for i in range(len(nodes)):
        canvas.circle(placed.node(i)[0], 3, INK)
    end = placed.node(len(nodes))[0]
    canvas.wire(end, (placed.size.width, end[1]))
    return Piece(canvas, placed.size, placed.node(0)[0][1], end[1])
