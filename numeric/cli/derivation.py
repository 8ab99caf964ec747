"""`maintmath derive`: each model's equations and closed forms."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

import sympy as sp

from derive.distributions.base import Distribution
from derive.model import Model, fresh, text
from derive.repair.conditioning import M
from derive.repair.models import RepairModel
from derive.steps import Step
from numeric.cli.model_file import ModelFile, about

t = sp.Symbol("t", positive=True)


def run(file: ModelFile) -> dict[str, Any]:
    models = []
    for name, model in file.models.items():
        with about(name):
            results = [_entry(key, line) for key, line in _results(model)]
        models.append({"name": name, "model": repr(model), "results": results})
    return {"title": file.document.title, "models": models}


def _entry(key: str, line: Step | str) -> dict[str, Any]:
    if isinstance(line, str):
        return {"id": key, "description": line, "text": None, "latex": None}
    written = " = ".join(map(text, line.expr.args)) if isinstance(line.expr, sp.Eq) else text(line.expr)
    return {"id": key, "description": line.reason, "text": written, "latex": sp.latex(line.expr)}


@singledispatch
def _results(model: Model) -> Iterator[tuple[str, Step | str]]:
    """(id, result) pairs. A result is a formula with its description, or only words."""
    return iter(())


@_results.register
def _(model: Distribution) -> Iterator[tuple[str, Step | str]]:
    yield "sf", Step("Survival function", model.sf(t))
    yield "pdf", Step("Density", model.pdf(t))
    yield "hazard", Step("Hazard", model.hazard(t))
    yield "cumulative_hazard", Step("Cumulative hazard", model.cumulative_hazard(t))
    yield "mean", Step("Mean", model.mean())
    s = fresh("s", model.free_symbols, positive=True)
    yield "laplace", Step(f"Laplace transform of the density, in {s}", model.laplace(s))


@_results.register
def _(model: RepairModel) -> Iterator[tuple[str, Step | str]]:
    yield from zip(("conditional_expectation", "expectation", "equation"), model.steps(t), strict=True)
    exact = model.equation_is_exact
    yield (
        "accuracy",
        "This equation is exact." if exact else "This published equation only approximates the process.",
    )
    solution = model.closed_form(t)
    if solution is None:
        yield "closed_form", "No closed form is known; `maintmath solve` gives values."
    else:
        label = "Closed form" if exact else "Closed form of the published equation, not of the process"
        yield "closed_form", Step(label, sp.Eq(M(t), solution, evaluate=False))


def render(report: dict[str, Any]) -> Iterator[str]:
    if report["title"]:
        yield report["title"] + "\n"
    for model in report["models"]:
        yield f"{model['name']}: {model['model']}"
        for result in model["results"]:
            yield f"  {result['description']}" + (f":\n      {result['text']}" if result["text"] else "")
        yield ""
