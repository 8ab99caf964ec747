"""How much each part matters to a system."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE
from derive.stored import stored
from derive.systems.cuts import completed_cuts
from derive.systems.diagram import FAILED, diagram
from derive.systems.system import System
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array, as_array, flatten, labelled, with_params
from numeric.distributions import diagrams
from numeric.distributions.compiled import CompiledDistribution
from numeric.distributions.systems import Events
from numeric.kernels.binding import Params, bind, require

MEASURES = {
    "birnbaum": "Birnbaum importance",
    "criticality": "criticality importance",
    "fussell_vesely": "Fussell-Vesely importance",
    "risk_achievement": "risk achievement worth",
}


@stored
@dataclass(frozen=True, eq=False)
class Importance:
    """By part, and by common cause, measures of importance at the given `times`.

    With Q for the system's `unreliability` and q for a part's:

    Attributes
    ----------
    birnbaum
        dQ/dq, the chance that the part decides whether the system works.
    criticality
        q dQ/dq / Q, the share of Q that would go if the part could not fail.
    fussell_vesely
        Given that the system has failed, the chance that a minimal cut set holding the part has.
    risk_achievement
        Q with the part failed, over Q.
    """

    birnbaum: Table
    criticality: Table
    risk_achievement: Table
    unreliability: Array
    times: Array
    _system: System = field(repr=False)
    _chances: tuple[Array, Array] = field(repr=False)

    @cached_property
    def fussell_vesely(self) -> Table:
        """It needs the minimal cut sets, so it is found only when asked for."""
        cuts, (up, down) = completed_cuts(diagram(self._system.structure)), self._chances
        with np.errstate(invalid="ignore"):
            shares = down * diagrams.chances(cuts, up, down, FAILED) / np.ravel(self.unreliability)
        return _by_name(self._system, shares, np.shape(self.times))

    def plot(self, ax: Any = None, *, measure: str = "criticality") -> Any:
        """Draw the twenty most important as bars, for one time and one set of parameters."""
        require_choice("measure", measure, tuple(MEASURES))
        if np.size(self.times) != 1:
            raise ModelError("a plot needs one time and one set of parameters")
        ranked = sorted(
            ((name, each.item()) for name, each in getattr(self, measure).items()), key=lambda p: p[1]
        )
        ax = plotting.axes(ax)
        ax.barh([plotting.label(name) for name, _ in ranked[-20:]], [value for _, value in ranked[-20:]])
        ax.set(xlabel=MEASURES[measure])
        return ax


def importance(system: System, t: ArrayLike | None = None, params: Params = None) -> Importance:
    """The Birnbaum, criticality, Fussell-Vesely and risk-achievement importance of each part at t.

    A tree whose parts are all probabilities needs no t. Where the system cannot have failed, the measures
    that are shares of its unreliability are NaN.
    """
    require("system", system, System, "a derive.System")
    if t is None and not system.timeless:
        raise ModelError("t: is required, since the parts have lives")
    times = as_array("t", 0 if t is None else t, NONNEGATIVE)
    values, inner = bind(system, params)
    shape = with_params(inner, t=times)
    events = Events(system, values, shape, CompiledDistribution)
    up, down = events.chances(flatten(times, shape))
    (total,), slopes = (
        diagrams.chances(events.plan, up, down, FAILED),
        diagrams.birnbaum(events.plan, up, down),
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return Importance(
            _by_name(system, slopes, shape),
            _by_name(system, slopes * down / total, shape),
            _by_name(system, 1 + slopes * up / total, shape, unused=1),
            total.reshape(shape)[()],
            np.broadcast_to(times, shape)[()],
            system,
            (up, down),
        )


def _by_name(system: System, rows: Array, shape: tuple[int, ...], unused: float = 0) -> Table:
    found = dict(zip(diagram(system.structure).events, rows, strict=True))
    filler = np.full(rows.shape[1], float(unused))
    return labelled(system.events, [found.get(name, filler) for name in system.events], shape)
