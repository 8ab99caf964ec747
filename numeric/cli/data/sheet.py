"""Find the header of a file, and the column that plays each role."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from derive.errors import ModelError, suggest
from numeric.cli.data import sources
from numeric.cli.data.sources import Row

Roles = Mapping[str, str]
"""Each role, with the other headers that mean it."""
_SEARCHED = 100
"""The rows in which the header is looked for."""


@dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    origin: str | None = None
    time_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    events: Mapping[str, str] = field(default_factory=dict)


def words(cell: Any) -> str:
    """A cell as text. The number 3.0 is 3."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def fold(cell: Any) -> str:
    """Text without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", words(cell)).casefold())


@dataclass(frozen=True)
class Column:
    header: str
    rows: list[int]
    cells: list[Any]

    def mistake(self, i: int, rule: str) -> ModelError:
        cell = "is empty, and" if self.cells[i] == "" else f"{words(self.cells[i])!r:.60}"
        return ModelError(f"row {self.rows[i]}, column {self.header!r}: {cell} {rule}")


@dataclass(frozen=True)
class Sheet:
    """The columns by role, and those that have none."""

    columns: dict[str, Column]
    ignored: list[Column]
    delimiter: str
    notes: list[str]

    def need(self, role: str) -> Column:
        if role not in self.columns:
            known = ", ".join(repr(each.header) for each in (*self.columns.values(), *self.ignored))
            raise ModelError(f"no column for {role} among {known:.300}: name it with --column {role}=HEADER")
        return self.columns[role]


def read(path: Path, roles: Roles, options: Reading, expected: Iterable[str] = ()) -> Sheet:
    """`expected` holds words that the file may contain, as a clue to its code page."""
    for role in options.columns.keys() - roles.keys():
        raise ModelError(f"--column {role}=...: is not a role for this model; {suggest(role, roles)}")
    data, notes, delimiter = sources.content(path), list[str](), ""
    if data.startswith(b"PK\x03\x04"):
        grids = {title: rows for title, rows in sources.sheets(data, options.sheet).items() if rows}
        tables = [title for title, rows in grids.items() if _header(rows, roles, options)[0] > 0]
        if len(tables := tables or list(grids)) > 1:
            raise ModelError(f"has the sheets {', '.join(map(repr, tables))}: choose one with --sheet")
        notes += [f"Of the workbook, only sheet {title!r} was read." for title in tables if len(grids) > 1]
        rows = grids[tables[0]] if tables else []
    else:
        text = sources.decode(
            data, options.encoding, [*expected, *options.columns.values(), *options.events], notes
        )
        text, choices = sources.delimiters(text, options.delimiter)

        def merit(delimiter: str) -> tuple[int, bool, int]:
            rows = list(itertools.islice(sources.split(text[:200_000], delimiter, False), 2 * _SEARCHED))
            score, at = _header(rows, roles, options)
            widths = [len(cells) for _, cells in rows[max(at, 0) :]] or [0]
            even = widths.count(widths[0]) > 0.6 * len(widths) and at >= 0
            return score * (even or delimiter != " "), even, widths[0] * (even and delimiter != " ")

        delimiter = max(choices, key=merit)
        rows = list(sources.split(text, delimiter))
    return _sheet(rows, roles, options, delimiter, notes)


def _claims(cells: list[Any], roles: Roles, options: Reading) -> dict[str, list[int]]:
    """For each role, the columns with the best claim: by an option, by its own name, or by another."""
    names = [(fold(cell), fold(re.sub(r"(?<=.)[(\[].*[)\]]$", "", words(cell)))) for cell in cells]
    found = {
        role: [i for i, cell in enumerate(cells) if cell == header]
        or [i for i, (name, _) in enumerate(names) if name == fold(header)]
        for role, header in options.columns.items()
        if header
    }
    for own in True, False:
        for role in (each for each in roles if each not in found and each not in options.columns):
            known, taken = [fold(role)] if own else roles[role].split(), set().union(*found.values())
            if places := [i for i, (_, name) in enumerate(names) if name in known and i not in taken]:
                found[role] = places
    return {role: places for role, places in found.items() if places}


def _header(rows: list[Row], roles: Roles, options: Reading) -> tuple[int, int]:
    """How many roles the header names, and its index. With no name known, it is the row before any number."""
    head = [cells for _, cells in rows[:_SEARCHED]]
    numeric = [any(re.fullmatch(r"[-+.,]?\d[\d\W_eE]*", words(each)) for each in cells) for cells in head]
    # A record may hold a word such as "failure", but beside a number one known word makes no header.
    scores = [len(_claims(cells, roles, options)) - n for cells, n in zip(head, numeric, strict=True)]
    if max(scores, default=0) <= 0:
        begun = (
            i
            for i, cells in enumerate(head)
            if numeric[i] or re.match(r"[<>~\u2264\u2265= ]*\d", words(cells[0]))
        )
        return 0, next(begun, 1) - 1
    return max(scores), scores.index(max(scores))


def _sheet(rows: list[Row], roles: Roles, options: Reading, delimiter: str, notes: list[str]) -> Sheet:
    if not rows:
        raise ModelError("is empty")
    at = _header(rows, roles, options)[1]
    if at < 0 and not re.fullmatch(r"[-+.,\d eE]+", "\t".join(map(words, rows[0][1])).strip()):
        raise ModelError(f"row {rows[0][0]}: must be a header that names the columns, such as time and event")
    paired = at < 0 and all(re.search(r"\d[, ]+\d", words(cells[0])) for _, cells in rows)
    if paired and not options.decimal:
        raise ModelError(
            f"row {rows[0][0]}: {words(rows[0][1][0])!r:.60} may be one number or two: add a header that "
            "names the columns, or say --decimal if it is one"
        )
    header = [words(each) for each in rows[at][1]] if at >= 0 else ["time"]
    body, skipped = list[Row](), [number for number, _ in rows[: max(at, 0)]]
    for number, cells in rows[at + 1 :]:
        first = cells[0] if isinstance(cells[0], str) else ""
        if cells == header or (first.startswith("# ") and not any(map(_has_digit, cells[1:]))):
            skipped.append(number)
        elif first.rstrip(":").casefold() in ("total", "totals", "sum", "average", "mean", "grand total"):
            raise ModelError(f"row {number}: {first!r} is a summary, not a record: delete the row")
        elif len(cells) <= len(header):
            body.append((number, cells + [""] * (len(header) - len(cells))))
        elif extra := [each for each in cells[len(header) :] if each != ""]:
            hint = "; put a number that holds a comma in quotes" * (delimiter == ",")
            raise ModelError(f"row {number}: {words(extra[0])!r:.60} is beyond the last header{hint}")
        else:
            body.append((number, cells))
    if not body:
        raise ModelError("has no rows below its header")
    if (
        len(header) == 1
        and (gaps := body[-1][0] - body[0][0] + 1 - len(body) - sum(n > body[0][0] for n in skipped)) > 0
    ):
        notes.append(f"Blank rows among the times, skipped: {gaps}.")
    if skipped:
        listed = ", ".join(map(str, skipped[:20])) + ", ..." * (len(skipped) > 20)
        notes.append(
            f"Skipped as a title, a comment or a repeated header: row{'s' * (len(skipped) > 1)} {listed}."
        )

    claims, numbers = _claims(header, roles, options), [number for number, _ in body]
    for role, name in options.columns.items():
        if name and role not in claims:
            raise ModelError(
                f"--column {role}={name}: there is no such column; {suggest(name, filter(None, header))}"
            )
    for role, places in claims.items():
        if len(places) > 1:
            rivals = " and ".join(repr(header[i]) for i in places)
            raise ModelError(f"columns {rivals} could each be the {role}: choose with --column {role}=HEADER")
    every = [
        Column(name or f"number {i + 1}", numbers, [row[i] for _, row in body])
        for i, name in enumerate(header)
    ]
    others = [c for i, c in enumerate(every) if [i] not in claims.values() and any(e != "" for e in c.cells)]
    if not claims and len(others) == 1:
        return Sheet({"time": others[0]}, [], delimiter, notes)
    return Sheet({role: every[i] for role, (i,) in claims.items()}, others, delimiter, notes)


def _has_digit(cell: Any) -> bool:
    return any(map(str.isdigit, words(cell)))
