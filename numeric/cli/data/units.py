"""Units of time, distance and use, as headers, cells and model files name them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` is in seconds, metres or uses. It is NaN where a word, such as mileage, gives only the kind."""

    name: str
    dimension: str
    size: float

    def per(self, other: "Unit") -> float | None:
        """How many of `other` make one of these, if they measure the same thing."""
        if self.dimension != other.dimension:
            return None
        return 1.0 if math.isnan(ratio := self.size / other.size) else ratio


_DAY = 86400
_KNOWN = {
    ("milliseconds", "time", 1e-3): "millisecond ms msec",
    ("seconds", "time", 1): "second s sec sekunden",
    ("minutes", "time", 60): "minute min minuten minuto",
    ("hours", "time", 3600): "hour h hr hh fh std stunden betriebsstunden heure hora ore uur timer timmar",
    ("thousand hours", "time", 3.6e6): "kh khr khour",
    ("days", "time", _DAY): "day d tage jour dia día giorni dagen dager dagar",
    ("weeks", "time", 7 * _DAY): "week w wk wochen semaine semana",
    ("months", "time", 365.25 * _DAY / 12): "month mo mth mon monate mois meses",
    ("quarters", "time", 365.25 * _DAY / 4): "qtr",
    ("years", "time", 365.25 * _DAY): "year y yr jahre année año anni",
    ("km", "distance", 1000): "kilometre kilometer",
    ("miles", "distance", 1609.344): "mile mi",
    ("distance", "distance", math.nan): "mileage odometer",
    ("cycles", "cycles", 1): "cycle cyc zyklen",
    ("thousand cycles", "cycles", 1e3): "kcycle kcyc",
    ("revolutions", "cycles", 1): "revolution rev",
    ("landings", "cycles", 1): "",
    ("demands", "cycles", 1): "",
    ("starts", "cycles", 1): "",
}
_UNITS = {
    spelling: Unit(*unit)
    for unit, others in _KNOWN.items()
    for word in (unit[0], *others.split())
    for spelling in (word, word + "s" * (len(word) > 1))
}
SECONDS, DAYS, YEARS = _UNITS["seconds"], _UNITS["days"], _UNITS["years"]
_MULTIPLES = {
    1e6: ("millions?|mio", r"10\^?6|1e6|1[,. ]?000[,. ]?000"),
    1e3: ("thousands?", r"10\^?3|1e3|1[,. ]?000|'?000|k"),
    1e2: ("hundreds?", "100"),
}
"""In words, which count anywhere, and in figures, which count as a factor or at the start of a bracket."""
_RATE = r"\bper\b|/ ?(?:day|d|week|month|year|yr|h|hr|hour)\b"
BRACKETS = re.compile(r"(?<=.)[(\[]([^()\[\]]*)[)\]]")


def terms(text: str) -> list[str]:
    """The words of a header, in lower case: `RunHours_2` has run, hours and 2."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", parted.casefold())


@lru_cache(1024)
def symbol(text: str) -> Unit | None:
    """The unit that the text is, and no more."""
    return _UNITS.get(text.casefold().strip(" .()[]"))


def within(text: str) -> Unit | None:
    """The unit that a header or a phrase names. Brackets go first, and a short word must come last."""
    if re.search(_RATE, text, re.IGNORECASE) and not re.match(r"(?i)(?:t|time|life\w*|age) ?/", text):
        return None
    text = re.sub(r"(?i)(hour|hr|day|week|month|year|minute|cycle|mile)\(s\)", r"\1s", text)
    for part in (*BRACKETS.findall(text), BRACKETS.sub(" ", text)):
        words = terms(part)
        named = [w for w in words if w in _UNITS and (w == words[-1] or not _may_be_other(w))]
        if named:
            unit = min((_UNITS[word] for word in reversed(named)), key=lambda each: math.isnan(each.size))
            return _multiplied(unit, text)
    return None


def _may_be_other(word: str) -> bool:
    return word in ("second", "min", "mon", "rev", "timer") or (len(word) < 3 and word not in ("km", "hr"))


def _multiplied(unit: Unit, text: str) -> Unit:
    text = unicodedata.normalize("NFKC", text).casefold()
    for factor, (words, figures) in _MULTIPLES.items():
        alone = rf"(?:^|[(\[]|\bin )(?:{figures})'?s? ?(?:of )?([a-z]*)(?:[)\]]|$)"
        leads = (
            (match := re.search(alone, text))
            and (not match[1] or match[1] in _UNITS)
            and match[0].strip("([])") not in _UNITS
        )
        if leads or re.search(rf"\b(?:{words})\b|(?:\bx|[\u00d7*/]) ?(?:{figures})(?![\d,.]|m)", text):
            return Unit(f"{factor:,.0f} {unit.name}", unit.dimension, factor * unit.size)
    return unit


def named(text: str) -> Unit:
    """A unit that a user states. One that is not known converts only to itself."""
    return (within(text) or Unit(text, "".join(terms(text)).removesuffix("s"), 1))._replace(name=text)
