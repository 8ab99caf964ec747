"""Distributions."""

import math
from contextlib import suppress
from functools import partial

import sympy as sp

import derive
import numeric
from derive.distributions import altered, families
from derive.distributions.base import Distribution
from derive.errors import ModelError
from numeric.cli.builder import TIME, Builder, kind, list_of
from numeric.cli.family import Answer, Job, answer
from numeric.cli.phrases import Unit, percent
from numeric.core.errors import AccuracyError

_FUNCTIONS = ("sf", "cdf", "pdf", "hazard", "cumulative_hazard")


def _custom(sf: sp.Expr | None = None, hazard: sp.Expr | None = None) -> Distribution:
    if (sf is None) == (hazard is None):
        raise ModelError("needs one of sf and hazard, as a formula in t")
    return Distribution.from_hazard(hazard, TIME) if sf is None else Distribution.from_sf(sf, TIME)


def _rational(family: type[derive.PQ], w: sp.Expr, beta: sp.Expr, v: sp.Expr = sp.S.Zero) -> Distribution:
    """The variable is t, or x as in the paper."""
    return family(w, v, beta, TIME if sp.Tuple(w, v).has(TIME) else sp.Symbol("x", positive=True))


for _family in (
    families.Exponential,
    families.Fixed,
    families.Gamma,
    families.Gompertz,
    families.InverseGaussian,
    families.LogLogistic,
    families.Lognormal,
    families.Lomax,
    families.TruncatedNormal,
    families.Uniform,
    families.Weibull,
):
    kind(_family.__name__, _family)
for _altered in altered.Given, altered.LimitedFailure, altered.Shifted:
    kind(_altered.__name__, _altered, life=Builder.model)
kind("Mixture", derive.Mixture, components=list_of(Builder.model), weights=list_of(Builder.number))
kind("Custom", _custom, sf=Builder.function, hazard=Builder.function)
kind("PQ", partial(_rational, derive.PQ), w=Builder.function, v=Builder.function)
kind("PolyLogPQ", partial(_rational, derive.PolyLogPQ), w=Builder.function, v=Builder.function)
kind("AddedRate", derive.AddedRate, life=Builder.model)
kind("Abstract", Distribution.abstract)


@answer.register
def _(model: Distribution, job: Job) -> Answer:
    life = numeric.distribution(model, job.params)
    columns = {"time": job.listed_times} | {
        f: getattr(life, f)(job.listed_times).tolist() for f in _FUNCTIONS
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    mean = float(life.mean())
    chances = [
        f"The chance of lasting beyond {job.unit.moment(row['time'])} is {percent(row['sf'])}, "
        f"and of failing by then {percent(row['cdf'])}."
        for row in rows
    ]
    return Answer(
        {"Distribution": rows, "Mean": [{"mean": mean}]},
        plot=partial(life.plot, time_unit=job.time_unit),
        headline=_length(life, mean, job.unit) + chances * (len(rows) == 1),
        leading=("Distribution",) * (len(rows) > 1),
    )


def _length(life: "numeric.CompiledDistribution", mean: float, unit: Unit) -> list[str]:
    words = [f"The mean life is {unit.span(mean) if mean < math.inf else 'infinite'}."]
    with suppress(AccuracyError):  # the mean and the tables stand without these
        if mean == math.inf and (never := life.mass_at_infinity()) > 0:
            words = [f"The chance of never failing is {percent(never)}, so the mean life is infinite."]
        tenth, half = life.ppf([0.1, 0.5])
        if 0 < tenth < half < math.inf:
            words.append(f"A tenth fail by {unit.span(tenth)} (the B10 life), and half by {unit.span(half)}.")
    return words
