"""Read a fit from a pickle that holds the machinery of its search, as those of the first release do.

Such a pickle names `Surface`, `Coordinates`, `Summit`, `Peak`, `Life`, `Slots`, `smooth`, `Sample`,
`Histories`, each kind's likelihood, the plots, and the objectives of `matching`. Those names must stay. The
objects are only read here, for the model, the records and the figures.
"""

from collections import Counter
from typing import Any

import numpy as np

from derive.likelihood.readings import Readings
from numeric.fitting import counts, plots
from numeric.fitting.matching import CurtailedMoments, RankRegression
from numeric.fitting.panel import Panel
from numeric.fitting.problem import LIKELIHOOD, Problem
from numeric.fitting.recurrent import Recurrent
from numeric.fitting.solution import Solution
from numeric.fitting.survival import Lifetimes
from numeric.fitting.visits import UNTOUCHED, Visits

State = dict[str, Any]


def solution(state: State) -> Solution:
    """From the attributes of a stored `Fit`."""
    return Solution.at(_problem(state), state["_surface"].coordinates, state["_summit"], state["_remarks"])


def _problem(state: State) -> Problem:
    surface, draw, method = state["_surface"], state["_draw"], state["method"]
    model = surface.coordinates.model
    if draw.func is plots.panel:
        return Panel(Readings.of(model, None, None), _visits(vars(surface.objective), *draw.args))
    if draw.func is plots.recurrent:
        _, _, failed, _, closing = np.hstack(vars(surface.objective)["_pieces"])
        return Recurrent(model, draw.args[0], closing[failed > 0])
    if draw.func is not plots.lifetimes:
        return counts.Counts(*draw.args[0])
    if method == LIKELIHOOD:
        return Lifetimes(model, *draw.args)
    _, *settings = state["_scatter"].args[0].args
    if method.startswith("rank"):
        return RankRegression(model, draw.args[0], method, settings[0])
    return CurtailedMoments(model, draw.args[0], method, *settings[:2])


def _visits(likelihood: State, unit: np.ndarray, time: np.ndarray, state: np.ndarray) -> Visits:
    """Timed entries were kept only as a tally of moves, whose last state was raised by the chain's size."""
    timed, exact = likelihood["_timed"], np.zeros(len(unit), dtype=bool)
    entries = Counter(
        {
            (start, end - len(timed), gap): count
            for start, *columns in likelihood["_groups"]
            for gap, end, count in zip(*columns, strict=True)
        }
    )
    for i in np.flatnonzero(np.diff(unit) == 0) + 1:
        move = state[i - 1], state[i], time[i] - time[i - 1]
        exact[i], entries[move] = entries[move] > 0, entries[move] - 1
    return Visits(unit, time, state, np.full(len(unit), UNTOUCHED), exact, timed, list(range(unit.max() + 1)))
