"""Which parts must work: a top event, and named gates."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import ModelError, suggest
from derive.systems.gates import AtLeast, Connected, reached
from derive.table import Table

_NO_ASSUMPTIONS = "give parts' symbols no assumptions, since SymPy's & and | take a positive one for True"


def inputs(gate: Boolean) -> tuple[Boolean, ...]:
    """The events that a gate joins. A network's come in order of their distance from its source."""
    if isinstance(gate, Connected):
        source, _, *links = gate.args
        place = {node: i for i, node in enumerate(reached(source, links))}
        links.sort(key=lambda link: sorted(place.get(node, len(place)) for node in link[1:]))
        return tuple(link[0] for link in links)
    if gate in (sp.true, sp.false):
        raise ModelError(f"the structure holds a plain {gate}: {_NO_ASSUMPTIONS}")
    if not isinstance(gate, sp.And | sp.Or | AtLeast | sp.Symbol):
        raise ModelError(
            f"{gate!s:.80}: must be made of names, &, |, AtLeast and connected. "
            "A system has a life only if no failure can make it work"
        )
    return gate.args[isinstance(gate, AtLeast) :]


def shock_name(group: Collection[str]) -> str:
    return f"common cause of {', '.join(group)}"


@dataclass(frozen=True)
class Structure:
    """A name in `top` and in `gates` is true when it has failed if `of_failures`, and else when it works.

    The parts in each of `groups` also fail together, by an event of that group's own.
    """

    top: Boolean
    of_failures: bool
    gates: Table
    groups: tuple[tuple[str, ...], ...] = ()

    def below(self, event: Boolean) -> tuple[Boolean, ...]:
        """What an event is made of: nothing, for a part."""
        if event.is_Symbol:
            return (self.gates[event.name],) if event.name in self.gates else ()
        return inputs(event)

    @cached_property
    def events(self) -> list[Boolean]:
        """Every part, gate and subexpression under the top, each after those that it is made of."""
        needs, waiting = {}, [self.top]
        while waiting:
            if (event := waiting.pop()) not in needs:
                needs[event] = self.below(event)
                waiting += needs[event]
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            names = [each.name for each in reversed(error.args[1]) if each.is_Symbol]
            raise ModelError(f"gates: {names[0]!r} depends on itself, through {', '.join(names)}") from None

    def check(self, parts: Mapping[str, object]) -> None:
        """Raise unless each name is a part or a gate."""
        for name in (name for name in self.gates if name in parts):
            raise ModelError(f"{name!r} is both a part and a gate: must be one of them")
        used = dict.fromkeys(each.name for each in self.events if each.is_Symbol)
        for name in (name for name in used if name not in parts and name not in self.gates):
            raise ModelError(f"{name!r} is no part and no gate: {suggest(name, [*parts, *self.gates])}")
        if self.of_failures and any(isinstance(each, Connected) for each in self.events):
            raise ModelError("connected says when a network works: give it under works=, not fails=")

    def order(self, heaviest: int) -> list[str]:
        """The parts and common causes, depth first, with the largest inputs first (1), last (-1) or as is."""
        weight: dict[Boolean, int] = {}
        for event in self.events:
            weight[event] = sum(weight[each] for each in self.below(event)) or 1
        shocks = {name: shock_name(group) for group in self.groups for name in group}
        names, seen, waiting = [], set(), [self.top]
        while waiting:
            if (event := waiting.pop()) not in seen:
                seen.add(event)
                below = self.below(event)
                waiting += sorted(below, key=lambda each: -heaviest * weight[each])[::-1]
                names += [] if below else [shocks.get(event.name, event.name), event.name]
        return list(dict.fromkeys(names))


@runtime_checkable
class Assembly(Protocol):
    """What a repaired system asks of a `System`."""

    @property
    def structure(self) -> Structure: ...

    @property
    def parts(self) -> Table: ...

    @property
    def common_cause(self) -> Table: ...


def by_name(name: str, given: object) -> dict[str, Any]:
    """A mapping whose keys are names, or symbols that stand for theirs."""
    if not isinstance(given, Mapping) or not all(isinstance(key, str | sp.Symbol) for key in given):
        raise ModelError(f"{name} = {given!r:.80}: must be a mapping from names")
    for key in (key for key in given if isinstance(key, sp.Symbol) and key.is_zero is not None):
        raise ModelError(f"{name} has the symbol {key}: {_NO_ASSUMPTIONS}")
    if len(found := {str(key): value for key, value in given.items()}) < len(given):
        raise ModelError(f"{name} has a name twice, as a symbol and as text")
    return found
