"""Fit a chain's rates to the states seen at inspections."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.likelihood.ranges import solved
from derive.likelihood.readings import Readings
from derive.markov.chain import MarkovChain
from derive.model import REAL, Model, Value
from derive.stored import stored
from numeric.fitting import plots
from numeric.fitting.core import solve
from numeric.fitting.covariates import Columns, read
from numeric.fitting.forward import Likelihood as Likelihood  # stored fits name it by this module
from numeric.fitting.forward import Piece, Steps
from numeric.fitting.problem import Problem, Setting
from numeric.fitting.result import Fit
from numeric.fitting.sample import column
from numeric.fitting.visits import UNTOUCHED, Labels, Visits, paths
from numeric.kernels.binding import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SKETCH = 500
"""The steps that a search needs."""
_SELDOM = 0.05
"""The first guess at a chance of misreading."""
_TRUSTED = "Each unit's first record is taken as read rightly. Give start to let it be misread too."


def fit_panel(
    chain: MarkovChain,
    unit: Labels,
    time: ArrayLike,
    state: Labels,
    exact_entry: Hashable | Labels = (),
    *,
    covariates: Columns = None,
    misread: Mapping[tuple[Hashable, Hashable], Value] | None = None,
    start: Hashable | Mapping[Hashable, Value] = None,
    repairs: Mapping[Hashable, Hashable] | Labels | None = None,
) -> Fit:
    """Estimate the free symbols of a chain from inspections, at any times and in any order.

    Each inspection after a unit's first adds ln P(t)[i, j], for the state i seen t earlier. An entry into j
    that is timed exactly adds ln(sum over k of P(t)[i, k] Q[k, j]). Every entry into such a state is taken
    to be in the records, so P counts only the paths that make none.

    Parameters
    ----------
    unit, time, state
        One entry for each inspection: what was inspected, when, and the state in which it was found.
    exact_entry
        The states, such as failure, whose entry is timed exactly. Where two rows running could show one
        stay or two entries, give a column of booleans instead, which is true at each entry.
    covariates
        Symbols, or their names, each mapped to a number or a category for each inspection. In a rate it
        holds until the unit's next inspection.
    misread
        For pairs (true, seen), the chance of that error: a number, or an expression in symbols to estimate.
    start
        The true state of every unit at its first inspection, or a mapping from states to probabilities.
        Without it, the likelihood is conditional on the first records, which are taken as right.
    repairs
        The true state in which an inspection leaves its unit: a mapping from the state seen, or a column
        that holds None where nothing was done.
    """
    require("chain", chain, MarkovChain, "a derive.MarkovChain")
    if not (size := len(column("time", time, REAL))):
        raise ModelError("time is empty: there must be inspections")
    model, columns = read(Readings.of(chain, misread, start), covariates, size, "inspection")
    visits = Visits.of(model.chain, unit, time, state, exact_entry, repairs, columns)
    if not visits.first.all():
        _require_possible(model, visits)
    if not visits.gaps.any():
        raise ModelError("no unit was inspected at two times: the rates need at least one that was")
    return Fit(solve(Panel(model, visits)))


@stored
@dataclass(frozen=True, eq=False)
class Panel(Problem):
    """A chain, how it is read, and its inspections."""

    model: Readings
    visits: Visits

    def setting(self) -> Setting:
        visits, misread = self.visits, self.model.misread
        changes = (np.roll(visits.left, 1) != visits.state) & ~visits.first
        return Setting(
            float(visits.gaps.sum() / max(changes.sum(), 1)),
            int((visits.gaps > 0).sum()),
            covariates=visits.covariates,
            guess={s: x for p in misread.values() for s, (x, _) in solved(p, _SELDOM, _SELDOM).items()},
            notes=(_TRUSTED,) * bool(misread and not self.model.start),
        )

    def subject(self) -> Model:
        return self.model.chain

    def likelihood(self) -> Likelihood:
        return self._of(Steps.of(self.model, self.visits)[0].merged())

    def sketch(self) -> Likelihood | None:
        steps = Steps.of(self.model, self.visits)[0].merged()
        few = steps.thinned(_SKETCH) if len(steps) > 4 * _SKETCH else steps
        return self._of(few) if 2 * len(few) < len(steps) else None

    def draw(self, params: dict[sp.Symbol, float], ax: "Axes") -> None:
        model, visits = self.model, self.visits
        if not (visits.covariates or model.misread or model.start or (visits.repaired != UNTOUCHED).any()):
            return plots.panel(visits.unit, visits.time, visits.state, model.chain.subs(params), ax)
        steps, rows = Steps.of(model, visits)
        return plots.findings(visits, rows, self._of(steps).expected(params), model.chain.states, ax)

    def _of(self, steps: Steps) -> Likelihood:
        return Likelihood(self.model, self.visits.timed, steps, self.visits.covariates.symbols)


@np.errstate(invalid="ignore")
def _require_possible(model: Readings, visits: Visits) -> None:
    """Run the forward algorithm on whether each thing can happen, in place of its chance."""
    states, timed = model.chain.states, visits.timed
    for pair in (pair for pair in model.misread if timed[[states.index(each) for each in pair]].any()):
        raise ModelError(f"misread has {pair!r}: a state whose entry is timed exactly cannot be misread")
    (steps, rows), (linked, reached) = Steps.of(model, visits), paths(model.chain, timed)
    chances, kinds = model.chances(), np.array([np.eye(len(states), dtype=bool), reached, reached @ linked])
    readable = np.array([[(true, seen) in chances for true in states] for seen in states])
    piece, start = (
        Piece(steps),
        np.broadcast_to([each in model.start for each in states], (len(rows), len(states))),
    )
    passing = kinds[((piece.gap > 0) + steps.table[2]).astype(int)]
    for i in rows[piece.forward(start, passing, readable[piece.seen])[1] == 0]:
        name, seen, now, then = (
            visits.names[visits.unit[i]],
            states[visits.state[i]],
            *visits.time[[i, i - 1]],
        )
        if visits.first[i]:
            raise ModelError(f"unit {name!r} is first seen in {seen!r}, which start and misread do not allow")
        rule = "it must have one state at a time" if then == now else "the chain has no such path"
        rule += " without an entry that would have been timed" * bool(timed.any() and then != now)
        rule += ", whatever was misread" * bool(model.misread)
        raise ModelError(
            f"unit {name!r} is in {states[visits.left[i - 1]]!r} at {then:g} and in {seen!r} at {now:g}: "
            + rule
        )
