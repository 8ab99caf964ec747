"""A system's structure as a tree of votes, from which its block diagram and its fault tree are both drawn."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.diagrams.canvas import Label
from derive.diagrams.words import amount, formula
from derive.picture import TooCrowded
from derive.systems.gates import AtLeast, Connected
from derive.systems.safety import SafetyFunction
from derive.systems.system import System

MOST_EVENTS = 120
"""Parts and gates, with each counted as often as it is drawn."""


class Network(NamedTuple):
    source: str
    target: str
    ends: list[tuple[str, str]]
    """Of each link."""


class Vote(NamedTuple):
    """It works while `needed` of its `inputs` do, or while they join a network. A part has no inputs."""

    label: Label = Label()
    needed: int = 0
    inputs: tuple["Vote", ...] = ()
    network: Network | None = None

    def parts(self) -> list[Label]:
        return [part for each in self.inputs for part in each.parts()] if self.inputs else [self.label]


def of_system(system: System) -> Vote:
    """A subsystem is opened, and its parts are called "subsystem.part"."""
    return _vote(system, system.structure.top, "", count())


def _vote(system: System, event: Boolean, prefix: str, drawn: Iterator[int]) -> Vote:
    if next(drawn) > MOST_EVENTS:
        raise TooCrowded(f"a diagram of more than {MOST_EVENTS} parts and gates is too large to read")
    if event.is_Symbol:
        return _named(system, event.name, prefix, drawn)
    if isinstance(event, Connected):
        source, target, *links = event.args
        network = Network(source.name, target.name, [(a.name, b.name) for _, a, b in links])
        return Vote(inputs=tuple(_vote(system, link[0], prefix, drawn) for link in links), network=network)
    inputs = tuple(_vote(system, each, prefix, drawn) for each in system.structure.below(event))
    k = int(event.args[0]) if isinstance(event, AtLeast) else len(inputs) if isinstance(event, sp.And) else 1
    return Vote(needed=len(inputs) + 1 - k if system.structure.of_failures else k, inputs=inputs)


def _named(system: System, name: str, prefix: str, drawn: Iterator[int]) -> Vote:
    if name in system.gates:
        inner = _vote(system, system.gates[name], prefix, drawn)
        return inner._replace(label=Label(prefix + name)) if inner.inputs else inner
    part = system.parts[name]
    if isinstance(part, System):
        inner = _vote(part, part.structure.top, f"{prefix}{name}.", drawn)
        return inner._replace(label=Label(prefix + name)) if inner.inputs else inner
    return Vote(Label(prefix + name, (amount(part),)))


def common_causes(system: System, prefix: str = "") -> Iterator[str]:
    for group, beta in system.common_cause.items():
        names = ", ".join(prefix + name for name in group)
        yield f"A common cause fails {names} together, with beta = {formula(beta)}."
    for name, part in system.parts.items():
        yield from common_causes(part, f"{prefix}{name}.") if isinstance(part, System) else ()


def of_guard(guard: SafetyFunction) -> Vote:
    """The channels' own failures under their vote, in series with the common cause."""
    rates = [("undetected", guard.undetected, guard.beta), ("detected", guard.detected, guard.beta_detected)]

    def block(name: str, shares: list[sp.Expr]) -> Vote:
        own = [(kind, share * rate) for (kind, rate, _), share in zip(rates, shares, strict=True)]
        return Vote(Label(name, tuple(f"{kind} {formula(rate)}" for kind, rate in own if not rate.is_zero)))

    if guard.channels == 1:
        return block("channel", [1, 1])
    channels = tuple(
        block(f"channel {i + 1}", [1 - beta for *_, beta in rates]) for i in range(guard.channels)
    )
    voted, common = Vote(needed=guard.needed, inputs=channels), block("common cause", [b for *_, b in rates])
    return Vote(needed=2, inputs=(voted, common)) if common.label.notes else voted
