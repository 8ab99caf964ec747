"""Refine a mesh and a contour until the transformed process equation is solved to a tolerance.

In the Laplace domain, `RepairModel.process_equation` is a linear system over ages at each s. A contour serves
a band of times however late, so the cost grows only with the logarithm of the horizon. The mesh of ages is
refined where it affects the result, and the contour is lengthened until its windows agree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.repair.items import Item
from numeric.repair.laplace.ages import Ages
from numeric.repair.laplace.bandwidth import Peaks, clearance, jump_times, oscillation
from numeric.repair.laplace.contour import SPAN, Contour
from numeric.repair.laplace.mesh import Mesh
from numeric.repair.laplace.scheme import Budget, Scheme
from numeric.repair.laplace.targets import Failures, Totals
from numeric.repair.laplace.transition import TooFine
from numeric.repair.rows import ROUNDING

_ADVICE = "ask for a larger tol, or use method='simulation'"
MOST_ATTEMPTS = 24
"""For one band of times. The budget usually runs out first."""
_LONE_MARGIN = 300
"""On the panels' own estimate of the error, while there is no earlier solution to compare with."""
_REFUND = 0.75
"""The share of a solved band's work that is given back, so that many bands can be solved but few tried."""
_SETTLED = 1e-7
"""An error below which a count and its variance can be trusted to foretell an oscillation."""
_RADIANS_PER_DEGREE = 1.5
"""Of an oscillation, that a panel of the mesh can follow."""
_SOARING = 20
"""A growth of the cumulative hazard after the horizon that may show through the contour's damping."""


class OverBudget(AccuracyError):
    """The work allowed did not reach the tolerance."""


class Solver:
    """For one item, up to the time `end`, within a budget of work."""

    def __init__(self, item: Item, end: float, tol: float, seconds: float) -> None:
        self.item, self.ages, self.budget = item, Ages(item, end, tol), Budget(seconds)
        self.jumps = jump_times(item, end * (1 + 1 / SPAN), tol)
        width, number = Peaks.of(self.ages.life)
        if self.ages.repair:
            width = min(width, Peaks.of(self.ages.repair).width)
        self.peaks = Peaks(width, number)

    def bands(self, wanted: Totals | Failures, tol: float) -> Iterator[tuple[Array, Array, Array]]:
        """From the latest down: some times, and each row and its error there.

        The error is infinite for totals that have kinks, and so must be found failure by failure.
        """
        waiting = np.ones(len(wanted.times), dtype=bool)
        while waiting.any():
            band = np.flatnonzero(waiting & (wanted.times >= wanted.times[waiting].max() / SPAN))
            before = self.budget.left
            value, error, done = _Refinement(self, wanted[band], tol).run()
            self.budget.left += _REFUND * (before - self.budget.left)
            waiting[band[done]] = False
            yield band[done], value[:, done], error[:, done]


class _Attempt(NamedTuple):
    """One solution. Its errors are relative to `scale`."""

    mesh: Mesh
    band: float
    value: Array
    scale: Array
    in_time: Array
    """From the inversion, by row and time."""
    in_age: Array
    """From the mesh, by panel and time."""
    needed: Array
    """The band that each time needs."""
    coarse: Array
    """The panels that cannot follow an oscillation."""


class _Refinement:
    """The attempts at one band of times."""

    def __init__(self, solver: Solver, wanted: Totals | Failures, tol: float) -> None:
        self.solver, self.wanted, self.tol, self.end = solver, wanted, tol, float(wanted.times.max())
        self.totals = isinstance(wanted, Totals)
        repairs = wanted.numbers.max() - 1 if isinstance(wanted, Failures) else 1
        self.layout, level = solver.ages.layout(self.end, repairs, self.totals, tol), solver.ages.life.level
        self.soars = bool(level(self.layout.edges[-1]) > _SOARING * (1 + level(self.layout.reach)))
        self.lowest = int(np.clip(-np.log10(tol), 5, 10))
        self.edges, self.degree, self.band = self.layout.edges, self.lowest, 0.0
        self.clearance = clearance(solver.jumps, wanted.clock)

    def run(self) -> tuple[Array, Array, Array]:
        """Values, errors and which are good enough: the latest at least."""
        latest, previous, best, found = self.wanted.times == self.end, None, np.inf, None
        for number in range(MOST_ATTEMPTS):
            try:
                attempt = self._attempt(number)
            except (TooFine, np.linalg.LinAlgError):
                break
            error = self._error(attempt, previous)
            good, best = error.max(axis=0) <= self.tol, min(best, error[:, latest].max())
            if good[latest].all():  # the others get one more attempt, and then a contour of their own
                again, found = found is None, (attempt.value, error * attempt.scale, good)
                if good.all() or not again:
                    break
            needed = attempt.needed[latest].max()
            longer = needed > attempt.band or attempt.in_time[:, ~good].max() > self.tol / 3
            if self.totals and self.wanted.delay and longer and (number > 1 or needed > attempt.band):
                return attempt.value, np.full(error.shape, np.inf), np.ones_like(good)
            self._refine(attempt, longer, needed)
            previous = attempt.value
        if found:
            return found
        reached = f": the error stays at {best:.0e}" if best < np.inf else ""
        raise OverBudget(
            f"the tolerance is out of reach by t = {self.wanted.clock.max():g}{reached}; {_ADVICE}"
        )

    def _attempt(self, number: int) -> _Attempt:
        """Each has another damping, so that later periods show, and more values of a random alpha."""
        solver, wanted, tol, layout = self.solver, self.wanted, self.tol, self.layout
        mesh, growth = (
            Mesh(self.edges, self.degree, layout.offset),
            layout.growth + self.soars * min(number, 4),
        )
        contour = Contour(self.end, tol / 2 ** (number % 3), self.band, growth)
        scheme = Scheme(solver.ages, mesh, contour, int(4 * 1.5**number), solver.budget)
        value, rough, scale, in_age = wanted.invert(contour, *scheme.transforms(wanted, tol))
        if not np.isfinite(value).all():
            raise AccuracyError(f"the count explodes before t = {solver.ages.end:g}")
        settled = (rough / scale).max(axis=0) + in_age.sum(axis=0) <= max(_SETTLED, tol)
        needed, in_mesh = oscillation(wanted[settled], value[:, settled], solver.item, solver.peaks, tol)
        wide = np.diff(self.edges) * in_mesh > _RADIANS_PER_DEGREE * self.degree
        coarse, band = wide & (self.edges[:-1] < layout.reach), np.maximum(needed, self.clearance)
        return _Attempt(mesh, contour.band, value, scale, rough / scale, in_age, band, coarse)

    def _error(self, attempt: _Attempt, previous: Array | None) -> Array:
        in_age, cycle = attempt.in_age.sum(axis=0), self.solver.item.cycle
        error = attempt.in_time + in_age + self.wanted.aliasing * self.tol + ROUNDING
        if attempt.mesh.degree and previous is not None:
            error += 2 * abs(attempt.value - previous) / attempt.scale
        elif attempt.mesh.degree:
            smooth = cycle.setback == 0 and cycle.factor == 1 and not self.solver.ages.life.breakpoints.size
            error += _LONE_MARGIN * in_age if self.totals and smooth and not self.soars else np.inf
        return np.where((attempt.needed > attempt.band) | attempt.coarse.any(), np.inf, error)

    def _refine(self, attempt: _Attempt, longer: bool, needed: float) -> None:
        """Lengthen the contour, halve the panels that err most, and change the degree."""
        worst, last = attempt.in_age.max(axis=1), self.degree >= self.lowest + 4
        limit = self.tol / (2 * len(worst))
        if longer:
            self.band, limit = max(2 * attempt.band, 1.1 * needed), max(limit, attempt.in_time.max() / 30)
        elif last:
            limit = min(limit, worst.max() / 4)
        if attempt.mesh.degree:
            middles = attempt.mesh.within(np.array([0.5]))
            self.edges = np.union1d(self.edges, middles[attempt.coarse | (worst > limit)])
        # The degree rises twice, and then alternates, so that no two meshes share their errors.
        self.degree = 2 * self.lowest + 9 - self.degree if last else self.degree + 2
