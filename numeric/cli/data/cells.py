"""Numbers, dates, times of day and durations, as people write them in a cell."""

import calendar
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date

from numeric.cli.data import units

_NUMBER = r"[-+]?(?:(?:\d*|[1-9]\d{0,2}(?:[G '\u2019\u00a0\u202f\u2009]\d{3})+)(?:D\d*)?)(?:[eE][-+]?\d+)?"
MARKS = {"point": (".", ","), "comma": (",", ".")}
_NUMBERS = {
    name: re.compile(_NUMBER.replace("G", g).replace("D", re.escape(d))) for name, (d, g) in MARKS.items()
}
_PLAIN = {name: str.maketrans(d, ".", g + " '\u2019\u00a0\u202f\u2009") for name, (d, g) in MARKS.items()}
_AMOUNT = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?")
_DAY = re.compile(
    r"(?:[a-z]{3,9}\.?,? (?=\w+\W+\w+\W+\d{4}))?"  # a weekday
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d{1,4})\.?"
)
_PACKED = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])(\d\d)|(\d\d)(\d\d)((?:19|20)\d\d)|(\d\d?)([a-z]{3})(\d{2}|\d{4})"
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?")
_BEFORE_CLOCK = re.compile(r"(?:[Tt]|,?\s+)(?=\d\d?:\d\d)")
_DURATION = re.compile(r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h(?:rs?)?)?")
_PARTS = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+),? ?")
_MONTHS = {name[:n].lower(): i for i, name in enumerate(calendar.month_name) for n in (3, 4, 9) if name}
ORDERS = "dmy", "mdy", "ymd"
_EPOCH = date(1970, 1, 1)
MISSING = frozenset(["", "-", "--", "---", "\u2013", "\u2014", "n/a", "na", "nat", "nan", "null", "none"])
"""What stands in a cell that has no value."""


def fold(text: str) -> str:
    """Text without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def number(cell: str, decimal: str) -> float | None:
    if not _NUMBERS[decimal].fullmatch(cell := cell.replace("\u2212", "-")):
        return math.inf if cell.lower().lstrip("+") in ("inf", "infinity", "\u221e") else None
    try:
        return float(cell.translate(_PLAIN[decimal]))
    except ValueError:
        return None


def amount(cell: str) -> tuple[str, units.Unit | None]:
    """A cell such as `4250 h`, as its number and its unit."""
    unit = units.symbol(match[2]) if (match := _AMOUNT.fullmatch(cell)) else None
    return (match[1], unit) if match and unit else (cell, None)


def day_and_clock(cell: str) -> tuple[str, str]:
    match = _BEFORE_CLOCK.search(cell)
    return (cell[: match.start()], cell[match.end() :]) if match else (cell, "")


def day(cell: str, order: str) -> float | None:
    """A date as seconds since 1970. A year in full, or a month by name, shows its own place."""
    text = " ".join(cell.lower().split())
    if not (match := _DAY.fullmatch(text) or _PACKED.fullmatch(text)):
        return None
    parts = [each for each in match.groups() if each]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in _MONTHS or (parts[1] in _MONTHS and (order != "ymd" or len(parts[2]) == 4)):
        order = "mdy" if parts[0] in _MONTHS else "dmy"
    year, month, number = (parts[order.index(each)] for each in "ymd")
    try:
        full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
        found = date(full, _MONTHS.get(month) or int(month), int(number))
    except ValueError:
        return None
    return (found - _EPOCH).total_seconds() if len(year) in (2, 4) else None


def orders(given: str | None, dates: Iterable[str]) -> tuple[str, ...]:
    """The orders to try. In 01-MAR-19 the day is first, unless the user says otherwise."""
    if given:
        return (given,)
    return ORDERS[:2] if any(re.match(r"\d\d?\W*[A-Za-z]{3}", each) for each in dates) else ORDERS


def clock(cell: str) -> float | None:
    """A time of day as seconds since midnight, in UTC if it names its zone. No time is midnight."""
    if not (match := _CLOCK.fullmatch(" ".join(cell.lower().split()))):
        return None if cell else 0.0
    hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    digits = re.sub(r"\D", "", zone).ljust(4, "0") if zone else "0000"
    offset = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if zone and zone[0] == "-" else 1)
    found = 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))
    return found - offset if found <= 86400 and int(minutes) < 60 else None


def instant(cell: str, order: str) -> float | None:
    """A date, with any time of day, as seconds since 1970."""
    first, second = day_and_clock(cell)
    midnight, since = day(first, order), clock(second)
    return None if midnight is None or since is None else midnight + since


def duration(cell: str, minutes_first: bool = False) -> float | None:
    """Text such as 2:30, 36:30:00 or 1d 4h, in seconds."""
    if match := _DURATION.fullmatch(cell := cell.lower()):
        days, hours, minutes, seconds = (float(each or 0) for each in match.groups())
        found = 86400 * days + 3600 * hours + 60 * minutes + seconds
        return found / 60 if minutes_first and match[4] is None else found
    total, parts = 0.0, _PARTS.findall(cell)
    for size, word in parts:
        unit = units.symbol("min" if word == "m" and total and "h" in cell else word)
        if unit is None or unit.dimension != "time":
            return None
        total += float(size) * unit.size
    return total if parts and not _PARTS.sub("", cell) else None


def kind_of(cell: str) -> str:
    """Which of number, date, clock and duration a cell can be, or else text."""
    if any(number(amount(cell)[0], mark) is not None for mark in MARKS):
        return "number"
    if any(instant(cell, order) is not None for order in ORDERS):
        return "date"
    if cell and clock(cell) is not None:
        return "clock"
    return "text" if duration(cell) is None else "duration"


def event_word(cell: str) -> str:
    """Folded, but a number keeps its sign and its value."""
    value = number(cell, "comma" if "," in cell else "point")
    return (fold(cell) or cell) if value is None else str(value).removesuffix(".0")
