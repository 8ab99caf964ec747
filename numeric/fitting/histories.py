"""The failures of repaired units, and their mean cumulative number without a model."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.model import listed
from derive.stored import stored
from numeric.core import plotting
from numeric.core.arrays import Array, as_array
from numeric.fitting.sample import column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ByUnit: TypeAlias = Mapping[Hashable, ArrayLike] | Iterable[ArrayLike]
"""Times for each unit, or those of a single one."""
PerUnit: TypeAlias = Mapping[Hashable, float | None] | Iterable[float | None] | float | None
"""One time for all units, or one for each."""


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


@stored
@dataclass(frozen=True)
class Histories:
    """All failures, unit after unit, with the index of each one's unit, and when each unit was last seen."""

    times: Array
    unit: Array
    ends: Array
    names: list[Hashable]
    entry: Array | None = None
    """When observation of each began, if not always at 0."""

    @classmethod
    def of(cls, histories: ByUnit, ends: PerUnit, entry: PerUnit = None) -> "Histories":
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
        found = _for_each("ends", ends, names, last)
        if (early := np.flatnonzero(found < last)).size:
            i = early[0]
            raise ModelError(
                f"ends[{names[i]!r}] = {found[i]:g}: must not be before the failure at {last[i]:g}"
            )
        began = _for_each("entry", entry, names, 0 * last)
        for i in np.flatnonzero(began > found):
            raise ModelError(
                f"entry[{names[i]!r}] = {began[i]:g}: must not be after the unit's end, {found[i]:g}"
            )
        if not (found > began).any():
            raise ModelError("no unit was observed for any time: give failure times, or ends")
        return cls(times, unit, found, names, began)

    @property
    def starts(self) -> Array:
        return 0 * self.ends if self.entry is None else self.entry

    @property
    def counted(self) -> Array:
        """Whether each failure came under observation."""
        return (self.times > self.starts[self.unit]) | (self.starts[self.unit] == 0)

    def in_order(self, name: str, values: ArrayLike | Mapping[Hashable, object]) -> ArrayLike:
        """A value for each unit, from a mapping or a pandas series by their names, or else as they are."""
        if isinstance(values, Mapping):
            for missing in (unit for unit in self.names if unit not in values):
                raise ModelError(f"{name} has no value for {missing!r}: needs one for each unit")
            return np.array([values[unit] for unit in self.names], dtype=object)
        if hasattr(values, "loc") and hasattr(values, "keys") and set(values.keys()) == set(self.names):
            return values.loc[self.names]
        return values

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
        unit, units = self.unit[self.counted], len(self.ends)
        times, at, failures = np.unique(self.times[self.counted], return_inverse=True, return_counts=True)
        size, gone = len(times), np.searchsorted(times, self.ends, "right")
        come = np.searchsorted(times, self.starts, "right") * (self.starts > 0)

        def running(index: Array, weights: Array | None) -> Array:
            return np.bincount(index, weights, size + 1).cumsum()[:size]

        watched = running(come, None) - running(gone, None)
        # The variance is the sum over units of (own - common)^2. A unit's own starts from the common when it
        # enters, and both stop when it leaves.
        steps, common = 1 / watched[at], np.cumsum(failures / watched**2)
        first, totals = np.append(0, common)[come], np.bincount(unit, steps, units)
        own, totals = steps.cumsum() - (totals.cumsum() - totals - first)[unit], totals + first
        squares = running(come, first**2) + running(at, steps * (2 * own - steps)) - running(gone, totals**2)
        active = (
            squares
            - 2 * common * (running(come, first) + running(at, steps) - running(gone, totals))
            + watched * common**2
        )
        variance = active + running(gone, (totals - np.concatenate([[0], common])[gone]) ** 2)
        errors = np.sqrt(np.maximum(variance, 0)) if len(self.ends) > 1 else np.full(size, np.nan)
        return MeanCumulative(times, np.cumsum(failures / watched), errors, float(self.ends.max()))


def _for_each(name: str, given: PerUnit, names: list[Hashable], default: Array) -> Array:
    if isinstance(given, Mapping):
        if strangers := given.keys() - set(names):
            raise ModelError(f"{name} has {strangers.pop()!r}: must be a unit of histories")
        given = [given.get(each) for each in names]
    values = listed(name, given, len(names)) if np.iterable(given) else [given] * len(names)
    found = as_array(name, [np.nan if each is None else each for each in values])
    return column(name, np.where(np.isnan(found), default, found))


def per_unit(name: str, given: ByUnit) -> tuple[list[Hashable], list[Array]]:
    """The units' names and times, from a mapping, a list of lists, or one unit's flat list."""
    if isinstance(given, Mapping):
        names, parts = list(given), listed(name, given.values())
    else:
        parts = listed(name, given)
        parts = parts if any(np.iterable(each) for each in parts) else [parts]
        names = list(range(len(parts)))
    return names, [column(f"{name}[{key!r}]", each) for key, each in zip(names, parts, strict=True)]


@stored
@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """The mean number of failures per unit, which steps up to `value` at `times`. Call it with any times."""

    times: Array
    value: Array
    standard_error: Array
    end: float
    """The last time at which a unit was observed. Beyond it the function is NaN."""

    def __call__(self, t: ArrayLike) -> Array:
        t = as_array("t", t)
        steps = np.concatenate([[0], self.value])[np.searchsorted(self.times, t, "right")]
        return np.where(t <= self.end, steps, np.nan)[()]

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "") -> "Axes":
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
