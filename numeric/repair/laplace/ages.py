"""The effective ages at which an item can restart, and a first mesh over them."""

from functools import cache, cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import RISES, HazardTable
from numeric.repair.items import Item

_ROOM = 4
"""The mesh may reach the ages of so many horizons, so that its end is far from those that matter."""
_TABLE_MARGIN = 1e4
"""The hazard is tabulated so much finer than the tolerance, as its errors add up over the cycles."""
_HOPELESS = 1e60
"""A cumulative hazard, or a growth of the age, beyond which the runs of work are lost in rounding."""
_MOST_REPAIRS = 2000
"""That add age, and are followed to bound it."""
_OVERRUN = 1.4
"""Kinks beyond this multiple of the oldest age bear only on times that the contour does not see."""
_ECHOES = 4
"""A breakpoint bends the count at the ages that lead to it, each a derivative smoother: so many get edges."""
_SHARES = np.linspace(0, 1, 65)
"""Of a range, at which a rule that is not linear is sampled for its greatest value."""


class Layout(NamedTuple):
    """A first mesh, the oldest age that matters, and how steeply the count may grow (see `Contour`)."""

    edges: Array
    offset: float
    reach: float
    growth: int = 0


class Ages:
    """For one item up to the time `end`, with the tables of its life and of a random repair time."""

    def __init__(self, item: Item, end: float, tol: float) -> None:
        self.item, self.end, cycle = item, end, item.cycle
        self.shift = cycle.idle * cycle.repair_time - cycle.setback
        # Where a random repair ages the item, the mesh must also hold the ages at which repairs begin.
        self.two_step = bool(item.repair and cycle.linear and cycle.idle)
        # A linear rule that never multiplies the age that the item had, nor adds a constant to it.
        self.plain = 0 <= cycle.kept <= 1 and cycle.worked >= 0 and cycle.setback >= 0
        self.oldest = cache(self._oldest)
        self.alphas = item.alpha.ppf([1e-15, 0.5, 1 - 1e-15]) if item.alpha else np.zeros(1)
        self.repair = HazardTable.of(item.repair, 2 * end, tol / _TABLE_MARGIN) if item.repair else None
        oldest = max(item.age + _ROOM * end, self._ceiling(_ROOM * end, 0))
        self.life = HazardTable.of(item.life, oldest + max(2 * end, 1e-6 * oldest), tol / _TABLE_MARGIN)

    def _oldest(self, worked: float, repairs: float) -> float:
        """A bound on the restart age after so much work and so many repairs."""
        top, cycle, start = self._ceiling(worked, repairs), self.item.cycle, self.item.age
        if cycle.kept == 1 and not cycle.setback and self.plain:
            return top
        # An age is never passed if even the longest run from it, or from a younger one, ends below it.
        ages = np.append(start * _SHARES, start + top * 0.5 ** np.arange(60, -0.1, -0.25))
        reached = np.maximum.accumulate(self._furthest(ages, self.life.wait(ages, RISES[-1])))
        known = self.life.final | (self.life.level(ages) < self.life.level(self.life.end) - 20)
        safe = (reached <= ages) & (known | (not self.plain)) & (ages >= start)
        return min(top, (reached - min(self.shift, 0) if self.two_step else reached)[safe].min(initial=top))

    def _furthest(self, ages: Array, worked: Array) -> Array:
        """The oldest restart after a run from each age that is no longer than `worked`."""
        idle = self.repair.wait(np.zeros(1), RISES[-1])[0] if self.repair else self.item.cycle.repair_time
        lengths = worked[:, None, None] * (_SHARES[-1:] if self.plain else _SHARES)[:, None]
        return self.item.effect(ages[:, None, None], lengths, idle, self.alphas)[0].max(axis=(1, 2))

    def _ceiling(self, worked: float, repairs: float) -> float:
        """The same bound, whatever the life is."""
        age, cycle = self.item.age, self.item.cycle
        if self.plain:
            return cycle.kept * age + cycle.worked * worked + max(self.shift, 0) * repairs
        if not self._worsens:
            return age + worked + self.end
        top, most = age, self.item.most_failures(self.end)
        for repairs in count(1):
            before, top = top, max(top, self._furthest(top * _SHARES, worked + 0 * _SHARES).max())
            if top <= before * (1 + 1e-12) or repairs >= most:
                break
            if repairs > _MOST_REPAIRS or not top < _HOPELESS * (age + worked):
                raise AccuracyError(f"the count is out of reach: by t = {self.end:g} the age may have soared")
        return top

    @cached_property
    def _worsens(self) -> bool:
        """Whether a repair may leave the item older than the clock alone would."""
        spans = (self.item.age + _ROOM * self.end) * np.append(0, 0.5 ** np.arange(0, 30, 0.5))
        age, worked, idle = spans[:, None, None], spans[:, None], self.item.cycle.repair_time
        following = self.item.effect(age, worked, idle, self.alphas)[0]
        return bool((following > (age + worked + idle) * (1 + 1e-9)).any())

    def layout(self, end: float, repairs: float, totals: bool, tol: float) -> Layout:
        """For times up to `end`, after at most so many repairs; for the `totals`, or failure by failure."""
        life, item, cycle = self.life, self.item, self.item.cycle
        low = self.shift + item.age * (cycle.kept == 1) if self.plain and self.shift >= 0 else 0.0
        if item.renews:
            return Layout(np.array([low]), 1.0, low)
        reach, beyond = (
            min(self._ceiling(n * end, repairs), self.oldest(n * self.end, 0)) for n in (1, _ROOM)
        )
        growth, level, masses = 0, life.level(reach), item.masses(self.end)
        if level > _HOPELESS or (life.final and reach >= life.end * (1 - 1e-9)):
            verdict = "explodes" if item.instant else "is out of reach"
            raise AccuracyError(f"the count {verdict}: by t = {self.end:g} failure may come at once")
        if (masses <= reach).any():  # the count would jump from one age to the next
            raise AccuracyError("the count is out of reach: a repair may leave the item at a point mass")
        # Instant repairs let the count grow as fast as the hazard, which the contour must then damp.
        if totals and item.instant and beyond > reach * 1.2 and self.plain:
            power = np.log((1 + level) / (1 + life.level(reach - 0.1 * cycle.worked * end))) / 0.1
            growth = int(np.clip(power - 2.5, 0, 40))
        # Room beyond, since the mesh's end is a kink; but not so much that later failures swamp these.
        room = float(life.wait(np.array([reach]), 32 * (level + 1) * 3.0**growth)[0])
        top = min(beyond, reach + room, (reach + masses.min(initial=life.end)) / 2)
        if top <= low * (1 + 1e-14):
            return Layout(np.array([low]), 1.0, low)
        offset = self._offset(top, tol)
        kinks = self._kinks(offset, tol)
        edges = np.append(_graded(low, top, offset), kinks[kinks < _OVERRUN * reach])
        edges = np.unique([low, top, *edges[(edges > low * (1 + 1e-9)) & (edges < top * (1 - 1e-9))]])
        return Layout(edges[np.append(np.diff(edges) > 1e-14 * edges[1:], True)], offset, reach, growth)

    def _offset(self, top: float, tol: float) -> float:
        """Where the life is smooth down to 0, or else where too few failures lead to matter."""
        ages, life = top * 0.5 ** np.arange(900), self.life
        level, share = life.level(ages), self.item.cycle.worked
        matters = level * np.minimum(1, life.level(ages / share) if share > 0 else 1) > tol
        return float(ages[matters & ((ages > life.curve.edges[1]) | (level > 0.3))].min(initial=top))

    def _kinks(self, offset: float, tol: float) -> Array:
        """The breakpoints of the life and the ages that lead to them. A setback makes one of age 0."""
        kinks, kept = [self.life.breakpoints], self.item.cycle.kept
        for _ in range(_ECHOES if kept > 0 else 0):
            kinks.append((kinks[-1] - self.shift) / kept)
        if self.shift < 0:
            singular = offset < -self.shift / 100  # then the first multiple needs grading, as age 0 does
            multiples = [*range(1, 1 + int(-np.log10(tol))), *[1.008, 1.04, 1.2, 2.1] * bool(singular)]
            kinks.append(-self.shift * np.array(multiples))
        return np.concatenate(kinks)


def _graded(low: float, top: float, offset: float) -> Array:
    """Inner edges, whose steps in ln(age + offset) widen towards 0, where ever fewer restarts are."""
    depth = np.log((top + offset) / (low + offset))
    steps = np.cumsum(1.2 * 1.4 ** np.arange(20))
    steps = steps[: steps.searchsorted(depth) + 1]
    return (top + offset) * np.exp(-depth * steps[:-1] / steps[-1]) - offset
