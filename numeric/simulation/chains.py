"""Histories of a Markov chain."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derive.markov.chain import MarkovChain
from derive.markov.results import Transient
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array
from numeric.core.plotting import axes, label
from numeric.core.sampling import Pace, Plan, Sampler, Summary, summarise
from numeric.kernels.binding import Params, bind
from numeric.linalg.rates import initial

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@stored
@dataclass(frozen=True, eq=False)
class SimulatedChain(Transient):
    """The tables of `transient`, as means over `runs` histories, and the standard error of each."""

    probability_standard_error: Table
    occupancy_standard_error: Table
    transitions_standard_error: Table
    times: Array
    runs: int
    method: str

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "") -> "Axes":
        """Each state's probability over time, within two standard errors."""
        ax, order = axes(ax), np.argsort(self.times, axis=None)
        times = np.ravel(self.times)[order]
        for state, chance in self.probability.items():
            mean, error = np.ravel(chance)[order], np.ravel(self.probability_standard_error[state])[order]
            (line,) = ax.plot(times, mean, marker="o" if len(times) == 1 else "", label=label(state))
            ax.fill_between(times, mean - 2 * error, mean + 2 * error, color=line.get_color(), alpha=0.25)
        ax.set(xlabel=label("time", time_unit), ylabel="probability")
        ax.legend()
        return ax


class _Race(NamedTuple):
    """State i owns the transitions from `first[i]` on, and the rungs of `ladder` between i and i + 1."""

    first: Array
    ladder: Array
    exits: Array
    targets: Array


def simulate(model: MarkovChain, t: ArrayLike, params: Params, start: object, plan: Plan) -> SimulatedChain:
    return _finish(model, summarise(partial(_sampler, model, start), *bind(model, params), t, plan))


def _sampler(model: MarkovChain, start: object, values: list[Array], times: Array) -> Sampler:
    """For one number for each rate, and distinct, ascending times."""
    size, rates = len(model.states), np.array(values, dtype=float)
    sources, targets = np.array(model._edges, dtype=int).reshape(-1, 2).T  # the chain sorts its edges
    first, exits = sources.searchsorted(np.arange(size + 1)), np.bincount(sources, rates, size)
    shares = np.append(0, np.cumsum(rates / np.where(exits > 0, exits, 1)[sources]))
    ladder = sources + np.minimum(shares[1:] - shares[first[sources]], 1)
    race, begin = _Race(first, ladder, exits, targets), initial(model._index, start, 1)[0].copy()
    return Sampler(partial(_histories, race, begin, times), 2 * size + len(rates))


def _finish(model: MarkovChain, summary: Summary) -> SimulatedChain:
    keys = {"probability": model.states, "occupancy": model.states, "transitions": model.transitions}
    tables = {
        name + suffix: Table(zip(keys[name], np.moveaxis(found[name], -1, 0), strict=True))
        for suffix, found in (("", summary.mean), ("_standard_error", summary.standard_error))
        for name in keys
    }
    return SimulatedChain(**tables, times=summary.times, runs=summary.runs, method="simulation")


def _histories(
    race: _Race, start: Array, times: Array, rng: np.random.Generator, runs: int
) -> dict[str, Array]:
    """Each jump is booked at the first time that it does not come after, and the books are summed."""
    present, overdue = np.zeros((2, runs, len(times), len(start)))
    made = np.zeros((runs, len(times), len(race.targets)))
    run, state, clock = np.arange(runs), rng.choice(len(start), runs, p=start), np.zeros(runs)
    present[run, 0, state], overdue[run, 0, state] = 1, times[0]
    pace = Pace(times[-1])
    while run.size:
        with np.errstate(divide="ignore", over="ignore"):
            clock = clock + rng.standard_exponential(len(state)) / race.exits[state]
        edge = race.ladder.searchsorted(state + rng.random(len(state)), "right")
        edge = np.minimum(edge, race.first[state + 1] - 1)
        going = clock <= times[-1]
        run, state, clock, edge = run[going], state[going], clock[going], edge[going]
        slot, entered = times.searchsorted(clock), race.targets[edge]
        made[run, slot, edge] += 1
        for which, sign in (state, -1), (entered, 1):
            present[run, slot, which] += sign
            overdue[run, slot, which] += sign * (times[slot] - clock)
        state = entered
        pace.check(clock)
    present = present.cumsum(axis=1)
    overdue[:, 1:] += present[:, :-1] * np.diff(times)[:, None]
    return {"probability": present, "occupancy": overdue.cumsum(axis=1), "transitions": made.cumsum(axis=1)}
