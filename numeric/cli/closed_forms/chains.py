"""Markov chains, inspected chains and semi-Markov models."""

from collections.abc import Iterator

import sympy as sp

import derive
from derive.markov.graph import TooLarge
from derive.steps import Step
from numeric.cli.builder import TIME
from numeric.cli.families.chains import Study, start_of, state_columns, summary
from numeric.cli.family import formulas

_DESCRIPTIONS = {
    "embedded": "Share of the jumps",
    "before": "Long-run probability before an inspection",
    "after": "Long-run probability after an inspection",
    "average": "Long-run share of time",
    "entry_rate": "Long-run entries per unit of time",
}


@formulas.register
def _(study: Study) -> Iterator[tuple[str, Step | str]]:
    model = study.chain
    yield "states", "Vectors and matrices list the states in this order: " + ", ".join(map(str, model.states))
    refusal = None
    for formulas_of in _over_time, _of_the_rates, _in_the_long_run:
        try:
            yield from formulas_of(study)
        except TooLarge as error:
            refusal = str(error).partition(". ")[0]
    if refusal:
        yield "too_large", f"Some formulas are left out, since {refusal}; `maintmath solve` gives values."


def _over_time(study: Study) -> Iterator[tuple[str, Step]]:
    model = study.chain
    if chain := model if isinstance(model, derive.MarkovChain) else getattr(model, "chain", None):
        yield "generator", Step("Generator Q", chain.generator())
        yield "transition_matrix", Step("Transition matrix P(t)", chain.transition_matrix(TIME))
    if isinstance(model, derive.MarkovChain):
        occupancy = model.transient(TIME, study.start).occupancy
        yield "occupancy", Step("Time in each state up to t", sp.Matrix(list(occupancy.values())))


def _of_the_rates(study: Study) -> Iterator[tuple[str, Step]]:
    model = study.chain
    if (
        isinstance(model, derive.MarkovChain)
        and (mean := model.mean_time_to_absorption(study.start)) != sp.oo
    ):
        yield "mean_time_to_absorption", Step("Mean time to absorption", mean)
    if isinstance(model, derive.InspectedChain):
        yield "inspection_matrix", Step("Inspection matrix R", model.inspection_matrix())


def _in_the_long_run(study: Study) -> Iterator[tuple[str, Step]]:
    run = study.chain.long_run(start_of(study))
    for name, column in state_columns(run).items():
        yield name, Step(_DESCRIPTIONS[name], sp.Matrix(list(column.values())))
    for name, value in summary(study, run, [study.state_rewards, study.transition_rewards]).items():
        yield name, Step(f"Long-run {name.replace('_', ' ')}", value)


@formulas.register
def _(model: derive.papers.DormantFailures) -> Iterator[tuple[str, Step | str]]:
    yield "sf", Step("Survival function with no tests", model.life().sf(TIME))
    for name, value in model.measures().items():
        yield name, Step(name.replace("_", " "), value)
