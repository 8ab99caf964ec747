"""Distributions."""

from functools import partial

import sympy as sp

import derive
import numeric
from derive.distributions import altered, families
from derive.distributions.base import Distribution
from derive.errors import ModelError
from numeric.cli.builder import TIME, Builder, kind, list_of
from numeric.cli.family import Answer, Job, answer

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
    return Answer(
        {"Distribution": rows, "Mean": [{"mean": float(life.mean())}]},
        plot=partial(life.plot, time_unit=job.time_unit),
    )
