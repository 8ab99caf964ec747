"""Probability paper, on which a Weibull or a lognormal life is a straight line."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from derive.distributions.families import Lognormal
from derive.errors import ModelError, require_choice
from numeric.core import plotting
from numeric.core.arrays import Array, scalar
from numeric.distributions.compiled import distribution
from numeric.fitting.result import LEVEL, Fit
from numeric.fitting.sample import Sample
from numeric.fitting.survival import Lifetimes
from numeric.kernels.binding import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Paper(NamedTuple):
    name: str
    height: Callable[[Array], Array]
    """Of a cumulative hazard."""
    share: Callable[[Array], Array]
    """The share that has failed at a height."""


_PAPERS = {
    "weibull": Paper("Weibull", np.log, lambda y: -np.expm1(-np.exp(y))),
    "lognormal": Paper("lognormal", lambda total: -special.ndtri_exp(-total), special.ndtr),
}
_PERCENTS = np.array([*10.0 ** np.arange(-7, 1), 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.99])
_MOST_POINTS = 400
_STEP = 1e-4
"""Of the central differences, in standard errors."""


def has_paper(fit: Fit) -> bool:
    """Whether it is one life for all its records, of which some are failures."""
    problem = fit._solution.problem
    return isinstance(problem, Lifetimes) and not fit.covariates and not problem.sample.censored.all()


@np.errstate(all="ignore")
def probability_paper(
    fit: Fit, ax: "Axes | None" = None, *, paper: str | None = None, level: float = 0.95, time_unit: str = ""
) -> "Axes":
    """Draw a fitted life, its confidence band and its records on probability paper, and return the axes.

    Parameters
    ----------
    fit
        From `fit_lifetimes`, of any life with no covariates.
    paper
        "weibull" or "lognormal". The default is the second for a `Lognormal`, and else the first.
    level
        Of the band, at each age by itself. It is Wald's, on the paper's scale.
    """
    require("fit", fit, Fit, "the result of fit_lifetimes")
    problem = fit._solution.problem
    if not (isinstance(problem, Lifetimes) and has_paper(fit)):
        raise ModelError("probability paper needs a life with no covariates, fitted to some failures")
    if paper is None:
        paper = "lognormal" if isinstance(fit.model, Lognormal) else "weibull"
    require_choice("paper", paper, tuple(_PAPERS))
    scale, z = _PAPERS[paper], special.ndtri((1 + scalar("level", level, LEVEL)) / 2)
    sample, life = problem.sample, distribution(fit.model)
    ages, totals = _positions(sample)
    totals = totals + life.cumulative_hazard(sample.entry.min())
    if not ages.size:
        raise ModelError("probability paper needs a failure at an age above 0")
    grid = np.geomspace(ages[0] / 1.5, 1.5 * max(ages[-1], sample.low.max()), 200)
    line, error = scale.height(life.cumulative_hazard(grid)), _error(fit, problem, scale, grid)
    ax = plotting.axes(ax)
    ax.plot(ages, scale.share(scale.height(totals)), "o", markersize=3.5, label="records")
    (drawn,) = ax.plot(grid, scale.share(line), label="fit")
    if np.isfinite(error).any():
        band = scale.share(line - z * error), scale.share(line + z * error)
        words = f"{100 * level:g}% confidence, at each age"
        ax.fill_between(grid, *band, color=drawn.get_color(), alpha=0.18, linewidth=0, label=words)
    _rule(ax, scale, grid, scale.height(totals))
    ax.set(xlabel=plotting.label("age", time_unit), ylabel=f"percent failed, on {scale.name} paper")
    ax.legend(loc="upper left")
    return ax


def _positions(sample: Sample) -> tuple[Array, Array]:
    """Ages and cumulative hazards: the middle of each step of the product-limit estimate.

    Where failures are known only within intervals, it is the step's top, at the end of its interval.
    """
    ages, left = sample.survival()
    before = np.append(1, left[:-1])
    level = np.where(np.isin(ages, sample.low[sample.exact]), (before + left) / 2, left)
    shown = np.flatnonzero((ages > 0) & (left < before * (1 - 1e-8)) & (level > 1e-9))
    if len(shown) > _MOST_POINTS:  # evenly on the page, so that the tails keep all theirs
        heights = special.logit(1 - level[shown])
        shown = np.unique(shown[np.searchsorted(heights, np.linspace(heights[0], heights[-1], _MOST_POINTS))])
    return ages[shown], -np.log(level[shown])


def _error(fit: Fit, problem: Lifetimes, paper: Paper, ages: Array) -> Array:
    """The standard error of the line's height, by the delta method. It is NaN if an estimate has none."""
    covariance = fit.covariance
    if not np.isfinite(covariance).all():
        return np.full(len(ages), np.nan)
    variances, axes = np.linalg.eigh(covariance / np.outer(*[errors := np.sqrt(covariance.diagonal())] * 2))
    moves = _STEP * errors[:, None] * axes * np.sqrt(variances.clip(min=0))
    values = np.array([fit.values[symbol] for symbol in fit.symbols])[:, None]
    above, below = (
        distribution(problem.model, dict(zip(fit.symbols, each, strict=True))).cumulative_hazard(
            ages[:, None]
        )
        for each in (values + moves, values - moves)
    )
    return np.linalg.norm(paper.height(above) - paper.height(below), axis=1) / (2 * _STEP)


def _rule(ax: "Axes", paper: Paper, ages: Array, heights: Array) -> None:
    """The axes take ages and shares, so that more can be drawn on them."""

    def height(share: Array) -> Array:
        return paper.height(-np.log1p(-np.clip(share, 1e-300, 1 - 1e-15)))

    low, high = heights.min() - 0.6, max(heights.max() + 0.5, float(height(np.array(0.2))))
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(height, paper.share))
    percents: list[float] = []
    for each in _PERCENTS:
        if not percents or np.diff(height(np.array([percents[-1], each]) / 100)) > (high - low) / 18:
            percents.append(each)
    ax.set_yticks(np.divide(percents, 100), [f"{each:g}" for each in percents])
    decades = 10.0 ** np.arange(np.floor(np.log10(ages[0])), np.log10(ages[-1]) + 1)
    spread = ages[-1] / ages[0]
    steps = [1, 1.5, 2, 3, 5, 7] if spread < 10 else [1, 2, 5] if spread < 500 else [1]
    ticks = np.outer(decades[:: 1 + len(decades) // 9], steps).ravel()
    ax.set_xticks(ticks, [f"{each:g}" for each in ticks])
    ax.set(xlim=(ages[0], ages[-1]), ylim=paper.share(np.array([low, high])))
    ax.tick_params(which="minor", labelbottom=False)
    ax.grid(which="both", color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
