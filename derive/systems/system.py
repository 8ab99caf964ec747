"""A system of independent parts, as a block diagram, a fault tree or a network."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import sympy as sp

from derive.distributions import facts
from derive.distributions.base import Distribution, as_distribution
from derive.distributions.counterparts import is_frozen
from derive.distributions.formulas import AGE
from derive.distributions.pieces import earliest, latest
from derive.errors import ModelError, suggest
from derive.model import FRACTION, Value, Visitor, exact, require_count
from derive.systems import cuts
from derive.systems.diagram import Diagram, diagram, rebuilt
from derive.systems.gates import event
from derive.systems.parts import Probability, share_of
from derive.systems.probability import Chances, chances
from derive.systems.repaired import RepairedSystem
from derive.systems.structure import Structure, by_name, shock_name
from derive.table import Table


@dataclass(frozen=True, repr=False, kw_only=True)
class System(Distribution):
    """The life of independent parts, of which some must work.

    Parameters
    ----------
    works, fails
        One of the two: names joined by &, |, `AtLeast` and `connected`. A name is true when its part works,
        or under `fails` when it has failed. A name may occur any number of times.
    parts
        By name, a life, which may be a `System` or a `Standby`, or the probability of being failed from 0.
    gates
        By name, an expression that the name stands for.
    common_cause
        By a group of like parts, the share beta of each one's hazard or probability that fails them all.

    >>> from derive import Exponential
    >>> (a, b, c), rate = sp.symbols("a b c"), sp.Symbol("lambda", positive=True)
    >>> pumps = System(works=a & (b | c), parts=dict.fromkeys("abc", Exponential(rate)))
    >>> pumps.mean(), [sorted(each) for each in pumps.cut_sets()]
    (2/(3*lambda), [['a'], ['b', 'c']])
    """

    works: Any = None
    fails: Any = None
    parts: Any
    gates: Any = Table()
    common_cause: Any = Table()

    def __post_init__(self) -> None:
        if (self.works is None) == (self.fails is None):
            raise ModelError("a System needs one of works and fails")
        side = "works" if self.fails is None else "fails"
        parts = {name: _part(name, each) for name, each in by_name("parts", self.parts).items()}
        gates = {name: event(f"gates[{name!r}]", each) for name, each in by_name("gates", self.gates).items()}
        self._set(**{side: event(side, getattr(self, side))}, parts=Table(parts), gates=Table(gates))
        self._set(common_cause=_groups(self.common_cause, parts))
        self.structure.check(parts)

    @cached_property
    def structure(self) -> Structure:
        """Which parts must work, whatever their lives."""
        of_failures = self.works is None
        top = self.fails if of_failures else self.works
        return Structure(top, of_failures, self.gates, tuple(self.common_cause))

    @property
    def _diagram(self) -> Diagram:
        return diagram(self.structure)

    @cached_property
    def events(self) -> Table:
        """The independent lives by name: the parts' own, and one for each common cause."""
        lives = dict(self.parts)
        for group, beta in self.common_cause.items():
            whole = self.parts[group[0]]
            lives |= dict.fromkeys(group, share_of(whole, 1 - exact(beta)))
            lives[shock_name(group)] = share_of(whole, beta)
        return Table(lives)

    @property
    def timeless(self) -> bool:
        """Whether each part is a probability, so that the chance of being failed never changes."""
        return all(isinstance(p, Probability) or getattr(p, "timeless", False) for p in self.parts.values())

    def cut_sets(self, largest: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts whose failure fails the system, the smallest first, up to that size."""
        return cuts.minimal_sets(self._diagram, True, _size(largest))

    def path_sets(self, largest: int | None = None) -> list[frozenset[str]]:
        """The minimal sets of parts that keep the system working, the smallest first, up to that size."""
        return cuts.minimal_sets(self._diagram, False, _size(largest))

    def repaired(self, repairs: Mapping[Any, Any] | Distribution, crews: int | None = None) -> RepairedSystem:
        """The system with its parts repaired, by `crews` crews or else by one each. See `RepairedSystem`."""
        return RepairedSystem(self, repairs, crews)

    def _map(self, visit: Visitor) -> Self:
        """The parts of a group stay alike, and the structure is not checked again."""
        leader = {name: group[0] for group in self.common_cause for name in group}
        lives = {
            name: life._map(visit) for name, life in self.parts.items() if leader.get(name, name) == name
        }
        betas = {group: visit("beta", beta, FRACTION) for group, beta in self.common_cause.items()}
        mapped = copy.copy(self)
        mapped._set(parts=Table({name: lives[leader.get(name, name)] for name in self.parts}))
        mapped._set(common_cause=Table(betas), structure=self.structure)
        return mapped

    def _general(self) -> tuple[Self, dict[sp.Symbol, sp.Expr]]:
        return self, {}  # with its own values, the terms of like parts are gathered

    def _arguments(self) -> dict[str, object]:
        return {name: value for name, value in super()._arguments().items() if value not in (None, {})}

    @property
    def _lives(self) -> list[Distribution]:
        return [self.events[name] for name in self._diagram.events]

    def _chances(self, works: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        """The chance of working, given that of each part."""
        return chances(self._diagram, [Chances(p := works(life), 1 - p) for life in self._lives]).works

    @cached_property
    def _over_time(self) -> Chances:
        return chances(self._diagram, [*map(_chances_of, self._lives)])

    def _sf(self) -> sp.Expr:
        return self._over_time.works

    def _cdf(self) -> sp.Expr:
        return self._over_time.failed

    def _pdf(self) -> sp.Expr:
        return self._over_time.density

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._from_the_smaller()

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*{age for life in self._lives for age in life.breakpoints()})

    def _point_masses(self) -> sp.Tuple:
        ages = {age for life in self._lives for age in life.point_masses()}
        later = facts.jumps(self._outline()) if ages - {0} else ()
        return sp.Tuple(*[(0, self.cdf(0))] * (0 in ages), *later)

    def _support(self) -> sp.Tuple:
        """A system lasts as long as its best path, and a path as its worst part."""
        ends = []
        for side, usual in enumerate((sp.S.Zero, sp.oo)):
            ages = [life.support()[side] for life in self._lives]
            if all(age == usual for age in ages):
                ends.append(usual)
                continue
            self._sf()  # which refuses a system that is too large

            def lasts(i: int, works: sp.Expr, failed: sp.Expr, ages: list[sp.Expr] = ages) -> sp.Expr:
                return latest(
                    [(earliest([(ages[i], sp.true), (works, sp.true)]), sp.true), (failed, sp.true)]
                )

            ends.append(rebuilt(self._diagram, lasts, [sp.S.Zero, sp.oo])[self._diagram.roots[0]])
        return sp.Tuple(*ends)

    def _mass_at_infinity(self) -> sp.Expr:
        masses = {life.mass_at_infinity() for life in self._lives}
        return sp.S.Zero if masses == {0} else self._chances(lambda life: life.mass_at_infinity())


def _chances_of(life: Distribution) -> Chances:
    if isinstance(life, Probability):
        return Chances(1 - exact(life.failed), exact(life.failed))
    return Chances(life.sf(AGE), life.cdf(AGE), life.pdf(AGE))


def _size(largest: int | None) -> int | None:
    return None if largest is None else require_count("largest", largest)


def _part(name: str, value: Distribution | Value) -> Distribution:
    if isinstance(value, Distribution) or is_frozen(value):
        return as_distribution(f"parts[{name!r}]", value)
    try:
        return Probability(FRACTION.apply("", value))
    except ModelError:
        rule = "must be a life, such as Weibull(2, 100), or a probability between 0 and 1"
        raise ModelError(f"parts[{name!r}] = {value!r:.80}: {rule}") from None


def _groups(given: object, parts: Mapping[str, Distribution]) -> Table:
    if not isinstance(given, Mapping) or not all(isinstance(key, tuple | frozenset) for key in given):
        raise ModelError(
            f"common_cause = {given!r:.80}: must map groups to betas, as {{('a', 'b'): 0.1}} does"
        )
    groups, seen = {}, set()
    for key, beta in given.items():
        group = tuple(sorted(map(str, key)))
        for name in group:
            if name not in parts or name in seen:
                problem = "is named twice" if name in seen else f"is no part; {suggest(name, parts)}"
                raise ModelError(f"common_cause: {name!r} {problem}")
            seen.add(name)
        if len({parts[name] for name in group}) != 1 or len(group) < 2:
            raise ModelError(
                f"common_cause has the group {group}: must be two or more parts with the same life"
            )
        groups[group] = FRACTION.apply(f"common_cause[{group}]", beta)
    return Table(groups)
