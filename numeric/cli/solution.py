"""`maintmath solve`: each model's tables, at one set of parameters or along a sweep."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.console import RenderableType

from numeric.cli import tables as layout
from numeric.cli.family import Answer, Job, answer
from numeric.cli.model_file import ModelFile, about
from numeric.cli.output import indented, table
from numeric.cli.phrases import DIGITS, Unit
from numeric.core import plotting
from numeric.core.files import csv_text
from numeric.core.progress import doing, run_all

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Report = dict[str, object]
Sweep = tuple[str, list[float]] | None

DETAILED_DIGITS = 7
"""What the default tolerances leave certain."""


class Solved(NamedTuple):
    name: str
    kind: str
    answer: Answer


def run(file: ModelFile, sweep: Sweep = None) -> list[Solved]:
    """A sweep adds its parameter as the first column of the tables of each model that depends on it."""
    document, solved = file.document, []
    for name, model in file.models.items():
        with about(name), doing(f"solving {name}"):
            job = partial(
                Job, listed_times=document.solve.times, tol=document.solve.tol, time_unit=document.time_unit
            )
            if sweep and sweep[0] in {symbol.name for symbol in model.free_symbols}:
                key, values = sweep
                tasks = (partial(answer, model, job(file.params(model, {key: value}))) for value in values)
                found = _joined(
                    key, values, list(run_all(tasks, len(values), "sweeping", None, True)), document.time_unit
                )
            else:
                found = answer(model, job(file.params(model)))
        solved.append(Solved(name, type(model._subject).__name__, found))
    return solved


def _joined(key: str, values: list[float], answers: list[Answer], unit: str) -> Answer:
    tables: dict[str, list[dict[str, Any]]] = {}
    column = f"{key} (swept)" if any(key in rows[0] for rows in answers[0].tables.values() if rows) else key
    for value, each in zip(values, answers, strict=True):
        for title, rows in each.tables.items():
            tables.setdefault(title, []).extend({column: value} | row for row in rows)
    notes = list(dict.fromkeys(note for each in answers for note in each.notes))
    ends = {values[i]: answers[i].headline for i in (0, -1)}
    headline = [f"With {key} = {value:.8g}: {words[0]}" for value, words in ends.items() if words]
    leading = (_chief(tables), *(title for title in ("Mean", "Longest interval") if title in tables))
    return Answer(tables, notes, partial(_draw_sweep, tables, column, unit), headline, leading, column)


def _chief(tables: dict[str, list[dict[str, Any]]]) -> str:
    """The title of the summary, or else of the first table."""
    return min((title for title, rows in tables.items() if rows), key=lambda title: "summary" not in title)


def _draw_sweep(tables: dict[str, list[dict[str, Any]]], key: str, unit: str, ax: "Axes") -> None:
    """The first figure of the chief table, with a line for each time or state."""
    rows = tables[title := _chief(tables)]
    column = next(
        c for c in rows[0] if c not in (key, "time") and any(isinstance(row[c], float) for row in rows)
    )
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: row[key]):
        lines.setdefault(
            ", ".join(
                plotting.label(f"{c} {row[c]:{'.12g' * (c == 'time')}}", unit * (c == "time"))
                for c in ("time", "state", "figure")
                if c in row
            ),
            [],
        ).append(row)
    for label, own in list(lines.items())[:10]:
        ax.plot([row[key] for row in own], [row[column] for row in own], ".-", label=label)
    name = "best decision" if column == "at" else f"{title}: {column}"
    ax.set(xlabel=plotting.label(key), ylabel=plotting.label(name))
    if any(lines):
        ax.legend()


def report(file: ModelFile, solved: list[Solved]) -> Report:
    """What `--json` prints."""
    models = [
        {"name": name, "kind": kind, "headline": a.headline, "tables": a.tables, "notes": a.notes}
        | {"table_ids": {layout.IDS[title]: title for title in a.tables}}
        for name, kind, a in solved
    ]
    return {"title": file.document.title, "time_unit": file.document.time_unit, "models": models}


def as_csv(solved: list[Solved]) -> str:
    """One row for each row of a table, under the columns of all of them."""
    rows = [
        {"model": s.name, "table": title} | row
        for s in solved
        for title, own in s.answer.tables.items()
        for row in own
    ]
    header = list(dict.fromkeys(column for row in rows for column in row))
    return csv_text(header, ([row.get(column) for column in header] for row in rows))


def render(file: ModelFile, solved: list[Solved], details: bool) -> Iterator[RenderableType]:
    """Each model's answer and its leading tables, or with `details` all its tables."""
    unit, digits = Unit(file.document.time_unit), DETAILED_DIGITS if details else DIGITS
    if file.document.title:
        yield f"{file.document.title}\n"
    legends: dict[str, None] = {}
    for name, _, found in solved:
        notes = [note for note in found.notes if note not in (*found.headline, *layout.LEGENDS.values())]
        yield from (name, *map(indented, found.headline + notes), "")
        for title, rows in found.tables.items():
            if rows and (details or title in found.leading):
                yield from (
                    indented(title),
                    indented(table(*layout.shown(title, rows, unit, digits, found.swept))),
                    "",
                )
                if title in layout.LEGENDS and any(row.get("published") is not None for row in rows):
                    legends[layout.LEGENDS[title]] = None
    yield from legends
    if not details:
        yield "Add --details for every table, with more digits."
