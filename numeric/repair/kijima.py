"""Kijima I in time, for a hazard that climbs too steeply to be transformed.

After failure k the item restarts at an age v that depends only on the time w' worked so far. So with G_k(w)
the probability that failure k comes within the working time w,

    G_{k+1}(w) = G_k(w) - integral over w' < w of S(v + w - w') / S(v) dG_k(w').

With instant repair, v does not depend on k, and the sum of these is one equation for the count M:

    F(w) = integral over w' < w of S(v + w - w') / S(v) dM(w').
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from numeric.core.arrays import Array
from numeric.core.chebyshev import Curve, basis, gauss, noise, split
from numeric.core.errors import AccuracyError
from numeric.repair.ages import coarsened, trimmed
from numeric.repair.items import Item
from numeric.repair.lifetime import Lifetime
from numeric.repair.stages import RISES

MOST_FAILURES, MOST_PIECES, MOST_PANELS = 3000, 2_000_000, 1000


def count(item: Item, times: Array, degree: int, tol: float) -> tuple[Array, Array]:
    """M at `times` for instant repair, by collocation, and the error of interpolating to them."""
    end, alpha, space = float(times.max()), item.cycle.worked, basis(degree)
    life = Lifetime.of(item.life, item.age + end, max(tol / 100, 1e-15))
    if life.final and item.age + alpha * end >= life.end:
        raise AccuracyError(f"the count explodes at t = {(life.end - item.age) / alpha:g}")
    past, level, spent = Curve(np.zeros(1), np.zeros((0, degree + 1))), 0.0, life.curve(np.array(item.age))
    width, slopes = life.curve.edges[1], (space.series_slope @ space.to_series)[:, 1:]
    for _ in range(MOST_PANELS):
        start = past.edges[-1]
        edges = np.append(past.edges, min(start + width, end))
        width, w = edges[-1] - start, space.spread(edges[-2], edges[-1])[1:]
        row, panel, earlier, weight = _quadrature(edges, life, item.age, alpha, w, degree)
        old, known = panel < len(past.values), -np.expm1(spent - _total(life, item.age + w))
        if old.any():
            rates = past(earlier[:, old], panel[old], slope=True)
            known -= np.bincount(row[old], (weight[:, old] * rates).sum(axis=0), degree)
        shapes = weight[:, ~old, None] * chebvander(2 * (earlier[:, ~old] - start) / width - 1, degree)
        system = (row[~old] == np.arange(degree)[:, None]) @ shapes.sum(axis=0) @ slopes / width
        size = abs(system).max(axis=1) + 1e-300
        values = level + np.append(0, np.linalg.lstsq(system / size[:, None], known / size)[0])
        excess = space.miss(values) / (max(tol, 1e-12) * max(1, level))
        if excess <= 1:
            past, level = Curve(edges, np.vstack([past.values, values])), values[-1]
            if edges[-1] == end:
                return past(times), past.local_error(times)
        elif width < 1e-12 * start:
            break
        width *= 2 if excess < 0.03 else 1.2 if excess <= 1 else 0.4
    raise AccuracyError(f"the count explodes, or the tolerance is out of reach, near t = {past.edges[-1]:g}")


def arrivals(item: Item, times: Array, degree: int, tol: float) -> Iterator[tuple[Array, Array]]:
    """For each failure after the first: its probability by each time and its density, and their errors."""
    end, cycle = float(times.max()), item.cycle
    life = Lifetime.of(item.life, item.age + end, max(tol / 100, 1e-15))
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
    """G_{k+1} at the working times `at`."""
    row, panel, earlier, weight = _quadrature(
        arrived.edges, life, start, alpha, at.ravel(), arrived.basis.degree
    )
    pieces.append(len(row))
    waiting = (weight * arrived(earlier, panel, slope=True)).sum(axis=0)
    return arrived(at) - np.bincount(row, waiting, at.size).reshape(at.shape)


def _quadrature(
    edges: Array, life: Lifetime, start: float, alpha: float, at: Array, order: int
) -> tuple[Array, Array, Array, Array]:
    """Gauss rules over w', a piece to a column: its index in `at`, panel, nodes, and weights times S.

    Each half of the range is measured from its own end, so that neither w' nor w - w' loses its digits.
    """
    w, ages = at[:, None], life.curve.edges
    early = np.concatenate([edges, (ages - start) / alpha]) + 0 * w
    late = life.wait(start + alpha * w, np.append(RISES, [60, 100, 200]))
    late = np.hstack([late, (ages - start - alpha * w) / (1 - alpha)]) if alpha < 1 else late
    lower = np.clip(np.hstack([early, w - late, w]), edges[0], np.clip(w / 2, edges[0], edges[-1]))
    least = np.maximum(w - edges[-1], 0)
    upper = np.clip(
        np.hstack([w - early, late, w]), least, np.maximum(np.minimum(w / 2, w - edges[0]), least)
    )
    cuts = np.sort([lower, upper], axis=2)
    half, row, column = np.nonzero(np.diff(cuts, axis=2))
    left, right = cuts[half, row, column], cuts[half, row, column + 1]

    def spans(z: Array) -> tuple[Array, Array]:
        return np.where(half, at[row] - z, z), np.where(half, z, at[row] - z)

    earlier, spell = spans(np.where(half, left, right))
    age = start + alpha * earlier
    live = life.level(age + spell) - life.level(age) < 60
    half, row, left, right = half[live], row[live], left[live], right[live]
    nodes, weights = gauss(order)
    earlier, spell = spans(left + np.outer(nodes, right - left))
    age = start + alpha * earlier
    panel = life.curve.panel(age[order // 2])
    spent = _total(life, age + spell, life.curve.panel((age + spell)[order // 2])) - life.curve(age, panel)
    if (brief := (spell < 1e-6 * age).all(axis=0)).any():  # where that difference cancels
        middle = age[:, brief] + spell[:, brief] / 2
        spent[:, brief] = spell[:, brief] * life.curve(middle, panel[brief], slope=True)
    weight = np.outer(weights, right - left) * np.exp(-spent.clip(-1))
    return row, edges[1:-1].searchsorted(earlier[order // 2]), earlier, weight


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
