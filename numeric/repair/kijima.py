"""Kijima I failure by failure, for a hazard that climbs too steeply to be transformed.

After failure k the item restarts at an age v that depends only on the time w' worked so far. So with G_k(w)
the probability that failure k comes within the working time w,

    G_{k+1}(w) = G_k(w) - integral over w' < w of S(v + w - w') / S(v) dG_k(w').
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from numeric.arrays import Array
from numeric.chebyshev import Curve, basis, gauss, noise, split
from numeric.errors import AccuracyError
from numeric.repair.ages import coarsened, trimmed
from numeric.repair.items import Item
from numeric.repair.lifetime import Lifetime
from numeric.repair.stages import RISES

MOST_FAILURES, MOST_PIECES = 3000, 2_000_000


def arrivals(item: Item, times: Array, degree: int, tol: float) -> Iterator[tuple[Array, Array]]:
    """For each failure after the first: its probability by each time and its density, and their errors."""
    end, cycle = float(times.max()), item.cycle
    life = Lifetime.of(item.life.cumulative_hazard, item.age + end, max(tol / 100, 1e-15))
    _refuse_too_many(item, life, end)
    spent = life.curve(np.array(item.age))
    edges = np.union1d([0, end], (life.curve.edges - item.age).clip(0, end))
    arrived = _fitted(lambda w: -np.expm1(spent - _total(life, item.age + w)), edges, degree, tol / 10)
    pieces: list[int] = []
    for k in range(1, 2 * MOST_FAILURES):
        last, start = end - k * cycle.repair_time, cycle.restart(item.age, 0, k * cycle.repair_time)
        if arrived is None or arrived.edges[0] >= last:
            return
        if sum(pieces) > MOST_PIECES:
            break
        latest = arrived.edges + life.wait(start + cycle.worked * arrived.edges, RISES[-1])
        last = min(last, max(latest.max(), arrived.edges[-1]))
        edges = coarsened(arrived, tol / 10)
        following = partial(_following, arrived, life, start, cycle.worked, pieces)
        arrived = _fitted(following, np.append(edges[edges < last], last), degree, tol / 10)
        if arrived is not None:
            worked = times - k * cycle.repair_time
            begun = worked > arrived.edges[0]
            moving = begun & (worked <= arrived.edges[-1])
            error, width = begun * arrived.local_error(worked), np.diff(arrived.edges)[arrived.panel(worked)]
            slope, slope_error = moving * arrived(worked, slope=True), moving * error * degree / width
            yield np.array([arrived(worked), slope]), np.array([error, slope_error])
    raise AccuracyError(f"the failures by t = {end:g} are too many, or too irregular, to count one by one")


def _refuse_too_many(item: Item, life: Lifetime, end: float) -> None:
    """Follow an item whose every spell spends the mean hazard."""
    age, clock, delay = np.array([item.age]), 0.0, item.cycle.repair_time
    for _ in range(MOST_FAILURES):
        wait = life.wait(age, 1)
        age, clock = item.cycle.restart(age, wait, delay), clock + wait[0] + delay
        if clock >= end or (not life.final and life.level(age) + 1 >= life.level(life.end)):
            return
    raise AccuracyError(f"the count explodes, or passes {MOST_FAILURES} too steeply, before t = {end:g}")


def _total(life: Lifetime, ages: Array, panel: Array | None = None) -> Array:
    return np.where(life.final & (ages > life.end), np.inf, life.curve(ages, panel))


def _following(
    arrived: Curve, life: Lifetime, start: float, alpha: float, pieces: list[int], at: Array
) -> Array:
    """G_{k+1} at the working times `at`. The integral is over the last spell, x = w - w'."""
    w = at.reshape(-1, 1)
    age, edges = start + alpha * w, life.curve.edges
    parts = [w - arrived.edges, life.wait(age, np.append(RISES, [60, 100, 200])), (age - edges) / alpha]
    parts += [(edges - age) / (1 - alpha)] if alpha < 1 else []
    cuts = np.sort(
        np.clip(np.hstack(parts), np.maximum(w - arrived.edges[-1], 0), w - arrived.edges[0]), axis=1
    )
    row, column = np.nonzero(np.diff(cuts, axis=1))
    left, right, age = cuts[row, column], cuts[row, column + 1], age[row, 0]
    live = life.level(age + (1 - alpha) * left) - life.level(age - alpha * left) < 60
    row, left, right, age = row[live], left[live], right[live], age[live]
    pieces.append(len(row))

    nodes, weights = gauss(arrived.basis.degree)
    x, middle = left + np.outer(nodes, right - left), (left + right) / 2
    now = _total(life, age + (1 - alpha) * x, life.curve.panel(age + (1 - alpha) * middle))
    then = life.curve(age - alpha * x, life.curve.panel(age - alpha * middle))
    density = arrived(w[row, 0] - x, arrived.panel(w[row, 0] - middle), slope=True)
    waiting = weights @ (density * np.exp(np.minimum(then - now, 1))) * (right - left)
    return arrived(at) - np.bincount(row, waiting, at.size).reshape(at.shape)


def _fitted(function: Callable[[Array], Array], edges: Array, degree: int, tol: float) -> Curve | None:
    """A cdf as a curve, over the part of the range where it is neither 0 nor 1."""
    space = basis(degree)
    known: dict[tuple[float, float], Array] = {}
    while len(edges) < 300:
        spans = list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
        new = [span for span in spans if span not in known]
        known.update(zip(new, function(space.spread(*np.transpose(new))), strict=True))
        values = np.array([known[span] for span in spans])
        finer = split(edges, space.miss(values) > tol + 8 * noise(edges[:-1], edges[1:], values))
        if len(finer) == len(edges):
            return trimmed(edges, values, tol / 100)
        edges = finer
    raise AccuracyError("the times of failure are too irregular to resolve at this tolerance")
