"""Which rows are records: not those that the user passes over, and not totals or means of the others."""

import re
import string
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data.cells import event_word
from numeric.cli.data.reading import Reading, Setting, unsettled
from numeric.cli.data.table import LABELS, Column, Table, listed
from numeric.cli.data.vocabulary import NUMBERING, REMARK, REMARKED, STATUS, SUMMARY, SUMS_AND_MEANS
from numeric.core.arrays import Array

_LABEL = re.compile(rf"\b(?:sub|grand)?(?:{SUMMARY})s?\b")
_STRONG_LABEL = re.compile(rf"\b(?:sub|grand)?(?:{SUMS_AND_MEANS})s?\b")
_PLAIN_LABEL = re.compile(r"(?:grand |sub[- ]?)?(?:totals?|sum|average|mean)|\S+ (?:sub)?total")
_REMARKED = re.compile(rf"\b(?:{REMARKED})\b")
_ENDS = 3
"""A summary with no label and no empty cell is looked for among this many last rows, and in the first."""
_TELLING_DIGITS = 3
"""A figure that agrees to this many significant digits is unlikely to do so by chance."""
_FEW = 3
"""With no more rows than this before it, a round number may well be their sum."""


def records_of(table: Table, options: Reading) -> Table:
    """The table without the rows that are skipped by number, and without summaries."""
    for row in options.rows:
        if not row.isdecimal() or int(row) not in table.rows:
            raise ModelError(f"--row {row}=...: must be the number of a row below the header")
    skipped, kept = ([int(r) for r, way in options.rows.items() if way == w] for w in ("skip", "keep"))
    if skipped:
        table.notes.append(f"Passed over, as asked: {listed('row', skipped)}.")
        table = _nonempty(table, ~np.isin(table.rows, skipped))
    exempt = np.isin(table.rows, kept)
    for header, words in options.skip.items():
        exempt |= _holds(table.find(header, f"--skip {header}=..."), words)
    if (summary := _summaries(table, exempt)).any():
        table.notes.append(f"Skipped as a summary of other rows: {listed('row', table.rows[summary])}.")
    return _nonempty(table, ~summary)


def selections(table: Table, options: Reading) -> Iterator[tuple[Column, Array]]:
    """For each of `keep` and `skip`, its column and the rows that it passes over."""
    for key, choices in ("keep", options.keep), ("skip", options.skip):
        for header, words in choices.items():
            column = table.find(header, f"--{key} {header}=...")
            for word in (word for word in words if not _holds(column, [word]).any()):
                hint = f"No cell of column {column.header!r} is {word!r}; {suggest(word, column.sample)}"
                if key == "keep" and len(words) == 1:
                    raise ModelError(f"--keep {header}={word}: {hint}")
                table.notes.append(hint)
            passed = _holds(column, words) ^ (key == "keep")
            which = f"{column.header!r} is {'not ' * (key == 'keep')}{' or '.join(map(repr, words))}"
            table.notes.append(f"Passed over, as asked: {passed.sum():,} of the rows, where {which}.")
            yield column, passed


def _holds(column: Column, words: list[str]) -> Array:
    wanted = set(map(event_word, words))
    return column.map(lambda word: event_word(word) in wanted)


def _nonempty(table: Table, chosen: Array) -> Table:
    if not chosen.any():
        raise ModelError("has no rows but those that are passed over")
    return table.take(chosen)


def _summaries(table: Table, exempt: Array) -> Array:
    """A row is plainly a summary if it holds nothing but a label and figures, all of which say that it is.
    With no label, it must be a sum, at the end. Any other row that looks like one is asked about."""
    figures = [c for c in table.columns if c.kind in ("number", "flag") and not c.says(NUMBERING)]
    others = [c for c in table.columns if c not in figures or c.kind == "flag"]
    labelled, strong, named = _labelled(table)
    gaps = _count(len(exempt), (c.blank for c in others if c.blank.mean() <= 0.5 and not c.says(REMARK)))
    odd, plain = (labelled | (gaps > 0)) & ~exempt, np.zeros(len(exempt), bool)
    if odd.any():
        bare = _count(len(odd), (~c.blank for c in others if c not in figures)) <= labelled
        found, last = _Agreement.of(figures, odd), ~_before_last(~odd)
        plain = (
            odd
            & bare
            & found.whole
            & (strong & (found.adds | found.averages) | (~labelled & found.adds & last))
        )
        plain |= odd & bare & named & (_count(len(odd), (~c.blank for c in figures)) == 0)
        numbered = labelled & _has_numbered_names(table)
        plain |= odd & bare & found.whole & last & (numbered | (labelled & plain.any()))
        nameless = _count(len(odd), (c.blank for c in others if c.kind == "identifier" or c.says(STATUS))) > 0
        final = found.adds | (bare & found.averages) | numbered
        for i in np.flatnonzero(
            odd & ~plain & (named | (found.adds & found.whole & nameless) | (last & final))
        )[:1]:
            label = next(column[i] for column in table.columns if column[i])
            raise _doubt(table, i, f"{label!r} is a summary, it seems, and not a record")
    _require_no_summary_at_ends(table, figures, ~plain, exempt)
    _require_no_footnote(table, ~plain & ~exempt)
    return plain


def _require_no_footnote(table: Table, kept: Array) -> None:
    """Below names with numbers, a last row that is set apart, or is a target or the like, is no record."""
    first, rows = table.columns[0], np.flatnonzero(kept)
    if first.kind not in LABELS or not _has_numbered_names(table):
        return
    for i in rows[max(len(rows) - _ENDS, _FEW) :]:
        apart = table.rows[i] > table.rows[i - 1] + 1
        if first[i] and not re.search(r"\d", first[i]) and (apart or _REMARKED.search(first[i].casefold())):
            raise _doubt(table, i, f"{first[i]!r} is a remark on the others, it seems, and not a record")


def _count(size: int, flags: Iterable[Array]) -> Array:
    return sum(flags, np.zeros(size, np.int16))


class _Agreement(NamedTuple):
    """For each row: whether some figure is a sum of others; whether one is a mean; and whether it has figures
    and every one is some statistic."""

    adds: Array
    averages: Array
    whole: Array

    @classmethod
    def of(cls, figures: list[Column], odd: Array) -> "_Agreement":
        adds, averages, filled, unexplained = np.zeros((4, len(odd)), bool)
        for column in figures:
            sums, means, rest = _agreements(column.numbers, odd, _steps(column))
            adds |= sums & (column.kind == "number")
            averages |= means & (column.kind == "number" and len(column.words) > 3)
            filled |= np.isfinite(column.numbers)
            unexplained |= np.isfinite(column.numbers) & ~(sums | means | rest)
        return cls(adds, averages, filled & ~unexplained)


def _before_last(chosen: Array) -> Array:
    """The rows that have a chosen one after them."""
    return np.logical_or.accumulate(chosen[::-1])[::-1]


def _has_numbered_names(table: Table) -> bool:
    """Whether most of the first cells have digits, so that a word such as Max among them is no name."""
    first = next(column for column in table.columns if not column.blank.all())
    return 2 * sum(bool(re.search(r"\d", word)) for word in first.sample) >= len(first.sample)


def _labelled(table: Table) -> tuple[Array, Array, Array]:
    """The rows that are labelled with a statistic; those where it is a sum or a mean; and those where the
    label can hardly be anything else."""
    labelled, strong, named, begun = np.zeros((4, len(table.rows)), bool)
    incomplete = np.logical_or.reduce([c.blank for c in table.columns if c.blank.mean() < 0.5] or [begun])
    for column in table.columns:
        text = column.text.casefold()
        letters = {letter for letter in string.ascii_lowercase if letter in text}
        if any(set(word.strip("10")) <= letters and word in text for word in SUMMARY.split("|")):
            placed = incomplete if column.says(REMARK) else ~begun | incomplete
            labelled |= placed & column.map(lambda word: bool(_LABEL.search(word.casefold())))
            strong |= placed & column.map(lambda word: bool(_STRONG_LABEL.search(word.casefold())))
            named |= (
                placed
                & ~begun
                & column.map(lambda w: bool(_PLAIN_LABEL.fullmatch(w.casefold().strip(":* "))))
            )
        begun = begun | ~column.blank
    return labelled, strong, named


def _steps(column: Column, rows: Array | slice = slice(None)) -> Array:
    """A unit of the last digit of each cell."""
    words = column.words[column.codes[rows]]
    mark = np.maximum(np.strings.rfind(words, "."), np.strings.rfind(words, ","))
    places = np.where(mark < 0, 0, np.strings.str_len(words) - mark - 1)
    return 10.0 ** -np.where(column.numbers[rows] == np.round(column.numbers[rows]), 0, places)


def _agreements(values: Array, odd: Array, steps: Array) -> tuple[Array, Array, Array]:
    """The rows that equal the sum; the mean; and another statistic. Of all others, or of the run above."""
    counted = ~odd & np.isfinite(values)
    adds, averages, bounds = np.zeros((3, len(values)), bool)
    if counted.sum() < 2 or not (others := values[counted]).any():
        return adds, averages, bounds
    sums, counts = np.cumsum(np.where(counted, values, 0)), np.cumsum(counted)
    starts = np.flatnonzero(odd & ~np.roll(odd, 1))
    before = np.append(-1, starts)[np.maximum(np.searchsorted(starts, np.arange(len(odd)), "right") - 1, 0)]
    run = [each - np.append(each, 0)[before] for each in (sums, counts)]

    def near(statistic: Array | float) -> Array:
        return np.abs(values - statistic) <= 0.5 * steps + 1e-12 * np.abs(statistic)

    for total, count in (sums[-1], counts[-1]), run:
        adds |= (count > 1) & (total != 0) & near(total)
        averages |= (count > 1) & near(total / np.maximum(count, 1))
    averages |= near(np.median(others)) & ~np.isin(values, others)
    for statistic in others.min(), others.max(), np.median(others), others.std(ddof=1), len(others):
        bounds |= near(statistic)
    return adds, averages, bounds


def _require_no_summary_at_ends(table: Table, figures: list[Column], kept: Array, exempt: Array) -> None:
    """With no label that we know and no empty cell, a row may still be the sum or the mean of the others."""
    rows = np.flatnonzero(kept)
    splits = [(rows[-k], rows[:-k]) for k in range(1, _ENDS + 1) if len(rows) - k > 2]
    splits += [(rows[0], rows[1:])] if len(rows) > 4 else []
    for i, others in splits:
        if exempt[i] or _is_labelled_like(table, i, others):
            continue
        unlike = _has_numbered_names(table) and not re.search(r"\d", table.columns[0][i])
        numbers = [column for column in figures if column.kind == "number"]
        for column in numbers:
            if name := _statistic(column, i, others, len(numbers) == 1, unlike):
                raise _doubt(
                    table, i, f"{column[i]!r} in column {column.header!r} is the {name} of the others"
                )


def _statistic(column: Column, i: int, others: Array, alone: bool, unlike: bool) -> str:
    """What row `i` is of the others, unless that may be chance. Chance is less likely if the column is
    `alone` in holding figures, or if the row's name is `unlike` the others."""
    value, rest, step = column.numbers[i], column.numbers[others], _steps(column, np.array([i]))[0]
    if not np.isfinite(rest).all() or len(set(np.diff([*rest[:8], value]))) == 1:
        return ""
    telling = unlike or len(re.sub(r"\D", "", column[i]).strip("0")) >= _TELLING_DIGITS
    many, last = len(rest) > _FEW, i > others[-1]
    if abs(value - rest.sum()) <= step / 2 and (telling or (many and alone and i == len(column.codes) - 1)):
        return "sum"
    if last and value == len(rest) and rest.min() > 10 * value and alone:
        return "number"
    spread = len(rest) > _FEW + 1 and rest.std() > 10**_TELLING_DIGITS * step / 2
    return "mean" if last and telling and spread and abs(value - rest.mean()) <= step / 2 else ""


def _is_labelled_like(table: Table, i: int, others: Array) -> bool:
    """Whether the row has labels or dates, and each is written as another row's is."""

    def shape(cell: str) -> str:
        return re.sub(r"\d+", "9", cell) if len(cell) > 1 else "a" * len(cell)

    labels = [c for c in table.columns if c.kind in (*LABELS, "date") and c.kind != "text"]
    alike = [shape(c[i]) in {shape(c[j]) for j in others[-200:]} for c in labels]
    return any(like and bool(c[i]) for like, c in zip(alike, labels, strict=True))


def _doubt(table: Table, i: int, why: str) -> ModelError:
    row = str(table.rows[i])
    return unsettled(
        f"row {row}: {why}",
        Setting("rows", "skip", "if it is no record", row),
        Setting("rows", "keep", "if it is one", row),
    )
