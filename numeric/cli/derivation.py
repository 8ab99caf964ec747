"""`maintmath derive`: each model's equations and closed forms."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from derive.model import text
from derive.steps import Step
from numeric.cli.family import formulas
from numeric.cli.model_file import ModelFile, about


def run(file: ModelFile) -> dict[str, Any]:
    models = []
    for name, model in file.models.items():
        with about(name):
            results = [_entry(key, line) for key, line in formulas(model)]
        models.append({"name": name, "model": repr(model), "results": results})
    return {"title": file.document.title, "models": models}


def _entry(key: str, line: Step | str) -> dict[str, Any]:
    if isinstance(line, str):
        return {"id": key, "description": line, "text": None, "latex": None}
    written = " = ".join(map(text, line.expr.args)) if isinstance(line.expr, sp.Eq) else text(line.expr)
    return {"id": key, "description": line.reason, "text": written, "latex": sp.latex(line.expr)}


def render(report: dict[str, Any]) -> Iterator[str]:
    if report["title"]:
        yield report["title"] + "\n"
    for model in report["models"]:
        yield f"{model['name']}: {model['model']}"
        for result in model["results"]:
            yield f"  {result['description']}" + (f":\n      {result['text']}" if result["text"] else "")
        yield ""
