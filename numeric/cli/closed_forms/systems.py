"""Systems, repaired systems and safety functions."""

from collections.abc import Iterator
from functools import cache, partial

import sympy as sp

import derive
from derive.errors import ModelError
from derive.markov.graph import TooLarge
from derive.model import exact
from derive.steps import Step, equations, indices, key_to, subscripted
from derive.systems.diagram import diagram
from derive.systems.probability import Chances, chances
from numeric.cli.families.chains import Study
from numeric.cli.families.systems import Guarded
from numeric.cli.family import Place, Result, Results, Vocabulary, formulas, if_it_fits, steps, vocabulary

_Q = sp.Symbol("Q")
_LONG_RUN = {
    "unavailability": ("Long-run unavailability", Place.LEAD, "U"),
    "availability": ("Long-run availability", Place.DETAIL, "A"),
    "failure_frequency": ("Long-run failures per unit of time", Place.LEAD, "w"),
}


@formulas.register
def _(system: derive.System) -> Results:
    if system.timeless:
        yield if_it_fits("cdf", lambda: Result("Probability of the top event", system.cdf(0), Place.LEAD, _Q))
    else:
        yield from formulas.dispatch(derive.Distribution)(system)


@steps.register
def _(system: derive.System) -> Iterator[Step]:
    plan = diagram(system.structure)
    failed = [sp.Symbol(subscripted("q", index)) for index in indices(plan.events).values()]
    words = f"Split on each independent event in turn, where q is its chance of failure{key_to(plan.events)}"
    yield equations(words, [(_Q, chances(plan, [Chances(1 - q, q) for q in failed]).failed)])
    if not system.timeless:
        yield from steps.dispatch(derive.Distribution)(system)


@formulas.register
def _(model: derive.RepairedSystem) -> Results:
    run = cache(model.long_run)

    def figure(name: str) -> Result:
        words, place, symbol = _LONG_RUN[name]
        return Result(words, getattr(run(), name), place, sp.Symbol(symbol))

    yield from (if_it_fits(name, partial(figure, name)) for name in _LONG_RUN)
    try:
        life = model.life()
    except ModelError:  # its times are not in phases, so only the long run is known
        return
    words = "Mean time to the first failure, with repairs"
    yield if_it_fits("mttf", lambda: Result(words, life.mean(), Place.LEAD, sp.Symbol("MTTF")))


@steps.register
def _(model: derive.RepairedSystem) -> Iterator[Step]:
    try:
        study = Study(model.chain, model.start, model.failed)
    except ModelError:
        raise TooLarge("its steps are those of a chain, and its times are not in phases") from None
    yield from steps(study)


@formulas.register
def _(asked: Guarded) -> Results:
    guard, (pfd, pfh) = asked.guard, sp.symbols("PFD PFH")
    yield if_it_fits(
        "unavailability", lambda: Result("PFDavg, the share of time failed", guard.pfd(), Place.LEAD, pfd)
    )
    yield if_it_fits(
        "pfh", lambda: Result("PFH, the rate of undetected failures of the function", guard.pfh(), symbol=pfh)
    )
    yield "simplified_pfd", Result("The simplified PFDavg of IEC 61508-6", guard.simplified(), Place.LEAD)
    yield "simplified_pfh", Result("The simplified PFH of IEC 61508-6", guard.simplified("pfh"))


@steps.register
def _(guard: derive.SafetyFunction) -> Iterator[Step]:
    yield from steps(Study(guard.line(), failed=guard.failed))


@vocabulary.register
def _(asked: Guarded) -> Vocabulary:
    clock = exact(asked.guard.interval)
    return Vocabulary(clock=clock if clock.is_Symbol and not asked.guard.staggered else None)
