"""The mean count under replacement or instant Kijima I repair, by collocation one panel at a time.

The restart age v depends only on the time w' of the last failure, and not on how many came before. So the
convolutions of `numeric.repair.methods.convolution` add up to one Volterra equation for the count M:

    F(w) = integral over w' < w of S(v + w - w') / S(v) dM(w').
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from derive.repair.conditioning import Terms, terms
from numeric.core.arrays import Array
from numeric.core.chebyshev import Curve
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import HazardTable
from numeric.repair.items import coefficients
from numeric.repair.methods.base import Explosion, Method, Part, Task, converge
from numeric.repair.methods.convolution import Run
from numeric.repair.published import volterra
from numeric.repair.rows import Found

MOST_PANELS = 1000
"""Tried, in one solution. They widen as the count grows smooth, so more mean an explosion."""
FINEST = 1e-12
"""An equation of the first kind loses digits, so no panel is held to less."""


class VolterraMarching(Method):
    name = "Volterra collocation"

    def applies(self, task: Task) -> bool:
        item = task.item
        plain = (item.renews and not item.age and item.model.has_published_equation) or (
            item.accrues_age and item.instant and item.cycle.factor == 1 and not item.poisson
        )
        return plain and task.mean_only and not item.masses(task.end).size

    def cost(self, task: Task) -> float:
        # Renewals may oscillate all along, and take a few panels each. Under Kijima I they soon blur.
        return 0.4 + 0.01 * task.failures * task.item.renews

    def solve(self, task: Task, budget: float) -> Iterator[Part]:
        item, solver = task.item, partial(_count, task)
        if item.renews:  # the published equation is then exact, and takes a fixed repair time too
            solver = partial(
                volterra.solve, item.life, Terms(*coefficients(item.model, item.values, terms)), task.times
            )
        value, error = converge(solver, task.tol, lambda value: np.maximum(1, value))
        yield slice(None), (value + np.expm1(-task.item.first_hazard(task.times)))[None], error[None]


def _count(task: Task, degree: int, tol: float) -> Found:
    """M at the task's times, and the error of interpolating to them."""
    item, end, share = task.item, task.end, task.item.cycle.worked
    run = Run(HazardTable.of(item.life, item.age + max(1, share) * end, tol / 100), item.age, share)
    if run.life.final and item.age + share * end >= run.life.end:
        raise Explosion(f"the count explodes at t = {(run.life.end - item.age) / share:g}")
    past, level, width = Curve(np.zeros(1), np.zeros((0, degree + 1))), 0.0, run.life.curve.edges[1]
    for _ in range(MOST_PANELS):
        start = past.edges[-1]
        edges = np.append(past.edges, min(start + width, end))
        width, values = edges[-1] - start, level + _rise(run, past, edges)
        excess = past.basis.miss(values) / (max(tol, FINEST) * max(1, level))
        if excess <= 1:
            past, level = Curve(edges, np.vstack([past.values, values])), values[-1]
            if edges[-1] == end:
                return past(task.times), past.local_error(task.times)
        elif width < FINEST * start:
            break
        width *= 2 if excess < 0.03 else 1.2 if excess <= 1 else 0.4
    raise AccuracyError(f"the count explodes, or the tolerance is out of reach, near t = {past.edges[-1]:g}")


def _rise(run: Run, past: Curve, edges: Array) -> Array:
    """Of M, from the start of the last panel to each of its nodes."""
    space, start, width = past.basis, edges[-2], edges[-1] - edges[-2]
    degree, w = space.degree, space.spread(edges[-2], edges[-1])[1:]
    row, panel, earlier, weight = run.quadrature(edges, w, degree)
    old, known = panel < len(past.values), 1 - run.survival(np.zeros(1), w)
    if old.any():
        rates = past(earlier[:, old], panel[old], slope=True)
        known -= np.bincount(row[old], (weight[:, old] * rates).sum(axis=0), degree)
    shapes = weight[:, ~old, None] * chebvander(2 * (earlier[:, ~old] - start) / width - 1, degree)
    slopes = (space.series_slope @ space.to_series)[:, 1:] / width
    system = (row[~old] == np.arange(degree)[:, None]) @ shapes.sum(axis=0) @ slopes
    size = abs(system).max(axis=1) + 1e-300
    return np.append(0, np.linalg.lstsq(system / size[:, None], known / size)[0])
