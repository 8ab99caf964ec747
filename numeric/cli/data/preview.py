"""`maintmath fit --show-records`: the records as they were understood."""

import math
from collections.abc import Iterator
from typing import TypedDict

from numeric.cli.data.records import Records, Understood
from numeric.core.arrays import Array
from numeric.output.documents import printable

Cell = str | float | None


class Preview(TypedDict):
    time_unit: str
    notes: list[str]
    columns: list[dict[str, Cell]]
    records: list[dict[str, Cell]]


def describe(records: Records, understood: Understood) -> Preview:
    roles = {column: role for role, column in records.columns.items()}
    roles = {column: f"covariate {name}" for name, column in records.covariates.items()} | roles
    columns: list[dict[str, Cell]] = []
    for each in records.table.columns:
        columns.append({"header": each.header, "holds": each.kind, "role": roles.get(each)})
        if each.clock:
            columns.append({"header": each.clock.header, "holds": "time of day", "role": roles.get(each)})
    shown = {"row": records.table.rows[understood.used]}
    if "unit" in records.columns:
        shown["unit"] = records.units[1][records.units[0][understood.used]]
    shown |= understood.shown
    shown |= {name + " (covariate)" * (name in shown): each for name, each in understood.covariates.items()}
    return {
        "time_unit": records.time_unit,
        "notes": records.notes,
        "columns": columns,
        "records": by_row(shown),
    }


def by_row(columns: dict[str, Array]) -> list[dict[str, Cell]]:
    lines = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, map(_known, line), strict=True)) for line in lines]


def _known(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def render(preview: Preview) -> Iterator[str]:
    yield from preview["notes"]
    for table in preview["columns"], preview["records"]:
        yield "\n" + aligned(table)


def aligned(table: list[dict[str, Cell]]) -> str:
    """Plain padding, since a table may have a million rows."""
    columns = [[key, *(_text(row[key]) for row in table)] for key in table[0]]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join("  ".join(map(str.ljust, line, widths)) for line in zip(*columns, strict=True))


def _text(cell: Cell) -> str:
    return "-" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else printable(str(cell))
