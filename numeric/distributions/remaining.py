"""The life that remains at an age, for a life that has an engine but no formula."""

from functools import cached_property

import numpy as np

from numeric.core.arrays import Array
from numeric.distributions.areas import ByAreas
from numeric.distributions.evaluation import Engine, KnownAges
from numeric.distributions.facts import gathered

_TOTAL = "_stable_cumulative_hazard"
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SHORT = 1e-2
"""A span that adds less than this share to H would lose two digits as a difference."""


class Remaining(ByAreas):
    """`engine` from an age on, which is the last of the values."""

    smooth = False

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        *own, age = values
        if name == "_hazard":
            return self.engine.at(name, age + t, own)
        total = self._gained(t, age, own)
        if name == "_pdf":
            return self.engine.at("_hazard", age + t, own) * np.exp(-total)
        return np.exp(-total) if name == "_sf" else -np.expm1(-total) if name == "_cdf" else total

    def _gained(self, t: Array, age: Array, own: list[Array]) -> Array:
        """A difference of H, or over a short span the integral of the hazard, if the two agree."""
        before = self.engine.at(_TOTAL, age, own)
        gained = self.engine.at(_TOTAL, age + t, own) - before
        if not (short := gained < _SHORT * before).any():
            return gained
        span = np.where(short & (t < np.inf), t, 0)
        nodes = _NODES.reshape(-1, *[1] * span.ndim)
        area = (
            span / 2 * np.tensordot(_WEIGHTS, self.engine.at("_hazard", age + span * (1 + nodes) / 2, own), 1)
        )
        return np.where(short & (abs(area - gained) <= 1e-14 * before), area, np.maximum(gained, 0))

    def facts(self, values: list[Array], shape: tuple[int, ...]) -> "RemainingFacts":
        *own, age = values
        return RemainingFacts(self.engine.facts(own, shape), age, self.engine.at("_sf", age, own))


class RemainingFacts:
    """The facts of a life that lie beyond `age`, which a share `alive` reach."""

    def __init__(self, facts: KnownAges, age: Array, alive: Array) -> None:
        self._facts, self._age, self._alive = facts, age, alive

    @cached_property
    def breakpoints(self) -> Array:
        ages = self._facts.breakpoints - self._age
        return gathered(ages, 1.0 * (ages > 0))[0]

    @cached_property
    def edges(self) -> Array:
        return np.concatenate([np.zeros((1, *self.breakpoints.shape[1:])), self.breakpoints])

    @cached_property
    def point_masses(self) -> tuple[Array, Array]:
        ages, masses = self._facts.point_masses
        ahead = (ages > self._age) & (masses > 0)
        return gathered(ages - self._age, np.divide(masses, self._alive, out=0 * masses, where=ahead))

    @cached_property
    def endpoints(self) -> tuple[Array, Array]:
        first, last = self._facts.endpoints
        return np.maximum(first - self._age, 0), last - self._age

    def past_jumps(self, t: Array) -> Array:
        """`t`, or a little more where it stands for a jump that age + t falls short of by rounding."""
        for jump in self._facts.point_masses[0]:
            short = (t == jump - self._age) & (self._age + t < jump)
            t = np.where(short, np.nextafter(t, np.inf), t)
        return t
