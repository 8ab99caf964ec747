"""A fitted model against its records."""

from typing import Any

import numpy as np

from derive.distributions.base import Distribution
from derive.markov.chain import MarkovChain
from derive.repair.models import RepairModel
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.core.plotting import label
from numeric.distributions.compiled import distribution
from numeric.fitting.histories import Histories
from numeric.fitting.sample import Sample
from numeric.markov.chains import transition_matrix
from numeric.repair.counts import NoExactSolver, expected_failures
from numeric.simulation.runner import simulate


def lifetimes(sample: Sample, life: Distribution, ax: Any) -> None:
    """The survival function, given survival to the earliest entry, against the product-limit estimate."""
    times, left = sample.survival()
    start, end = sample.entry.min(), max(sample.low.max(), times.max(initial=0))
    ax.step([start, *times, end], [1, *left, left.min(initial=1)], where="post", label="records")
    grid = start + (end - start) * np.linspace(0, 1, 200) ** 2
    total = distribution(life).cumulative_hazard(grid)
    ax.plot(grid, np.exp(total[0] - total), label="fit")
    ax.set(xlabel="time", ylabel="share surviving" + (f", of those alive at {start:g}" if start else ""))
    ax.legend()


def recurrent(data: Histories, model: RepairModel, ax: Any) -> None:
    """The expected failures against the mean cumulative function."""
    grid = np.linspace(0, data.ends.max(), 100)
    data.mean_cumulative().plot(ax)
    try:
        ax.plot(grid, expected_failures(model, grid, tol=1e-3).value, label="fit")
    except (NoExactSolver, AccuracyError):
        runs = int(np.clip(2e5 * len(data.ends) / (len(data.times) + 1), 20, 5000))
        ax.plot(grid, simulate(model, grid, runs=runs, rng=0, progress=False).value, label="fit, simulated")
    ax.legend()


def panel(unit: Array, time: Array, state: Array, chain: MarkovChain, ax: Any) -> None:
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
