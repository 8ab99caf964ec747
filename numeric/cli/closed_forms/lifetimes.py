"""Distributions."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from derive.distributions.base import Distribution
from derive.model import fresh
from derive.steps import Step, equations
from numeric.cli.builder import TIME
from numeric.cli.family import Place, Result, Results, formulas, if_it_fits, steps

R, F, f, h, H = (sp.Function(name)(TIME) for name in "RFfhH")
MTTF = sp.Symbol("MTTF")


@formulas.register
def _(life: Distribution) -> Results:
    s = fresh("s", life.free_symbols, positive=True)
    listed: dict[str, tuple[str, Callable[[], sp.Expr], Place, sp.Expr | None]] = {
        "sf": ("Survival function", partial(life.sf, TIME), Place.LEAD, R),
        "cdf": ("Distribution function", partial(life.cdf, TIME), Place.DETAIL, F),
        "pdf": ("Density", partial(life.pdf, TIME), Place.DETAIL, f),
        "hazard": ("Hazard", partial(life.hazard, TIME), Place.LEAD, h),
        "cumulative_hazard": ("Cumulative hazard", partial(life.cumulative_hazard, TIME), Place.DETAIL, H),
        "mean": ("Mean", life.mean, Place.LEAD, MTTF),
        "variance": ("Variance", life.variance, Place.DETAIL, None),
        "laplace": (
            f"Laplace transform of the density, in {s}",
            partial(life.laplace, s),
            Place.DETAIL,
            None,
        ),
    }
    for name, (words, formula, place, symbol) in listed.items():
        yield if_it_fits(name, lambda: Result(words, formula(), place, symbol))  # noqa: B023 (it is called at once)


@steps.register
def _(life: Distribution) -> Iterator[Step]:
    yield equations("The survival function is the chance of outliving t", [(R, life.sf(TIME))])
    yield equations(
        "The density is the rate at which it falls, between any jumps",
        [(f, -sp.Derivative(R, TIME)), (f, life.pdf(TIME))],
    )
    yield equations(
        "The hazard is the density among those that survive", [(h, f / R), (h, life.hazard(TIME))]
    )
    yield equations(
        "Integrating by parts shows that the mean is the area under the survival function",
        [(MTTF, sp.Integral(R, (TIME, 0, sp.oo))), (MTTF, life.mean())],
    )
