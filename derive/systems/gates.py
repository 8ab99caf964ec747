"""The Boolean functions that SymPy lacks: a vote, and a network."""

from collections.abc import Hashable, Mapping
from typing import Any

import sympy as sp
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean, BooleanFunction

from derive.errors import ModelError, suggest
from derive.model import require_count
from derive.stored import stored


def event(name: str, value: object) -> Boolean:
    """A Boolean expression, or the symbol for a name."""
    if isinstance(value, str | sp.Symbol):
        return sp.Symbol(str(value))
    if not isinstance(value, Boolean):
        raise ModelError(f"{name} = {value!r:.80}: must be a name, or names joined by &, | and AtLeast")
    return value


@stored
class AtLeast(BooleanFunction):
    """AtLeast(k, a, b, ...) is true when k or more of its events are.

    >>> a, b, c = sp.symbols("a b c")
    >>> AtLeast(2, a, b, c).subs(a, True)
    b | c
    """

    def __new__(cls, k: int, *events: Boolean | str) -> Boolean:
        given = [event("event", sp.S(each) if isinstance(each, bool) else each) for each in events]
        needed = require_count("k", k, most=max(len(given), 1)) - given.count(sp.true)
        open_ = [each for each in given if each not in (sp.true, sp.false)]
        if not 1 < needed < len(open_):
            return (
                sp.false
                if needed > len(open_)
                else sp.Or(needed <= 0, *open_)
                if needed <= 1
                else sp.And(*open_)
            )
        return sp.Basic.__new__(cls, sp.Integer(needed), *open_)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Boolean:
        return AtLeast(self.args[0], *(each.subs(old, new) for each in self.args[1:]))


@stored
class Connected(BooleanFunction):
    """Made by `connected`. After the two ends, each argument is a link's event and its two nodes."""

    def __new__(cls, source: Str, target: Str, *links: sp.Tuple) -> Boolean:
        if target in reached(source, [link for link in links if link[0] == sp.true]):
            return sp.true
        if target not in reached(source, [link for link in links if link[0] != sp.false]):
            return sp.false
        return sp.Basic.__new__(cls, source, target, *links)

    def _sympystr(self, printer: Any) -> str:
        source, target, *links = self.args
        listed = ", ".join(f"{str(link)!r}: ({a.name!r}, {b.name!r})" for link, a, b in links)
        return f"connected({{{listed}}}, {source.name!r}, {target.name!r})"


def reached(source: Str, links: list[sp.Tuple]) -> list[Str]:
    """The nodes that the links join to `source`, the nearest first."""
    neighbours: dict[Str, list[Str]] = {}
    for _, a, b in links:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    order, seen = [source], {source}
    for node in order:  # it grows as nodes are found
        fresh = [each for each in dict.fromkeys(neighbours.get(node, ())) if each not in seen]
        order += fresh
        seen.update(fresh)
    return order


def connected(links: Mapping[Any, tuple[Hashable, Hashable]], source: Hashable, target: Hashable) -> Boolean:
    """True when the working links of a network join `source` to `target`. Links go both ways.

    `links` maps the name of each part to the two nodes that it joins. The result is for a `System`'s `works`.
    """
    if not isinstance(links, Mapping) or not links:
        raise ModelError(f"links = {links!r:.80}: must map the name of each link to its two nodes")
    for name, pair in links.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ModelError(f"links[{name!r}] = {pair!r:.80}: must be a pair of nodes")
    nodes = dict.fromkeys(str(node) for pair in links.values() for node in pair)
    for name, node in ("source", source), ("target", target):
        if str(node) not in nodes:
            raise ModelError(f"{name} = {node!r}: is on no link; {suggest(str(node), nodes)}")
    joins = [sp.Tuple(event("link", name), Str(str(a)), Str(str(b))) for name, (a, b) in links.items()]
    found = Connected(Str(str(source)), Str(str(target)), *joins)
    if not isinstance(found, Connected):
        raise ModelError(
            f"target = {target!r}: must be another node than {source!r}, and joined to it by links"
        )
    return found
