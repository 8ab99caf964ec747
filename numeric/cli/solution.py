"""`maintmath solve`: each model's tables."""

from collections.abc import Iterator
from typing import Any

from numeric.cli.family import Job, answer
from numeric.cli.model_file import ModelFile, about
from numeric.cli.output import table

Report = dict[str, Any]


def run(file: ModelFile) -> Report:
    document, models = file.document, []
    for name, model in file.models.items():
        with about(name):
            job = Job(file.params(model), document.solve.times, document.solve.tol, document.time_unit)
            found = answer(model, job)
        models.append(
            {"name": name, "kind": type(model).__name__, "tables": found.tables, "notes": found.notes}
        )
    return {"title": document.title, "time_unit": document.time_unit, "models": models}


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
    for (title, *columns), lines in shared.items():
        yield f"\n{title}\n"
        yield table(["model", *(name + unit if name == "time" else name for name in columns)], lines)
    for note in dict.fromkeys(note for model in report["models"] for note in model["notes"]):
        yield f"\n{note}"


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        return format(value, {"error": ".0e", "time": ".12g"}.get(column, ".7g"))
    return "-" if value is None else str(value)
