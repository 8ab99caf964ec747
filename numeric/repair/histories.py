"""Histories of a repairable item."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derive.repair.models import FailureModes
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.core.sampling import Pace, Plan, Sampler, Summary, summarise
from numeric.kernels.binding import Params, bind
from numeric.repair.hazard import SAME_TIME, HazardTable
from numeric.repair.items import MOST_RATE, Item, items
from numeric.repair.results import Counts, draw_counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLE_TOL = 1e-10
"""Far finer than any number of histories could show."""
_ROOM = 1e3
"""By which the table of the life grows when repairs have taken an item beyond it."""
_INSTANT = 1e-200
"""The work of an item that fails at age 0. It is past that age, unless the repair makes it new."""
_OLDEST = 1e60
"""In horizons: as old as repairs that add age are followed. The failure rate of that age then stays."""


@stored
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
        The mean failure rate at the time, which is 0 under repair, and its standard error. They are NaN
        for a life with point masses.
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

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "") -> "Axes":
        """The mean count over time, within two standard errors."""
        return draw_counts(ax, time_unit, self.times, self.value, "simulation", 2 * self.standard_error)


def simulate(
    model: FailureModes, t: ArrayLike, params: Params, initial_age: ArrayLike, plan: Plan
) -> SimulatedFailures:
    return _finish(summarise(partial(_sampler, model, initial_age), *bind(model, params), t, plan))


class _Mode(NamedTuple):
    item: Item
    life: HazardTable
    repair: HazardTable | None


def _sampler(model: FailureModes, initial_age: ArrayLike, values: list[Array], times: Array) -> Sampler:
    """For one number for each of the model's parameters, and distinct, ascending times."""
    end, modes = float(times[-1]) if times[-1] > 1e-200 else 1.0, []
    for item in items(model, values, initial_age):
        repair = HazardTable.of(item.repair, end, _TABLE_TOL) if item.repair else None
        modes.append(_Mode(item, HazardTable.of(item.life, item.age + end, _TABLE_TOL), repair))
    return Sampler(partial(_histories, modes, times), width=6, counted="failures")


def _histories(modes: list[_Mode], times: Array, rng: np.random.Generator, runs: int) -> dict[str, Array]:
    failures, working, intensity = zip(*(_history(mode, times, rng, runs) for mode in modes), strict=True)
    return {"failures": sum(failures), "working": np.all(working, axis=0), "intensity": sum(intensity)}


def _history(mode: _Mode, times: Array, rng: np.random.Generator, runs: int) -> tuple[Array, Array, Array]:
    """Failures and restarts are each booked at the first time that they do not come after."""
    (item, life, repair), marks, pace = mode, times * (1 + SAME_TIME), Pace(times[-1])
    failed, restarted = np.zeros((2, runs, len(times) + 1), dtype=np.int32)
    intensity, oldest = np.zeros((runs, len(times))), item.age + _OLDEST * times[-1]
    run, age, clock, rate = np.arange(runs), np.full(runs, item.age), np.zeros(runs), np.ones(runs)
    while run.size:
        if not life.final and (needed := (age - clock).max() + times[-1]) > life.end:
            life = HazardTable.of(item.life, _ROOM * needed, _TABLE_TOL)  # repairs have added age
        worked = life.draw(age, rng.standard_exponential(len(run)) / rate)
        which, slot = _covered(marks, clock, clock + worked)
        intensity[run[which], slot] = rate[which] * life.drawn_hazard(age[which] + times[slot] - clock[which])
        going = clock + worked <= marks[-1]
        run, age, worked, rate = run[going], age[going], worked[going], rate[going]
        clock, idle = clock[going] + worked, np.full(len(run), item.cycle.repair_time)
        if repair:
            idle = np.minimum(
                repair.draw(idle, rng.standard_exponential(len(run))), 2 * repair.end + marks[-1]
            )
        worked = np.maximum(worked, _INSTANT)
        age, factor = item.effect(age, worked, idle, item.alpha.sample(len(run), rng) if item.alpha else 0)
        failed[run, marks.searchsorted(clock)] += 1
        clock, rate = clock + idle, np.minimum(rate * factor, MOST_RATE)
        restarted[run, marks.searchsorted(clock)] += 1
        going = (clock <= marks[-1]) & (rate > 1e-300)
        run, age, clock, rate = run[going], np.minimum(age[going], oldest), clock[going], rate[going]
        pace.check(clock)
    failures = failed[:, :-1].cumsum(axis=1)
    if item.masses(times[-1]).size:  # failures at a point mass have no rate in any one history
        intensity += np.nan
    return failures, failures == restarted[:, :-1].cumsum(axis=1), intensity


def _covered(marks: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Each pair of a span and a mark that lies in it, as their indices."""
    first = marks.searchsorted(starts)
    counts = marks.searchsorted(ends) - first
    which = np.repeat(np.arange(len(starts)), counts)
    return which, np.arange(len(which)) + (first + counts - counts.cumsum())[which]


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
