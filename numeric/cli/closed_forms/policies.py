"""Policies."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

import derive
from derive.markov import outline
from derive.markov import steps as chains
from derive.model import Model, fresh
from derive.policies import steps as worked
from derive.policies.base import Policy
from derive.policies.inspection import OfInterval, varied
from derive.repair.rules import M
from derive.steps import Step
from numeric.cli.builder import TIME
from numeric.cli.family import (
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


def _decision(policy: Policy) -> sp.Symbol:
    return fresh("N", policy.free_symbols, positive=True) if isinstance(policy, derive.RepairOutlay) else TIME


def _at_time(policy: OfInterval) -> derive.InspectedChain:
    line, interval = varied(policy.line)
    return line.subs({interval: TIME})


@formulas.register
def _(policy: Policy) -> Results:
    x, wording = _decision(policy), policy.wording
    words = f"The {wording.objective}, where {x} is the {wording.decision}"

    def cost() -> Result:
        value = policy.cost(x)
        counted = not isinstance(policy, OfInterval) and value.has(M)
        return Result(
            words + f" and M({x}) the expected failures in it" * counted, value, Place.LEAD, worked.C(x)
        )

    yield if_it_fits("cost", cost)
    if isinstance(policy, OfInterval):
        return
    yield "derivative", Result("The slope of the cost", policy.derivative(x), symbol=worked.C(x).diff(x))
    yield "optimality", Result("Its slope is zero where", policy.optimality(x), Place.LEAD)
    if (found := policy.closed_form()) is None:
        yield "closed_form", "No closed form is known for the optimum; `maintmath solve` gives its value."
    else:
        yield (
            "closed_form",
            Result(
                "The local minimum, where this is real and positive", found, Place.LEAD, worked.optimum(x)
            ),
        )


@steps.register
def _(policy: Policy) -> Iterator[Step]:
    if isinstance(policy, OfInterval):
        yield from chains.by_cycles(_at_time(policy))
    yield from worked.to_the_cost(policy, _decision(policy))
    if not isinstance(policy, OfInterval):
        yield from worked.to_the_optimum(policy, _decision(policy))


@outlined.register
def _(policy: OfInterval) -> Model:
    return replace(policy, line=outline.outlined(policy.line))


@vocabulary.register
def _(policy: OfInterval) -> Vocabulary:
    return vocabulary(_at_time(policy))
