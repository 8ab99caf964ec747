"""Lines that the expected count M(t) is not below at any t beyond a horizon X, given its values up to X.

The cost under such a line moves one way, so its two ends bound the cost of every longer period.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.policies.counts import Counts


class Line(NamedTuple):
    """M(t) >= start + rate (t - X)."""

    start: float
    rate: float


def lines_below(counts: Counts, times: Array, values: Array) -> Iterator[Line]:
    """Those that hold for the model, from lower bounds on its count at ascending times that end at X."""
    rule, horizon, last = counts.rule, times[-1], values[-1]
    yield Line(last, 0)
    if counts.renews:
        yield _renewal(counts, times, values)
    if rule.factor != 1 or not (0 <= rule.worked <= rule.kept <= 1):
        return
    if not counts.pause:
        # At time t the item is no younger than its rule leaves it, and no age from there on fails less often.
        youngest = rule.worked * horizon if rule.kept == 1 and not rule.setback else 0
        yield Line(last, _hazards(counts, youngest).min())
    if counts.pause == rule.repair_time and _wears_out(counts):
        # No item is better than a new one, so each X that follows a repair time adds at least M(X).
        rate = last / (horizon + counts.pause)
        yield Line(min(_least_offset(times, values, rate), 0) + rate * horizon, rate)


def _renewal(counts: Counts, times: Array, values: Array) -> Line:
    """By Wald's identity, and by conditioning on the first renewal after t - X.

    With D(t) = M(t) - t / mean, D(t) is a mean of values of D on [0, X] if that renewal comes by t.
    Otherwise it is the mean residual life of an item older than X over the mean, less 1.
    """
    life, horizon, mean = counts.life, times[-1], float(counts.life.mean())
    rate = 1 / (mean + counts.pause)
    if counts.pause or not rate:
        return Line(rate * horizon - 1, rate)
    offset = _least_offset(times, values, rate)
    late = (1.001 + values[-1]) * (life.sf(horizon) + (mean - life.curtailed_moment(1, horizon)) / horizon)
    with np.errstate(divide="ignore"):
        residual = 0 if (counts.lives.jumps().x > horizon).any() else 1 / _hazards(counts, horizon).max()
    return Line(rate * horizon + offset - min(late, 1) * max(offset + 1 - residual * rate, 0), rate)


def _least_offset(times: Array, values: Array, rate: float) -> float:
    """A bound on M(t) - rate t up to X. Between two times, M is at least its value at the first."""
    return float((np.append(0, values[:-1]) - rate * times).min())


def has_settled(times: Array, values: Array, rate: float) -> bool:
    """Whether the count has stopped losing ground against its final rate: its later ripples dip no lower."""
    offsets, late = values - rate * times, times > times[-1] / 2
    earlier = offsets[~late & (times > times[-1] / 4)]
    return bool(earlier.size and offsets[late].min() >= earlier.min() - 1e-3 - 1e-5 * values[-1])


@lru_cache(maxsize=16)
def _profile(counts: Counts) -> tuple[Array, Array]:
    """The hazard on a mesh that resolves it, and at both ends. One that never settles may be anything."""
    try:
        ages = np.concatenate([[0], np.sort(counts.lives.resolved(1e12, panels=40).x), [np.inf]])
    except AccuracyError:
        return np.full(2, np.inf), np.array([np.inf, 0])
    return ages, counts.life.hazard(ages)


def _hazards(counts: Counts, youngest: float) -> Array:
    ages, rates = _profile(counts)
    return np.append(counts.life.hazard(youngest), rates[ages > youngest])


def _wears_out(counts: Counts) -> bool:
    """Whether the hazard never falls. A jump before the last age is a fall from infinity."""
    rates = _profile(counts)[1]
    early_jump = (counts.life.point_masses()[0] < counts.life.endpoints()[1]).any()
    return bool(not early_jump and (rates[1:] >= rates[:-1] * (1 - 1e-9)).all())
