"""Markov chains, inspected chains and semi-Markov models."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

import derive
from derive.errors import ModelError
from derive.markov import outline
from derive.markov import steps as worked
from derive.markov.graph import TooLarge
from derive.model import Model, exact
from derive.steps import Step
from derive.symbolic.readable import tidied
from numeric.cli.builder import TIME
from numeric.cli.families.chains import Study, start_of, state_columns, summary
from numeric.cli.family import (
    Omitted,
    Place,
    Result,
    Results,
    Vocabulary,
    formulas,
    if_it_fits,
    outlined,
    steps,
    vocabulary,
)

MOST_WORKED = 12
"""States in a derivation that is written out; each has an equation in each step."""
_COLUMNS = {
    "embedded": "Share of the jumps",
    "before": "Long-run probability before an inspection",
    "after": "Long-run probability after an inspection",
    "average": "Long-run share of time",
    "entry_rate": "Long-run entries per unit of time",
}
_SUMMARY = {
    "unavailability": ("Long-run unavailability", "U"),
    "availability": ("Long-run availability", "A"),
    "failure_rate": ("Long-run failures per unit of time", "w"),
    "mtbf": ("Mean time between failures", "MTBF"),
    "reward_rate": ("Long-run reward per unit of time", "reward"),
    "profit": ("Long-run profit per unit of time", "profit"),
}


def _labels(study: Study) -> tuple[str, ...]:
    return tuple(map(str, study.chain.states))


@formulas.register
def _(study: Study) -> Results:
    yield "states", "Vectors and matrices list the states in this order: " + ", ".join(_labels(study))
    yield from _matrices(study)
    if isinstance(study.chain, derive.MarkovChain):
        yield from _until_failure(study)
    try:
        yield from _in_the_long_run(study)
    except TooLarge as error:
        yield "average", Omitted(error.reason)
    if isinstance(study.chain, derive.MarkovChain):
        yield from _over_time(study)


def _matrices(study: Study) -> Results:
    model, matrix = study.chain, partial(Result, place=Place.MATRIX, labels=_labels(study))
    if chain := model if isinstance(model, derive.MarkovChain) else getattr(model, "chain", None):
        yield "generator", matrix("Generator Q", chain.generator())
        yield if_it_fits(
            "transition_matrix", lambda: matrix("Transition matrix P(t)", chain.transition_matrix(TIME))
        )
    if isinstance(model, derive.InspectedChain):
        yield "inspection_matrix", matrix("Inspection matrix R", model.inspection_matrix())


def _over_time(study: Study) -> Results:
    try:
        course = study.chain.transient(TIME, study.start)
    except TooLarge as error:
        yield "occupancy", Omitted(error.reason)
        return
    for name, words in (
        ("probability", "Probability of each state at t"),
        ("occupancy", "Time in each state up to t"),
    ):
        yield name, Result(words, sp.Matrix(list(getattr(course, name).values())), labels=_labels(study))
    if study.failed and any(a in study.failed for a, _ in study.chain.transitions):
        down = sp.Add(*(course.probability[state] for state in study.failed))
        yield "point_unavailability", Result("Unavailability at t", down, Place.LEAD, sp.Function("U")(TIME))


def _until_failure(study: Study) -> Results:
    chain = study.chain
    with suppress(TooLarge):  # the long run then says so
        if (mean := chain.mean_time_to_absorption(study.start)) != sp.oo:
            is_mttf = set(study.failed or ()) == set(chain.states) - {a for a, _ in chain.transitions}
            place = Place.ON_REQUEST if is_mttf else Place.DETAIL if study.failed else Place.LEAD
            yield "mean_time_to_absorption", Result("Mean time to absorption", mean, place)
    try:
        life = chain.time_to(list(study.failed or ()), study.start)
    except ModelError:  # nothing fails, or it starts failed, or it never does
        return
    words = "Reliability, the chance of no failure by t"
    yield if_it_fits("reliability", lambda: Result(words, life.sf(TIME), Place.LEAD, sp.Function("R")(TIME)))
    yield if_it_fits(
        "mttf", lambda: Result("Mean time to failure", life.mean(), Place.LEAD, sp.Symbol("MTTF"))
    )


def _in_the_long_run(study: Study) -> Results:
    model = study.chain
    run = model.long_run(start_of(study))
    arguments = model.free_symbols if isinstance(model, derive.InspectedChain) else frozenset()
    ends = all(rate == 0 for rate in run.transition_rate.values())  # then only where it ends is news
    for name, column in state_columns(run).items():
        values = sp.Matrix(list(column.values()))
        leads = name == "average" and len(values.values()) > 1 and (ends or not study.failed)
        place = Place.LEAD if leads else Place.ON_REQUEST if ends else Place.DETAIL
        yield name, Result(_COLUMNS[name], values, place, labels=_labels(study), arguments=arguments)
    figures = summary(study, run, [study.state_rewards, study.transition_rewards])
    if study.failed:
        figures["availability"] = run.reward_rate({s: 1 for s in model.states if s not in study.failed})
    for name in filter(figures.__contains__, _SUMMARY):
        (words, symbol), value = _SUMMARY[name], sp.S(figures[name])
        place = Place.ON_REQUEST if ends and value in (0, 1, sp.oo) else Place.LEAD
        yield name, Result(words, value, place, sp.Symbol(symbol), arguments=arguments)


@steps.register
def _(study: Study) -> Iterator[Step]:
    model = study.chain
    if len(model.states) > MOST_WORKED:
        raise TooLarge(f"{len(model.states)} states, and the limit for steps is {MOST_WORKED}")
    if isinstance(model, derive.MarkovChain):
        yield from worked.over_time(model, TIME, study.start)
        yield from worked.until(model, study.failed or set(model.states) - {a for a, _ in model.transitions})
        yield from worked.in_the_long_run(model, start_of(study))
    else:
        yield from (worked.by_visits if isinstance(model, derive.SemiMarkov) else worked.by_cycles)(
            model, study.start
        )


@outlined.register
def _(study: Study) -> Model:
    return replace(study, chain=outline.outlined(study.chain))


@vocabulary.register
def _(study: Study) -> Vocabulary:
    return vocabulary(study.chain)


@vocabulary.register
def _(chain: derive.MarkovChain) -> Vocabulary:
    exits: dict[str, sp.Expr] = {}
    for (state, _), rate in chain.transitions.items():
        exits[str(state)] = exits.get(str(state), 0) + exact(rate)
    return Vocabulary(totals=tuple(tidied(exits).items()))


@vocabulary.register
def _(line: derive.InspectedChain) -> Vocabulary:
    clock = line.interval if isinstance(line.interval, sp.Symbol) else None
    return vocabulary(line.chain)._replace(clock=clock)


_MEASURES = {
    "mttf": "Mean time to a critical failure, with no tests",
    "availability": "Availability",
    "csu": "Critical safety unavailability",
    "mtbf": "Mean time between failures",
    "critical_fraction": "Share of the failures that are critical",
    "critical_rate": "Critical failures per unit of time",
    "naked_rate": "The same if degraded failures were left",
    "pm_index": "Share of the critical failures that mending the degraded ones prevents",
}


@formulas.register
def _(model: derive.papers.DormantFailures) -> Results:
    yield (
        "sf",
        Result("Survival function with no tests", model.life().sf(TIME), Place.LEAD, sp.Function("R")(TIME)),
    )
    for name, value in model.measures().items():
        yield (
            name,
            Result(
                _MEASURES[name],
                value,
                Place.LEAD if name in ("mttf", "availability", "csu") else Place.DETAIL,
            ),
        )


@steps.register
def _(model: derive.papers.DormantFailures) -> Iterator[Step]:
    yield from worked.over_time(model.chain, TIME)
    yield from worked.until(model.chain, ["CI", "CII"])
    if not model.interval.is_zero:
        yield from worked.by_cycles(model.line())


@vocabulary.register
def _(model: derive.papers.DormantFailures) -> Vocabulary:
    return vocabulary(model.chain if model.interval.is_zero else model.line())
