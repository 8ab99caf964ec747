"""`maintmath solve`: each model's tables, at one set of parameters or along a sweep."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from numeric.cli.family import Answer, Job, answer
from numeric.cli.model_file import ModelFile, about
from numeric.cli.output import table
from numeric.core import plotting
from numeric.core.files import csv_text
from numeric.core.progress import run_all

Report = dict[str, Any]
Sweep = tuple[str, list[float]] | None


class Solved(NamedTuple):
    name: str
    kind: str
    answer: Answer


def run(file: ModelFile, sweep: Sweep = None) -> list[Solved]:
    """A sweep adds its parameter as the first column of the tables of each model that depends on it."""
    document, solved = file.document, []
    for name, model in file.models.items():
        with about(name):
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
    return Answer(tables, notes, partial(_draw_sweep, tables, column, unit))


def _draw_sweep(tables: dict[str, list[dict[str, Any]]], key: str, unit: str, ax: Any) -> None:
    """The first figure of the summary, or else of the first table, with a line for each time or state."""
    title, rows = next(
        (title, rows) for title, rows in sorted(tables.items(), key=lambda t: "summary" not in t[0]) if rows
    )
    column = next(
        c for c in rows[0] if c not in (key, "time") and any(isinstance(row[c], float) for row in rows)
    )
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: row[key]):
        lines.setdefault(
            ", ".join(
                plotting.label(f"{c} {_cell(c, row[c])}", unit * (c == "time"))
                for c in ("time", "state")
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
    models = [{"name": name, "kind": kind, "tables": a.tables, "notes": a.notes} for name, kind, a in solved]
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


def render(report: Report) -> Iterator[Any]:
    if report["title"]:
        yield report["title"]
    shared: dict[tuple[str, ...], list[list[str]]] = {}
    for model in report["models"]:
        for title, rows in model["tables"].items():
            for i, row in enumerate(rows):
                cells = [model["name"] if i == 0 else "", *map(_cell, row, row.values())]
                shared.setdefault((title, *row), []).append(cells)
    unit = f" ({report['time_unit']})" if report["time_unit"] else ""
    titles = list(dict.fromkeys(title for title, *_ in shared))
    for (title, *columns), lines in sorted(shared.items(), key=lambda item: titles.index(item[0][0])):
        yield f"\n{title}\n"
        words = 2 if columns[0] in ("state", "decision", "figure") else 1
        yield table(["model", *(name + unit if name == "time" else name for name in columns)], lines, words)
    for note in dict.fromkeys(note for model in report["models"] for note in model["notes"]):
        yield f"\n{note}"


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return format(value, {"error": ".0e", "time": ".12g"}.get(column, ".7g"))
    return "-" if value is None else str(value)
