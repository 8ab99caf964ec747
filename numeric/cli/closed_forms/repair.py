"""Repair models."""

from collections.abc import Iterator

import sympy as sp

from derive.model import fresh
from derive.repair.models import RepairModel
from derive.repair.rules import M
from derive.steps import Step
from numeric.cli.builder import TIME
from numeric.cli.families.repair import FailureProcess
from numeric.cli.family import formulas


@formulas.register
def _(model: RepairModel) -> Iterator[tuple[str, Step | str]]:
    if model._in_paper:
        yield from zip(("conditional_expectation", "expectation", "equation"), model.steps(TIME), strict=True)
        verdict = (
            "equation is exact"
            if model.equation_is_exact
            else "published equation only approximates the process"
        )
        yield "accuracy", f"This {verdict}."
    solution = model.closed_form(TIME)
    if solution is None:
        yield "closed_form", "No closed form is known; `maintmath solve` gives values."
    else:
        words = "Closed form" + " of the published equation, not of the process" * (
            not model.equation_is_exact
        )
        yield "closed_form", Step(words, sp.Eq(M(TIME), solution, evaluate=False))
    if not model.equation_is_exact:
        v, u = (fresh(name, model.free_symbols, positive=True) for name in "vu")
        words = f"The process itself: failures from effective age {v}, with time {u} left"
        yield "process_equation", Step(words, model.process_equation(v, u))


@formulas.register
def _(model: FailureProcess) -> Iterator[tuple[str, Step | str]]:
    yield "modes", "The counts of independent modes add up; `maintmath solve` gives values."
