"""Policies."""

from collections.abc import Iterator

import derive
from derive.markov.graph import TooLarge
from derive.model import fresh
from derive.policies.base import Policy
from derive.policies.inspection import OfInterval
from derive.steps import Step
from numeric.cli.builder import TIME
from numeric.cli.family import formulas


@formulas.register
def _(policy: Policy) -> Iterator[tuple[str, Step | str]]:
    x = fresh("N", policy.free_symbols, positive=True) if isinstance(policy, derive.RepairOutlay) else TIME
    try:
        yield "cost", Step(f"The {policy._axes[1]}, where {x} is the {policy._axes[0]}", policy.cost(x))
    except TooLarge:
        yield "too_large", "The closed form is too large; `maintmath solve` gives values."
    if not isinstance(policy, OfInterval):
        yield "derivative", Step("Its derivative", policy.derivative(x))
        yield "optimality", Step("The derivative is zero where", policy.optimality(x))
        found = policy.closed_form()
        yield (
            "closed_form",
            "No closed form is known for the optimum."
            if found is None
            else Step("The local minimum, where this is real and positive", found),
        )
