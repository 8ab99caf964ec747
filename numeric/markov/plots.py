"""A chain's results, drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.markov.results import LongRun, Transient
from derive.markov.states import read_states
from numeric import plotting
from numeric.arrays import Array


@dataclass(frozen=True)
class Course(Transient):
    """A `Transient` of arrays, at the times `t`."""

    t: Array

    def plot(self, ax: Any = None, *, states: Any = None, time_unit: str = "") -> Any:
        """Draw the probability of each state against time: the ten likeliest, or the named `states`."""
        if np.ndim(self.t) != 1 or np.shape(next(iter(self.probability.values()))) != self.t.shape:
            raise ModelError("a plot needs a list of times, and one set of parameters")
        likeliest = sorted(self.probability, key=lambda state: -self.probability[state].max())[:10]
        shown = read_states("states", likeliest if states is None else states, self.probability)
        ax, order = plotting.axes(ax), np.argsort(self.t)
        for state in filter(shown.__contains__, self.probability):
            ax.plot(self.t[order], self.probability[state][order], label=plotting.label(state))
        ax.set(xlabel=plotting.label("time", time_unit), ylabel="probability")
        ax.legend()
        return ax


def shares(run: LongRun, ax: Any) -> Any:
    """Draw the twenty greatest shares of time, for one set of parameters."""
    largest = sorted(run.average.items(), key=lambda item: item[1])[-20:]
    ax.barh([plotting.label(state) for state, _ in largest], [share for _, share in largest])
    ax.set(xlabel="long-run share of time", xscale="log")
    return ax
