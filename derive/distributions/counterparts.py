"""The lives here that are SciPy's frozen distributions. They are known by name, so SciPy is not imported."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from derive.distributions.altered import Shifted
from derive.distributions.base import Distribution
from derive.distributions.families import (
    Exponential,
    Gamma,
    Gompertz,
    InverseGaussian,
    LogLogistic,
    Lognormal,
    Lomax,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from derive.errors import ModelError, suggest


def _truncated_normal(a: float, b: float, scale: float) -> Distribution:
    if b == math.inf:
        return TruncatedNormal(-a * scale, scale)
    t, width = sp.Symbol("t", positive=True), (b - a) * scale
    whole = TruncatedNormal(-a * scale, scale)
    sf = (whole.sf(t) - whole.sf(width)) / whole.cdf(width)
    return Distribution.from_sf(sp.Piecewise((sf, t < width), (0, True)), t)


_LIVES: dict[str, Callable[..., Distribution]] = {
    "chi2": lambda df, scale: Gamma(df / 2, 1 / (2 * scale)),
    "erlang": lambda a, scale: Gamma(a, 1 / scale),
    "expon": lambda scale: Exponential(1 / scale),
    "fisk": lambda c, scale: LogLogistic(c, scale),
    "gamma": lambda a, scale: Gamma(a, 1 / scale),
    "gompertz": lambda c, scale: Gompertz(c / scale, 1 / scale),
    "halfnorm": lambda scale: TruncatedNormal(0, scale),
    "invgauss": lambda mu, scale: InverseGaussian(mu * scale, scale),
    "lognorm": lambda s, scale: Lognormal(math.log(scale), s),
    "lomax": lambda c, scale: Lomax(c, scale),
    "pareto": lambda b, scale: Lomax(b, scale),
    "rayleigh": lambda scale: Weibull(2, math.sqrt(2) * scale),
    "truncnorm": _truncated_normal,
    "uniform": lambda scale: Uniform(0, scale),
    "wald": lambda scale: InverseGaussian(scale, scale),
    "weibull_min": lambda c, scale: Weibull(c, scale),
}
"""Each from its first age on, by SciPy's names for the shapes."""


def is_frozen(value: object) -> bool:
    return hasattr(getattr(value, "dist", None), "shapes") and hasattr(value, "kwds")


def from_scipy(name: str, frozen: Any) -> Distribution:
    """The same distribution, or a `ModelError` that calls it `name`."""
    if not is_frozen(frozen):
        raise ModelError(f"{name} = {frozen!r:.80}: must be a frozen SciPy distribution, as stats.expon() is")
    family = frozen.dist.name
    if family not in _LIVES or not type(frozen.dist).__module__.startswith("scipy."):
        hint = "use TruncatedNormal" if family == "norm" else suggest(family, _LIVES)
        raise ModelError(f"{name} is SciPy's {family}, which has no counterpart here: {hint}")
    keys = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(getattr(value, "ndim", 0) or isinstance(value, list | tuple) for value in given.values()):
        raise ModelError(
            f"{name} is SciPy's {family} with arrays: use symbols, and pass the arrays in params"
        )
    first, last = map(float, frozen.support())
    if -1e-15 * abs(given["loc"]) < first < 0:  # a truncation at 0, given in standard deviations
        first = 0.0
    if not first >= 0:
        problem = (
            "has invalid parameters" if math.isnan(first) else f"starts at {first:g}, and must not before 0"
        )
        raise ModelError(f"{name} is SciPy's {family}, which {problem}")
    if family == "uniform":
        return Uniform(first, last)
    life = _LIVES[family](**{key: float(value) for key, value in given.items() if key != "loc"})
    return Shifted(life, first) if first else life
