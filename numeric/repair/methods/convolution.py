"""Successive convolutions in time, for what a transform cannot resolve: jumps, kinks and steep hazards.

Under replacement and Kijima I, the item restarts after failure k at an age v that depends only on the time w'
worked so far. So with G_k(w) the probability that failure k comes within the working time w,

    G_{k+1}(w) = G_k(w) - integral over w' <= w of S(v + w - w') / S(v) dG_k(w').

Each G is a piecewise polynomial, which may jump between panels. Under replacement, a random repair is one
more such step, and w is then the clock.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from numeric.core.arrays import Array
from numeric.core.chebyshev import Curve, basis, gauss, noise, tabulate
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import RISES, SAME_TIME, HazardTable
from numeric.repair.methods.base import Explosion, FailureByFailure, Task, coarsened, trimmed
from numeric.repair.rows import Found

SECONDS_EACH, MOST_FAILURES = 0.02, 3000
"""The usual cost of a failure, and how many are worth following where they cost far less."""
MOST_PIECES, MOST_PANELS = 2_000_000, 400
"""Gauss rules in one solution, which take a few seconds, and panels of one distribution."""
_SAME_EDGE = SAME_TIME / 10
"""Edges this close are one jump, reached by sums in different orders."""
_OVERRUN = 0.02
"""Beyond the last time, so that a kink just before it leaves no sliver of a panel to take a slope on."""
_SPENT = 12
"""A cumulative hazard at the last age from which it counts as growing without bound."""
_LONG_RISES = np.append(RISES, [60, 100, 200])
"""A steep density of earlier failures can outweigh a survival function of exp(-42)."""


class Convolution(FailureByFailure):
    name = "successive convolution"

    def applies(self, task: Task) -> bool:
        item = task.item
        return item.renews or item.accrues_age

    def cost(self, task: Task) -> float:
        return SECONDS_EACH * (task.failures + 20)  # the count's tail is followed well beyond its mean

    def failures(self, task: Task, degree: int, tol: float) -> Iterator[Found]:
        item, cycle = task.item, task.item.cycle
        ending = not item.renews and item.life.endpoints()[1] < np.inf
        end = task.end * (1 + (4 * SAME_TIME if ending or task.smooth else _OVERRUN))
        life = HazardTable.of(item.life, item.age + max(1, cycle.worked) * end, tol / 100)
        if life.final and item.age * cycle.kept + cycle.worked * end >= life.end:
            _require_passable(life, item.instant, end)
        if task.failures > MOST_FAILURES:
            raise AccuracyError(
                f"more than {MOST_FAILURES} failures by t = {end:g}: too many to count one by one"
            )
        repair = Run(HazardTable.of(item.repair, end, tol / 100), 0, 0) if item.repair else None
        steps = _Steps(degree, tol / 10, stepped=bool(item.masses(end).size) or not task.smooth)
        restarted: Curve | None = Curve(np.array([0, end]), np.ones((1, degree + 1)))
        first = np.zeros((3, len(task.times)))
        for k in range(2 * MOST_FAILURES):
            last, worked = end - k * cycle.repair_time, task.times - k * cycle.repair_time
            start = cycle.restart(item.age, 0, k * cycle.repair_time) if k else item.age
            failed = steps.following(restarted, Run(life, start, cycle.worked, item.rate(k)), last)
            if failed is None:
                return
            restarted = steps.following(failed, repair, last) if repair else failed
            found = _sampled(failed, worked, SAME_TIME * task.times)
            down = found[:, 0] - _sampled(restarted, worked, SAME_TIME * task.times)[:, 0] * [[1], [-1]]
            found = np.concatenate([found, bool(repair) * down[:, None]], axis=1)
            if k:
                yield found[0] + first, found[1]
            first = found[0] * [[0], [0], [not k]]  # the first repair is booked with the second failure
        raise AccuracyError(f"the failures by t = {end:g} are too many to count one by one")


def _require_passable(life: HazardTable, instant: bool, end: float) -> None:
    """Past its last age an item fails as soon as it is repaired. It must get there at a finite rate."""
    if instant:
        raise Explosion(f"the count explodes: by t = {end:g} failure comes at once")
    if life.level(life.end) > _SPENT:
        raise AccuracyError(f"the count is out of reach: by t = {end:g} failure may come at once")


@dataclass(frozen=True)
class Run:
    """A time drawn from `life`, with its hazard times `rate`, at the age `start` + `share` w'."""

    life: HazardTable
    start: float
    share: float
    rate: float = 1.0

    def survival(self, earlier: Array, length: Array) -> Array:
        """The probability that a run which begins at w' = `earlier` outlasts `length`."""
        age = self.start + self.share * earlier
        spent = self.life(age + length) - self.life.curve(age * (1 + _SAME_EDGE))
        return np.exp(-self.rate * spent.clip(0))

    def quadrature(self, edges: Array, at: Array, order: int) -> tuple[Array, Array, Array, Array]:
        """Gauss rules over w', a piece to a column: its index in `at`, panel, nodes, and weights times S."""
        life, (half, row, left, right) = self.life, self._pieces(edges, at)

        def spans(z: Array) -> tuple[Array, Array]:
            return np.where(half, at[row] - z, z), np.where(half, z, at[row] - z)

        earlier, length = spans(np.where(half, left, right))
        age = self.start + self.share * earlier
        live = self.rate * (life.level((age + length) * (1 - SAME_TIME)) - life.level(age)) < 60
        half, row, left, right = half[live], row[live], left[live], right[live]
        nodes, weights = gauss(order)
        earlier, length = spans(left + np.outer(nodes, right - left))
        age = self.start + self.share * earlier
        panel, later = life.curve.panel(age[order // 2]), life.curve.panel((age + length)[order // 2])
        spent = life(age + length, later) - life.curve(age, panel)
        if (brief := (length < 1e-6 * age).all(axis=0) & (panel == later)).any():  # that difference cancels
            middle = age[:, brief] + length[:, brief] / 2
            spent[:, brief] = length[:, brief] * life.curve(middle, panel[brief], slope=True)
            spent[life.final & (age + length > life.end)] = np.inf
        weight = np.outer(weights, right - left) * np.exp(-(self.rate * spent).clip(-1))
        return row, edges[1:-1].searchsorted(earlier[order // 2]), earlier, weight

    def _pieces(self, edges: Array, at: Array) -> tuple[Array, Array, Array, Array]:
        """Cut each range of w' where G or S changes its polynomial: which half and row, and from where to.

        Each half of the range is measured from its own end, so that neither w' nor w - w' loses its digits.
        """
        w, ages, share = at[:, None], self.life.curve.edges - self.start, self.share
        early = np.append(edges, ages / share if share else []) + 0 * w
        late = self.life.wait(self.start + share * w, _LONG_RISES / self.rate)
        late = np.hstack([late, (ages - share * w) / (1 - share)]) if share != 1 else late
        lower = np.clip(np.hstack([early, w - late, w]), edges[0], np.clip(w / 2, edges[0], edges[-1]))
        least = np.maximum(w - edges[-1], 0)
        most = np.maximum(np.minimum(w / 2, w - edges[0]), least)
        cuts = np.sort([lower, np.clip(np.hstack([w - early, late, w]), least, most)], axis=2)
        half, row, column = np.nonzero(np.diff(cuts, axis=2))
        return half, row, cuts[half, row, column], cuts[half, row, column + 1]


@dataclass
class _Steps:
    """The convolutions of one solution. If `stepped`, the distributions may have jumps and kinks."""

    degree: int
    tol: float
    stepped: bool
    pieces: int = 0

    def following(self, arrived: Curve | None, run: Run, last: float) -> Curve | None:
        """The cdf of the end of a run whose start has the cdf `arrived`, where it is neither 0 nor 1."""
        if arrived is None or arrived.edges[0] >= last:
            return None
        waits = run.life.wait(run.start + run.share * arrived.edges, RISES[-1] / run.rate)
        last = min(last, (arrived.edges + waits).max() * (1 + 4 * SAME_TIME))
        edges, function = self._edges(arrived, run, last), partial(self._convolved, arrived, run)
        curve = tabulate(
            function, edges, self.degree, self._rough, 2 * _SAME_EDGE * self.stepped, MOST_PANELS
        )
        return trimmed(curve.edges, curve.values, self.tol / 100)

    def _edges(self, arrived: Curve, run: Run, last: float) -> Array:
        """The edges that `arrived` needs, and where a run from one of them meets a breakpoint of the life."""
        edges = coarsened(arrived, self.tol)
        if self.stepped:
            ages = run.life.breakpoints[:, None] - run.start
            edges = np.append(edges, (ages + (1 - run.share) * edges)[ages > run.share * edges])
            edges = np.append(edges, ages / run.share if run.share else [])
        edges = np.sort(np.append(edges[(edges >= arrived.edges[0]) & (edges < last)], last))
        return edges[np.append(True, np.diff(edges) > _SAME_EDGE * edges[1:])]

    def _rough(self, left: Array, right: Array, values: Array) -> Array:
        return basis(self.degree).miss(values) > self.tol + 8 * noise(left, right, values)

    def _convolved(self, arrived: Curve, run: Run, at: Array) -> Array:
        w, jumped = at.ravel(), abs(arrived.jumps) > self.tol / 1000
        row, panel, earlier, weight = run.quadrature(arrived.edges, w, self.degree)
        self.pieces += len(row)
        if self.pieces > MOST_PIECES:
            raise AccuracyError("the failures are too many, or too irregular, to count one by one")
        running = np.bincount(row, (weight * arrived(earlier, panel, slope=True)).sum(axis=0), w.size)
        if jumped.any():
            begins = arrived.edges[:-1][jumped]
            lengths = w[:, None] - begins
            running = (
                running + (run.survival(begins, lengths.clip(0)) * (lengths >= 0)) @ arrived.jumps[jumped]
            )
        return arrived(at) - running.reshape(at.shape)


def _sampled(cdf: Curve | None, at: Array, margin: Array) -> Array:
    """The value from the right and the slope from the left, and then their errors."""
    if cdf is None:
        return np.zeros((2, 2, len(at)))
    after, before = at + margin, at - margin
    begun, moving = after > cdf.edges[0], (before > cdf.edges[0]) & (before <= cdf.edges[-1])
    value, slope = begun * cdf(at, cdf.panel(after)), moving * cdf(at, cdf.panel(before), slope=True)
    error, width = begun * cdf.local_error(before), np.diff(cdf.edges)[cdf.panel(before)]
    return np.array([[value, slope], [error, moving * error * cdf.basis.degree / width]])
