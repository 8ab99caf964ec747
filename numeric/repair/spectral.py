"""Solve the exact equation of a repair process: spectral in the effective age, and transformed in time.

In the Laplace domain, `RepairModel.process_equation` is a linear system over ages at each s. A contour serves
a band of times however late, so the cost grows only with the logarithm of the horizon. The mesh of ages is
refined where it affects the result, and the contour is lengthened until its windows agree.
"""

from typing import Any

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.repair import ripples
from numeric.repair.inversion import SPAN, Contour
from numeric.repair.items import Item
from numeric.repair.lifetime import Lifetime
from numeric.repair.series import Arrivals, Totals
from numeric.repair.stages import RISES, Matrices, Mesh, Stage, TooFine

MOST_WORK = 1e10
"""For one band of times, in units of about a nanosecond."""


class Spectral:
    """The solver for one item, up to the time `end`."""

    def __init__(self, item: Item, end: float, tol: float, most_work: float = MOST_WORK) -> None:
        self.cycle, self.age, self.end, self.most_work = item.cycle, item.age, end, most_work
        fine = max(tol / 1e4, 1e-15)
        self.life = Lifetime.of(item.life, item.age + 6 * end, fine)
        self.repair = Lifetime.of(item.repair, 2 * end, fine) if item.repair else None
        self.shift = self.cycle.idle * self.cycle.repair_time - self.cycle.setback
        # Where a random repair ages the item, the mesh must also hold the ages at which repairs begin.
        self.staged = bool(self.repair and self.cycle.idle)
        width, peaks = self.life.sharpness()
        self.sharpness = min(width, self.repair.sharpness()[0]) if self.repair else width, peaks

    def solve(self, wanted: Totals | Arrivals, tol: float) -> tuple[Array, Array]:
        """Each row at each time, and its error: infinite for totals that must be found by arrivals."""
        value, error = np.zeros((2, 4 if isinstance(wanted, Totals) else wanted.rows, len(wanted.times)))
        waiting = np.ones(len(wanted.times), dtype=bool)
        while waiting.any():
            band = np.flatnonzero(waiting & (wanted.times >= wanted.times[waiting].max() / SPAN))
            value[:, band], error[:, band], done = self._refine(wanted[band], tol)
            waiting[band[done]] = False
        return value, error

    def _refine(self, wanted: Totals | Arrivals, tol: float) -> tuple[Array, Array, Array]:
        """Values, errors and which are good enough: the latest at least."""
        end, latest = float(wanted.times.max()), wanted.times == wanted.times.max()
        edges, offset, reach, growth = self._plan(wanted, tol)
        totals, lowest = isinstance(wanted, Totals), int(np.clip(-np.log10(tol), 5, 10))
        # If the hazard soars after these times, later periods may show through: vary the damping to see.
        soars = bool(self.life.level(edges[-1]) > 20 * (1 + self.life.level(reach)))
        degree, band, previous, work, best, found = lowest, 0.0, None, 0.0, np.inf, None
        for attempt in range(24):
            mesh = Mesh(edges, degree, offset)
            contour = Contour(end, tol / 2 ** (attempt % 3), band, growth + soars * min(attempt, 4))
            try:
                table, misses, work = self._transforms(wanted, mesh, contour, work)
            except (TooFine, np.linalg.LinAlgError):
                break
            value, rough, scale, shares = wanted.invert(contour, table, misses)
            if not np.isfinite(value).all():
                raise AccuracyError(f"the count explodes before t = {self.end:g}")
            rough, spatial = rough / scale, shares.sum(axis=0)
            settled = rough.max(axis=0) + spatial <= max(1e-7, tol)
            needed, in_age = ripples.needs(
                wanted[settled], value[:, settled], self.cycle, self.sharpness, tol
            )
            coarse = (np.diff(edges) * in_age > 1.5 * degree) & (edges[:-1] < reach)

            relative = rough + spatial + wanted.aliasing * tol + 1e-13
            if previous is not None and mesh.degree:
                relative += 2 * abs(value - previous) / scale
            elif mesh.degree:  # with nothing to compare with, the panels' own estimate needs a wide margin
                relative += 300 * spatial if totals and not (soars or self.cycle.setback) else np.inf
            if needed > contour.band or coarse.any():
                relative += np.inf
            good, best = (relative <= tol).all(axis=0), min(best, relative[:, latest].max())
            if good[latest].all():
                again, found = found is None, (value, relative * scale, good)
                if good.all() or not again:
                    break

            longer = rough[:, ~good].max() > tol / 3 or needed > contour.band
            if totals and self.cycle.repair_time and longer and (attempt > 1 or needed > contour.band):
                return value, np.full(value.shape, np.inf), np.ones_like(good)
            worst = shares.max(axis=1)
            limit = tol / (2 * len(worst))
            if longer:
                band, limit = max(2 * contour.band, 1.1 * needed), max(limit, rough.max() / 30)
            elif degree >= lowest + 4:
                limit = min(limit, worst.max() / 4)
            if mesh.degree:
                edges = np.union1d(edges, mesh.within(np.array([0.5]))[coarse | (worst > limit)])
            # The degree rises twice, and then alternates, so that no two meshes share their errors.
            previous, degree = value, degree + 2 if degree < lowest + 4 else 2 * lowest + 9 - degree
        if found:
            return found
        reached = f": the error stays at {best:.0e}" if best < np.inf else ""
        raise AccuracyError(f"the tolerance is out of reach by t = {end:g}{reached}")

    def oldest(self, worked: float, repairs: float) -> float:
        """A bound on the restart age after so much work and so many repairs."""
        _, kept, slope, idle, setback, _ = self.cycle
        top = kept * self.age + slope * worked + max(self.shift, 0) * repairs
        if kept == 1 and not setback:
            return top
        # An age is never passed if even the longest spell from it ends below it.
        ages = self.age + (top - kept * self.age) * 0.5 ** np.arange(0, 60, 0.25)
        rest = float(self.repair.wait(np.zeros(1), RISES[-1])[0]) if self.repair else 0
        reached = kept * ages + slope * self.life.wait(ages, RISES[-1]) + idle * rest
        safe = (reached + self.shift <= ages) & (self.life.level(ages) < self.life.level(self.life.end) - 20)
        bounds = reached if self.staged else np.maximum(reached + self.shift, 0)
        return min(top, bounds[safe].min(initial=top))

    def _plan(self, wanted: Totals | Arrivals, tol: float) -> tuple[Array, float, float, int]:
        """The edges and offset of a first mesh, the oldest age that matters, and the contour's `growth`."""
        life, cycle, end = self.life, self.cycle, float(wanted.times.max())
        repairs = wanted.numbers.max() - 1 if isinstance(wanted, Arrivals) else 1
        low = max(self.shift + self.age * (cycle.kept == 1), 0) if self.shift >= 0 else 0.0
        if not cycle.worked:
            return np.array([low]), 1.0, low, 0
        reach, beyond = (min(self.oldest(n * end, repairs), self.oldest(n * self.end, 0)) for n in (1, 4))
        if life.level(reach) > 1e60 or (life.final and reach >= life.end * (1 - 1e-9)):
            verdict = "is out of reach" if cycle.repair_time or self.repair else "explodes"
            raise AccuracyError(f"the count {verdict}: by t = {self.end:g} failure may come at once")
        # Instant repairs let the count grow as fast as the hazard, which the contour must then damp.
        growth, level = 0, life.level(reach)
        if isinstance(wanted, Totals) and not (cycle.repair_time or self.repair) and beyond > reach * 1.2:
            power = np.log((1 + level) / (1 + life.level(reach - 0.1 * cycle.worked * end))) / 0.1
            growth = int(np.clip(power - 2.5, 0, 40))
        # Room beyond, since the mesh's end is a kink; but not so much that later failures swamp these.
        room = float(life.wait(np.array([reach]), 32 * (level + 1) * 3.0**growth)[0])
        top = min(beyond, reach + room, (reach + life.end) / 2)
        if top <= low * (1 + 1e-14):
            return np.array([low]), 1.0, low, 0
        # The offset is where the life is smooth down to 0, or else where too few failures lead to matter.
        ages = top * 0.5 ** np.arange(900)
        level = life.level(ages)
        matters = level * np.minimum(1, life.level(ages / cycle.worked)) > tol
        offset = ages[matters & ((ages > life.curve.edges[1]) | (level > 0.3))].min(initial=top)
        depth = np.log((top + offset) / (low + offset))
        steps = np.cumsum(1.2 * 1.4 ** np.arange(20))
        steps = steps[: steps.searchsorted(depth) + 1]
        inner = (top + offset) * np.exp(-depth * steps[:-1] / steps[-1]) - offset
        # A setback repeats what happens at age 0 at each multiple of itself, a derivative smoother each time.
        multiples = [
            *range(1, 1 + int(-np.log10(tol))),
            *[1.008, 1.04, 1.2, 2.1] * bool(offset < -self.shift / 100),
        ]
        kinks = -self.shift * np.array(multiples * (self.shift < 0))
        return np.unique([low, top, *inner, *kinks[kinks < top]]), offset, reach, growth

    def _transforms(
        self, wanted: Any, mesh: Mesh, contour: Contour, work: float
    ) -> tuple[Array, Array, float]:
        """What `wanted` makes of the matrices at each s, and the work done by then."""
        _, kept, slope, idle, _, _ = self.cycle
        work += len(contour.s) * (wanted.cost(len(mesh.nodes)) + 1e4)
        if work > self.most_work or len(contour.s) > (6000 if mesh.degree else 30_000):
            raise TooFine
        ages, sizes = np.append(self.age, mesh.nodes), (contour.reach, abs(contour.s[-1]))
        stages = [Stage(self.life, ages, ages, (kept, slope, 0 if self.staged else self.shift), mesh, *sizes)]
        if self.repair:
            own = mesh if self.staged else Mesh(np.zeros(1), 0)
            stages.append(Stage(self.repair, 0 * own.nodes, own.nodes, (1, idle, self.shift), own, *sizes))
        work += sum(stage.size / 4 + 200 * len(stage.grid) for stage in stages) * len(contour.s)
        if work > self.most_work:
            raise TooFine
        found = []
        held = len(ages) ** 2 + 24 * max(len(stage.grid) for stage in stages) + wanted.held(len(ages))
        for s in np.array_split(contour.s, min(len(contour.s) * held // 2**19 + 1, len(contour.s))):
            cycle, repairing = stages[0].at(s), np.zeros(len(s))
            if self.repair:
                repair = stages[1].at(s)
                cycle, repairing = _followed(cycle, repair), repair.deficit[:, 0]
            found.append(wanted.transforms(s, cycle, repairing, mesh))
        table, misses = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        return table, misses, work


def _followed(work: Matrices, repair: Matrices) -> Matrices:
    """A spell of work and then a random repair. `ended` still marks the failure."""
    deficit = work.deficit + work.ended * repair.deficit[:, :1]
    if repair.weights.shape[2] == 1:
        return Matrices(work.weights * repair.weights, work.misses * repair.weights, work.ended, deficit)
    weights = np.ascontiguousarray(work.weights)
    misses = work.misses * repair.ended[:, :1, None] + weights @ np.ascontiguousarray(repair.misses)
    return Matrices(weights @ np.ascontiguousarray(repair.weights), misses, work.ended, deficit)
