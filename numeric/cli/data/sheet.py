"""Find the table in a file: its sheet or its delimiter, its header, and the cells below."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import cells, sources, units, workbooks
from numeric.cli.data.packing import columns_of
from numeric.cli.data.reading import Reading, Setting, unsettled
from numeric.cli.data.sources import Block, Row
from numeric.cli.data.table import Column, Table, listed

Known = Callable[[str], bool]
"""Whether a cell is a header that names a role."""
_SEARCHED = 100
"""The rows in which the header is looked for."""
_TRIED = 200_000
"""The characters on which each delimiter is tried."""
_SIGN = r"[(\[]\D*[)\]]|[-=]+|[$€£%#]|°[CF]|USD|EUR|GBP"
"""What stands in a row of units under the header, beside units of time."""
_DITTOS = sources.DITTO, '"', "''", "ditto", "\u201d", "\u201e", '-"-'


def read(path: Path, known: Known, options: Reading, expected: Iterable[str] = ()) -> Table:
    """`expected` holds words that the file may contain, as a clue to its code page."""
    data, notes = sources.content(path), list[str]()
    if workbooks.is_workbook(data):
        sheet = _chosen_sheet(workbooks.sheets(data, options.sheet), known, notes)
        return _table(_blocks(sheet.rows), known, options, Table([], notes=notes), sheet.stored)
    clues = [*expected, *options.columns.values(), *options.events]
    text, choices = sources.delimiters(
        sources.decode(data, options.encoding, clues, notes), options.delimiter
    )
    start = text[:_TRIED]
    delimiter = max(choices, key=lambda each: _merit(start, each, known))
    blocks = sources.split(text, delimiter)
    del data, text  # a large file is not to be held three times
    return _table(blocks, known, options, Table([], delimiter, notes=notes))


def _chosen_sheet(sheets: dict[str, workbooks.Sheet], known: Known, notes: list[str]) -> workbooks.Sheet:
    filled = [title for title, sheet in sheets.items() if sheet.rows]
    tables = [title for title in filled if _header(sheets[title].rows[:_SEARCHED], known)[0] > 0] or filled
    if len(tables) > 1:
        cause = f"has the sheets {', '.join(map(repr, tables))}: choose one"
        raise unsettled(cause, *(Setting("sheet", title) for title in tables))
    if len(filled) > 1:
        notes.append(f"Of the workbook, only sheet {tables[0]!r} was read.")
    return sheets[tables[0]] if tables else workbooks.Sheet()


def _merit(text: str, delimiter: str, known: Known) -> tuple[int, bool, int]:
    """A good delimiter gives a header with many roles, and rows as wide as it."""
    head = _head(sources.split(text, delimiter, strict=False))[0]
    score, at = _header(head, known)
    body = [row for _, row in head[max(at, 0) :]] or [[]]
    width = len(body[0])
    even = sum(len(row) == width for row in body) > 0.6 * len(body) and at >= 0
    if delimiter != " ":
        return score * (even or width > 1), even, width * even
    # Spaces may be inside headers and cells, as in `Run time` over `3d 4h`.
    lines = [" ".join(row) for row in body]
    marked = any(all(mark in line for line in lines[:3]) for mark in "\t;,|")
    whole = all(cells.duration(line) is not None or cells.amount(line)[1] for line in lines[1:])
    return (0, False, -1) if marked or whole else (score * even, even, 0)


def _head(blocks: Iterator[Block]) -> tuple[list[Row], Iterator[Block]]:
    """The first rows that are not blank, and the blocks after them."""
    head: list[Row] = []
    for numbers, rows in blocks:
        for i, row in enumerate(rows):
            if len(head) == _SEARCHED:
                return head, itertools.chain([(numbers[i:], rows[i:])], blocks)
            if any(trimmed := [cell.strip() for cell in row]):
                head.append((int(numbers[i]), trimmed))
    return head, blocks


def _blocks(rows: list[Row]) -> Iterator[Block]:
    for at in range(0, len(rows), sources.BLOCK):
        numbers, texts = zip(*rows[at : at + sources.BLOCK], strict=True)
        yield np.array(numbers), list(texts)


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+.,]?\d[\d\W_eET]*", cell)) or cells.kind_of(cell) != "text"


def _header(head: list[Row], known: Known) -> tuple[int, int]:
    """How many roles the header names, and its index. With no name known, it is the row before any figure."""
    figures = [any(map(_is_figure, row)) for _, row in head]
    # A record may hold a word such as "failure", and a title may have labels such as "Date:".
    scores = [
        0 if row[0].startswith("# ") and not any(map(known, row[1:])) and len(row) > 1
        else sum(known(cell) and not (cell.endswith(":") and figure) for cell in row) - figure
        for (_, row), figure in zip(head, figures, strict=True)
    ]  # fmt: skip
    if max(scores, default=0) <= 0:
        begun = (i for i, (_, row) in enumerate(head) if figures[i] or re.match(r"[<>~≤≥= ]*\d", row[0]))
        return 0, next(begun, 1) - 1
    leads = [not figure and after for figure, after in zip(figures, [*figures[1:], False], strict=True)]
    best = max(range(len(head)), key=lambda i: (scores[i] > 0) * (scores[i] + 0.5 * leads[i]))
    if best and not figures[best - 1] and _holds_units_of(head[best - 1][1], head[best][1]):
        return scores[best], best - 1
    for i in range(best):  # what is above the header is left out, so it must not be a table of its own
        if leads[i] and best - i > 2 and len({_pattern(row) for _, row in head[i + 1 : i + 3]}) == 1:
            alike = any(_pattern(head[i + 1][1]) == _pattern(row) for _, row in head[best + 1 : best + 4])
            if alike and _pattern(head[i][1]).count("t") == len(_pattern(head[i + 1][1]).replace(" ", "")):
                return max(scores[i], 0), i
    return scores[best], best


def _holds_units_of(names: list[str], row: list[str]) -> bool:
    """Whether a row has only units and gaps, below a name for each."""
    return len(names) == len(row) and all(names) and not all(row) and all(units.symbol(c) for c in row if c)


def _pattern(row: list[str]) -> str:
    return "".join("9" if _is_figure(cell) else "t" if cell else " " for cell in row).rstrip()


def _names(head: list[Row], at: int, options: Reading) -> tuple[list[str], int]:
    """The headers, with any units from the row below them, and the index of the first record."""
    if at < 0:
        number, row = head[0]
        if not re.fullmatch(r"[-+.,:\d eE]+", "\t".join(row).strip()):
            raise ModelError(f"row {number}: must be a header that names the columns, such as time and event")
        if not options.decimal and all(re.search(r"\d[, ]+\d", row[0]) for _, row in head):
            raise ModelError(
                f"row {number}: {row[0]!r:.60} may be one number or two: add a header that "
                "names the columns, or say --decimal if it is one"
            )
        return ["time"], 0
    names, below = head[at][1], head[at + 1][1] if at + 2 < len(head) else []
    pairs = list(itertools.zip_longest(names, below, fillvalue=""))
    signs = [sign for name, sign in pairs if sign not in (name, "")]
    telling = any(units.symbol(sign) and sign not in "SY" for sign in signs) or len(signs) > 1  # not events
    if not telling or not all(units.symbol(sign) or re.fullmatch(_SIGN, sign) for sign in signs):
        return names, at + 1
    return [f"{a} ({b.strip('()[]')})" if b not in (a, "") and b.strip("-=") else a for a, b in pairs], at + 2


def _table(
    blocks: Iterator[Block], known: Known, options: Reading, empty: Table, stored: Collection[str] = ()
) -> Table:
    head, blocks = _head(blocks)
    if not head:
        raise ModelError("is empty")
    at = _header(head, known)[1]
    names, first = _names(head, at, options)
    if first == len(head):
        raise ModelError("has no rows below its header")
    columns = columns_of(itertools.chain(_blocks(head[first:]), blocks), names, stored)
    above = head[: max(at, 0)]
    table = replace(empty, columns=columns, title=" ".join(" ".join(row) for _, row in above))
    table = _without_asides(table, names, [number for number, _ in above], options)
    for column in table.columns[len(names) :]:
        if not column.blank.all():
            i = int(np.argmin(column.blank))
            hint = "; put a number that holds a comma in quotes" * (table.delimiter == ",")
            raise ModelError(f"row {column.rows[i]}: {column[i]!r:.60} is beyond the last header{hint}")
    filled = [c for c, name in zip(table.columns, names, strict=False) if name or not c.blank.all()]
    return replace(table, columns=[_with_dittos_filled(column, table.notes) for column in filled])


def _without_asides(table: Table, names: list[str], titles: list[int], options: Reading) -> Table:
    """Leave out blank rows, comments, rules of dashes, repeated headers and a closing sentence."""
    first, *others = columns = table.columns
    filled = sum((~column.blank for column in columns), np.zeros(len(first.rows), np.int16))
    aside = np.logical_and.reduce([(c.words == n)[c.codes] for c, n in zip(columns, names, strict=False)])
    for i in (
        np.flatnonzero(np.strings.startswith(first.words, "# ")[first.codes]) if "# " in first.text else ()
    ):
        aside[i] |= not any(re.search(r"\d", column[i]) for column in others)
    if any(rule in first.text for rule in ("--", "==", "```")):
        aside |= np.logical_and.reduce([c.map(lambda word: not word.strip("-=+` ")) for c in columns])
    for last in reversed(range(len(filled))):
        if filled[last] and not (others and filled[last] == 1 and _is_sentence(first[last], first)):
            break
        aside[last] = True
    aside &= (filled > 0) & ~np.isin(table.rows, [int(row) for row in options.rows if row.isdecimal()])
    if not (kept := (filled > 0) & ~aside).any():
        raise ModelError("has no rows below its header")
    span = np.flatnonzero(kept)[[0, -1]]
    gaps = np.ptp(table.rows[span]) + 1 - np.count_nonzero(filled[span[0] : span[1] + 1])
    if len(names) == 1 and gaps:
        table.notes.append(f"Blank rows among the times, skipped: {gaps}.")
    if skipped := [*titles, *table.rows[aside]]:
        table.notes.append(f"Skipped as a title, a comment or a repeated header: {listed('row', skipped)}.")
    return table.take(kept)


def _is_sentence(cell: str, column: Column) -> bool:
    """It has more words than most cells of its column, which may name units."""
    usual = np.median([len(word.split()) for word in column.sample or [""]])
    return len(cell.split()) >= usual + 2 and not _is_figure(cell)


def _with_dittos_filled(column: Column, notes: list[str]) -> Column:
    ditto = column.among(_DITTOS)
    if not ditto[1:].any():
        return column
    notes.append(f"Ditto marks in column {column.header!r} repeat the cell above.")
    source = np.maximum.accumulate(np.where(ditto, 0, np.arange(len(ditto))))
    return replace(column.take(source), rows=column.rows)
