"""What the ends and the point masses of a life mean for its fit."""

import math
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.likelihood.ranges import solved, unknowns
from derive.markov.phase_type import PhaseType
from derive.model import text
from numeric.core.arrays import Array
from numeric.fitting.compiled import smooth
from numeric.fitting.covariates import tallied
from numeric.fitting.sample import Sample

INSTANT = 1e-12
"""A failure within this share of the age of a point mass is at that age."""
_INSIDE = 1e-15
"""An end of the support stays this share clear of a failure, which a formula may put on either side of it."""

Limits = dict[sp.Symbol, tuple[float, float]]


@lru_cache(maxsize=256)
def _outline(life: Distribution) -> tuple[sp.Expr, sp.Expr, tuple[sp.Expr, ...]]:
    """The first age, the last, and those with a point mass."""
    if isinstance(life, PhaseType):
        return sp.S.Zero, sp.oo, ()
    masses = life.point_masses()
    return *life.support(), tuple(age for age, mass in masses.items() if not _vanishes(mass))


def _vanishes(mass: sp.Expr) -> bool:
    """Whether the two formulas that meet at an age agree there, at values of any size."""
    symbols = tuple(sorted(mass.free_symbols, key=str))
    rng = np.random.default_rng(0)
    points = np.exp(rng.standard_normal((len(symbols), 200)) * np.geomspace(0.3, 20, 200))
    with np.errstate(all="ignore"):
        return not np.any(abs(smooth(mass, symbols, ())(*points)[0]) > 1e-9)


def ages_of_masses(life: Distribution) -> tuple[sp.Expr, ...]:
    return _outline(life)[2]


def limits(life: Distribution, sample: Sample) -> Limits:
    """The bounds that the records put on the ends of the support, and on the age of a point mass.

    A point mass outweighs any density, so one of unknown age is at a failure: the last, if it ends the life,
    and otherwise the commonest.
    """
    first, last, atoms = _outline(life)
    found: Limits = {}
    if first.free_symbols and not sample.censored.all():
        found |= solved(first, -math.inf, sample.high.min() * (1 - _INSIDE))
    if last.free_symbols:
        found |= solved(last, sample.low.max() * (1 + _INSIDE), math.inf)
    for age in (each for each in atoms if each.free_symbols - set(sample.covariates.symbols)):
        (times,), counts = tallied(sample.low[None, sample.exact], sample.count[sample.exact])
        if age == last and not (
            times.size and times[-1] == sample.low.max() > sample.low[sample.censored].max(initial=-1)
        ):
            continue
        if not (
            pinned := solved(age, *[times[-1 if age == last else counts.argmax()]] * 2) if times.size else {}
        ):
            raise ModelError(
                f"the point mass at {text(age)}: to be estimated, its age must be linear in one symbol, and "
                "some failures must be timed exactly"
            )
        found |= pinned
    return {symbol: ends for symbol, ends in found.items() if symbol not in sample.covariates.symbols}


def masses(life: Distribution, sample: Sample) -> list[Array]:
    """The age of each point mass that is known, or that the records settle: one, or one for each record."""
    if not (atoms := _outline(life)[2]):
        return []
    given = {symbol: np.float64(low) for symbol, (low, high) in limits(life, sample).items() if low == high}
    given |= zip(sample.covariates.symbols, sample.covariates.values, strict=True)
    known = (age for age in atoms if age.free_symbols <= given.keys())
    return [smooth(age, tuple(given), ())(*given.values())[0] for age in known]


def around_masses(life: Distribution, sample: Sample) -> Sample:
    """The sample, with each failure at a point mass as one in the instant about it, which holds that mass."""
    low, high = sample.low, sample.high
    for age in masses(life, sample):
        hit = sample.exact & (abs(sample.low - age) <= INSTANT * age)
        low = np.where(hit, age * (1 - INSTANT), low)
        high = np.where(hit, np.maximum(age * (1 + _INSIDE), 1e-300), high)
    return Sample(low, high, sample.entry, sample.count, sample.covariates)


def edge_hint(life: Distribution, covariates: tuple[sp.Symbol, ...]) -> str:
    """What to add when a life whose ends are estimated has no summit."""
    first, last, _ = _outline(life)
    estimated = [end for end in (first, last) if end.free_symbols & set(unknowns(life, covariates))]
    if not estimated:
        return ""
    for end in (end for end in estimated if not solved(end, 0, 1)):
        return (
            f"the life has an end at {text(end)}: write it as one symbol, which can then be estimated there"
        )
    return (
        "a density that is infinite at an end of its range makes the likelihood so too: fix that end, or "
        "give each failure as the interval within which it was timed"
    )


@lru_cache(maxsize=256)
def may_fail_at_once(life: Distribution) -> bool:
    """Whether age 0 has a point mass, or a density that is positive and finite whatever the parameters."""
    if 0 in _outline(life)[2]:
        return True
    density = life.pdf(AGE).xreplace({AGE: sp.S.Zero})
    vanishing = any(power.base == 0 for power in density.atoms(sp.Pow))
    return not (vanishing or density == 0 or density.has(sp.nan, sp.zoo, sp.oo))
