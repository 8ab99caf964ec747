"""Repair models."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

import derive
import numeric
from derive.repair.conditioning import M
from derive.repair.models import RepairModel
from derive.steps import Step
from numeric.cli.builder import TIME, Builder
from numeric.cli.family import Answer, Job, answer, formulas, kind
from numeric.repair.exact import NoExactSolver

for _model in derive.MinimalRepair, derive.Replacement, derive.RateReduction, derive.AgeReduction:
    kind(_model.__name__, _model, life=Builder.model, kijima=Builder.literal)

_NOTE = """exact: the failure process itself. published: the equation of Hamidi et al. (2024),
which approximates it, except for replacement and for instant minimal repair."""


@formulas.register
def _(model: RepairModel) -> Iterator[tuple[str, Step | str]]:
    yield from zip(("conditional_expectation", "expectation", "equation"), model.steps(TIME), strict=True)
    exact = model.equation_is_exact
    yield (
        "accuracy",
        "This equation is exact." if exact else "This published equation only approximates the process.",
    )
    solution = model.closed_form(TIME)
    if solution is None:
        yield "closed_form", "No closed form is known; `maintmath solve` gives values."
    else:
        label = "Closed form" if exact else "Closed form of the published equation, not of the process"
        yield "closed_form", Step(label, sp.Eq(M(TIME), solution, evaluate=False))


@answer.register
def _(model: RepairModel, job: Job) -> Answer:
    rows: list[dict[str, Any]] = [
        {"time": t, "exact": None, "published": None, "error": 0} for t in job.times
    ]
    for method in "exact", "published":
        try:
            found = numeric.expected_failures(model, job.times, job.params, method=method, tol=job.tol)
        except NoExactSolver:
            continue
        for row, value, error in zip(rows, found.value.tolist(), found.error.tolist(), strict=True):
            row |= {method: value, "error": max(row["error"], error)}
    return Answer({"Expected failures": rows}, [_NOTE])
