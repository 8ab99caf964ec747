"""What a test with no failures shows."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.likelihood.ranges import unknowns
from numeric.core.arrays import scalar
from numeric.core.errors import AccuracyError
from numeric.fitting.coordinates import Coordinates
from numeric.fitting.covariates import Columns
from numeric.fitting.lifetimes import lifetimes
from numeric.fitting.result import LEVEL, BySymbol
from numeric.fitting.sample import Sample
from numeric.fitting.surface import Surface
from numeric.kernels.binding import require

_GRID = np.sinh(np.linspace(-5, 5, 201))
"""The coordinates at which the chance of no failure is looked at: close near the centre, and far-reaching."""


def zero_failure_bound(
    life: Distribution,
    censored: ArrayLike,
    level: float = 0.95,
    *,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    covariates: Columns = None,
) -> BySymbol:
    """The one-sided confidence bound on the life's one free symbol, when every item survived.

    At the bound, the chance that none would have failed is 1 - `level`. It is exact, and is on the side of
    the shorter life: a least scale, or a greatest rate. The arguments are those of `fit_lifetimes`.

    >>> import derive, sympy as sp
    >>> scale = sp.Symbol("scale", positive=True)
    >>> round(zero_failure_bound(derive.Weibull(2, scale), [1000] * 10)[scale], 2)
    1827.04
    """
    require("life", life, Distribution, "a Distribution, such as derive.Weibull(2, s)")
    target = math.log1p(-scalar("level", level, LEVEL))
    records = lifetimes(life, Sample.of((), censored, (), (), entry, counts), covariates)
    symbols = unknowns(records.model, records.sample.covariates.symbols)
    if len(symbols) != 1:
        raise ModelError(
            f"life = {life!r:.100} has {len(symbols)} free symbols: with no failure only one can be bounded, "
            "so give the others, such as the shape, a value"
        )
    space = Coordinates(records.model, records.sample.typical(), {}, records.sample.covariates)
    surface = Surface(space, records.likelihood(), gradient=True)

    def excess(at: float) -> float:
        return max(surface.value(np.array([at])), 100 * target) - target

    with np.errstate(all="ignore"):
        allowed = [at for at in _GRID if space.allows(space.place(np.array([at]))[0])]
    changes = np.flatnonzero(np.diff([excess(at) > 0 for at in allowed]))
    if len(changes) != 1:
        cause = (
            "on both sides" if len(changes) else "on neither side: they are too short to rule out any value"
        )
        cause = cause if len(changes) or excess(0.0) > 0 else "nowhere: they rule out every value"
        raise AccuracyError(f"no one-sided bound: the records limit {symbols[0]} {cause}")
    root = brentq(excess, allowed[changes[0]], allowed[changes[0] + 1], xtol=1e-14)
    return BySymbol({symbols[0]: float(space.place(np.array([root]))[0][0])})
