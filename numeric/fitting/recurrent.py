"""Fit a repair model to the failures of repaired units."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.likelihood import terms as derived
from derive.likelihood.ranges import solved
from derive.model import POSITIVE
from derive.repair.models import RepairModel
from derive.stored import stored
from numeric.core.arrays import Array, scalar
from numeric.fitting import outline, plots
from numeric.fitting.core import solve
from numeric.fitting.covariates import NONE, Columns, Covariates, read
from numeric.fitting.histories import ByUnit, Histories, MeanCumulative, PerUnit, per_unit
from numeric.fitting.problem import Problem, Setting
from numeric.fitting.result import Fit
from numeric.fitting.runs import Likelihood as Likelihood  # stored fits name it by this module
from numeric.fitting.sample import Sample
from numeric.fitting.survival import NO_FAILURE
from numeric.kernels.binding import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SKETCH = 400
"""The runs that a search needs."""
_UNSEEN = "A unit that lists no failure before its entry is taken to have had none."


def mean_cumulative(histories: ByUnit, ends: PerUnit = None, *, entry: PerUnit = None) -> MeanCumulative:
    """The mean cumulative function: failures per unit by each time, with no model. See `fit_recurrent`.

    >>> mean_cumulative([[2, 5], [4]], ends=[10, 4.5])([3, 4, 6]).tolist()
    [0.5, 1.0, 2.0]
    """
    return Histories.of(histories, ends, entry).mean_cumulative()


def fit_recurrent(
    model: RepairModel,
    histories: ByUnit,
    ends: PerUnit = None,
    *,
    repair_times: ByUnit | None = None,
    entry: PerUnit = None,
    covariates: Columns = None,
    most_alpha: float = 1.0,
) -> Fit:
    """Estimate the free symbols of a repair model, by the likelihood of its process.

    Parameters
    ----------
    histories
        For each unit, its failure times on a clock that starts when it is new and runs during repairs. A
        list of lists, a mapping from units to lists, or one unit's list.
    ends
        When observation ended: one time for all, or one for each unit. None means at the last failure.
    repair_times
        The length of each repair, shaped like `histories`. They stand in for a fixed `repair_time`, and
        are needed if that is a distribution, which is then fitted to them.
    entry
        When observation began, like `ends`. Failures up to then are not counted, but they set the unit's
        state. So they must be listed, unless repairs are minimal and take no time.
    covariates
        Symbols, or their names, each mapped to a number or a category for each unit.
    most_alpha
        The greatest `alpha` that is tried. Above 1, a repair may leave the item worse than it found it.
    """
    require("model", model, RepairModel, "a repair model, such as derive.MinimalRepair(life)")
    if not isinstance(derived.alpha(model), sp.Expr):
        raise ModelError(f"alpha = {derived.alpha(model)!r}: must be a number or a symbol, to be fitted")
    data = Histories.of(histories, ends, entry)
    if covariates is not None and hasattr(covariates, "items"):
        covariates = {
            key: data.in_order(f"covariates[{str(key)!r}]", each) for key, each in covariates.items()
        }
    model, columns = read(model, covariates, len(data.names), "unit")
    lengths, most = _repair_times(model, data, repair_times), scalar("most_alpha", most_alpha, POSITIVE)
    _require_no_instant_failure(model, data, lengths)
    return Fit(solve(Recurrent(model, data, lengths, columns, most)))


@stored
@dataclass(frozen=True, eq=False)
class Recurrent(Problem):
    """A repair model, and the failures of some units."""

    model: RepairModel
    histories: Histories
    repair_times: Array
    """One for each failure, or NaN where the model is to say."""
    covariates: Covariates = NONE
    most_alpha: float = 1.0

    def setting(self) -> Setting:
        data, runs, life = self.histories, self._runs(), self.model.life
        seen = (runs[2] > 0) | (runs[0] > runs[5])
        unlisted = (data.starts > 0) & (np.bincount(data.unit, ~data.counted, len(data.ends)) == 0)
        return Setting(
            float((data.ends - data.starts).sum() / max(data.counted.sum(), len(data.ends))),
            int(seen.sum()),
            self._bounds(runs),
            self.covariates,
            hint="" if data.counted.any() else NO_FAILURE,
            edge=outline.edge_hint(life, self.covariates.symbols),
            notes=(_UNSEEN,) * bool(unlisted.any() and not derived.forgets_failures(self.model)),
        )

    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, self._runs(), self.covariates.symbols, self.most_alpha)

    def sketch(self) -> Likelihood | None:
        """Whole units if there are many, and the early life of each if they are long."""
        runs, size = self._runs(), _SKETCH * (1 + len(self.covariates.symbols))
        if (total := runs.shape[1]) <= 4 * size:
            return None
        unit, few = np.cumsum(runs[1] == 0), 20 * (1 + len(self.covariates.symbols))
        kept = runs[
            :, ((unit - 1) % max(1, min(total // size, unit[-1] // few)) == 0) & (runs[1] < 8 * _SKETCH)
        ]
        if 2 * kept.shape[1] >= total:
            return None
        return Likelihood(self.model, kept, self.covariates.symbols, self.most_alpha, total / kept.shape[1])

    def draw(self, params: dict[sp.Symbol, float], ax: "Axes") -> None:
        fitted, columns = self.model.subs(params), self.covariates
        if not columns:
            return plots.recurrent(self.histories, fitted, ax)
        return plots.fleet(self.histories, fitted, columns, ax)

    def _runs(self) -> Array:
        runs = self.histories.runs(self.repair_times)
        began = self.histories.starts[runs.unit]
        unseen = np.clip(began - (runs.until - runs.length), 0, runs.length)
        counted = runs.failed * ((runs.until > began) | (began == 0))
        table = [runs.length, runs.repairs, counted, runs.opening, runs.closing, unseen]
        return np.array([*table, *self.covariates[runs.unit].values])[
            :, (runs.failed > 0) | (runs.length > 0)
        ]

    def _bounds(self, runs: Array) -> outline.Limits:
        model, (length, count, failed, opening) = self.model, runs[:4]
        fresh = ((count == 0) | (derived.next_age(model) == 0)) & (length >= opening)
        worked, ones = (length - opening)[fresh], np.ones(fresh.sum())
        lives = Sample(
            worked,
            np.where(failed[fresh] > 0, worked, np.inf),
            0 * ones,
            ones,
            Covariates(self.covariates.symbols, runs[6:, fresh]),
        )
        found = outline.limits(model.life, lives) | solved(derived.alpha(model), 0, self.most_alpha)
        pause = model.repair_time
        if isinstance(pause, sp.Expr) and pause.free_symbols - set(self.covariates.symbols):
            if not solved(pause, 0, 1) or pause.diff(*pause.free_symbols) < 0:
                raise ModelError(
                    f"repair_time = {pause}: to be estimated, must rise linearly with one symbol"
                )
            # No repair outlasts the time to the next failure.
            found |= solved(pause, -np.inf, length[count * failed > 0].min(initial=np.inf))
        return found


def _repair_times(model: RepairModel, data: Histories, given: ByUnit | None) -> Array:
    pause = model.repair_time
    if given is None:
        if isinstance(pause, Distribution):
            raise ModelError(f"repair_time = {pause!r}: needs repair_times, the length of each repair")
        return np.full(len(data.times), float(pause) if pause.is_number else np.nan)
    lengths = dict(zip(*per_unit("repair_times", given), strict=True))
    sizes = np.bincount(data.unit, minlength=len(data.ends)).tolist()
    if lengths.keys() != set(data.names) or [len(lengths[name]) for name in data.names] != sizes:
        raise ModelError("repair_times: must have one length for each failure in histories")
    if not isinstance(pause, Distribution) and pause.free_symbols:
        raise ModelError(f"repair_time = {pause}: with repair_times, must be a number or a Distribution")
    return np.concatenate([lengths[name] for name in data.names])


def _require_no_instant_failure(model: RepairModel, data: Histories, repair_times: Array) -> None:
    runs = data.runs(repair_times)
    renewed = (runs.repairs == 0) | (derived.next_age(model) == 0)
    instant = np.flatnonzero((runs.failed > 0) & (runs.length <= runs.opening) & renewed)
    if instant.size and not outline.may_fail_at_once(model.life):
        raise ModelError(
            f"histories[{data.names[runs.unit[instant[0]]]!r}] fails at {runs.until[instant[0]]:g} at age 0, "
            f"where the hazard of {model.life!r:.100} is 0 or infinite: separate the times, or use "
            "another model"
        )
