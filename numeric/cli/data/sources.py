"""A text file or a workbook as grids of cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from derive.errors import ModelError, suggest

Row = tuple[int, list[Any]]
"""The row's number as an editor shows it, and its cells: trimmed text, or a workbook's numbers and dates."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 cp850 mac_roman cp932 gbk cp949 cp950"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\x1a"))


def content(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError("is an old or a password-protected Excel file: save it as .xlsx or as CSV")
    return data


def decode(data: bytes, encoding: str | None, expected: Iterable[str], notes: list[str]) -> str:
    """The text. Among code pages, one that spells the `expected` words is preferred."""
    start = data[:2000]
    if not encoding:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and start.count(0) > len(start) / 8:
        wide = 32 if start.count(0) > 0.6 * len(start) else 16
        encoding = f"utf-{wide}-{'be' if start[:: wide // 8].count(0) > len(start) * 4 / wide else 'le'}"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ModelError(f"--encoding {encoding}: is not an encoding; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if encoding:
            raise ModelError(f"is not {encoding} text ({error}): name its encoding with --encoding") from None
        guess = _code_page(data, [word.casefold() for word in expected if not word.isascii()])
        notes.append(f"The file is not UTF-8, and was read as {guess}; --encoding changes that.")
        text = data.decode(guess)
    if "\0" in text:
        raise ModelError("is not text or an .xlsx workbook: save it as CSV, or name its --encoding")
    return text.translate(_INVISIBLE)


def _code_page(data: bytes, words: list[str]) -> str:
    from charset_normalizer import from_bytes

    # Detection is unsure on a table that is nearly all digits, so Western Europe's page goes first.
    detected = [match.encoding for match in from_bytes(data) if not match.encoding.startswith("utf")]
    scores = {}
    for name in dict.fromkeys(["cp1252", *detected[:1], *_CODE_PAGES.split()]):
        try:
            text = data.decode(name).casefold()
        except UnicodeError:
            continue
        scores[name] = sum(word in text for word in words)
    return max(scores, key=scores.__getitem__)


def delimiters(text: str, given: str | None) -> tuple[str, list[str]]:
    """The text, with Excel's line `sep=;` blanked, and the delimiters to try."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    given = {"tab": "\t", "\\t": "\t", "space": " "}.get(given or "", given)
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise ModelError(f"--delimiter {given!r}: must be one character, or tab or space")
    chosen = given or (declared and declared[1])
    return text[declared.end() if declared else 0 :], [chosen] if chosen else list("\t;,| ")


def split(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    lines, last = None, 0
    try:
        for cells in reader:
            number, last = last + 1, reader.line_num
            if strict and last > number:  # a quote that is never closed would swallow the rows after it
                lines = lines or io.StringIO(text, newline="").readlines()
                list(csv.reader(lines[number - 1 : last], reader.dialect, strict=True))
            if any(cells := [cell.strip() for cell in cells]):
                yield number, cells
    except csv.Error:
        if strict:
            raise ModelError(f"row {number if lines else last + 1}: has a quote that is not closed") from None


def sheets(data: bytes, name: str | None) -> dict[str, list[Row]]:
    """The named sheet, or each that is visible. A formula with no stored result stays as its text."""
    grids = _grids(data, results=False)
    if any(str(cell).startswith("=") for _, rows in grids.values() for row in rows for cell in row):
        for title, (_, rows) in _grids(data, results=True).items():
            for row, results in zip(grids[title][1], rows, strict=True):
                row[:] = [new if new is not None else old for old, new in itertools.zip_longest(row, results)]
    if name is not None and name not in grids:
        raise ModelError(f"--sheet {name!r}: there is no such sheet; {suggest(name, grids)}")
    found = {}
    for title, (visible, rows) in grids.items():
        if title == name or (name is None and visible):
            numbered = ((i, list(map(_cell, row))) for i, row in enumerate(rows, 1))
            found[title] = [(i, cells) for i, cells in numbered if any(each != "" for each in cells)]
    return found


def _grids(data: bytes, results: bool) -> dict[str, tuple[bool, list[list[Any]]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book, found = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results), {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers declare too few rows
                rows = [[_value(cell) for cell in row] for row in sheet.iter_rows()]
                found[sheet.title] = sheet.sheet_state == "visible", rows
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise ModelError(f"is not a readable .xlsx workbook ({error!s:.80}): save it again") from None
    return found


def _value(cell: Any) -> Any:
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, bool | str):
        return "" if value is None else str(value).translate(_INVISIBLE).strip()
    return value
