"""Hold a repair model, with its assumed alpha and d, against observed failures (Hamidi et al., 3.3)."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from derive.errors import ModelError
from derive.likelihood.terms import AFTER, BEFORE, FACTOR, REPAIRS, SPENT
from derive.repair.models import FailureModes, RepairModel
from derive.repair.rules import random_alpha
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.core.plotting import axes
from numeric.fitting.histories import ByUnit, Histories, PerUnit
from numeric.kernels.binding import Params, bind, require
from numeric.kernels.kernel import kernel
from numeric.repair.items import Item, items

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@stored
@dataclass(frozen=True, eq=False)
class Assessment:
    """Failure histories as a model sees them. Each list has one array for each unit.

    Attributes
    ----------
    p_value
        Small if the failures after the first contradict the model's repairs.
    observed, expected
        The number of those failures, and the cumulative hazard that the model spends on them.
    ages
        The model's effective age at each failure.
    effective_ages
        The ages of Eq. 23, at which an item that was never repaired is as likely to have failed. They differ
        from `ages` only where repairs change the failure rate.
    increments
        The cumulative hazard from each restart to the next failure. Under the model they are independent,
        and exponential with mean 1.
    """

    p_value: float
    observed: int
    expected: float
    ages: list[Array] = field(repr=False)
    effective_ages: list[Array] = field(repr=False)
    increments: list[Array] = field(repr=False)
    _spent: Array = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Failures against the hazard spent, by order of repair. The model is the diagonal."""
        ax = axes(ax)
        counts = np.append(np.arange(self.observed + 1), self.observed)
        ax.step(np.concatenate([[0], self._spent, [self.expected]]), counts, where="post", label="observed")
        ax.plot([0, self.expected], [0, self.expected], "--", label=f"model (p = {self.p_value:.2g})")
        ax.set(xlabel="expected failures after a repair", ylabel="failures after a repair")
        ax.legend()
        return ax


def assess_repair(
    model: RepairModel, histories: ByUnit, ends: PerUnit = None, *, params: Params = None
) -> Assessment:
    """The effective ages at observed failures, and a test of the repairs that the model assumes.

    The life is taken as known. Laid end to end, all second spells of work and then all third ones and so
    on, the increments of cumulative hazard are a Poisson process of rate 1. The test joins two independent
    ones by Fisher's method: of its total, and of its evenness (Kolmogorov-Smirnov).

    Parameters
    ----------
    histories
        For each unit, its failure times on a clock that starts when it is new and runs during repairs.
    ends
        When observation ended: one time for all, or one for each unit. None means at the last failure.

    >>> import derive
    >>> model = derive.AgeReduction(derive.Weibull(2, 2), alpha=0.5)
    >>> assess_repair(model, [[2, 3, 5], [1, 4]]).ages
    [array([2., 2., 3.]), array([1. , 3.5])]
    """
    require("model", model, RepairModel, "a repair model, such as derive.RateReduction(life, 0.8)")
    if model._random_repair:
        raise ModelError(
            f"repair_time = {model.repair_time!r}: must be a fixed time, for the ages to be known"
        )
    if alpha := random_alpha(model):
        raise ModelError(f"alpha = {alpha!r}: must not be random, for the ages to be known")
    values, shape = bind(model, params)
    if shape:
        raise ModelError(f"params has the shape {shape}: must be single numbers; use sweep for several")
    (item,), data = items(FailureModes.of(model), values), Histories.of(histories, ends)
    worked, failed, exists = _spells(item, data)
    ages, effective, increments = _follow(item, worked, exists)

    spent = np.cumsum(increments[1:][exists[1:]])
    total, events = float(spent[-1]) if spent.size else 0.0, spent[failed[1:][exists[1:]]]
    if not spent.size:
        raise ModelError("histories: must follow some unit beyond its first repair")
    sizes = failed.sum(axis=0)
    by_unit = [[table[:size, i] for i, size in enumerate(sizes)] for table in (ages, effective, increments)]
    censored = bool((exists & ~failed)[1:].any())
    return Assessment(
        _p_value(events, total, censored), len(events), total, by_unit[0], by_unit[1], by_unit[2], events
    )


def _spells(item: Item, data: Histories) -> tuple[Array, Array, Array]:
    """By spell of work and by unit: its length, whether it ends in failure, and whether it was seen."""
    runs = data.runs(np.full(len(data.times), item.cycle.repair_time))
    worked, failed = np.zeros((2, runs.repairs.max() + 1, len(data.ends)))
    worked[runs.repairs, runs.unit] = np.maximum(runs.length - runs.opening, 0)
    failed[runs.repairs, runs.unit] = runs.failed
    return worked, failed > 0, (failed > 0) | (worked > 0)


def _follow(item: Item, worked: Array, exists: Array) -> Array:
    """At the end of each spell: the age, the age of Eq. 23, and the hazard spent on the spell."""
    cycle, total = item.cycle, item.life.cumulative_hazard
    found = np.zeros((3, *worked.shape))
    starts = np.zeros(worked.shape)
    for k in range(1, len(worked)):
        starts[k] = item.effect(starts[k - 1], worked[k - 1], cycle.repair_time, 0)[0]
    found[:2] = starts + worked
    spent = partial(kernel(SPENT, [FACTOR, REPAIRS, BEFORE, AFTER]).unchecked, cycle.factor)
    with np.errstate(invalid="ignore"):  # an age that the life cannot reach
        (rises,) = spent(exists.nonzero()[0], total(starts[exists]), total(found[0, exists]))
        found[2, exists] = np.nan_to_num(rises, nan=np.inf)
    for k in range(1, len(worked) if cycle.factor != 1 else 0):
        age = found[1, k - 1] + cycle.idle * cycle.repair_time + worked[k]
        found[1, k, exists[k]] = item.life.inverse_cumulative_hazard(*spent(k, 0, total(age[exists[k]])))
    return found


def _p_value(events: Array, total: float, censored: bool) -> float:
    """For a Poisson process of rate 1, seen up to `total`: its last event, unless `censored`."""
    count = len(events)
    if not 0 < total < 1e300:
        return float(not count and not total)
    fewest, most = special.gammaincc(count + censored, total), special.gammainc(count, total) if count else 1
    tests = [min(1, 2 * fewest, 2 * most)]
    if (inner := events[: count - (not censored)]).size:
        tests.append(stats.kstest(inner / total, "uniform").pvalue)
    with np.errstate(divide="ignore"):
        return float(special.gammaincc(len(tests), -np.log(tests).sum()))
