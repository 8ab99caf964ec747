"""Records of lives, one for each unit, as the arguments of `fit_lifetimes`."""

import numpy as np

from numeric.cli.data import doubts, doubts_of_events, doubts_of_times
from numeric.cli.data.reading import as_role
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import EVENT_NAMES, Event
from numeric.core.arrays import Array

_KINDS = "failures", "censored", "left-censored", "intervals"
_REPEATED = "has an earlier row: fit a repair model, or say --column unit= if each row is a life of its own"
_DOUBTS = (
    doubts_of_times.beginning,
    doubts_of_events.status,
    doubts_of_events.second_status,
    doubts.count,
    doubts_of_times.second_time,
    doubts_of_times.time_of_day,
    doubts.successive_failures,
)


def understand(records: Records) -> Understood:
    used = _one_row_each(records)
    doubts.account(records, _DOUBTS)
    (low, high), entry = _bounds(records, used), records.ages("entry")
    latest = np.where((low == 0) & (high < np.inf), high, low)
    records.require("entry", ~(used & (entry > latest)), "must not be after the row's time")
    used, low, high, entry = _observed(records, used, low, high, entry)
    low, high, entry, counts = (
        each if used.all() else each[used] for each in (low, high, entry, records.counts)
    )
    kinds = np.select([low == high, high == np.inf, low == 0], np.arange(3, dtype=np.int8), Event.interval)
    records.tally(dict(zip(_KINDS, np.bincount(kinds, counts, len(_KINDS)), strict=True)))
    shown = {"event": EVENT_NAMES[kinds], "time": np.where(kinds == Event.left, high, low)}
    if (kinds == Event.interval).any():
        shown["high"] = np.where(kinds == Event.interval, high, np.nan)
    shown |= {"entry": entry} if entry.any() else {}
    shown |= {"count": counts} if "count" in records.columns else {}
    found: dict[str, object] = {"intervals": np.column_stack([low, high]), "entry": entry, "counts": counts}
    if columns := {name: values[used] for name, values in records.covariate_values(used).items()}:
        found["covariates"] = columns
    return Understood(found, used, shown, columns)


def _one_row_each(records: Records) -> Array:
    """The row of each life. A row that starts a unit is one only if the unit has no other."""
    starts = records.events == Event.start
    if "unit" not in records.columns:
        return ~starts
    units, names = records.units
    lives = np.bincount(units[~starts], minlength=len(names))
    if (lives > 1).any():
        rows = np.flatnonzero(~starts)
        first = np.isin(np.arange(len(records)), rows[np.unique(units[rows], return_index=True)[1]])
        records.require("unit", first | starts, _REPEATED, as_role("unit", ""))
    return ~starts | (lives[units] == 0)


def _bounds(records: Records, used: Array) -> tuple[Array, Array]:
    """The ages between which each unit failed. One with no time is still running at the end."""
    if "time" not in records.columns:
        records.need("low"), records.need("high")
    events, (time, low, high) = records.events, map(records.ages, ("time", "low", "high"))
    require, stated = records.require, records.event_role in records.columns
    spanned = np.isnan(time) & ~(np.isnan(low) & np.isnan(high))
    running = used & ((np.isnan(time) & ~spanned) | (events == Event.start))
    censored = (events == Event.censored) | running
    require(
        records.clock, ~(stated & running & ~np.isin(events, [Event.censored, Event.start])), "must be a time"
    )
    if "end" in records.columns:
        require(
            "time", censored | ~(time > records.ages("end")), "is after the end of its unit's observation"
        )
    time = records.with_ends(time, running)
    require(
        records.clock,
        spanned | (events != Event.interval),
        "is an interval, which needs columns low and high",
    )
    for role, bound in ("low", low), ("high", high):
        require(role, spanned | np.isnan(bound) | (bound == time), "must be empty where there is a time")
    require("high", ~(spanned & censored & np.isfinite(high)), "must be empty if censored")
    require("high", ~(spanned & ~censored & np.isnan(high) & ("event" in records.columns)), "must be a time")
    low = np.where(spanned, np.nan_to_num(low), np.where(events == Event.left, 0, time))
    high = np.where(spanned, np.where(np.isnan(high), np.inf, high), np.where(censored, np.inf, time))
    require("high", ~(high < low), "must not be less than the interval's low end")
    return low, high


def _observed(records: Records, used: Array, low: Array, high: Array, entry: Array) -> tuple[Array, ...]:
    """The lives as seen between the start and the end of observation: entered late, and censored."""
    start, end = records.age_at("start"), records.age_at("end")
    used = records.without(used, np.where(high < np.inf, high, low) < start, "before the start")
    used = records.without(used, (end < 0) | (entry > end), "after the end")
    astride = (low < start) | ((low < end) & (end < high) & (high < np.inf))
    records.require(records.clock, ~(used & astride), "is an interval that reaches beyond the observation")
    if (late := used & ((low > end) | ((low == end) & (low < high) & (high < np.inf)))).any():
        records.notes.append(
            f"Censored at the end of observation, though seen later: {late.sum():,} of the rows."
        )
        low, high = np.where(late, end, low), np.where(late, np.inf, high)
    return used, low, high, np.fmax(np.fmax(entry, start), 0)
