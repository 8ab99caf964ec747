"""A `System` on arrays. It runs on its decision diagram, so it needs no closed form."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from derive.distributions.base import Distribution
from derive.model import Structure, template_of
from derive.systems.diagram import FAILED, WORKS, Diagram, diagram
from derive.systems.system import System
from numeric.core.arrays import Array, flatten
from numeric.distributions import diagrams
from numeric.distributions.areas import ByAreas
from numeric.distributions.facts import gathered
from numeric.kernels.kernel import Kernel, kernel

_UNDERFLOW = 1e-250
_INSTANTS = np.array([1e-150, 1e-100])
"""A density that is infinity times 0 at age 0 is a power of the age at these."""


class Life(Protocol):
    """What a system asks of its compiled parts."""

    def pdf(self, t: Array) -> Array: ...
    def hazard(self, t: Array) -> Array: ...
    def cumulative_hazard(self, t: Array) -> Array: ...
    def breakpoints(self) -> Array: ...
    def point_masses(self) -> tuple[Array, Array]: ...
    def endpoints(self) -> tuple[Array, Array]: ...


Compile = Callable[[Distribution, list[Array]], Life]


class _Layout(NamedTuple):
    """Where the parameters of a system's events come from."""

    plan: Diagram
    derived: list[tuple[Kernel, list[int]]]
    """Those that are not the system's own, such as 1 - beta, with the places of their arguments."""
    families: list[tuple[Distribution, list[int], Array]]
    """A template, its events, and the places of their parameters. Each family is evaluated in one call."""


@lru_cache(maxsize=64)
def _layout(template: System) -> _Layout:
    plan = diagram(template.structure)
    place = {slot: i for i, (_, slot, _) in enumerate(Structure(template).parameters)}
    own, members = len(place), dict[Distribution, dict[int, list[int]]]()
    for i, name in enumerate(plan.events):
        life = template.events[name]
        places = [place.setdefault(value, len(place)) for _, value, _ in Structure(life).parameters]
        members.setdefault(template_of(life), {})[i] = places
    kernels = [kernel(expr, sorted(expr.free_symbols, key=str)) for expr in list(place)[own:]]
    families = [(life, list(each), np.array(list(each.values()), int).T) for life, each in members.items()]
    return _Layout(plan, [(each, [place[symbol] for symbol in each.args]) for each in kernels], families)


class Events:
    """The lives of a diagram's events. Each function has a row for each event, over the points of `shape`."""

    def __init__(self, system: System, values: list[Array], shape: tuple[int, ...], compile: Compile) -> None:
        self.plan, derived, families = _layout(template_of(system))
        values = [*values, *(function(*(values[i] for i in places)) for function, places in derived)]
        if any(each.ndim for each in values):
            table = np.array([flatten(each, shape) for each in values])
        else:
            table = np.array(values)[:, None]
        self.shape = shape
        self.families = [(numbers, compile(life, list(table[places]))) for life, numbers, places in families]

    def rows(self, work: Callable[[Life], Array]) -> Array:
        found = np.empty((len(self.plan.events), math.prod(self.shape)))
        for numbers, life in self.families:
            found[numbers] = work(life)
        return found

    def chances(self, t: Array) -> tuple[Array, Array]:
        """Of working at t, and of having failed. One call gives both, each accurate in its own tail."""
        logs = self.rows(lambda life: life.cumulative_hazard(t))
        np.negative(logs, out=logs)
        return np.exp(logs), np.negative(np.expm1(logs, out=logs), out=logs)


class Assembled(ByAreas):
    """The formulas of a `System`, for `CompiledDistribution`."""

    smooth = False

    def __init__(self, system: System, compile: Compile) -> None:
        self.system, self.compile = system, compile

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        shape = np.broadcast_shapes(np.shape(t), *{np.shape(each) for each in values})
        events, times = Events(self.system, values, shape, self.compile), flatten(t, shape)
        up, down = events.chances(times)
        if name in ("_sf", "_cdf"):
            return diagrams.chances(events.plan, up, down, WORKS if name == "_sf" else FAILED).reshape(shape)
        with np.errstate(all="ignore"):
            found = self._rate(name, events, times, up, down)
            if (early := np.isnan(found) & (times == 0)).any():
                near, far = (flatten(self.at(name, each, values), shape) for each in _INSTANTS)
                limit = np.where(
                    np.isclose(near, far, rtol=1e-12, atol=0), near, np.where(near > far, np.inf, 0)
                )
                found = np.where(early, limit, found)
        return found.reshape(shape)

    def _rate(self, name: str, events: Events, times: Array, up: Array, down: Array) -> Array:
        """The density is the sum of the events' own, each times the chance that it decides the matter."""
        plan, (sf,) = events.plan, diagrams.chances(events.plan, up, down, WORKS)
        if name == "_stable_cumulative_hazard":
            (cdf,) = diagrams.chances(plan, up, down, FAILED)
            found = np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(sf))
        else:
            pdf = (events.rows(lambda life: life.pdf(times)) * diagrams.birnbaum(plan, up, down)).sum(axis=0)
            found = pdf if name == "_pdf" else pdf / sf
        if name != "_pdf" and (far := sf < _UNDERFLOW).any():
            totals = events.rows(lambda life: life.cumulative_hazard(times))
            hazards = (
                events.rows(lambda life: life.hazard(times)) if name == "_hazard" else np.zeros(up.shape)
            )
            found[far] = diagrams.tail(plan, totals[:, far], down[:, far], hazards[:, far])[name == "_hazard"]
            if name == "_hazard":  # in the end the survivors have just the path of least hazard

                def least(level: diagrams.Level, works: Array, failed: Array) -> Array:
                    return np.minimum(works + hazards[level.event], failed)

                final = diagrams.upward(plan, least, (np.inf, 0), len(times))[plan.roots[0]]
                found = np.where(far & (times == np.inf), final, found)
        return found

    def facts(self, values: list[Array], shape: tuple[int, ...]) -> "SystemFacts":
        return SystemFacts(Events(self.system, values, shape, self.compile))


class SystemFacts:
    """As `Facts`, from those of the parts."""

    def __init__(self, events: Events) -> None:
        self._events = events

    def _all(self, ages: Callable[[Life], Array]) -> Array:
        """The distinct ages of every event, flat over the points."""
        points = math.prod(self._events.shape)
        found = [ages(life) for _, life in self._events.families]
        found = [np.broadcast_to(each, (*each.shape[:2], points)).reshape(-1, points) for each in found]
        every = np.unique(np.vstack(found), axis=0)
        return gathered(every, np.ones(every.shape))[0]

    def _shaped(self, rows: Array) -> Array:
        return rows.reshape(len(rows), *self._events.shape)

    @cached_property
    def breakpoints(self) -> Array:
        return self._shaped(self._all(lambda life: life.breakpoints()))

    @cached_property
    def edges(self) -> Array:
        return np.concatenate([np.zeros((1, *self._events.shape)), self.breakpoints])

    @cached_property
    def point_masses(self) -> tuple[Array, Array]:
        """Let the events that jump at an age do so one after another."""
        events, ages = self._events, self._all(lambda life: life.point_masses()[0])
        masses = np.zeros(ages.shape)
        for age, mass in zip(ages, masses, strict=True):
            up, down = events.chances(np.where(age < np.inf, age, 0))
            if not age.any():
                mass[:] = diagrams.chances(events.plan, up, down, FAILED)
                continue
            falls = events.rows(partial(_fall, age=age))
            for i in np.flatnonzero(falls.any(axis=1)):
                mass += falls[i] * diagrams.birnbaum(events.plan, up, down)[i]
                up[i], down[i] = up[i] + falls[i], np.maximum(down[i] - falls[i], 0)
        ages, masses = gathered(ages, masses)
        return self._shaped(ages), self._shaped(masses)

    @cached_property
    def endpoints(self) -> tuple[Array, Array]:
        """A system lasts as long as its best path, and a path as its worst part."""
        plan = self._events.plan

        def lasting(ages: Array) -> Array:
            def join(level: diagrams.Level, works: Array, failed: Array) -> Array:
                return np.maximum(np.minimum(works, ages[level.event]), failed)

            return diagrams.upward(plan, join, (0, np.inf), ages.shape[1])[plan.roots[0]].reshape(
                self._events.shape
            )

        first = lasting(self._events.rows(lambda life: life.endpoints()[0]))
        return first, lasting(self._events.rows(lambda life: life.endpoints()[1]))

    def past_jumps(self, t: Array) -> Array:
        """Each part sees to that itself."""
        return t


def _fall(life: Life, age: Array) -> Array:
    ages, masses = life.point_masses()
    return np.where(ages == age, masses, 0).sum(axis=0)
