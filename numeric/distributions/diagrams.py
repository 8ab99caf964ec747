"""A decision diagram's probabilities on arrays, a level at a time, as sums of positive terms."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from derive.systems.diagram import FAILED, WORKS, Diagram, decisive
from numeric.core.arrays import Array

_ENTRIES = 2**21
"""Nodes times points at once, which bounds the memory."""


class Level(NamedTuple):
    """The nodes that ask about one event, and those that they lead to."""

    event: int
    nodes: slice
    works: Array
    failed: Array


@lru_cache(maxsize=64)
def _levels(plan: Diagram) -> list[Level]:
    events, works, failed = np.array(plan.nodes).T
    starts = 2 + np.flatnonzero(np.diff(events[1:]))
    spans = map(slice, starts, [*starts[1:], len(events)])
    return [Level(events[span.start], span, works[span], failed[span]) for span in spans]


def upward(
    plan: Diagram, join: Callable[[Level, Array, Array], Array], ends: tuple[float, float], points: int
) -> Array:
    """A row for each node, from those of its two sides. `ends` are the values at `FAILED` and `WORKS`."""
    values = np.empty((len(plan.nodes), points))
    values[FAILED], values[WORKS] = ends
    for level in _levels(plan):
        values[level.nodes] = join(level, values[level.works], values[level.failed])
    return values


def _each(plan: Diagram, up: Array, down: Array, end: int) -> Array:
    def join(level: Level, works: Array, failed: Array) -> Array:
        works *= up[level.event]
        failed *= down[level.event]
        return np.add(works, failed, out=works)

    return upward(plan, join, (end == FAILED, end == WORKS), up.shape[1])


def _runs(plan: Diagram, *arrays: Array) -> Iterator[list[Array]]:
    step = max(1, _ENTRIES // len(plan.nodes))
    return ([each[:, i : i + step] for each in arrays] for i in range(0, max(arrays[0].shape[1], 1), step))


def chances(plan: Diagram, up: Array, down: Array, end: int) -> Array:
    """For each root the chance of reaching `end`, given a row of chances of working and failing by event."""
    return np.hstack([_each(plan, p, q, end)[list(plan.roots)] for p, q in _runs(plan, up, down)])


def birnbaum(plan: Diagram, up: Array, down: Array) -> Array:
    """For each event, the chance that it decides whether the system works."""
    found = []
    for works, failed in _runs(gaps := decisive(plan), up, down):
        gap = _each(gaps, works, failed, WORKS)[list(gaps.roots)]
        reach, total = np.zeros(gap.shape), np.zeros(works.shape)
        reach[plan.roots[0]] = 1
        for event, nodes, one, other in reversed(_levels(plan)):
            total[event] = (reach[nodes] * gap[nodes]).sum(axis=0)
            np.add.at(reach, one, reach[nodes] * works[event])
            np.add.at(reach, other, reach[nodes] * failed[event])
        found.append(total)
    return np.hstack(found)


@np.errstate(all="ignore")
def tail(plan: Diagram, totals: Array, down: Array, hazards: Array) -> tuple[Array, Array]:
    """The cumulative hazard and the hazard, from the events' own, where the chance of working underflows."""

    def sides(level: Level, works: Array, failed: Array) -> tuple[Array, Array]:
        return works - totals[level.event], failed + np.log(down[level.event])

    logs = upward(plan, lambda *each: np.logaddexp(*sides(*each)), (-np.inf, 0), totals.shape[1])

    def join(level: Level, works: Array, failed: Array) -> Array:
        """Given that the system works, the event's part does with the first of these weights."""
        one, other = sides(level, logs[level.works], logs[level.failed])
        first, second = 1 / (1 + np.exp(other - one)), 1 / (1 + np.exp(one - other))
        needed = -np.expm1(np.minimum(logs[level.failed] - logs[level.works], 0))
        with_it = works + np.where(needed > 0, hazards[level.event] * needed, 0)
        return np.where(first > 0, first * with_it, 0) + np.where(second > 0, second * failed, 0)

    total, rate = -logs[plan.roots[0]], upward(plan, join, (0, 0), totals.shape[1])[plan.roots[0]]
    return total, np.where(total == np.inf, np.inf, rate)
