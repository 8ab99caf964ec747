"""Numbers and dates as people write them. One convention must fit all the cells, and only one."""

import calendar
import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np

from derive.errors import ModelError
from numeric.cli.data.sheet import Column, Reading, fold, words
from numeric.core.arrays import Array

_NUMBER = r"[-+]?(?:(?:\d*|[1-9]\d{0,2}(?:[G '\u2019\u00a0\u202f\u2009]\d{3})+)(?:D\d*)?)(?:[eE][-+]?\d+)?"
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_NUMBERS = {
    name: re.compile(_NUMBER.replace("G", g).replace("D", re.escape(d))) for name, (d, g) in _MARKS.items()
}
_DATE = re.compile(
    r"(?:[a-z]{3,9}\.?,? (?=\w+\W+\w+\W+\d{4}))?"  # a weekday
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,4})\.?"
    r"(?:(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)
_MONTHS = {name[:n].lower(): i for i, name in enumerate(calendar.month_name) for n in (3, 4, 9) if name}
ORDERS = "dmy", "mdy", "ymd"
_SECONDS = {
    name: seconds
    for seconds, names in {
        1: "s sec second",
        60: "min minute",
        3600: "h hr hour",
        86400: "d day",
        7 * 86400: "wk week",
        365.25 * 7200: "mo month",
        365.25 * 86400: "y yr year",
    }.items()
    for name in names.split()
}


def number(cell: Any, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else None
    if cell.isascii() and (cell.replace(".", "", 1) if decimal == "point" else cell).isdigit():
        return float(cell)
    if not _NUMBERS[decimal].fullmatch(cell := cell.replace("\u2212", "-")):
        return math.inf if cell.lower().lstrip("+") in ("inf", "infinity", "\u221e") else None
    mark = _MARKS[decimal][0]
    try:
        return float(re.sub(f"[^-+eE\\d{mark}]", "", cell).replace(mark, "."))
    except ValueError:
        return None


def instant(cell: Any, order: str) -> float | None:
    """A date as seconds since 1970. A year in full, or a month by name, shows its own place."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=cell.tzinfo or UTC).timestamp()
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", " ".join(words(cell).lower().split()))
    if not (match := _DATE.fullmatch(text)):
        return None
    *parts, hours, minutes, seconds, half, zone = match.groups()
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in _MONTHS or (parts[1] in _MONTHS and (order != "ymd" or len(parts[2]) == 4)):
        order = "mdy" if parts[0] in _MONTHS else "dmy"
    year, month, day = (parts[order.index(each)] for each in "ymd")
    try:
        full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        hour = int(hours or 0) if not half else int(hours) % 12 + 12 * (half == "pm")
        moment = datetime(
            full, _MONTHS.get(month) or int(month), int(day), hour, int(minutes or 0), tzinfo=UTC
        )
    except ValueError:
        return None
    digits = re.sub(r"\D", "", zone or "").ljust(4, "0")
    offset = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if zone and zone[0] == "-" else 1)
    return (
        moment.timestamp() + float((seconds or "0").replace(",", ".")) - offset
        if len(year) in (2, 4)
        else None
    )


def duration(cell: Any) -> float | None:
    """A workbook's duration, or text such as 36:30:00, in seconds."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    match = re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", cell) if isinstance(cell, str) else None
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3]) if match else None


def unit_length(unit: str) -> float | None:
    """In seconds, if it is a unit of time."""
    return _SECONDS.get(fold(unit)) or _SECONDS.get(fold(unit).removesuffix("s"))


def unit_seconds(unit: str) -> float:
    if (seconds := unit_length(unit)) is None:
        raise ModelError(f"dates cannot be counted in {unit!r}: give --time-unit, from seconds to years")
    return seconds


def read_times(
    columns: Mapping[str, Column], options: Reading, delimiter: str, unit: str
) -> tuple[dict[str, Array], set[str], bool]:
    """The columns' values, with NaN for an empty cell and dates in seconds; the roles that hold dates; and
    whether `unit` was put to use."""
    kinds = {role: _kind(column) for role, column in columns.items()}
    numbers, dates, spans = (
        {r: c for r, c in columns.items() if kinds[r] == k} for k in ("number", "date", "span")
    )
    # Only where semicolons part the cells is 1.234 as likely to be a thousand as to be near 1.
    commas = delimiter == ";" or any("," in words(each) for c in numbers.values() for each in c.cells)
    marks = [options.decimal] if options.decimal else ["point", "comma"][: 1 + commas]
    found = _settle(numbers, marks, number, "a number", "--decimal")
    found |= _settle(
        dates, [options.date_order] if options.date_order else [*ORDERS], instant, "a date", "--date-order"
    )
    for role, seconds in _settle(spans, [""], lambda cell, _: duration(cell), "a duration", "").items():
        found[role] = seconds / unit_seconds(unit)
    return found, set(dates), bool(dates or spans)


def _kind(column: Column) -> str:
    """What most of the first cells are. Under the header `date`, 20200131 is one."""
    cells = [each for each in column.cells if each != ""][:50]
    plain = [any(number(each, mark) is not None for mark in _MARKS) for each in cells]
    if fold(column.header).endswith("date") or fold(column.header).startswith("date"):
        return "date"
    dated = sum(
        not p and any(instant(c, o) is not None for o in ORDERS) for c, p in zip(cells, plain, strict=True)
    )
    counts = {"number": sum(plain), "date": dated, "span": sum(duration(each) is not None for each in cells)}
    return max(counts, key=counts.__getitem__)


def _settle(
    columns: Mapping[str, Column],
    ways: list[str],
    parse: Callable[[Any, str], float | None],
    noun: str,
    option: str,
) -> dict[str, Array]:
    distinct = dict.fromkeys(cell for column in columns.values() for cell in column.cells if cell != "")
    readings = {way: {cell: parse(cell, way) for cell in distinct} for way in ways}
    faults = {
        way: [cell for cell, value in reading.items() if value is None] for way, reading in readings.items()
    }
    best = min(ways, key=lambda way: len(faults[way]))

    def mistake(cell: Any, rule: str) -> ModelError:
        column = next(each for each in columns.values() if cell in each.cells)
        return column.mistake(column.cells.index(cell), rule)

    for cell in faults[best]:
        others = any(reading[cell] is not None for reading in readings.values())
        example = ", such as 2020-01-31" * (noun == "a date")
        raise mistake(cell, f"must be {noun}" + (", written like the others" if others else example))
    for rival in (way for way in ways if not faults[way] and readings[way] != readings[best]):
        cell = next(each for each in distinct if readings[rival][each] != readings[best][each])
        one, other = (_shown(readings[way][cell], noun) for way in (best, rival))
        raise mistake(cell, f"is ambiguous: {one} with {option} {best}, or {other} with {option} {rival}")
    values = readings[best] | {"": math.nan}
    return {role: np.array([values[cell] for cell in column.cells]) for role, column in columns.items()}


def _shown(value: Any, noun: str) -> str:
    return (
        f"{value:.15g}"
        if noun == "a number"
        else f"{datetime(1970, 1, 1) + timedelta(seconds=value):%d %B %Y}"
    )
