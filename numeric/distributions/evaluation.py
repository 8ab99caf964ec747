"""A life's functions and their inverse at any age: by its facts where those tell, and else by its engine."""

from contextlib import suppress
from functools import cached_property
from typing import Protocol

import numpy as np

from derive.distributions.base import Distribution
from derive.distributions.facts import EndlessJumps
from derive.errors import ModelError
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.formulas import chosen
from numeric.distributions.quantiles import Brackets, inverse

_TOTAL = "_stable_cumulative_hazard"
_RANGES = {"_sf": (1, 0), "_cdf": (0, 1), "_pdf": (0, 0), "_hazard": (0, np.inf), _TOTAL: (0, np.inf)}
"""Each function's value before the first failure can come, and after the last."""
_RATES = "_pdf", "_hazard"
_SLACK = 1e-12
"""How far rounding may take a function out of its range."""
_A_FEW_DOUBLES = 5e-16
_UNDERFLOW = 690.0
"""Beyond this cumulative hazard, S is too small for a double to tell much."""


class KnownAges(Protocol):
    """The facts of a life as numbers. Lists of ages run along the first axis."""

    @property
    def breakpoints(self) -> Array: ...
    @property
    def edges(self) -> Array: ...
    @property
    def point_masses(self) -> tuple[Array, Array]: ...
    @property
    def endpoints(self) -> tuple[Array, Array]: ...
    def past_jumps(self, t: Array) -> Array: ...


class Engine(Protocol):
    """What computes one structure of life, for any values of its parameters."""

    @property
    def smooth(self) -> bool: ...
    def at(self, name: str, t: Array, values: list[Array]) -> Array: ...
    def facts(self, values: list[Array], shape: tuple[int, ...]) -> KnownAges: ...
    def mass_at_infinity(self, values: list[Array]) -> Array: ...
    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array: ...
    def variance(self, values: list[Array]) -> Array: ...
    def laplace(self, s: Array, values: list[Array]) -> Array: ...


class Evaluation:
    """An engine with the values of its parameters. It takes arrays that are known to broadcast."""

    def __init__(self, life: Distribution, engine: Engine, values: list[Array]) -> None:
        self.life, self.engine, self.values = life, engine, values
        self.shape = np.broadcast_shapes(*{value.shape for value in values})

    @cached_property
    def facts(self) -> KnownAges:
        return self.engine.facts(self.values, self.shape)

    @cached_property
    def never(self) -> Array:
        """The mass at infinity."""
        return np.broadcast_to(self.engine.mass_at_infinity(self.values), self.shape)

    def at(self, name: str, t: Array) -> Array:
        most = 1 if name in ("_sf", "_cdf") else np.inf
        if self.engine.smooth and t.size and 0 < t.min() <= t.max() < np.inf:  # the usual case
            result = self.engine.at(name, t, self.values)
            if result.size and 0 <= result.min() <= result.max() <= most:
                return result[()]
        result = self._anywhere(name, t)
        wrong = ~((result >= -_SLACK) & (result <= most + _SLACK) | np.isnan(t))
        if wrong.any():
            time, value = np.broadcast_to(t, result.shape)[wrong][0], result[wrong][0]
            call = f"{name.removeprefix('_stable')[1:]}({time:g})"
            if name.endswith("hazard") and np.isnan(value) and not self._anywhere("_sf", t)[wrong].any():
                raise AccuracyError(f"{call} of {self.life!r} is too far in the tail to evaluate")
            raise ModelError(f"{self.life!r} is no distribution: {call} = {value:g}")
        return np.where(np.isnan(t), t, np.clip(result, 0, most))[()] + 0.0

    def _anywhere(self, name: str, t: Array) -> Array:
        before, after = np.array(_RANGES[name], dtype=float)
        early, late = ~(t >= 0), t == np.inf
        if late.any():
            after = np.where(late, self._in_the_end(name), after)
        if self.engine.smooth:
            early = early | ((t == 0) & (name not in _RATES))
        else:
            first, last = self.facts.endpoints
            early, late = early | (t < first), late | (t >= last)
            with suppress(EndlessJumps):
                if name not in _RATES and (t == first).any():
                    early = early | ((t == first) & (self.facts.point_masses[0] != first).all(axis=0))
                t = self.facts.past_jumps(t)
        t, early, late, _ = np.broadcast_arrays(t, early, late, np.empty(self.shape))
        result = np.asarray(np.where(early, before, after), dtype=float)
        asked = ~(early | late)
        # At a breakpoint the root of what should be 0 may seem complex, and has its value just beside.
        for side in (0,) if self.engine.smooth else (0, 1, -1):
            if asked.any():
                beside = t[asked] * (1 + side * _A_FEW_DOUBLES)
                result[asked] = self.engine.at(name, beside, chosen(self.values, asked))
                asked = asked & np.isnan(result)
        return result

    def _in_the_end(self, name: str) -> Array:
        if name == "_hazard":
            ended = self.facts.endpoints[1] < np.inf
            return np.where(ended, np.inf, self.engine.at(name, np.array(np.inf), self.values))
        with np.errstate(divide="ignore"):
            left = self.never
            return {"_sf": left, "_cdf": 1 - left, "_pdf": 0 * left}.get(name, -np.log(left))

    def ages(self, levels: Array) -> Array:
        """The least ages at which the cumulative hazard reaches `levels`, which have the full shape."""
        low, high = self._brackets(levels)
        sought = low < high
        values, goals = chosen(self.values, sought), levels[sought]

        def hazards(t: Array, which: Array) -> tuple[Array, Array]:
            return self._hazards(t, [v[which] if v.ndim else v for v in values], goals[which])

        high[sought] = inverse(hazards, goals, Brackets(low[sought], high[sought]), alike=not self.shape)
        return high[()]

    def _hazards(self, t: Array, values: list[Array], goals: Array) -> tuple[Array, Array]:
        """H and its slope for a search. Where that strays so far that S is 0, neither need have a value."""
        with suppress(AccuracyError):
            total = self.engine.at(_TOTAL, t, values)
            if not np.isnan(total).any():
                return total, self.engine.at("_hazard", t, values)
        near = (Evaluation(self.life, self.engine, values).at("_sf", t) != 0) | (goals > _UNDERFLOW)
        total, rate = np.full((2, len(t)), np.inf)
        total[near] = Evaluation(self.life, self.engine, chosen(values, near)).at(_TOTAL, t[near])
        return total, rate

    def _brackets(self, levels: Array) -> Brackets:
        """The stretch in which each level is reached, or the very age if a jump or an end of life is it."""
        first, last = (0.0, np.inf) if self.engine.smooth else self.facts.endpoints
        low, high = np.where(levels == np.inf, last, first), np.where(levels > 0, last, first)
        for age, before, after in () if self.engine.smooth else self._steps:
            high = np.where(after >= levels, np.minimum(high, age), high)
            low = np.where((before < levels) & (age < np.inf), np.maximum(low, age), low)
        with np.errstate(divide="ignore"), suppress(AccuracyError):  # the search can do without it
            low = np.where((levels >= -np.log(self.never)) & (high == np.inf), np.inf, low)
        return Brackets(low, np.maximum(high, first, out=np.empty(levels.shape)))

    @cached_property
    def _steps(self) -> list[tuple[Array, Array, Array]]:
        """Age 0 and each breakpoint, with H just before it and at it."""
        ages = self.facts.edges
        known = np.where(ages < np.inf, ages, 0)
        return list(zip(ages, self.at(_TOTAL, np.nextafter(known, -1)), self.at(_TOTAL, known), strict=True))
