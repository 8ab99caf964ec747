"""Monte Carlo: seeding, batches, workers and standard errors, for any kind of history."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial, reduce
from types import EllipsisType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.model import NONNEGATIVE
from numeric.core.arrays import Array, as_array, settings, widened, with_params
from numeric.core.errors import AccuracyError
from numeric.core.progress import run_all

Draw = Callable[[np.random.Generator, int], dict[str, Array]]
"""Named quantities for so many runs, each of shape (runs, times, ...). It must be picklable."""

Index = tuple[int | slice | EllipsisType, ...]

MOST_RUNS, MOST_NUMBERS = 8192, 2**21
"""In one batch, which should stay in the processor's cache."""
_PILOT = 2
"""Histories that are drawn first and dropped: if they explode, that shows far sooner than in a batch."""
MOST_EVENTS = 2_000_000
"""In one history."""
_LAP = 1024
"""The events over which the pace of the histories is measured."""


class Sampler(NamedTuple):
    """Histories of one model, at one set of parameters."""

    draw: Draw
    width: int
    """How many numbers a run holds for each time, which sets the size of a batch."""
    counted: str | None = None
    """A quantity of whole numbers, of shape (runs, times), whose whole distribution is wanted."""


@dataclass(frozen=True)
class Summary:
    """Each quantity over all runs. The leading axes are those that the times and parameters broadcast to."""

    times: Array
    runs: int
    mean: dict[str, Array]
    standard_error: dict[str, Array]
    shares: Array
    """Along the last axis, the share of runs in which the counted quantity was 0, 1, 2, ..."""


class Pace:
    """Stops histories that would take too many events to reach the horizon."""

    def __init__(self, end: float) -> None:
        self.end, self.events, self.left = end, 0, np.inf

    def check(self, clock: Array) -> None:
        """Call at each event, with the times of the runs that go on."""
        self.events += 1
        if self.events % _LAP == 0:
            left = float((self.end - clock).sum())
            if _LAP * left >= (MOST_EVENTS - self.events) * (self.left - left) and clock.size:
                raise AccuracyError(
                    f"the count explodes, or needs over {MOST_EVENTS:,} events in a run: "
                    f"{self.events:,} reached only t = {clock.min():g} of {self.end:g}"
                )
            self.left = left


class Plan(NamedTuple):
    """How many histories to draw, from which entropy, and where."""

    runs: int
    entropy: list[int]
    executor: Executor | None = None
    progress: bool = True


def summarise(
    sampler: Callable[[list[Array], Array], Sampler],
    values: list[Array],
    shape: tuple[int, ...],
    t: ArrayLike,
    plan: Plan,
) -> Summary:
    """Draw from `sampler(parameters, ascending times)` at each set of the parameters `values`."""
    times, runs, parts = as_array("t", t, NONNEGATIVE), plan.runs, []
    times = np.broadcast_to(times, with_params(shape, t=times))
    if not times.size:
        raise ModelError(f"t = {t!r}: with params, must give at least one time")
    for where, own in settings(values, shape):
        distinct, back = np.unique(times[where], return_inverse=True)
        draw, width, counted = sampler(own, distinct)
        size = int(np.clip(MOST_NUMBERS // (width * len(distinct)), 1, MOST_RUNS))
        if min(size, runs) > 500 * _PILOT:
            draw(np.random.default_rng(plan.entropy), _PILOT)
        tasks = (
            partial(_batch, draw, counted, (*plan.entropy, i), min(size, runs - done))
            for i, done in enumerate(range(0, runs, size))
        )
        tally = reduce(_merge, run_all(tasks, -(-runs // size), "simulating", plan.executor, plan.progress))
        parts.append((where, back.reshape(times[where].shape), tally))
    return _summary(times, runs, parts)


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


def _batch(draw: Draw, counted: str | None, entropy: tuple[int, ...], runs: int) -> _Tally:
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


def _summary(times: Array, runs: int, parts: list[tuple[Index, Array, _Tally]]) -> Summary:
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
