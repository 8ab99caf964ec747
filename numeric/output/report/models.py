"""The formulas and the figures of a model that is handed to `report`."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cache, partial

import numpy as np
import sympy as sp

import derive
from derive.markov import steps as chain_steps
from derive.markov.graph import TooLarge
from derive.markov.results import LongRun
from derive.model import Model, fresh
from derive.policies import steps as policy_steps
from derive.policies.base import Policy
from derive.policies.inspection import OfInterval
from derive.repair.models import RepairModel
from derive.steps import Step
from derive.symbolic.readable import larger_than, readable
from derive.systems.parts import Probability
from numeric.distributions.compiled import distribution
from numeric.markov.chains import long_run, transient
from numeric.output.entries import UNABBREVIATED, Entry
from numeric.output.report.contents import Findings, Listing
from numeric.output.report.plots import Asked
from numeric.output.report.results import cell, findings
from numeric.policies.optimum import optimize
from numeric.repair.counts import expected_failures
from numeric.systems.importance import importance
from numeric.systems.safety import assess_safety

Formulas = dict[str, Callable[[], sp.Basic]]
_CHAINS = derive.MarkovChain, derive.InspectedChain, derive.SemiMarkov
_MOST_STATES = 8
"""The closed forms of a larger chain are too long for a report."""
_LIFE = {"surviving": "sf", "failed": "cdf", "density": "pdf", "hazard": "hazard"}


def solved(model: Model, asked: Asked) -> Findings:
    """By the solver for its kind."""
    times, results = list(asked.times), list[object]()
    if isinstance(model, Policy):
        results = [optimize(model)]
    elif isinstance(model, derive.SafetyFunction):
        results = [assess_safety(model)]
    elif isinstance(model, RepairModel):
        if not times:
            return Findings(["No failures are counted, since no `times` are given."])
        results = [expected_failures(model, times)]
    elif isinstance(model, derive.RepairedSystem):
        results = [long_run(model)]
    elif isinstance(model, _CHAINS):
        results = [long_run(model, start=model.states[0])]
        results += [transient(model, times)] if times and not isinstance(model, derive.SemiMarkov) else []
    elif isinstance(model, derive.System) and all(
        isinstance(each, Probability) for each in model.parts.values()
    ):
        results = [importance(model)]
    elif isinstance(model, derive.Distribution):
        ranked = isinstance(model, derive.System) and times
        return _life(model, asked) + (
            findings(importance(model, max(times)), asked) if ranked else Findings()
        )
    return sum((findings(each, asked) for each in results), Findings())


def _life(model: derive.Distribution, asked: Asked) -> Findings:
    life, unit = distribution(model), f" {asked.time_unit}".rstrip()
    columns = [getattr(life, name)(np.array(asked.times, float)) for name in _LIFE.values()]
    rows = [[cell(float(each)) for each in row] for row in zip(asked.times, *columns, strict=True)]
    words = f"The mean life is {life.mean():.4g}{unit}, and 10% fail by {life.ppf(0.1):.4g}{unit}."
    return Findings([words], [Listing("Distribution", ("time", *_LIFE), rows, 0)])


def formulas(model: Model, asked: Asked) -> Iterator[Entry]:
    """The chief ones, where they are short enough to read."""
    for words, formula in _formulas(model, asked, fresh("t", model.free_symbols, positive=True)).items():
        try:
            value = formula()
        except TooLarge:
            value = None
        if value is None or larger_than(value, UNABBREVIATED):
            yield Entry(words, f"{words}: its closed form is too long to print.")
        else:
            yield Entry(words, words, readable(value) if isinstance(value, sp.Expr) else value)


def _formulas(model: Model, asked: Asked, t: sp.Symbol) -> Formulas:
    if isinstance(model, derive.Distribution):
        return {f"The chance of surviving to {t}": lambda: model.sf(t), "The hazard": lambda: model.hazard(t)}
    if isinstance(model, Policy):
        return {
            f"The {model.wording.objective}, where {t} is the {model.wording.decision}": lambda: model.cost(t)
        }
    if isinstance(model, RepairModel) and model.equation_is_exact:
        return {f"The equation for the expected failures M({t})": lambda: model.equation(t)}
    if isinstance(model, RepairModel):
        v = fresh("v", model.free_symbols, positive=True)
        return {
            f"The failures from the effective age {v}, with time {t} left": lambda: model.process_equation(
                v, t
            )
        }
    if isinstance(model, derive.SafetyFunction):
        return {"PFDavg": model.pfd, "Its approximation in IEC 61508-6": model.simplified}
    if isinstance(model, derive.RepairedSystem):
        return {"The long-run unavailability": lambda: model.long_run().unavailability}
    if isinstance(model, _CHAINS) and len(model.states) <= _MOST_STATES:
        shares = (
            {"the failed states": asked.failed} if asked.failed else {f'"{s}"': [s] for s in model.states}
        )
        run = cache(lambda: model.long_run(model.states[0]))
        return {
            f"The long-run share of time in {name}": partial(_share, run, each)
            for name, each in shares.items()
        }
    return {}


def _share(run: Callable[[], LongRun], states: Collection[Hashable]) -> sp.Expr:
    return run().unavailability(list(states))


def steps(model: Model) -> list[Entry]:
    try:
        return numbered(_steps(model, fresh("t", model.free_symbols, positive=True)))
    except TooLarge:
        return []


def numbered(found: Iterable[Step]) -> list[Entry]:
    short = (each for each in found if not larger_than(each.expr, UNABBREVIATED))
    return [Entry(f"step_{i}", f"Step {i}. {reason}", value) for i, (reason, value) in enumerate(short, 1)]


def _steps(model: Model, t: sp.Symbol) -> Iterable[Step]:
    if isinstance(model, Policy) and not isinstance(model, OfInterval):
        return [*policy_steps.to_the_cost(model, t), *policy_steps.to_the_optimum(model, t)]
    if isinstance(model, RepairModel) and model.equation_is_exact:
        return model.steps(t)
    if not isinstance(model, _CHAINS) or len(model.states) > _MOST_STATES:
        return ()
    if isinstance(model, derive.MarkovChain):
        return chain_steps.in_the_long_run(model, model.states[0])
    if isinstance(model, derive.SemiMarkov):
        return chain_steps.by_visits(model, model.states[0])
    return chain_steps.by_cycles(model, model.states[0])
