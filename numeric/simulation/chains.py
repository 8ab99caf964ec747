"""Histories of a process that jumps between states, and of a Markov chain in particular."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from derive.markov.chain import MarkovChain
from derive.markov.results import Transient
from derive.table import Table
from numeric.arrays import Array
from numeric.markov.chains import initial
from numeric.plotting import axes, label
from numeric.simulation.sampling import Pace, Sampler, Summary, sampler

Step: TypeAlias = Callable[[np.random.Generator, Array, Array], tuple[Array, Array]]
"""From (rng, states, times of entry) to each run's wait, perhaps infinite, and its transition's index."""


class Errors(NamedTuple):
    """The standard errors of a simulated chain's tables."""

    probability: Table
    occupancy: Table
    transitions: Table


@dataclass(frozen=True)
class SimulatedChain(Transient):
    """The tables of `transient`, as means over `runs` histories, and the `standard_error` of each."""

    standard_error: Errors
    times: Array
    runs: int
    method: str = "simulation"

    def plot(self, ax: Any = None) -> Any:
        """Each state's probability over time, within two standard errors."""
        ax, order = axes(ax), np.argsort(self.times, axis=None)
        times = np.ravel(self.times)[order]
        for state, chance in self.probability.items():
            mean, error = np.ravel(chance)[order], np.ravel(self.standard_error.probability[state])[order]
            (line,) = ax.plot(times, mean, marker="o" if len(times) == 1 else "", label=label(state))
            ax.fill_between(times, mean - 2 * error, mean + 2 * error, color=line.get_color(), alpha=0.25)
        ax.set(xlabel="time", ylabel="probability")
        ax.legend()
        return ax


def jump_sampler(
    states: Sequence[Any], pairs: Sequence[tuple[Any, Any]], step: Step, start: Any, times: Array
) -> Sampler:
    """The sampler of any process that makes the transitions `pairs` by a picklable `step`."""
    index = {state: i for i, state in enumerate(states)}
    targets = np.array([index[b] for _, b in pairs], dtype=int)
    draw = partial(_histories, step, initial(index, start, 1)[0].copy(), targets, times)

    def finish(summary: Summary) -> SimulatedChain:
        def tables(found: dict[str, Array]) -> list[Table]:
            return [
                Table(zip(keys, np.moveaxis(found[name], -1, 0), strict=True))
                for name, keys in zip(Errors._fields, (states, states, pairs), strict=True)
            ]

        probability, occupancy, transitions = tables(summary.mean)
        errors = Errors(*tables(summary.standard_error))
        return SimulatedChain(probability, occupancy, transitions, errors, summary.times, summary.runs)

    return Sampler(draw, 2 * len(states) + len(pairs), finish)


def _histories(
    step: Step, start: Array, targets: Array, times: Array, rng: np.random.Generator, runs: int
) -> dict[str, Array]:
    """Each jump is booked at the first time that it does not come after, and the books are summed."""
    present, overdue = np.zeros((2, runs, len(times), len(start)))
    made = np.zeros((runs, len(times), len(targets)))
    run, state, clock = np.arange(runs), rng.choice(len(start), runs, p=start), np.zeros(runs)
    present[run, 0, state], overdue[run, 0, state] = 1, times[0]
    pace = Pace(times[-1])
    while run.size:
        wait, edge = step(rng, state, clock)
        clock = clock + wait
        going = clock <= times[-1]
        run, state, clock, edge = run[going], state[going], clock[going], edge[going]
        slot, entered = times.searchsorted(clock), targets[edge]
        made[run, slot, edge] += 1
        for which, sign in (state, -1), (entered, 1):
            present[run, slot, which] += sign
            overdue[run, slot, which] += sign * (times[slot] - clock)
        state = entered
        pace.check(clock)
    present = present.cumsum(axis=1)
    overdue[:, 1:] += present[:, :-1] * np.diff(times)[:, None]
    return {"probability": present, "occupancy": overdue.cumsum(axis=1), "transitions": made.cumsum(axis=1)}


def _race(
    first: Array, ladder: Array, exits: Array, rng: np.random.Generator, state: Array, clock: Array
) -> tuple[Array, Array]:
    """State i owns the transitions from `first[i]` on, and the rungs of `ladder` between i and i + 1."""
    with np.errstate(divide="ignore", over="ignore"):
        wait = rng.standard_exponential(len(state)) / exits[state]
    edge = ladder.searchsorted(state + rng.random(len(state)), "right")
    return wait, np.minimum(edge, first[state + 1] - 1)


@sampler.register
def _(model: MarkovChain, values: list[Array], times: Array, *, start: Any = None) -> Sampler:
    size, rates = len(model.states), np.array(values, dtype=float)
    sources = np.array([i for i, _ in model._edges], dtype=int)  # ascending, as the chain sorts them
    first, exits = sources.searchsorted(np.arange(size + 1)), np.bincount(sources, rates, size)
    shares = np.append(0, np.cumsum(rates / np.where(exits > 0, exits, 1)[sources]))
    ladder = sources + np.minimum(shares[1:] - shares[first[sources]], 1)
    return jump_sampler(
        model.states, list(model.transitions), partial(_race, first, ladder, exits), start, times
    )
