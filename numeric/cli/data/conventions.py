"""The decimal mark and the order of dates. One convention must fit all the cells of a file, and only one."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import cells
from numeric.cli.data.reading import Reading, Setting
from numeric.cli.data.table import Column, Table
from numeric.cli.data.vocabulary import NO_FAILURE, NUMBERING
from numeric.core.arrays import Array

_ALL_WAYS = {"decimal": tuple(cells.MARKS), "date_order": cells.ORDERS}
_CLOCKS = 100_000
"""Enough to remember each second of a day."""
_EXCEL_1970 = 25569
_DAY_NUMBERS = 10_000, 80_000
"""A spreadsheet's numbers for the days from 1927 to 2119."""
_NO_DATE = re.compile(r"\b(?:9999|2999|2099)(?:\b|1231)|^[0\W]+$|^(?:1899|1900|0001)-|\b0?1\W0?1\W1900\b")
"""What databases write for a date that has not come."""
_STANDARD = re.compile(r"(?:(?:(?:19[1-9]|20[0-8])\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)?\n)*+", re.ASCII)


class Form(NamedTuple):
    """A kind of cell: how one is parsed and how a column's `words` are, and the key that names the way."""

    noun: str
    key: str
    cell: Callable[[str, str], float | None]
    column: Callable[[Column, str], Array]
    show: Callable[[float], str]
    absent: Callable[[str], bool]


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def _day(cell: str, order: str) -> float | None:
    if _NO_DATE.search(cell):
        return None
    if re.fullmatch(r"\d{5}(?:\.\d+)?", cell) and _DAY_NUMBERS[0] < float(cell) < _DAY_NUMBERS[1]:
        return (float(cell) - _EXCEL_1970) * 86400
    return cells.day(cell, order)


def _read_dates(column: Column, order: str) -> Array:
    """A million moments share few days and few times of day, and each of those is parsed once."""
    if ":" not in column.text:
        return column.each(lambda word: _day(word, order), float)
    day, clock, found = cache(lambda text: _day(text, order)), lru_cache(_CLOCKS)(cells.clock), []
    between = "T" if re.search(r"\dT\d", "".join(column.sample)) else " "
    for batch in column.batches():
        if (values := _read_standard(batch)) is not None:
            found.append(values)
            continue
        dates, _, times = zip(*map(methodcaller("partition", between), batch), strict=True)
        values = np.array(list(map(day, dates)), float) + np.array(list(map(clock, times)), float)
        for i in np.flatnonzero(np.isnan(values)):  # a date may have spaces of its own
            date, time = cells.day_and_clock(batch[i])
            values[i] = np.array([day(date), clock(time)], float).sum()
        found.append(values)
    return np.concatenate(found)


def _read_standard(batch: list[str]) -> Array | None:
    """All at once, if each cell is empty or is an ISO 8601 moment in a year that no database makes up."""
    if not _STANDARD.fullmatch("\n".join([*batch, ""])):
        return None
    try:
        return (np.array(batch, "datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    except ValueError:
        return None


def _no_date(cell: str) -> bool:
    first, folded = cells.day_and_clock(cell)[0], cell.casefold()
    return folded in cells.MISSING or bool(
        _NO_DATE.search(first) or NO_FAILURE.fullmatch(folded.removeprefix("still "))
    )


def _read_durations(column: Column, _: str) -> Array:
    minutes = bool(re.search(r"(?i)(?<!h:)\bm+:s+", column.header))
    minutes |= column.unit is not None and column.unit.name == "minutes" and "h:m" not in column.header
    return column.each(lambda word: cells.duration(word, minutes), float)


NUMBERS = Form(
    "a number",
    "decimal",
    lambda cell, mark: cells.number(cells.amount(cell)[0], mark),
    Column.read_numbers,
    "{:.15g}".format,
    lambda cell: not cell,
)
DATES = Form(
    "a date",
    "date_order",
    lambda cell, order: _day(cells.day_and_clock(cell)[0], order),
    _read_dates,
    lambda seconds: f"{moment(seconds):%d %B %Y}",
    _no_date,
)
DURATIONS = Form("a duration", "", lambda cell, _: cells.duration(cell), _read_durations, str, NUMBERS.absent)


def numbers(columns: Sequence[Column], table: Table, options: Reading) -> list[Array]:
    """Each column's numbers by row, with NaN for an empty cell."""
    marks = [options.decimal] if options.decimal else ["point", "comma"][: 1 + _may_group(columns, table)]
    others = [c for c in table.columns if c.kind == "number" and not c.says(NUMBERING) and not c.stored]
    return _settle(columns, marks, NUMBERS, others)


def _may_group(columns: Sequence[Column], table: Table) -> bool:
    """Whether a point may part thousands. Where commas part the cells it does not."""
    if any("," in column.text for column in columns):
        return True
    dotted = [word for c in columns for word in c.sample if "." in word and word not in c.stored]
    if not dotted or table.delimiter == ",":
        return False
    if len(table.columns) > 1 and table.delimiter != " ":
        return True
    hundreds = any(re.fullmatch(r"\d{3}", word) for column in columns for word in column.sample)
    return hundreds or (len(dotted) > 2 and all(word.endswith("0") for word in dotted))


def dates(columns: Sequence[Column], table: Table, options: Reading) -> list[Array]:
    """Each column's dates by row, in seconds since 1970, with NaN where there is none."""
    orders = cells.orders(options.date_order, (word for column in columns for word in column.sample))
    found = _settle(columns, orders, DATES, [c for c in table.columns if c.kind == "date"])
    for column, values in zip(columns, found, strict=True):
        if column.clock:
            since = column.clock.map(
                lambda cell: 0 if cell.casefold() in cells.MISSING else cells.clock(cell), float
            )
            for i in np.flatnonzero(np.isnan(since))[:1]:
                raise column.clock.mistake(i, "must be a time of day, such as 14:30")
            values += since
    return found


def durations(columns: Sequence[Column]) -> list[Array]:
    """Each column's durations by row, in seconds."""
    return _settle(columns, [""], DURATIONS, [])


def _settle(
    columns: Sequence[Column], ways: Sequence[str], form: Form, others: Sequence[Column]
) -> list[Array]:
    """The one reading that fits every cell. `others`, which are not used, may break a tie."""
    ways = _worth_trying(columns, ways, form)
    readings = {way: [form.column(column, way) for column in columns] for way in ways}
    faults = {way: _faults(columns, readings[way], form) for way in ways}
    best = min(ways, key=lambda way: len(faults[way]))
    for column, i in faults[best][:1]:
        unlike = any(form.cell(column[i], way) is not None for way in (*ways, *_ALL_WAYS.get(form.key, ())))
        example = ", such as 2020-01-31" * (form is DATES)
        raise column.mistake(
            i,
            f"must be {form.noun}"
            + (", written like the others" if unlike and len(column.words) > 1 else example),
            Setting("rows", "skip", "if it is no record", str(column.rows[i])),
        )
    sound = [way for way in ways if not faults[way]]
    misfits = {way: _misfits(others, way, form) if len(sound) > 1 else 0 for way in sound}
    best, *rivals = [way for way in sound if not misfits[way]] or sound
    for rival in rivals:
        for column, one, other in zip(columns, readings[best], readings[rival], strict=True):
            for i in np.flatnonzero((~np.isnan(one) & (one != other))[column.codes])[:1]:
                raise _ambiguity(column, i, {best: one[column.codes[i]], rival: other[column.codes[i]]}, form)
    return [values[column.codes] for column, values in zip(columns, readings[best], strict=True)]


def _misfits(columns: Sequence[Column], way: str, form: Form) -> int:
    """How many sampled cells fail this way, though some other way reads them."""
    return sum(
        form.cell(word, way) is None and any(form.cell(word, w) is not None for w in _ALL_WAYS[form.key])
        for column in columns
        for word in column.sample
        if word not in column.stored
    )


def _worth_trying(columns: Sequence[Column], ways: Sequence[str], form: Form) -> Sequence[str]:
    """Without the ways that a sample rules out, nor any but the first if each date shows its own order."""
    if (
        len(ways) > 1
        and form is DATES
        and not any(re.search(r"\n(?!\d{4}\W|\n|$)", f"\n{c.text}") for c in columns)
    ):
        return ways[:1]
    return [way for way in ways if len(ways) == 1 or not _misfits(columns, way, form)] or ways


def _faults(columns: Sequence[Column], readings: list[Array], form: Form) -> list[tuple[Column, int]]:
    """The first row of each distinct cell that has something in it, and no value."""
    found = []
    for column, values in zip(columns, readings, strict=True):
        if bad := [code for code in np.flatnonzero(np.isnan(values)) if not form.absent(column.words[code])]:
            firsts = np.unique(column.codes, return_index=True)[1]
            found += [(column, int(i)) for i in np.sort(firsts[bad])]
    return found


def _ambiguity(column: Column, i: int, values: dict[str, float], form: Form) -> ModelError:
    settings = [Setting(form.key, way, form.show(value)) for way, value in values.items()]
    either = ", or ".join(f"{each.when} with {each.flag}" for each in settings)
    return column.mistake(i, f"is ambiguous: {either}", *settings)
