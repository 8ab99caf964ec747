"""A chain's results on arrays, and their plots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.markov.inspected import InspectedLongRun
from derive.markov.results import LongRun, Transient
from derive.markov.semi import SemiLongRun
from derive.markov.states import read_states
from derive.stored import stored
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array
from numeric.markov import sawtooth


@stored
@dataclass(frozen=True, eq=False)
class Course(Transient):
    """A `Transient` of arrays, at the given `times`."""

    times: Array

    def plot(
        self, ax: Any = None, *, states: Any = None, time_unit: str = "", limit: sawtooth.Limit = None
    ) -> Any:
        """Draw the probability of each state against time: the ten likeliest, or the named `states`.

        With a `limit`, which is a number or "SIL" for those bands, the named states are the failed ones.
        Their sum is then drawn against it, with its average up to the last time.
        """
        if limit is not None and states is None:
            raise ModelError(f"limit = {limit!r}: needs the failed `states`")
        if np.ndim(self.times) != 1 or np.shape(next(iter(self.probability.values()))) != self.times.shape:
            raise ModelError("a plot needs a list of times, and one set of parameters")
        likeliest = sorted(self.probability, key=lambda state: -self.probability[state].max())[:10]
        shown = read_states("states", likeliest if states is None else states, self.probability)
        order = np.argsort(self.times)
        if limit is not None:
            down, spent = (
                np.sum([each[state][order] for state in shown], axis=0)
                for each in (self.probability, self.occupancy)
            )
            average = spent[-1] / self.times.max() if self.times.max() else down[-1]
            return sawtooth.draw(ax, self.times[order], down, average, limit, time_unit)
        ax = plotting.axes(ax)
        for state in filter(shown.__contains__, self.probability):
            ax.plot(self.times[order], self.probability[state][order], label=plotting.label(state))
        ax.set(xlabel=plotting.label("time", time_unit), ylabel="probability")
        ax.legend()
        return ax


class _Shares:
    average: Table

    def plot(self, ax: Any = None) -> Any:
        """Draw the twenty greatest shares of time, for one set of parameters."""
        return shares(self.average, ax)


@stored
@dataclass(frozen=True, eq=False)
class Run(LongRun, _Shares):
    """A `LongRun` of arrays."""


@stored
@dataclass(frozen=True, eq=False)
class InspectedRun(InspectedLongRun, _Shares):
    """An `InspectedLongRun` of arrays."""


@stored
@dataclass(frozen=True, eq=False)
class SemiRun(SemiLongRun, _Shares):
    """A `SemiLongRun` of arrays."""


def shares(average: Table, ax: Any) -> Any:
    """Draw the twenty greatest shares of time, for one set of parameters."""
    if np.ndim(next(iter(average.values()))):
        raise ModelError("a plot needs one set of parameters")
    largest, ax = sorted(average.items(), key=lambda item: item[1])[-20:], plotting.axes(ax)
    ax.barh([plotting.label(state) for state, _ in largest], [share for _, share in largest])
    least = min(share for _, share in largest if share > 0)
    ax.set(xlabel="share of time", xscale="log", xlim=(10 ** np.floor(np.log10(least / 2)), 1))
    ax.tick_params(which="minor", labelbottom=False)
    return ax
