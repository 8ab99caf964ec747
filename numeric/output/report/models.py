"""The formulas and the figures of a model that is handed to `report`."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cache, partial

import numpy as np
import sympy as sp

import derive
from derive.markov import steps as chain_steps
from derive.markov.graph import TooLarge
from derive.markov.results import LongRun
from derive.model import Model, Structure, fresh, template_of
from derive.papers import DormantFailures
from derive.policies import steps as policy_steps
from derive.policies.base import Policy
from derive.policies.inspection import OfInterval, varied
from derive.repair.models import RepairModel
from derive.steps import Step
from derive.symbolic.readable import larger_than, readable
from derive.systems.parts import Probability
from numeric.distributions.compiled import distribution
from numeric.kernels.kernel import kernel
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
_SIMPLE, _STRUCTURES = (derive.Distribution, RepairModel, Policy), (derive.System, derive.Standby, OfInterval)
_PLAIN = 12
"""Whole numbers up to this stay in a formula, since closed forms depend on them."""
_MOST_STATES = 8
"""The closed forms of a larger chain are too long for a report."""
_LIFE = {"surviving": "sf", "failed": "cdf", "density": "pdf", "hazard": "hazard"}


def unknown(model: Model, values: Collection[str]) -> list[str]:
    """The names that must have a value and have none. A policy's own interval needs none."""
    subject = Structure(model).subject
    chosen = {varied(subject.line)[1]} if isinstance(subject, OfInterval) else set()
    return sorted({symbol.name for symbol in model.free_symbols - chosen} - set(values))


def lettered(model: Model) -> tuple[Model, dict[str, float]]:
    """With names for the numbers of a simple life, and their values. SymPy would multiply them out."""
    parts, taken = Structure(model), {symbol.name for symbol in model.free_symbols}
    if parts.probed or isinstance(model, _STRUCTURES) or not isinstance(model, _SIMPLE):
        return model, {}
    lifted = {
        s: x
        for s, x in parts.slots.items()
        if x.is_Number and not (float(x).is_integer() and abs(x) <= _PLAIN)
    }
    if any(s.name in taken or s.name[1:].isdigit() for s in lifted):
        return model, {}
    kept = {slot: value for slot, value in parts.slots.items() if slot not in lifted}
    return (template_of(model).subs(kept) if lifted else model), {s.name: float(x) for s, x in lifted.items()}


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
        results = [importance(model, max(times))] if isinstance(model, derive.System) and times else []
        return sum((findings(each, asked) for each in results), _life(model, asked))
    elif isinstance(model, DormantFailures):
        rows = [
            [name.replace("_", " "), cell(float(kernel(x, [])()))] for name, x in model.measures().items()
        ]
        return Findings(tables=[Listing("Degraded and critical failures", ("figure", "value"), rows)])
    return sum((findings(each, asked) for each in results), Findings())


def _life(model: derive.Distribution, asked: Asked) -> Findings:
    life, unit = distribution(model), f" {asked.time_unit}".rstrip()
    columns = [getattr(life, name)(np.array(asked.times, float)) for name in _LIFE.values()]
    rows = [[cell(float(each)) for each in row] for row in zip(asked.times, *columns, strict=True)]
    words = f"The mean life is {life.mean():.4g}{unit}, and 10% fail by {life.ppf(0.1):.4g}{unit}."
    if lasting := float(life.sf(np.inf)):
        words = f"{100 * lasting:.4g}% never fail, and so the mean life is infinite."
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
