"""Distributions."""

from collections.abc import Iterator

from derive.distributions.base import Distribution
from derive.model import fresh
from derive.steps import Step
from numeric.cli.builder import TIME
from numeric.cli.family import formulas


@formulas.register
def _(model: Distribution) -> Iterator[tuple[str, Step | str]]:
    yield "sf", Step("Survival function", model.sf(TIME))
    yield "cdf", Step("Distribution function", model.cdf(TIME))
    yield "pdf", Step("Density", model.pdf(TIME))
    yield "hazard", Step("Hazard", model.hazard(TIME))
    yield "cumulative_hazard", Step("Cumulative hazard", model.cumulative_hazard(TIME))
    yield "mean", Step("Mean", model.mean())
    s = fresh("s", model.free_symbols, positive=True)
    yield "laplace", Step(f"Laplace transform of the density, in {s}", model.laplace(s))
