"""A fitted model against its records."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from derive.distributions.base import Distribution
from derive.distributions.families import Exponential
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.core.plotting import label
from numeric.distributions.compiled import distribution
from numeric.fitting.covariates import Covariates, tallied
from numeric.fitting.histories import Histories
from numeric.fitting.lives import Terms
from numeric.fitting.sample import Sample
from numeric.fitting.visits import Visits
from numeric.markov.chains import transition_matrix
from numeric.repair.counts import NoExactSolver, expected_failures
from numeric.simulation.runner import simulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_KINDS = 40
"""The sets of covariates for which a fleet's expected failures are computed."""
_FAILURES = 2e5
"""Simulated for one plot, where there is no exact count."""
_BINS = 10


def lifetimes(sample: Sample, life: Distribution, ax: "Axes") -> None:
    """The survival function, given survival to the earliest entry, against the product-limit estimate."""
    times, left = sample.survival()
    start, end = sample.entry.min(), max(sample.low.max(), times.max(initial=0))
    ax.step([start, *times, end], [1, *left, left.min(initial=1)], where="post", label="records")
    grid = start + (end - start) * np.linspace(0, 1, 200) ** 2
    total = distribution(life).cumulative_hazard(grid)
    ax.plot(grid, np.exp(total[0] - total), label="fit")
    ax.set(xlabel="time", ylabel="share surviving" + (f", of those alive at {start:g}" if start else ""))
    ax.legend()


@np.errstate(all="ignore")
def residuals(sample: Sample, terms: Terms, ax: "Axes") -> None:
    """Cox and Snell's: each record's time as its cumulative hazard, which the model makes exponential."""
    low, high, entry = (
        terms("cumulative_hazard", each, sample.covariates.values).value
        for each in (sample.low, np.where(sample.censored, sample.low, sample.high), sample.entry)
    )
    spent = Sample(low, np.where(sample.censored, np.inf, high), entry, sample.count)
    lifetimes(spent, Exponential(1), ax)
    ax.set(xlabel="fitted cumulative hazard of each record", ylabel="share surviving")


def recurrent(data: Histories, model: RepairModel, ax: "Axes") -> None:
    """The expected failures against the mean cumulative function."""
    grid = np.linspace(data.starts.min(), data.ends.max(), 100)
    data.mean_cumulative().plot(ax)
    counts, words = _expected(model, grid, _FAILURES * len(data.ends) / (len(data.times) + 1))
    ax.plot(grid, counts - counts[0], label=words)
    ax.legend()


def fleet(data: Histories, model: RepairModel, covariates: Covariates, ax: "Axes") -> None:
    """The same for units that differ: on each step of time, the mean over those under observation."""
    grid, order = np.linspace(data.starts.min(), data.ends.max(), 100), np.lexsort(covariates.values[::-1])
    if len(tallied(covariates.values, order)[1]) > _MOST_KINDS:
        order = order[np.linspace(0, len(order) - 1, _MOST_KINDS).astype(int)]
    kinds, kind = np.unique(covariates.values[:, order], axis=1, return_inverse=True)
    models = (model.subs(dict(zip(covariates.symbols, each, strict=True))) for each in kinds.T.tolist())
    runs = _FAILURES * len(data.ends) / (len(data.times) + 1) / kinds.shape[1]
    rises = np.diff([_expected(each, grid, runs)[0] for each in models])[kind.ravel()]
    watched = (data.starts[order, None] < grid[1:]) & (data.ends[order, None] > grid[:-1])
    data.mean_cumulative().plot(ax)
    ax.plot(
        grid,
        np.append(0, ((rises * watched).sum(axis=0) / watched.sum(axis=0).clip(min=1)).cumsum()),
        label="fit",
    )
    ax.legend()


def _expected(model: RepairModel, grid: Array, runs: float) -> tuple[Array, str]:
    try:
        return expected_failures(model, grid, tol=1e-3).value, "fit"
    except (NoExactSolver, AccuracyError):
        found = simulate(model, grid, runs=int(np.clip(runs, 20, 5000)), rng=0, progress=False)
        return found.value, "fit, simulated"


def findings(visits: Visits, rows: Array, expected: Array, states: Sequence[Hashable], ax: "Axes") -> None:
    """The share of inspections that found each state, against its chance given the unit's earlier records."""
    age = (visits.time - visits.time[visits.first][visits.unit])[rows]
    shown = ~visits.exact[rows] & (age > 0)
    if not shown.any():
        raise ModelError("every record after a unit's first is a timed entry: there are no findings to plot")
    age, seen, expected = age[shown], visits.state[rows][shown], expected[shown]
    bins = np.unique(
        np.searchsorted(np.quantile(age, np.arange(1, _BINS) / _BINS), age), return_inverse=True
    )[1]

    def mean(values: Array) -> Array:
        return np.bincount(bins, values) / np.bincount(bins)

    for i, name in enumerate(states):
        if expected[:, i].any():
            (line,) = ax.plot(mean(age), mean(expected[:, i]), label=label(name))
            ax.plot(mean(age), mean(seen == i), "o", color=line.get_color(), markersize=4)
    ax.set(xlabel="time since first inspection", ylabel="share of findings (line: fit, dots: records)")
    ax.legend()


def panel(unit: Array, time: Array, state: Array, chain: MarkovChain, ax: "Axes") -> None:
    """The share in each state, against Aalen and Johansen's estimate with changes dated when seen."""
    first, size = np.flatnonzero(np.diff(unit, prepend=-1)), len(chain.states)
    last, age = np.append(first[1:], len(unit)) - 1, time - time[first][unit]
    grid = np.linspace(0, np.quantile(age[age > 0], 0.95), 100)
    seen, before = [np.bincount(state[first], minlength=size) / len(first)], first
    for t in grid[1:]:
        now, watched = first + np.bincount(unit, age <= t).astype(int) - 1, before < last
        moves = np.bincount((size * state[before] + state[now])[watched], minlength=size**2).reshape(
            size, size
        )
        moves += np.diag(~moves.any(axis=1))
        seen, before = [*seen, seen[-1] @ (moves / moves.sum(axis=1, keepdims=True))], now
    shares = seen[0] @ transition_matrix(chain, grid)
    for name, fitted, observed in zip(chain.states, shares.T, np.transpose(seen), strict=True):
        (line,) = ax.plot(grid, fitted, label=label(name))
        ax.plot(grid[::5], observed[::5], "o", color=line.get_color(), markersize=4)
    ax.set(xlabel="time since first inspection", ylabel="share of units (line: fit, dots: records)")
    ax.legend()
