"""A table of typed columns. Each holds its distinct cells once, so that each is parsed once."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from derive.errors import ModelError, suggest
from numeric.cli.data import cells, units
from numeric.cli.data.reading import Setting, unsettled
from numeric.core.arrays import Array

TEXT = np.dtypes.StringDType()
TIMES = "number", "date", "clock", "duration"
LABELS = "flag", "category", "identifier", "text"
_SAMPLED = 400
"""A column's kind is judged from this many distinct cells, evenly spread. One that is used is read whole."""
_HUGE = 1e100
"""The squares and sums of smaller numbers stay finite."""
_BATCH = 5000
"""The distinct cells that are held as Python objects at one time."""
_ANSWERS = frozenset(["1", "0", "yes", "no", "y", "n", "true", "false", "x", "t", "ja", "nein", "oui", "non"])
_PACKED_MONTH = re.compile(r"(19[5-9]|20[0-6])\d(0[1-9]|1[0-2])")


def encoded(texts: Collection[str]) -> tuple[list[str], Array]:
    """The distinct texts in order of appearance, and each text's place among them."""
    words = list(dict.fromkeys(texts))
    if len(words) == len(texts):
        return words, np.arange(len(texts), dtype=np.int32)
    places = dict(zip(words, itertools.count()))
    return words, np.fromiter(map(places.__getitem__, texts), np.int32, len(texts))


@dataclass(frozen=True, eq=False)
class Column:
    """Row `rows[i]` of the file holds `words[codes[i]]`."""

    header: str
    rows: Array
    words: Array
    codes: Array
    stored: Collection[str] = ()
    """The cells that a workbook holds as numbers, whose decimal mark is not in doubt."""
    clock: "Column | None" = None
    """The time of day that goes with a date."""

    def __getitem__(self, i: int | np.integer) -> str:
        return self.words[self.codes[i]]

    def take(self, chosen: Array) -> "Column":
        codes = self.codes[chosen]
        used = np.bincount(codes, minlength=len(self.words)) > 0
        places, clock = np.cumsum(used, dtype=np.int32) - 1, self.clock and self.clock.take(chosen)
        return replace(self, rows=self.rows[chosen], words=self.words[used], codes=places[codes], clock=clock)

    def map(self, function: Callable[[str], object], dtype: DTypeLike = bool) -> Array:
        """The function's value at each row."""
        return self.each(function, dtype)[self.codes]

    def each(self, function: Callable[[str], object], dtype: DTypeLike) -> Array:
        """The function's value at each of `words`."""
        return np.concatenate([np.array(list(map(function, batch)), dtype) for batch in self.batches()])

    def batches(self) -> Iterator[list[str]]:
        """`words` as Python's strings, a few at a time."""
        return (self.words[at : at + _BATCH].tolist() for at in range(0, len(self.words) or 1, _BATCH))

    def among(self, texts: Collection[str]) -> Array:
        """Whether each row's cell, in lower case, is one of some texts."""
        lines = f"\n{self.text.lower()}\n"
        if not any(f"\n{text}\n" in lines for text in texts):
            return np.zeros(len(self.codes), bool)
        return self.map(lambda word: word.lower() in texts)

    def mistake(self, i: int | np.integer, rule: str, *settings: Setting) -> ModelError:
        cell = f"{self[i]!r:.60}" if self[i] else "is empty, and"
        return unsettled(f"row {self.rows[i]}, column {self.header!r}: {cell} {rule}", *settings)

    @cached_property
    def text(self) -> str:
        """The distinct cells, one to a line, for a search of them all at once."""
        return "\n".join(map("\n".join, self.batches()))

    def release(self) -> None:
        """Free `text`, which is made again if it is needed."""
        vars(self).pop("text", None)

    def has_only(self, characters: str) -> bool:
        """Whether the cells are made of these ASCII characters."""
        return not self.text.encode().translate(None, f"{characters}\n".encode())

    @cached_property
    def blank(self) -> Array:
        return (self.words == "")[self.codes]

    @cached_property
    def sample(self) -> list[str]:
        """Distinct cells that have a value: all of them, unless they are very many."""
        spread = self.words[:: len(self.words) // _SAMPLED + 1].tolist()
        return [word for word in spread if word.casefold() not in cells.MISSING]

    @cached_property
    def name(self) -> str:
        """The header's words without what is in brackets, in lower case."""
        return " ".join(units.terms(units.BRACKETS.sub(" ", self.header).replace("#", " no ")))

    def is_headed(self, name: str) -> bool:
        """Whether the header spells a name, but for its unit. Case tells single letters apart."""
        if len(name) == 1:
            return units.BRACKETS.sub("", self.header).strip() == name
        return cells.fold(name) in (cells.fold(self.header), cells.fold(self.name))

    def says(self, pattern: str) -> bool:
        """Whether the header has words that match."""
        return bool(re.search(rf"\b(?:{pattern})\b", self.name))

    @cached_property
    def unit(self) -> units.Unit | None:
        """The unit that the header names, or else the first that a cell does."""
        return units.within(self.header) or next(
            filter(None, (cells.amount(w)[1] for w in self.sample)), None
        )

    @cached_property
    def kind(self) -> str:
        """One of `TIMES` or `LABELS`, or empty. A few stray cells do not change it."""
        if not self.sample:
            return "empty"
        kinds = Counter(map(cells.kind_of, self.sample))
        if kinds["duration"]:
            kinds["duration"] += kinds.pop("clock", 0)
        kind = max(TIMES, key=kinds.__getitem__)
        if kinds[kind] < kinds["text"]:
            return self._label_kind()
        if kind == "number" and self._holds_packed_dates():
            return "date"
        return "flag" if kind == "number" and set(map(cells.event_word, self.sample)) == {"0", "1"} else kind

    def _holds_packed_dates(self) -> bool:
        digits = [word for word in self.sample if word.strip("09")]
        if self.unit or not digits:
            return False
        if self.says("date|datum|datetime") or (
            len(digits) > 1 and all(map(_PACKED_MONTH.fullmatch, digits))
        ):
            return True
        eight = all(len(word) == 8 and word.isdigit() for word in digits)
        return eight and 2 * sum(any(cells.day(w, o) for o in cells.ORDERS) for w in digits) > len(digits)

    def _label_kind(self) -> str:
        if set(map(cells.event_word, self.sample)) <= _ANSWERS:
            return "flag"
        if all(re.fullmatch(r"(?=.*\d)[\w./#:-]+(?: [\w./#-]+)?", word) for word in self.sample):
            return "identifier"
        if len(self.words) < len(self.codes) and len(self.words) <= max(4, len(self.codes) / 2):
            return "category"
        return "text" if any(" " in word for word in self.sample) else "identifier"

    @cached_property
    def numbers(self) -> Array:
        """Each row's number by the likelier decimal mark, or NaN: for judging a column, not for a fit."""
        mark = max(cells.MARKS, key=lambda m: sum(cells.number(w, m) is not None for w in self.sample))
        values = self.read_numbers(mark)
        return np.where(np.abs(values) < _HUGE, values, np.nan)[self.codes]

    def read_numbers(self, mark: str) -> Array:
        """The number in each of `words`, without its unit, or NaN."""
        decimal = cells.MARKS[mark][0]
        if self.has_only(f"0123456789{decimal}"):
            with suppress(ValueError):
                plain = np.strings.replace(self.words, ",", ".") if "," in self.text else self.words
                return (np.where(plain == "", "nan", plain) if self.blank.any() else plain).astype(float)
        return self.each(
            lambda w: cells.number(cells.amount(w)[0], "point" if w in self.stored else mark), float
        )

    @cached_property
    def groups(self) -> Array:
        """`codes`, but cells that differ only in case or spacing share one."""
        if (
            self.text.isascii()
            and " " not in self.text
            and self.text in (self.text.upper(), self.text.lower())
        ):
            return self.codes
        return encoded([" ".join(word.casefold().split()) for word in self.words.tolist()])[1][self.codes]

    @property
    def labels(self) -> Array:
        """Each row's cell, spelt as the first of its group is."""
        firsts = np.unique(self.groups, return_index=True)[1]
        return self.words[self.codes[firsts]].astype(object)[self.groups]

    @property
    def repeats(self) -> bool:
        return len(self.words) < len(self.codes)

    def refines(self, groups: Array) -> bool:
        """Whether rows with the same cell are always in the same one of `groups`."""
        one = np.empty(len(self.words), groups.dtype)
        one[self.groups] = groups
        return bool((one[self.groups] == groups).all())

    def matches(self, other: "Column") -> bool:
        """Whether the two part the rows in the same way."""
        return self.refines(other.groups) and other.refines(self.groups)


@dataclass(frozen=True)
class Table:
    """`notes` says what was assumed or left out, and `title` holds the text above the header."""

    columns: list[Column]
    delimiter: str = ""
    title: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def rows(self) -> Array:
        return self.columns[0].rows

    def take(self, chosen: Array) -> "Table":
        return self if chosen.all() else replace(self, columns=[each.take(chosen) for each in self.columns])

    def find(self, header: str, option: str) -> Column:
        """The column that an option names."""
        spellings: list[Callable[[Column], bool]] = [
            lambda column: column.header == header,
            lambda column: cells.fold(column.header) == cells.fold(header),
            lambda column: cells.fold(column.name) == cells.fold(header),
        ]
        for spelt in spellings:
            if len(found := list(filter(spelt, self.columns))) > 1:
                raise ModelError(f"{option}: {len(found)} columns have this header; rename all but one")
            if found:
                return found[0]
        hint = suggest(header, [column.header for column in self.columns])
        raise ModelError(f"{option}: there is no such column; {hint}")


def listed(noun: str, items: Iterable[object], most: int = 20) -> str:
    """Such as `rows 1, 4`."""
    shown = list(map(str, itertools.islice(items, most + 1)))
    return f"{noun}{'s' * (len(shown) > 1)} {', '.join(shown[:most])}" + ", ..." * (len(shown) > most)
