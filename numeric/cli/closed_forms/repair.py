"""Repair models."""

from collections.abc import Iterator

import sympy as sp

from derive.model import fresh
from derive.repair.models import RepairModel, Replacement
from derive.repair.rules import M
from derive.steps import Step, equations
from numeric.cli.builder import TIME
from numeric.cli.families.repair import FailureProcess
from numeric.cli.family import Place, Result, Results, formulas, steps


@formulas.register
def _(model: RepairModel) -> Results:
    if model.has_published_equation:
        given, expected, equation = model.steps(TIME)
        yield "conditional_expectation", Result(*given, Place.ON_REQUEST)
        yield "expectation", Result(*expected, Place.ON_REQUEST)
        words = "The equation for the expected failures M(t); until the first repair can end, M = F"
        yield "equation", Result(words, equation.expr)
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
        yield "closed_form", Result(words, sp.Eq(M(TIME), solution, evaluate=False), Place.LEAD)
    if not model.equation_is_exact:
        v, u = (fresh(name, model.free_symbols, positive=True) for name in "vu")
        words = f"The process itself: failures from effective age {v}, with time {u} left"
        yield "process_equation", Result(words, model.process_equation(v, u))


@steps.register
def _(model: RepairModel) -> Iterator[Step]:
    if model.has_published_equation:
        yield from model.steps(TIME)
    else:
        v, u = (fresh(name, model.free_symbols, positive=True) for name in "vu")
        words = f"From the effective age {v} with time {u} left, condition on the next failure"
        yield Step(words, model.process_equation(v, u))
    if (solution := model.closed_form(TIME)) is not None:
        renewal = isinstance(model, Replacement)
        how = (
            "the Laplace transform makes the integral a product"
            if renewal
            else "its derivative has no integral"
        )
        yield equations(f"It can be solved, since {how}", [(M(TIME), solution)])


@formulas.register
def _(model: FailureProcess) -> Results:
    yield "modes", "The counts of independent modes add up; `maintmath solve` gives values."
