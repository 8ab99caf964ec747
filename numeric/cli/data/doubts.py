"""Account for every column. One that could change the result, and whose meaning is not plain, stops the fit.

A `Doubt` looks at one column that has no role, and returns the error that asks about it. A role that the user
has named, or has left empty, is in no doubt. Those here are about counts and identifiers; `doubts_of_events`
and `doubts_of_times` have the rest.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import vocabulary as words
from numeric.cli.data.reading import Setting, as_role, unsettled
from numeric.cli.data.records import Records
from numeric.cli.data.table import Column
from numeric.core.arrays import Array

Doubt = Callable[[Records, Column], ModelError | None]
_SMALL_COUNT = 5
"""Under a header that says nothing, whole numbers may be counts if some are no more than this."""
_NAME_PARTS = re.compile(r"[^\W\d_]+|[1-9]\d*|0(?!\d)")


def account(records: Records, doubts: Iterable[Doubt]) -> None:
    options = records.options
    settled = [records.table.find(name, name) for name in (*options.ignore, *options.keep, *options.skip)]
    asked = [records.live(c) for c in records.unused if c not in settled and not _is_cost(c)]
    for doubt in doubts:
        for column in asked:
            if column.kind != "empty" and (error := doubt(records, column)):
                raise error
    for column in records.table.columns:
        column.release()


def ask(records: Records, column: Column, why: str, *settings: Setting) -> ModelError:
    ignore = Setting("ignore", [*records.options.ignore, column.header], "if it has no bearing on the fit")
    return unsettled(f"column {column.header!r} {why}", *settings, ignore)


def steps_within(units: Array, values: Array) -> Array:
    """The changes from each row to the next of the same unit."""
    order = np.argsort(units, kind="stable")
    return np.diff(values[order])[np.diff(units[order]) == 0]


def in_blocks(groups: Array) -> bool:
    """Whether the rows of each group are together."""
    return bool(np.count_nonzero(np.diff(groups)) < len(np.unique(groups)))


def _is_cost(column: Column) -> bool:
    return column.says(words.COST) or any(sign in column.header + column[0] for sign in "$€£¥")


def count(records: Records, column: Column) -> ModelError | None:
    """Numbers that may say how many units a row stands for."""
    if column.kind != "number" or "count" in {*records.columns, *records.options.columns} or column.unit:
        return None
    if column.says(words.SHARE) and not numbers_the_rows(column):
        return ask(records, column, "speaks of more units than the rows stand for")
    if not all(word.isdecimal() for word in column.sample) or column.sample == ["1"]:
        return None
    if column.says(words.QUANTITY):
        likely = not column.says(rf"parts?|spares?|men|people|\w*workers|(?:{words.ATTRIBUTE})s")
    else:
        known = column.says(f"{words.ATTRIBUTE}|{words.NUMBERING}|{words.EFFORT}|{words.ASSET}")
        unknown = not known or column.name in ("number", "no", "num", "weight")
        small = min(map(int, column.sample)) <= _SMALL_COUNT and len(column.sample) > 1
        likely = unknown and small and len(records) > 2 and "unit" not in records.columns
    if not likely or numbers_the_rows(column):
        return None
    counted = [as_role("count", column.header)] * ("count" in records.layout)
    return ask(records, column, "may say how many units each row stands for", *counted)


def numbers_the_rows(column: Column) -> bool:
    return len(column.codes) > 2 and bool((np.diff(column.numbers) == 1).all())


def identifier(records: Records, column: Column) -> ModelError | None:
    """Where a unit has many rows, a column that may tell units apart better than the one in use."""
    if "unit" in records.options.columns or column.kind in ("date", "clock", "duration"):
        return None
    if len(column.words) < 2 or column.says(f"{words.REMARK}|{words.CAUSE}|{words.EFFORT}"):
        return None
    asset = column.says(words.ASSET_HEADER)
    if "unit" not in records.columns:
        doubtful = asset or (column.repeats and not column.blank.any())
        other = as_role("unit", "", "if there is one unit")
    else:
        unit = records.live(records.columns["unit"])
        doubtful, other = column.repeats and _is_better(column, unit), as_role("unit", unit.header)
    if not doubtful:
        return None
    return ask(records, column, "may tell units apart", as_role("unit", column.header), other)


def require_one_spelling(records: Records) -> None:
    """P-7, P7 and P 07 are likelier to be one unit than three."""
    if "unit" not in records.columns or "unit" in records.options.columns:
        return
    first, header = dict[str, str](), records.columns["unit"].header
    for name in records.units[1].tolist():
        key = " ".join(_NAME_PARTS.findall(name.casefold().removesuffix(".0")))
        if key and first.setdefault(key, name) != name and not re.search("[+']", name + first[key]):
            cause = (
                f"column {header!r} has {first[key]!r} and {name!r}: spell them alike if they are one unit"
            )
            raise unsettled(cause, as_role("unit", header, "if they are two"))


def _is_better(column: Column, unit: Column) -> bool:
    named = unit.says(words.ASSET_HEADER)
    if not unit.repeats:
        return column.says(words.ASSET_HEADER) or (not named and column.kind != "text")
    if unit.refines(column.groups):  # it gathers whole units, as a site or a model does
        return column.says(words.ASSET_HEADER) and not named and not unit.matches(column)
    apart = column.says("site|plant|facility|station|location") and in_blocks(column.groups)
    return apart or (column.says(words.ASSET_HEADER) and not column.says("name"))


def repeated_order(records: Records, column: Column) -> ModelError | None:
    """An export with a line for each task or part repeats its work orders."""
    if not (column.says(words.ORDER_HEADER) and column.repeats and records.clock == "time"):
        return None
    keys = column.codes, records.units[0][~records.passed], records.values["time"][~records.passed]
    order = np.lexsort(keys)
    again = np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys]) & ~column.blank[order[1:]]
    if not again.any():
        return None
    i = order[1:][again][0]
    skip = Setting("rows", "skip", "and so for each line that repeats a failure", str(column.rows[i]))
    return ask(records, column, f"has {column[i]!r} again in row {column.rows[i]}, at the same time", skip)


def successive_failures(records: Records, column: Column) -> ModelError | None:
    """In a file of lives, an asset that comes again and again, each time older, is being repaired."""
    if "unit" in records.options.columns or "time" not in records.columns:
        return None
    numbered = column.kind != "category" or column.says(words.NUMBERING)
    if not (column.says(words.ASSET_HEADER) and numbered and column.repeats and len(column.words) > 1):
        return None
    if records.dated:
        repaired = (steps_within(column.groups, records.origins(True)) == 0).all()
    else:
        repaired = (steps_within(column.groups, records.values["time"]) > 0).all()
    why = "repeats, with later and later times: fit a repair model if these are failures of the same units"
    return ask(records, column, why) if repaired else None
