"""Doubts about unused columns that hold times, or that tell against the times in use."""

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import cells, conventions, roles
from numeric.cli.data import vocabulary as words
from numeric.cli.data.doubts import ask, steps_within
from numeric.cli.data.reading import as_role, unsettled
from numeric.cli.data.records import Records
from numeric.cli.data.table import TIMES, Column
from numeric.core.arrays import Array

_BEGINNING = r"start\w*|begin\w*|entry|install\w*|fitted|mounted|initial|from"
_OLDEST = 120
"""Beside a column `time`, an `age` that is no greater is taken to be in years, and to describe the unit."""


def beginning(records: Records, column: Column) -> ModelError | None:
    """A time from which a life may run, or from which it was watched."""
    starts = [role for role in ("installed", "entry", "low") if role in records.layout]
    if {*starts} & {*records.options.columns} or column.kind not in TIMES or not column.says(_BEGINNING):
        return None
    if column.kind == "date":
        varied = len(column.words) > 1 or "installed" in records.columns
        typed_in = records.repaired and column.says("entry") and not _is_of_units(records, column)
        doubtful = records.dated and varied and not (typed_in or column.says(words.PAPERWORK))
    else:
        idle = column.says("starts") or roles.is_years(column) or set(column.sample) == {"0"}
        doubtful = not (idle or records.dated or column.says(f"{words.ATTRIBUTE}|{words.EFFORT}"))
    ways = [as_role(role, column.header) for role in starts if role not in records.columns]
    return ask(records, column, "is ambiguous: it may be a unit's start", *ways) if doubtful else None


def _is_of_units(records: Records, column: Column) -> bool:
    """Whether units have many rows, and one cell of the column for all of them."""
    unit = records.columns.get("unit")
    return bool(unit and unit.repeats and records.live(unit).refines(column.groups))


def second_time(records: Records, column: Column) -> ModelError | None:
    """Another column of ages or dates, which does not merely repeat the one in use."""
    if records.clock in records.options.columns or column.says(_BEGINNING) or len(column.words) < 2:
        return None
    if column.kind == "date":
        rival = records.dated and not column.says(words.PAPERWORK)
    else:
        rival = column.kind in ("number", "duration") and _may_be_ages(records, column)
    if not rival:
        return None
    own = records.columns[records.clock].header
    settings = [as_role(records.clock, own), as_role("time", column.header)]
    if "end" in records.layout.keys() - records.columns.keys():
        settings.append(as_role("end", column.header, "if it ends each unit's observation"))
    return ask(records, column, f"is a second time, beside {own!r}", *settings)


def _may_be_ages(records: Records, column: Column) -> bool:
    calendar = column.says(r"^(?:day|week|month|hour|quarter)(?: no| of \w+)?$") or roles.is_years(column)
    if not roles.is_timed(column) or calendar or column.says(words.ATTRIBUTE):
        return False
    if records.repaired and column.says(f"{words.PERHAPS_BETWEEN}|duration"):
        return False
    if (records.columns[records.clock].name, column.name) == ("time", "age") and (
        _is_of_units(records, column) or not (column.unit or (column.numbers > _OLDEST).any())
    ):
        return False
    own = records.quantities.unit
    if own and column.unit and column.unit.per(own) is None and (records.time_unit or not records.dated):
        return False
    ages = records.values[records.clock]
    if records.dated or "installed" not in records.quantities.dated:
        ages = ages - np.nan_to_num(records.values.get("installed", 0))
    return not _proportional(ages[~records.passed], column.numbers)


def _proportional(one: Array, other: Array) -> bool:
    """But for the rounding of `other` to whole numbers."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 2 or not one[both].any():
        return False
    slope = other[both].sum() / one[both].sum()
    return bool((np.abs(other - slope * one)[both] <= min(1 + slope, 0.05 * other[both].max())).all())


def repair_length(records: Records, column: Column) -> ModelError | None:
    """A length of time that may be the repair's, during which the unit did not age."""
    if "repair_time" in {*records.columns, *records.options.columns} or column.kind in ("date", "text"):
        return None
    lasting = column.kind != "number" or column.unit or column.says("time|duration|outage")
    if column.kind in TIMES and lasting and column.says(r"outage|duration|down\w*|repair|ttr"):
        return ask(records, column, "may be the length of each repair", as_role("repair_time", column.header))
    return None


def time_of_day(records: Records, column: Column) -> ModelError | None:
    """Beside a date, a mere `Time` of 0815 or 14.30 may be no age."""
    time = records.columns.get("time")
    if column.kind != "date" or not time or "time" in records.options.columns or records.dated:
        return None
    if (
        time.name != "time"
        or time.unit
        or time.kind != "number"
        or column.says(f"{words.PAPERWORK}|{_BEGINNING}")
    ):
        return None
    values = np.nan_to_num(records.values["time"])
    if not (values.max() < 24 or (values.max() < 2400 and (values % 100 < 60).all())):
        return None
    why = f"column {time.header!r} may be the time of day of {column.header!r}"
    return unsettled(
        why, as_role("time", column.header, "if so"), as_role("time", time.header, "if it holds ages")
    )


def order_of_rows(records: Records, column: Column) -> ModelError | None:
    """Dates, or a numbering of failures, must agree with the order of a unit's ages."""
    if records.dated or ("time" in records.columns and "time" in records.options.columns):
        return None
    if column.kind == "date" and not column.says(words.PAPERWORK):
        readings = (conventions.DATES.column(column, order)[column.codes] for order in cells.ORDERS)
        keys = [each for each in readings if not np.isnan(each).all()]
    elif column.kind == "number" and column.says(r"^(?:failure|event) (?:no|number)$|^seq\w*"):
        keys = [column.numbers]
    else:
        return None
    live = ~records.passed
    units, ages = records.units[0][live], records.values.get("time", np.arange(len(records)))[live]
    for key in keys:
        order = np.lexsort((ages, key))
        order = order[~np.isnan(key[order])]
        if not (steps_within(units[order], ages[order]) < 0).any():
            return None
    header = records.columns[records.clock].header
    if "time" not in records.columns:
        return ask(
            records, column, f"is not in order, and {header!r} is added up from the top: sort the rows"
        )
    settings = [as_role("gap", header, "if it is the time since the failure before"), as_role("time", header)]
    settings += [as_role("time", column.header)] * (column.kind == "date")
    return unsettled(f"column {header!r} does not rise with {column.header!r}, as ages would", *settings)
