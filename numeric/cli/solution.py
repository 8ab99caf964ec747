"""`maintmath solve`: each model's values at the file's times."""

from collections.abc import Iterator
from typing import Any

import numeric
from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.repair.models import RepairModel
from numeric.cli.model_file import ModelFile, Solve, about
from numeric.cli.output import table
from numeric.repair.counts import NoExactSolver

Report = dict[str, Any]
_FUNCTIONS = ("sf", "cdf", "pdf", "hazard", "cumulative_hazard")


def run(file: ModelFile) -> Report:
    document, models = file.document, []
    if document.solve is None:
        raise ModelError("solve.times: is required; add [solve] with times = [...]")
    for name, model in file.models.items():
        with about(name):
            entry = {"name": name, "kind": type(model).__name__}
            if isinstance(model, RepairModel):
                entry |= _failures(model, file.params(model), document.solve)
            elif isinstance(model, Distribution):
                entry |= _lifetime(model, file.params(model), document.solve)
        models.append(entry)
    return {
        "title": document.title,
        "time_unit": document.time_unit,
        "times": document.solve.times,
        "models": models,
    }


def _failures(model: RepairModel, params: dict[str, float], solve: Solve) -> Report:
    report: Report = {}
    for method in "exact", "published":
        try:
            found = numeric.expected_failures(model, solve.times, params, method=method, tol=solve.tol)
        except NoExactSolver:
            report[method] = None
        else:
            report[method] = {"value": found.value.tolist(), "error": found.error.tolist()}
    return report


def _lifetime(model: Distribution, params: dict[str, float], solve: Solve) -> Report:
    life = numeric.distribution(model, params)
    return {name: getattr(life, name)(solve.times).tolist() for name in _FUNCTIONS} | {
        "mean": float(life.mean())
    }


def render(report: Report) -> Iterator[Any]:
    heading = f"Time ({report['time_unit']})" if report["time_unit"] else "Time"
    times = [f"{t:.12g}" for t in report["times"]]
    if report["title"]:
        yield report["title"]
    if repairs := [model for model in report["models"] if "published" in model]:
        yield from _render_failures(repairs, heading, times)
    for model in report["models"]:
        if "sf" in model:
            yield f"\n{model['name']}: mean {model['mean']:.7g}\n"
            rows = [[time, *(f"{model[name][i]:.7g}" for name in _FUNCTIONS)] for i, time in enumerate(times)]
            yield table([heading, *_FUNCTIONS], rows, text_columns=0)


def _render_failures(models: list[Report], heading: str, times: list[str]) -> Iterator[Any]:
    rows = []
    for model in models:
        for i, time in enumerate(times):
            found = [model["exact"], model["published"]]
            values = [f"{each['value'][i]:#.7g}" if each else "-" for each in found]
            error = max(each["error"][i] for each in found if each)
            rows.append([model["name"] if i == 0 else "", time, *values, f"{error:.0e}"])
    yield "\nExpected failures\n"
    yield table(["Model", heading, "Exact", "Published", "Error bound"], rows)
    yield "\nExact: the failure process itself. Published: the equation of Hamidi et al. (2024),"
    yield "which approximates it, except for replacement and for instant minimal repair."
    if not all(model["exact"] for model in models):
        yield "-: AgeReduction with 0 < alpha < 1 has only the published solution."
