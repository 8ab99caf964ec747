"""Records of repaired units, as the arguments of `fit_recurrent`."""

import itertools

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import doubts, doubts_of_events, doubts_of_times
from numeric.cli.data.reading import as_role, unsettled
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import CUMULATIVE, EVENT_NAMES, PERHAPS_BETWEEN, Event
from numeric.core.arrays import Array

_DOUBTS = (
    doubts.identifier,
    doubts_of_times.beginning,
    doubts_of_events.status,
    doubts_of_events.second_status,
    doubts.count,
    doubts.repeated_order,
    doubts_of_times.repair_length,
    doubts_of_times.second_time,
    doubts_of_times.time_of_day,
    doubts_of_times.order_of_rows,
)


def understand(records: Records) -> Understood:
    (units, names), counts = records.units, records.counts
    known = np.isin(records.events, [Event.failure, Event.censored, Event.start])
    records.require(records.event_role, known, "must be failure, end or start")
    doubts.account(records, _DOUBTS)
    doubts.require_one_spelling(records)
    time, events = _timed_events(records)
    failed, ended = events == Event.failure, events == Event.censored
    records.require("count", counts % 1 == 0, "must be a whole number")
    records.require("count", counts <= 1e6, "must be at most a million")
    records.require("count", ~ended | (counts <= 1), "must be 1 at a unit's end")
    ends, entry = _ends(records, time, failed, ended), _entries(records, time)
    used = records.without(~records.passed, failed & (time > ends[units]), "after the end")
    last = np.zeros(len(names))
    np.maximum.at(last, units[failed & used], time[failed & used])
    gone = (entry > 0) & (entry >= np.where(np.isnan(ends), last, ends))
    used = records.without(used, gone[units], "before the start")
    order = np.lexsort((time, units))
    order = np.repeat(order, np.where(failed & used, counts, 0)[order].astype(int))
    cuts = np.searchsorted(units[order], np.arange(len(names) + 1)).tolist()
    seen = ~gone & ((ends > 0) | (np.bincount(units[used], minlength=len(names)) > 0))

    def by_unit(values: Array) -> dict[str, Array]:
        ordered, parts = values[order], zip(names.tolist(), itertools.pairwise(cuts), seen, strict=True)
        return {name: ordered[first:last] for name, (first, last), wanted in parts if wanted}

    found: dict[str, object] = {"histories": by_unit(time), "ends": ends[seen]}
    shown = {"event": EVENT_NAMES[events], "time": time, "end": ends[units]}
    shown |= {"count": counts} if "count" in records.columns else {}
    if entry[seen].any():
        found["entry"], shown["entry"] = entry[seen], entry[units]
        if early := np.sum((time[order] <= entry[units[order]]) & (entry[units[order]] > 0)):
            records.notes.append(f"Failures before the start of observation, which only set ages: {early:,}.")
    if columns := records.covariate_values(seen[units]):
        firsts = np.unique(units, return_index=True)[1][seen]
        found["covariates"] = {name: values[firsts] for name, values in columns.items()}
    if (lengths := records.values.get("repair_time")) is not None:
        good = ~(failed & used) | ((lengths >= 0) & (lengths < np.inf))
        records.require("repair_time", good, "must be a length of time")
        found["repair_times"], shown["repair_time"] = by_unit(lengths), lengths
    if ties := np.sum((np.diff(time[order]) == 0) & (np.diff(units[order]) == 0) & (np.diff(order) != 0)):
        records.notes.append(f"Failures at the same time as another of their unit, each counted: {ties:,}.")
    open_ended = np.isnan(ends[seen]).sum()
    records.tally({"units": seen.sum(), "failures": len(order), "observed to the last failure": open_ended})
    shown, columns = ({name: values[used] for name, values in each.items()} for each in (shown, columns))
    return Understood(found, used, shown, columns)


def _entries(records: Records, time: Array) -> Array:
    """When each unit's observation begins. A row's entry is its unit's, or the time of the row before."""
    (units, names), own = records.units, records.ages("entry")
    entry, start = np.full(len(names), np.nan), np.zeros(len(names))
    start[units] = np.fmax(records.age_at("start"), 0)
    if "entry" in records.columns:
        np.fmin.at(entry, units, own)
        order, before = np.lexsort((own, time, units)), np.empty(len(time))
        before[order] = np.where(np.diff(units[order], prepend=-1) == 0, np.roll(time[order], 1), np.nan)
        good = np.isnan(own) | (own == entry[units]) | (own == before)
        records.require("entry", good, "must be its unit's entry, or the time of the row before")
    entry = np.fmax(entry, start)
    if records.clock != "time":
        rule = "is a gap, and gives no age for a unit in service before the start of observation"
        records.require(records.clock, entry[units] == 0, rule)
    return entry


def _timed_events(records: Records) -> tuple[Array, Array]:
    """Each row's age and event. A unit's only row, if it has no time, says that it is still running."""
    units, events = records.units[0], records.events
    time = _ages(records) if records.clock == "time" else _added_up(records)
    alone = (np.bincount(units)[units] == 1) & (records.event_role not in records.columns) & ~records.passed
    running = np.isnan(time) & ((events == Event.censored) | alone)
    records.require(records.clock, ~np.isnan(time) | running, "must be a time")
    return records.with_ends(time, running), np.where(running, np.int8(Event.censored), events)


def _ages(records: Records) -> Array:
    """The times, unless they look like gaps. Ages that are listed unit by unit go up, or go down."""
    column, time = records.columns["time"], records.ages("time")
    if records.dated or "time" in records.options.columns:
        return time
    if column.says(PERHAPS_BETWEEN):
        raise _gap_or_age(column.header, "seems to hold gaps, not ages since new")
    (units, names), failed = records.units, (records.events == Event.failure) & ~np.isnan(time)
    ends = np.full(len(names), -np.inf)
    ends[units[records.events == Event.censored]] = time[records.events == Event.censored]
    dated = any(each.kind == "date" and len(each.words) > len(names) for each in records.unused)
    if column.says(CUMULATIVE) or dated or (time <= ends[units])[failed].all():
        return time
    steps = doubts.steps_within(units[failed], time[failed])
    if (steps < 0).any():
        if (steps > 0).any() and doubts.in_blocks(units[failed]):
            raise _gap_or_age(column.header, "goes up and down within a unit, as gaps do and ages do not")
        records.notes.append(f"Column {column.header!r} is not in order, and is taken as ages, not as gaps.")
    return time


def _gap_or_age(header: str, why: str) -> ModelError:
    return unsettled(
        f"column {header!r} {why}",
        as_role("gap", header, "if each is the time since the failure before"),
        as_role("time", header, "if they are ages"),
    )


def _added_up(records: Records) -> Array:
    """Ages from the times between a unit's rows, in the order of the file."""
    role, units = records.clock, records.units[0]
    gaps, header = records.values[role], records.columns[role].header
    gaps = np.where(np.isnan(gaps) & (records.events == Event.start), 0, gaps)
    for i in np.flatnonzero(~((gaps >= 0) & (gaps < np.inf)))[:1]:
        raise records.columns[role].mistake(i, "must be a length of time")
    if records.passed.any():
        records.notes.append(f"The rows passed over still add their {header!r} to the age.")
    if "repair_time" in records.columns and role not in records.options.columns:
        raise unsettled(
            f"column {header!r} may or may not include {records.columns['repair_time'].header!r}",
            as_role("gap", header, "if it runs from one failure to the next"),
            as_role("operating_gap", header, "if it runs from the end of a repair"),
        )
    pauses = np.nan_to_num(records.values.get("repair_time", 0.0)) * (role == "operating_gap")
    order, ages = np.argsort(units, kind="stable"), np.empty(len(gaps))
    parts = np.split((gaps + pauses)[order], np.flatnonzero(np.diff(units[order])) + 1)
    ages[order] = np.concatenate([np.cumsum(part) for part in parts])
    records.notes.append(f"Column {header!r} holds times between failures, which were added up into ages.")
    return ages - pauses


def _ends(records: Records, time: Array, failed: Array, ended: Array) -> Array:
    """When the observation of each unit ends: at its own row or column, or at the end of the records."""
    (units, names), clock = records.units, records.clock
    own = np.where(ended, time, records.ages("end"))
    known, (ends, last) = ~np.isnan(own), np.full((2, len(names)), np.nan)
    ends[units[known]] = own[known]
    role = "end" if "end" in records.columns else clock
    records.require(role, ~known | (own == ends[units]), "ends a unit that has another end")
    records.require(clock, ~(failed & (time > ends[units])), "is after the end of its unit's observation")
    last[units] = np.maximum(records.age_at("end"), 0)
    return np.fmin(ends, last)
