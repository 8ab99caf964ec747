"""A text file as rows of cells."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from derive.errors import ModelError
from numeric.core.arrays import Array

Row = tuple[int, list[str]]
"""The row's number as an editor shows it, and its cells."""
Block = tuple[Array, list[list[str]]]
"""The numbers of some rows, and their cells."""
BLOCK = 2000
"""The rows in a block: few enough for their Python objects to stay in the processor's cache."""
DITTO = "\u3003"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 cp850 mac_roman cp932 gbk cp949 cp950"
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a\u202c\x1a]")


def content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}") from None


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
        raise ModelError("is not text or a workbook: save it as CSV, or name its --encoding")
    return text.replace("\x1a", "") if text.isascii() else INVISIBLE.sub("", text)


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


def split(text: str, delimiter: str, strict: bool = True) -> Iterator[Block]:
    """The rows, a block at a time. Unless `strict`, quotes are not checked."""
    data = _mark_dittos(text, delimiter).encode(errors="replace")
    del text
    lines, again = (io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="") for _ in range(2))
    reader, last, checked = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0, 0
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, BLOCK))
        except csv.Error:
            if strict:
                raise _unclosed(last + 1 + sum(map(_height, rows))) from None
        if not rows:
            return
        heights = np.ones(len(rows), int) if reader.line_num == last + len(rows) else list(map(_height, rows))
        numbers, last = last + 1 + np.cumsum(heights) - heights, reader.line_num
        for i in np.flatnonzero(np.greater(heights, 1)) if strict else ():
            skipped = numbers[i] - 1 - checked
            record = list(itertools.islice(again, skipped, skipped + heights[i]))
            checked += skipped + heights[i]
            if not _is_one_record(record, delimiter, len(rows[i])):
                raise _unclosed(numbers[i])
        yield numbers, rows


def _height(cells: list[str]) -> int:
    """The lines that a row takes."""
    text = " ".join(cells)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def _unclosed(row: int) -> ModelError:
    return ModelError(f"row {row}: has a quote that is not closed")


def _is_one_record(lines: list[str], delimiter: str, width: int) -> bool:
    """A stray quote swallows the rows after it, as far as the next quote or the end of the file."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    rows = [line.split(delimiter) for line in lines]
    return delimiter == " " or not all(len(row) == width > 1 and _has_figure(row) for row in rows)


def _has_figure(cells: list[str]) -> bool:
    return any(re.fullmatch(r"[\d\s.,:/-]*\d\s*", cell) for cell in cells)


def _mark_dittos(text: str, delimiter: str) -> str:
    """Replace each quote that is a cell of its own, in a row as wide as the next, by the ditto sign."""
    edge = re.escape(delimiter) + r"\r\n"
    lone = re.compile(f'"(?<![^{edge}]")(?![^{edge}])')
    if not lone.search(text):
        return text
    lines, quoted = io.StringIO(text, newline="").readlines(), False
    for i, line in enumerate(lines):
        after = lines[i + 1] if i + 1 < len(lines) and lines[i + 1].strip() else line
        marked = lone.sub(DITTO, line)
        if not quoted and '"' not in marked and line.count(delimiter) == after.count(delimiter):
            lines[i] = marked
        quoted ^= lines[i].count('"') % 2 == 1
    return "".join(lines)
