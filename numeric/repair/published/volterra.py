"""Solve a published repair equation by adaptive collocation.

With the coefficients of `derive.repair.conditioning.Terms`, the equation is

    M(t) = F(t) + c * integral over 0 < s < t - T of (M(t - lag(s)) - M(s + T - lag(s))) f(s).

As it stands it is ill-conditioned: with c = 1 and a short lag, M(t) all but cancels from it. So let
R(t, s) = M(t) - M(t - lag(s)) and D(t) = integral of R(t, s) f(s). Between any a and t it reads

    c (D(t) - D(a)) + integral of (1 - c F(u - T)) dM(u) - c * integral of R(u, u - T) f(u - T) du
        = F(t) - F(a),

in which each term is small when the others are. M is a polynomial on each panel [a, t], fixed by this
balance at the panel's nodes. The life enters as a piecewise polynomial too, so a density that is
infinite at 0, or jumps, needs no special rule.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from derive.repair.conditioning import Terms
from numeric.core.arrays import Array
from numeric.core.chebyshev import EPS, Curve, approximate, basis, gauss, noise
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import CompiledDistribution
from numeric.repair.hazard import smooth_spans

MOST_PANELS = 6000
"""Tried, in one solution: several seconds' worth."""
_KINKED, _MOST_KINKS = 5, 100
"""Each renewal leaves M a derivative smoother, so only the kinks of so many are worth an edge."""


def solve(
    law: CompiledDistribution, terms: Terms, times: Array, degree: int, tol: float
) -> tuple[Array, Array]:
    """M at `times`, all beyond the repair time, and the error of interpolating to them."""
    end = float(times.max())
    if terms.factor == 1 and terms.lost == terms.paused == 0:
        return _without_lag(law, terms.repair_time, times, degree, tol), np.zeros(times.shape)
    # Where little else is left in the balance, the survival function is needed to relative accuracy.
    floor = min(1, abs(1 - terms.factor) + terms.lost + terms.paused / end)
    slight = (tol * floor / 10) ** 0.5 * bool(terms.repair_time)
    life = approximate(law.sf, smooth_spans(law, 0, end), degree, tol / 100, max(floor, 1e-280), slight)
    curve = _March(life, terms, degree, _kinks(law, terms.repair_time)).run(end, tol)
    return curve(times), curve.local_error(times)


def _without_lag(
    law: CompiledDistribution, repair_time: float, times: Array, degree: int, tol: float
) -> Array:
    """With c = 1 and no lag the balance is S(t - T) dM = dF, which can be integrated where S underflows."""
    total = approximate(law.cumulative_hazard, smooth_spans(law, 0, times.max()), degree, tol / 100, floor=1)
    graded = repair_time * (1 + 0.5 ** np.arange(50))
    edges = np.concatenate([total.edges, total.edges + repair_time, graded, times])
    edges = np.unique(edges.clip(repair_time, times.max()))
    nodes, weights = gauss(4 * degree)
    ages = edges[:-1] + np.outer(nodes, np.diff(edges))
    slopes = total(ages, slope=True) * np.exp(total(ages - repair_time) - total(ages))
    rises = np.append(0, np.cumsum(weights @ slopes * np.diff(edges)))
    return law.cdf(repair_time) + rises[edges.searchsorted(times)]


def _kinks(law: CompiledDistribution, repair_time: float) -> Array:
    """Where the first few renewals can come at breakpoints of the life, or at once. M bends there."""
    if not (ages := law.breakpoints()).size:
        return ages
    found = last = ages
    for _ in range(_KINKED):
        if len(last := np.unique(np.add.outer(last, np.append(0, ages)) + repair_time)) > _MOST_KINKS:
            break
        found = np.union1d(found, last)
    return found


class _March:
    def __init__(self, life: Curve, terms: Terms, degree: int, kinks: Array) -> None:
        self.life, self.terms, self.space = life, terms, basis(degree)
        self.gauss, self.kinks = gauss(degree), kinks
        # Beyond `reach` the survival function no longer changes, to the accuracy that was asked of it.
        falling = np.flatnonzero(life.values[:, 0] > life.values[:, -1])
        self.reach = life.edges[falling[-1] + 1] if falling.size else 0.0
        edges = np.append(life.edges[life.edges < terms.repair_time], terms.repair_time)
        panels = np.arange(len(edges) - 1)[:, None]
        self.past = Curve(edges, 1 - life(self.space.spread(edges[:-1], edges[1:]), panels))
        self.level = float(self.past.values[-1, -1]) if panels.size else 0.0
        self.pending = 0.0  # D at the end of the last panel

    def run(self, end: float, tol: float) -> Curve:
        start, first = self.terms.repair_time, self.life.edges[1]
        width = max(first, start / 4) if start else first
        for _ in range(MOST_PANELS):
            stop = self.next_edge(start, width, end)
            with np.errstate(all="ignore"):
                rise, pending = self.collocate(start, stop)
                edges, values = np.array([start, stop]), self.level + rise
                allowed = tol * max(1, self.level) + noise(edges[0], edges[1], values)
                excess = self.space.miss(values) / allowed
            width = stop - start
            if not excess <= 1 and width > 64 * EPS * stop:
                width *= 0.5 if excess < 100 else 0.25
                continue
            if not np.isfinite(excess):
                raise AccuracyError(
                    f"the count explodes, or the survival function underflows, near t = {stop:g}"
                )
            self.past = Curve(np.append(self.past.edges, stop), np.vstack([self.past.values, values]))
            start, self.level, self.pending = stop, values[-1], pending
            if stop == end:
                return self.past
            width *= 2.5 if excess < 0.03 else 1.5 if excess < 0.3 else 1
        raise AccuracyError(f"{MOST_PANELS} panels reached only t = {start:g} of {end:g} at this tolerance")

    def next_edge(self, start: float, width: float, end: float) -> float:
        """About `width` on, but on a point T + k lag(0) if one is in reach: M may have a kink at each."""
        origin, period = self.terms.repair_time, self.terms.paused
        stop = start + max(width, 32 * EPS * start)
        if (ahead := self.kinks[(self.kinks > start * (1 + 1e-12)) & (self.kinks < min(stop, end))]).size:
            return float(ahead[0])
        if stop >= end:
            return end
        if period > 1e-9 * width:
            kink = origin + period * np.floor((stop - origin) / period)
            if kink > start * (1 + 16 * EPS):
                return float(kink)
        return stop

    def pieces(
        self, origin: float, cuts: Array, low: Array, high: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Gauss rules in s - origin between the cuts of each row, a piece to a column.

        Returns each piece's row, nodes and weights, and its panel of the life.
        """
        shifted = self.life.edges[1:-1] - origin
        edges = shifted[(shifted > low.min()) & (shifted < high.max())]
        cuts = np.column_stack([low, high, cuts, np.broadcast_to(edges, (len(low), len(edges)))])
        cuts = np.sort(np.clip(cuts, low[:, None], high[:, None]), axis=1)
        row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        left, right = cuts[row, column], cuts[row, column + 1]
        nodes, weights = self.gauss
        return (
            row,
            left + np.outer(nodes, right - left),
            np.outer(weights, right - left),
            shifted.searchsorted(right),
        )

    def rise(self, width: float, offset: Array, s: Array, age: Array, weight: Array) -> Array:
        """Weighted sums down each column of R(t, s), where t is `offset` into the panel and t - lag(s) = age.

        Each sum is a row: its coefficients in the panel's Chebyshev series, then a constant.
        """
        lag, degree = self.terms.lost * s + self.terms.paused, self.space.degree
        out = np.zeros((s.shape[1], degree + 1))
        old = (lag - offset).sum(axis=0) > 0  # the pieces that reach back beyond the panel
        if old.any():
            ages = age[:, old]
            behind = self.level - self.past(ages, self.past.panel(ages.mean(axis=0)))
            out[old, -1] = (weight[:, old] * behind).sum(axis=0)
        alike = old & (len(offset) == 1)  # there the part inside the panel is the same all down the column
        x, back = offset / width, np.minimum(lag, offset) / width
        out[alike, :-1] = _differences(x[:1, alike], x[:1, alike], weight[:, alike].sum(axis=0), degree)
        out[~alike, :-1] = _differences(x[:, ~alike], back[:, ~alike], weight[:, ~alike], degree)
        return out

    def collocate(self, start: float, stop: float) -> tuple[Array, float]:
        """The rise of M from `start` to each node, and D at `stop`."""
        c, repair_time, kept, gained, lost, paused = self.terms
        space, life, width = self.space, self.life, stop - start
        offsets, degree = width * space.nodes, space.degree
        worked = (start - repair_time) + offsets  # the latest first failure that is repaired by each node
        nodes = np.arange(degree)

        # D at each node, with cuts where t - lag(s) crosses an edge of M.
        if lost > 0:
            high = np.minimum(worked[1:], self.reach)
            edges = self.past.edges[self.past.edges > start - paused - lost * high[-1]]
            cuts = ((start - edges) + (offsets[1:, None] - paused)) / lost
            row, s, weight, panel = self.pieces(0, cuts, np.zeros(degree), high)
            weight *= -life(s, panel, slope=True)
        else:
            row, s, weight = nodes, np.zeros((1, degree)), 1 - life(worked[None, 1:])
        age = worked[row + 1] - lost * s + gained
        pending = (row == nodes[:, None]) @ self.rise(width, offsets[None, row + 1], s, age, weight)

        # The other two integrals, from node to node, with cuts where the restart age crosses an edge.
        cuts = (self.past.edges - gained) / kept - worked[0] if kept > 0 else np.empty(0)
        cuts = np.tile(cuts[(cuts > 0) & (cuts < width)], (degree, 1))
        row, offset, weight, panel = self.pieces(worked[0], cuts, offsets[:-1], offsets[1:])
        s = worked[0] + offset
        parts = c * self.rise(width, offset, s, kept * s + gained, weight * life(s, panel, slope=True))
        moments = np.einsum(
            "ij,ijk->jk", weight * (1 - c + c * life(s, panel)), chebvander(2 * offset / width - 1, degree)
        )
        parts[:, :-1] += moments @ space.series_slope[:, 1:] / width
        balance = c * pending + (row <= nodes[:, None]) @ parts

        survival = life(start + offsets)
        known = survival[0] - survival[1:] + c * self.pending - balance[:, -1]
        try:
            series = np.linalg.solve(balance[:, :-1], known)
        except np.linalg.LinAlgError:
            series = np.full(degree, np.nan)
        shapes = chebvander(2 * space.nodes - 1, degree)[:, 1:]
        return (shapes - shapes[0]) @ series, pending[-1, :-1] @ series + pending[-1, -1]


def _differences(x: Array, step: Array, weight: Array, degree: int) -> Array:
    """Column sums of weight * (T_j(x) - T_j(x - step)) for j = 1 to `degree`, on [0, 1].

    A recurrence for the divided differences keeps the accuracy of a short step.
    """
    sums = np.empty((x.shape[1], degree))
    here = 4 * x - 2
    back, weight = here - 4 * step, 2 * step * weight
    value, earlier, quotient, before = here, np.full_like(here, 2), np.ones_like(back), np.zeros_like(back)
    for j in range(degree if x.size else 0):
        sums[:, j] = (weight * quotient).sum(axis=0)
        quotient, before = value + back * quotient - before, quotient
        value, earlier = here * value - earlier, value
    return sums
