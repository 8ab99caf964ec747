"""Histories of a repairable item."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from derive.repair.cycles import Cycle
from derive.repair.models import FailureModes
from numeric.core.arrays import Array
from numeric.repair.items import items
from numeric.repair.lifetime import Lifetime
from numeric.repair.results import Counts, draw_counts
from numeric.simulation.sampling import Pace, Sampler, Summary


@dataclass(frozen=True, eq=False)
class SimulatedFailures(Counts):
    """Failures up to each time, over `runs` histories.

    Attributes
    ----------
    value, standard_error
        The mean count.
    variance
        The variance of the count.
    intensity, intensity_standard_error
        The mean failure rate at the time, which is 0 under repair, and its standard error.
    availability, availability_standard_error
        The share of histories in which no repair is under way, and its standard error.
    """

    times: Array
    value: Array
    standard_error: Array
    variance: Array
    intensity: Array
    intensity_standard_error: Array
    availability: Array
    availability_standard_error: Array
    probabilities: Array = field(repr=False)
    runs: int
    method: str = "simulation"

    def plot(self, ax: Any = None, *, time_unit: str = "") -> Any:
        """The mean count over time, within two standard errors."""
        return draw_counts(ax, time_unit, self.times, self.value, "simulation", 2 * self.standard_error)


class _Mode(NamedTuple):
    life: Lifetime
    repair: Lifetime | None
    cycle: Cycle
    age: float


def sampler(model: FailureModes, values: list[Array], times: Array, initial_age: Any) -> Sampler:
    """For one number for each of the model's parameters, and distinct, ascending times."""
    end = float(times[-1]) or 1.0
    modes = [
        _Mode(
            Lifetime.of(item.life, item.age + end, 1e-10),
            Lifetime.of(item.repair, end, 1e-10) if item.repair else None,
            item.cycle,
            item.age,
        )
        for item in items(model, values, initial_age)
    ]
    return Sampler(partial(_histories, modes, times), 6, _finish, counted="failures")


def _histories(modes: list[_Mode], times: Array, rng: np.random.Generator, runs: int) -> dict[str, Array]:
    failures, working, intensity = zip(*(_history(mode, times, rng, runs) for mode in modes), strict=True)
    return {"failures": sum(failures), "working": np.all(working, axis=0), "intensity": sum(intensity)}


def _history(mode: _Mode, times: Array, rng: np.random.Generator, runs: int) -> tuple[Array, Array, Array]:
    """Failures and restarts are each booked at the first time that they do not come after."""
    life, repair, cycle, start = mode
    failed, restarted = np.zeros((2, runs, len(times) + 1), dtype=np.int32)
    lead = np.zeros(failed.shape)  # changes in the effective age less the clock
    run, age, clock = np.arange(runs), np.full(runs, start), np.zeros(runs)
    rate, pace = 1.0, Pace(times[-1])
    while run.size and rate > 1e-300:
        worked = life.draw(age, rng.standard_exponential(len(run)) / rate)
        going = clock + worked <= times[-1]
        run, age, worked = run[going], age[going], worked[going]
        clock, idle = clock[going] + worked, np.full(len(run), cycle.repair_time)
        if repair:
            idle = np.minimum(repair.draw(idle, rng.standard_exponential(len(run))), 2 * times[-1])
        failed[run, times.searchsorted(clock)] += 1
        following = cycle.restart(age, worked, idle).clip(0)
        slot = times.searchsorted(clock + idle)
        restarted[run, slot] += 1
        lead[run, slot] += following - age - worked - idle
        going = clock + idle < times[-1]
        run, age, clock, rate = run[going], following[going], (clock + idle)[going], rate * cycle.factor
        pace.check(clock)
    failures = failed[:, :-1].cumsum(axis=1)
    working = failures == restarted[:, :-1].cumsum(axis=1)
    hazard = life.drawn_hazard(start + times + lead[:, :-1].cumsum(axis=1))
    return failures, working, working * hazard * (cycle.factor**failures if cycle.factor < 1 else 1)


def _finish(summary: Summary) -> SimulatedFailures:
    mean, error, runs = summary.mean, summary.standard_error, summary.runs
    return SimulatedFailures(
        summary.times,
        mean["failures"],
        error["failures"],
        error["failures"] ** 2 * runs,
        mean["intensity"],
        error["intensity"],
        mean["working"],
        error["working"],
        summary.shares,
        runs,
    )
