"""Lifetimes as they were recorded, and what they show without a model."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.model import NONNEGATIVE, Rule
from derive.stored import stored
from numeric.core.arrays import Array, as_array
from numeric.fitting.covariates import NONE, Covariates, tallied


def column(name: str, values: ArrayLike | None, rule: Rule = NONNEGATIVE) -> Array:
    """A flat array of times or counts."""
    array = np.atleast_1d(as_array(name, () if values is None else values, rule))
    if array.size and np.asarray(values).dtype == bool:
        raise ModelError(f"{name} = {values!r:.60}: must be the numbers themselves, not flags")
    if array.ndim > 1:
        raise ModelError(f"{name} has shape {array.shape}: must be a flat list of numbers")
    return array


@stored
@dataclass(frozen=True)
class Sample:
    """In each row, `count` items that were watched from age `entry` failed between `low` and `high`."""

    low: Array
    high: Array
    entry: Array
    count: Array
    covariates: Covariates = NONE

    @classmethod
    def of(
        cls,
        failures: ArrayLike,
        censored: ArrayLike,
        intervals: ArrayLike,
        left: ArrayLike,
        entry: ArrayLike | None,
        counts: ArrayLike | None,
    ) -> "Sample":
        """A row for each record, in order, even if it stands for no item."""
        exact, right, before = map(
            column, ("failures", "censored", "left_censored"), (failures, censored, left)
        )
        pairs = as_array("intervals", () if intervals is None else intervals)
        if pairs.size and (pairs.ndim > 2 or pairs.shape[-1:] != (2,)):
            raise ModelError(f"intervals has shape {pairs.shape}: must be a list of (low, high) pairs")
        starts, ends = pairs.reshape(-1, 2).T
        if (wrong := np.flatnonzero(~(NONNEGATIVE.holds(starts) & (ends >= starts)))).size:
            i = wrong[0]
            raise ModelError(f"intervals[{i}] = ({starts[i]:g}, {ends[i]:g}): must have 0 <= low <= high")
        if not before.all():
            raise ModelError("left_censored = 0: must be positive")
        low = np.concatenate([exact, right, starts, 0 * before])
        high = np.concatenate([exact, right + np.inf, ends, before])

        def each_row(name: str, values: ArrayLike | None, default: float) -> Array:
            given = column(name, default if values is None else values)
            if values is None or np.ndim(values) == 0:
                return np.full(len(low), given[0])
            if len(given) != len(low) and not (name == "entry" and len(given) == len(exact) + len(right)):
                raise ModelError(
                    f"{name} has {len(given)} values for {len(low)} records: needs one each, for failures, "
                    "censored, intervals and left_censored in that order"
                )
            return np.pad(given, (0, len(low) - len(given)))

        ages, count = each_row("entry", entry, 0), each_row("counts", counts, 1)
        low = np.where((low == 0) & (high > ages) & (high < np.inf), ages, low)
        if (late := np.flatnonzero(ages > low)).size:
            i = late[0]
            raise ModelError(
                f"entry = {ages[i]:g}: must not be after its record's time, {low[i] or high[i]:g}"
            )
        if not count.any():
            raise ModelError("there are no records: give failures, censored, intervals or left_censored")
        return cls(low, high, ages, count)

    def __getitem__(self, rows: Array) -> "Sample":
        return Sample(
            self.low[rows], self.high[rows], self.entry[rows], self.count[rows], self.covariates[rows]
        )

    def __len__(self) -> int:
        return len(self.low)

    @property
    def exact(self) -> Array:
        return self.low == self.high

    @property
    def censored(self) -> Array:
        return self.high == np.inf

    @property
    def within(self) -> Array:
        return ~(self.exact | self.censored)

    def typical(self) -> float:
        """The geometric mean of the recorded times."""
        times = np.where(self.censored, self.low, (self.low + self.high) / 2)
        (times,), counts = tallied(times[None, times > 0], self.count[times > 0])  # alike in any layout
        return float(np.exp(np.average(np.log(times), weights=counts))) if len(times) else 1.0

    def thinned(self, most: int) -> "Sample":
        """Up to `most` rows of each kind, weighted to stand for all. They are closer in the tails."""
        rows, counts = [], []
        for kind in map(np.flatnonzero, (self.exact, self.censored, self.within)):
            weights = self.count[kind]
            if len(kind) > most:
                kind = kind[np.argsort(self.low[kind] + np.nan_to_num(self.high[kind], posinf=0))]
                running = self.count[kind].cumsum()
                cuts = running[-1] * np.sin(np.linspace(0, np.pi / 2, most + 1)) ** 2
                kind, weights = kind[np.searchsorted(running, (cuts[1:] + cuts[:-1]) / 2)], np.diff(cuts)
            rows.append(kind)
            counts.append(weights)
        return self[np.concatenate(rows)].weighted(np.concatenate(counts))

    def weighted(self, count: Array) -> "Sample":
        return replace(self, count=count)

    def survival(self) -> tuple[Array, Array]:
        """Times, and the share that outlives each: by Kaplan and Meier, or with intervals by Turnbull."""
        times = np.unique(self.high[~self.censored])
        size, exact = len(times), self.exact
        first = np.searchsorted(times, self.low, "right") - exact  # the first time at which a row may fail
        entered = np.minimum(np.searchsorted(times, self.entry, "right"), first)
        last = np.searchsorted(times, self.high)

        def running(index: Array, weights: Array) -> Array:
            return np.bincount(index, weights, size + 2).cumsum()[: size + 1]

        failed, open_ = self.count * ~self.censored, self.count * self.censored
        watched, mass = (
            running(entered, self.count) - running(first, open_),
            np.full(size + 1, 1 / (size + 1)),
        )
        for _ in range(500 if self.within.any() else 1):
            total = np.concatenate([[0], mass.cumsum()])
            share = failed / np.maximum(total[last + 1] - total[first], 1e-12)
            deaths = np.maximum(mass * (running(first, share) - running(last + 1, share)), 0)[:-1]
            at_risk = watched[:-1] - deaths.cumsum() + deaths
            left = np.cumprod(np.clip(1 - deaths / np.maximum(at_risk, 1e-300), 0, 1))
            mass = np.maximum(-np.diff(left, prepend=1, append=0), 1e-10)
        return times, left
