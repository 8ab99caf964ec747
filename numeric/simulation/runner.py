"""Simulate any model: seeding, batches, workers and standard errors."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.semi import SemiMarkov
from derive.model import NONNEGATIVE, require_count
from derive.repair.models import FailureModes, RepairModel
from numeric.core.arrays import Array, as_array, settings, widened, with_params
from numeric.core.progress import run_all
from numeric.kernels.binding import Params, bind, require
from numeric.simulation import chains, fleet, repairs
from numeric.simulation.sampling import Summary

MOST_RUNS, MOST_NUMBERS = 8192, 2**21
"""In one batch."""


def simulate(
    model: Any,
    t: Any,
    params: Params = None,
    *,
    runs: int = 10_000,
    start: Any = None,
    initial_age: Any = 0,
    rng: np.random.Generator | int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Any:
    """Simulate histories of a model, and estimate its quantities at each time with standard errors.

    Parameters
    ----------
    model
        A repair model, a list of them as independent failure modes, or a `MarkovChain`. For a `SemiMarkov`,
        `t` is one horizon and `runs` the units of a fleet, and the result keeps the whole log.
    t, params
        Times, and values for the free symbols. They broadcast. Each set of values gets the same seeds.
    runs
        The number of histories. They are made in batches, so memory does not grow with it.
    start, initial_age
        How a history begins: a chain's as in `transient`, and a repair model's as in `expected_failures`.
    rng
        A NumPy Generator, or a seed.
    executor
        A `concurrent.futures.Executor` for the batches. The result does not depend on it.
    progress
        Whether a long run shows its progress, if standard error is a terminal.

    >>> import derive
    >>> found = simulate(derive.MinimalRepair(derive.Weibull(2, 2)), 10, rng=1)
    >>> bool(abs(found.value - 25) < 4 * found.standard_error < 0.25)
    True
    """
    if isinstance(model, RepairModel | list | tuple):
        model = FailureModes.of(model)
    kinds = FailureModes | MarkovChain | SemiMarkov
    require("model", model, kinds, "a repair model, a list of them, a MarkovChain or a SemiMarkov")
    logged, repaired = isinstance(model, SemiMarkov), isinstance(model, FailureModes)
    runs, entropy = require_count("runs", runs, least=1 if logged else 2), seed(rng)
    if repaired and start is not None:
        raise ModelError(f"start = {start!r:.80}: is for chains; a repair model takes initial_age")
    if not repaired and np.any(initial_age):
        raise ModelError(f"initial_age = {initial_age!r:.80}: is for repair models; a chain takes start")
    if logged:
        return fleet.simulate(model, t, params, runs, entropy, executor, progress, start)
    values, inner = bind(model, params)
    times = as_array("t", t, NONNEGATIVE)
    times = np.broadcast_to(times, with_params(inner, t=times))
    if not times.size:
        raise ModelError(f"t = {t!r}: with params, must give at least one time")

    parts = []
    for where, own in settings(values, inner):
        distinct, back = np.unique(times[where], return_inverse=True)
        plan = (
            repairs.sampler(model, own, distinct, initial_age)
            if repaired
            else chains.sampler(model, own, distinct, start)
        )
        size = int(np.clip(MOST_NUMBERS // (plan.width * len(distinct)), 1, MOST_RUNS))
        tasks = (
            partial(_batch, plan.draw, plan.counted, (*entropy, i), min(size, runs - done))
            for i, done in enumerate(range(0, runs, size))
        )
        tally = reduce(_merge, run_all(tasks, -(-runs // size), "simulating", executor, progress))
        parts.append((where, back.reshape(times[where].shape), tally))
    return plan.finish(_summary(times, runs, parts))


def seed(rng: np.random.Generator | int | None) -> list[int]:
    """Entropy drawn from a Generator or a seed."""
    try:
        return np.random.default_rng(rng).integers(2**32, size=4).tolist()
    except (TypeError, ValueError):
        raise ModelError(f"rng = {rng!r:.80}: must be a NumPy Generator, or a seed of 0 or more") from None


class _Tally(NamedTuple):
    runs: int
    mean: dict[str, Array]
    squares: dict[str, Array]
    """Summed about the mean."""
    counts: Array


def _batch(draw: Any, counted: str | None, entropy: tuple[int, ...], runs: int) -> _Tally:
    drawn = draw(np.random.default_rng(entropy), runs)
    mean = {name: each.mean(axis=0) for name, each in drawn.items()}
    squares = {name: each.var(axis=0) * runs for name, each in drawn.items()}
    counts = np.zeros((len(next(iter(mean.values()))), 0), dtype=int)
    if counted:
        most = drawn[counted].max() + 1
        counts = np.array([np.bincount(column, minlength=most) for column in drawn[counted].T])
    return _Tally(runs, mean, squares, counts)


def _merge(a: _Tally, b: _Tally) -> _Tally:
    runs, most = a.runs + b.runs, max(a.counts.shape[1], b.counts.shape[1])
    gap = {name: b.mean[name] - a.mean[name] for name in a.mean}
    return _Tally(
        runs,
        {name: a.mean[name] + gap[name] * (b.runs / runs) for name in gap},
        {name: a.squares[name] + b.squares[name] + gap[name] ** 2 * (a.runs * b.runs / runs) for name in gap},
        widened(a.counts, most) + widened(b.counts, most),
    )


def _summary(times: Array, runs: int, parts: list[tuple[Any, Array, _Tally]]) -> Summary:
    def placed(arrays: Iterator[Array]) -> Array:
        whole = None
        for (where, back, _), array in zip(parts, arrays, strict=True):
            whole = np.empty(times.shape + array.shape[1:]) if whole is None else whole
            whole[(*where, *[slice(None)] * (array.ndim - 1))] = array[back]
        return np.asarray(whole)[()]

    tallies = [tally for _, _, tally in parts]
    names, most = list(tallies[0].mean), max(each.counts.shape[1] for each in tallies)
    return Summary(
        times[()],
        runs,
        {name: placed(each.mean[name] for each in tallies) for name in names},
        {name: placed(np.sqrt(each.squares[name] / runs / (runs - 1)) for each in tallies) for name in names},
        placed(widened(each.counts, most) / runs for each in tallies),
    )
