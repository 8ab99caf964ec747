"""The failures of repaired units, and their mean cumulative number without a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from derive.errors import ModelError
from derive.model import listed
from numeric.core import plotting
from numeric.core.arrays import Array, as_array
from numeric.fitting.sample import column


class Runs(NamedTuple):
    """Each stretch from a failure, or the start, to the next failure or the end."""

    length: Array
    repairs: Array
    """How many came before it."""
    failed: Array
    opening: Array
    closing: Array
    """The length of the repair that opens it, and of the one that follows."""
    unit: Array
    until: Array


@dataclass(frozen=True)
class Histories:
    """All failures, unit after unit, with the index of each one's unit, and when each unit was last seen."""

    times: Array
    unit: Array
    ends: Array
    names: list[Any]

    @classmethod
    def of(cls, histories: Any, ends: Any) -> "Histories":
        names, parts = per_unit("histories", histories)
        times, sizes = np.concatenate(parts), np.array([len(each) for each in parts])
        unit = np.repeat(np.arange(len(parts)), sizes)
        if (back := np.flatnonzero((np.diff(times) < 0) & (np.diff(unit) == 0))).size:
            i = back[0]
            raise ModelError(
                f"histories[{names[unit[i]]!r}] has {times[i + 1]:g} after {times[i]:g}: must be in order, "
                "and counted from the unit's start, not from the last failure"
            )
        last = np.zeros(len(parts))
        last[sizes > 0] = times[sizes.cumsum()[sizes > 0] - 1]
        if isinstance(ends, Mapping):
            if strangers := ends.keys() - set(names):
                raise ModelError(f"ends has {strangers.pop()!r}: must be a unit of histories")
            ends = [ends.get(name) for name in names]
        given = listed("ends", ends, len(parts)) if np.iterable(ends) else [ends] * len(parts)
        found = as_array("ends", [np.nan if each is None else each for each in given])
        found = column("ends", np.where(np.isnan(found), last, found))
        if (early := np.flatnonzero(found < last)).size:
            i = early[0]
            raise ModelError(
                f"ends[{names[i]!r}] = {found[i]:g}: must not be before the failure at {last[i]:g}"
            )
        if not found.any():
            raise ModelError("no unit was observed for any time: give failure times, or ends")
        return cls(times, unit, found, names)

    def runs(self, repair_times: Array) -> Runs:
        """Given the length of the repair of each failure, or NaN where that is not known."""
        sizes = np.bincount(self.unit, minlength=len(self.ends))
        stops, units = sizes.cumsum(), np.arange(len(sizes))
        until, since = np.insert(self.times, stops, self.ends), np.insert(self.times, stops - sizes, 0)
        opening, owner = np.insert(repair_times, stops - sizes, 0), np.repeat(units, sizes + 1)
        failed, span = np.insert(np.ones(len(self.times)), stops, 0), until - since
        if (soon := np.flatnonzero(failed * (opening - span) > 1e-12 * until)).size:
            i = soon[0]
            raise ModelError(
                f"histories[{self.names[owner[i]]!r}] fails at {until[i]:g}, during the repair that takes "
                f"{opening[i]:g} from {since[i]:g}: the item must be working"
            )
        count = np.arange(len(until)) - (stops - sizes + units)[owner]
        return Runs(span, count, failed, opening, np.insert(repair_times, stops, 0), owner, until)

    def mean_cumulative(self) -> "MeanCumulative":
        """Nelson's estimate, with the variance of Lawless and Nadeau, which assumes no Poisson process."""
        times, at, failures = np.unique(self.times, return_inverse=True, return_counts=True)
        size, gone = len(times), np.searchsorted(times, self.ends, "right")

        def running(index: Array, weights: Any) -> Array:
            return np.bincount(index, weights, size + 1).cumsum()[:size]

        watched = len(self.ends) - running(gone, None)
        # The variance is the sum over units of (own - common)^2, where each stops when the unit leaves.
        steps, common = 1 / watched[at], np.cumsum(failures / watched**2)
        totals = np.bincount(self.unit, steps, len(self.ends))
        own = steps.cumsum() - (totals.cumsum() - totals)[self.unit]
        squares = running(at, steps * (2 * own - steps)) - running(gone, totals**2)
        active = squares - 2 * common * (running(at, steps) - running(gone, totals)) + watched * common**2
        variance = active + running(gone, (totals - np.concatenate([[0], common])[gone]) ** 2)
        errors = np.sqrt(np.maximum(variance, 0)) if len(self.ends) > 1 else np.full(size, np.nan)
        return MeanCumulative(times, np.cumsum(failures / watched), errors, float(self.ends.max()))


def per_unit(name: str, given: Any) -> tuple[list[Any], list[Array]]:
    """The units' names and times, from a mapping, a list of lists, or one unit's flat list."""
    if isinstance(given, Mapping):
        names, parts = list(given), listed(name, given.values())
    else:
        parts = listed(name, given)
        parts = parts if any(np.iterable(each) for each in parts) else [parts]
        names = list(range(len(parts)))
    return names, [column(f"{name}[{key!r}]", each) for key, each in zip(names, parts, strict=True)]


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """The mean number of failures per unit, which steps up to `value` at `times`. Call it with any times."""

    times: Array
    value: Array
    standard_error: Array
    end: float
    """The last time at which a unit was observed. Beyond it the function is NaN."""

    def __call__(self, t: Any) -> Array:
        t = as_array("t", t)
        steps = np.concatenate([[0], self.value])[np.searchsorted(self.times, t, "right")]
        return np.where(t <= self.end, steps, np.nan)[()]

    def plot(self, ax: Any = None, *, time_unit: str = "") -> Any:
        """Draw the steps, in a band of two standard errors, and return the axes."""
        ax, times = plotting.axes(ax), [0, *self.times, self.end]
        value, error = (
            np.concatenate([[0], each])[[*range(len(each) + 1), -1]]
            for each in (self.value, self.standard_error)
        )
        (line,) = ax.step(times, value, where="post", label="records")
        low, high = np.maximum(value - 2 * error, 0), value + 2 * error
        ax.fill_between(times, low, high, step="post", alpha=0.2, color=line.get_color(), linewidth=0)
        ax.set(xlabel=plotting.label("time", time_unit), ylabel="failures per unit")
        return ax
