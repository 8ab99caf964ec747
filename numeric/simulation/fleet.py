"""Simulate a fleet of semi-Markov units, and keep the log."""

import os
from bisect import bisect
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.markov.semi import SemiMarkov
from derive.model import POSITIVE
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array, as_array
from numeric.core.errors import AccuracyError
from numeric.core.files import csv_text, write_whole
from numeric.core.progress import run_all
from numeric.core.sampling import Plan
from numeric.distributions.compiled import CompiledDistribution
from numeric.kernels.binding import Params
from numeric.linalg.rates import initial
from numeric.markov.results import shares
from numeric.markov.semi import Bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_EVENTS = 30_000_000
_UNITS = 1024
"""In one batch."""
_WINDOWS = 40
"""The desired number of stretches of history, over all units, from whose scatter the error is found."""


@stored
class Sojourns(NamedTuple):
    """The times drawn in one state, and Kolmogorov and Smirnov's test of them against its distribution."""

    entries: int
    mean: float
    deviation: float
    ks_statistic: float
    ks_p_value: float


@stored
@dataclass(frozen=True, eq=False)
class Fleet:
    """The history of a fleet up to a horizon.

    Attributes
    ----------
    entries, embedded, average
        By state: the entries, the starts included; their shares; and the shares of time.
    profit, profit_standard_error
        The reward per unit and unit of time.
    times, runs
        The horizon, and the number of units.
    """

    entries: Table
    embedded: Table
    average: Table
    profit: float
    profit_standard_error: float
    times: float
    runs: int
    method: str
    _events: tuple[Array, ...] = field(repr=False)
    _lives: dict[Hashable, CompiledDistribution] = field(repr=False)

    @cached_property
    def log(self) -> Table:
        """The columns time, unit, state and duration, in order of time. A last stay is logged whole."""
        time, unit, state, duration = (
            each[np.argsort(self._events[0], kind="stable")] for each in self._events
        )
        names = np.fromiter(self.entries, dtype=object)
        return Table(time=time, unit=unit + 1, state=names[state], duration=duration)

    @cached_property
    def sojourns(self) -> Table:
        """By state, the statistics of the durations, where there are two or more."""
        from scipy import stats  # slow to import

        found = {}
        for i, (state, life) in enumerate(self._lives.items()):
            times = self._events[3][(self._events[2] == i) & np.isfinite(self._events[3])]
            if len(times) > 1:
                test = stats.kstest(_uniform(life, times), "uniform")
                figures = times.mean(), times.std(ddof=1), test.statistic, test.pvalue
                found[state] = Sojourns(len(times), *map(float, figures))
        return Table(found)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the shares of time."""
        return shares(self.average, ax)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save the log."""
        write_whole(
            path, csv_text(list(self.log), zip(*(each.tolist() for each in self.log.values()), strict=True))
        )


def _uniform(life: CompiledDistribution, times: Array) -> Array:
    """The cdf at the times. Those at a point mass are spread evenly over its step, as the test needs."""
    found = np.array(life.cdf(times))
    for age, mass in zip(*life.point_masses(), strict=True):
        tied = np.flatnonzero(np.isclose(times, age, rtol=1e-12, atol=0))
        found[tied] -= mass * (np.arange(len(tied)) + 0.5) / max(len(tied), 1)
    return found


def simulate(model: SemiMarkov, t: ArrayLike, params: Params, start: object, plan: Plan) -> Fleet:
    units, entropy, executor, progress = plan
    bound, horizon = Bound(model, params), as_array("t", t, POSITIVE)
    if bound.shape or horizon.ndim:
        raise ModelError("t and params: a fleet's log needs one horizon, and one value for each parameter")
    index = {state: i for i, state in enumerate(model.states)}
    jumps, on_jump = np.zeros((2, len(index), len(index)))
    for matrix, table in (jumps, bound.jumps), (on_jump, bound.rewards[1]):
        for (a, b), value in table.items():
            matrix[index[a], index[b]] = value
    draw = partial(
        _histories, jumps, list(bound.lives.values()), initial(index, start, 1)[0], float(horizon), units
    )
    firsts = range(0, units, _UNITS)
    tasks = (partial(draw, first, (*entropy, first)) for first in firsts)
    time, unit, state, duration, onward = map(
        np.concatenate, zip(*run_all(tasks, len(firsts), "simulating", executor, progress), strict=True)
    )

    # Each unit's reward up to the end of each window. A stay that spans the edge of one is split there.
    stays = np.minimum(duration, horizon - time)
    windows = int(
        np.clip(horizon / stays.max() / 5, 1, -(-_WINDOWS // units))
    )  # long enough to be independent
    pace = np.array([bound.rewards[0].get(s, 0) for s in index], dtype=float)[state]
    bonus, leaves = on_jump[state, onward], time + duration
    earned = [
        np.bincount(unit, pace * np.clip(edge - time, 0, duration) + bonus * (leaves <= edge), units)
        for edge in np.linspace(0, horizon, windows + 1)[1:]
    ]
    rates = np.diff(earned, axis=0, prepend=0) * windows / horizon
    entries = np.bincount(state, minlength=len(index))
    spent = np.bincount(state, stays, len(index))
    return Fleet(
        entries=Table(zip(index, entries.tolist(), strict=True)),
        embedded=Table(zip(index, (entries / entries.sum()).tolist(), strict=True)),
        average=Table(zip(index, (spent / spent.sum()).tolist(), strict=True)),
        profit=float(rates.mean()),
        profit_standard_error=float(rates.std(ddof=1) / rates.size**0.5) if rates.size > 1 else np.nan,
        times=float(horizon),
        runs=units,
        method="simulation",
        _events=(time, unit, state, duration),
        _lives=bound.lives,
    )


def _histories(
    jumps: Array,
    lives: list[CompiledDistribution],
    start: Array,
    horizon: float,
    units: int,
    first: int,
    seed: tuple[int, ...],
) -> list[Array]:
    """The stays of one batch of units: time, unit, state, duration and next state.

    The jump chain is run ahead in blocks, so that the times in each state are drawn together.
    """
    rng, stuck = np.random.default_rng(seed), ~jumps.any(axis=1)
    ladders = [(sums / sums[-1]).tolist() for sums in (jumps + np.diag(stuck)).cumsum(axis=1)]
    unit = np.arange(first, min(first + _UNITS, units))
    state, clock = rng.choice(len(start), len(unit), p=start), np.zeros(len(unit))
    allowed, steps, taken, blocks = MOST_EVENTS * len(unit) / units, 16, 0, []
    while unit.size:
        draws = zip(state.tolist(), rng.random((len(unit), steps)).tolist(), strict=True)
        path = np.array(
            [list(accumulate(row, lambda s, u: bisect(ladders[s], u), initial=s)) for s, row in draws]
        )
        now, duration = path[:, :-1], np.full((len(unit), steps), np.inf)
        for i in np.flatnonzero(~stuck):
            duration[now == i] = lives[i].sample(int((now == i).sum()), rng)
        times = np.cumsum(np.column_stack([clock, duration]), axis=1)
        kept = times[:, :-1] < horizon
        blocks.append(
            [
                each[kept]
                for each in np.broadcast_arrays(times[:, :-1], unit[:, None], now, duration, path[:, 1:])
            ]
        )
        going, taken, allowed = times[:, -1] < horizon, taken + steps, allowed - kept.sum()
        unit, state, clock = unit[going], path[going, -1], times[going, -1]
        if allowed < 0:
            raise AccuracyError(f"the log would hold over {MOST_EVENTS:,} events: shorten t, or lower runs")
        if unit.size:
            needed = taken * (horizon / max(clock.mean(), horizon * 1e-9) - 1)
            steps = int(min(needed + 16, 2**20 / len(unit), 8 * taken))
    return [np.concatenate(column) for column in zip(*blocks, strict=True)]
