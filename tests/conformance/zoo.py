"""Awkward lives. Each is typed once in NumPy, as the truth, and in several ways for the library.

The truth has a typical life near 1. Each way takes that typical life u, as a number or a symbol.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from scipy import special, stats
from sympy import Abs, Heaviside, Max, Min, Piecewise, erf, erfc, exp, log, sqrt

import derive as D

x = sp.Symbol("x", positive=True)
R = sp.Rational
a, b, c = sp.symbols("a b c")


@dataclass(frozen=True, eq=False)
class Animal:
    name: str
    sf: Callable[[np.ndarray], np.ndarray]
    ways: dict[str, Callable[[sp.Expr], D.Distribution]]
    breakpoints: tuple[float, ...] = ()
    jumps: dict[float, float] = field(default_factory=dict)
    first: float = 0.0
    last: float = np.inf
    never: float = 0.0
    tail: float = np.inf
    """Moments are finite below this order."""


def sf(formula):
    """A way that is a survival function of z = x / u."""
    return lambda u: D.Distribution.from_sf(formula(x / u), x)


def hazard(formula):
    return lambda u: D.Distribution.from_hazard(formula(x / u) / u, x)


def upper(z):
    return erfc(z / sqrt(2)) / 2


ZOO = [
    Animal(
        "weibull",
        lambda t: np.exp(-(t**2.5)),
        {
            "family": lambda u: D.Weibull(2.5, u),
            "sf": sf(lambda z: exp(-(z**2.5))),
            "hazard": hazard(lambda z: 2.5 * z**1.5),
        },
    ),
    Animal(
        "infant",
        lambda t: np.exp(-(t**0.8)),
        {"family": lambda u: D.Weibull(0.8, u), "hazard": hazard(lambda z: 0.8 * z**-0.2)},
    ),
    Animal(
        "erlang",
        lambda t: np.exp(-3 * t) * (1 + 3 * t + 4.5 * t**2),
        {
            "gamma": lambda u: D.Gamma(3, 3 / u),
            "phases": lambda u: D.PhaseType.erlang(3, 3 / u),
            "cdf": sf(lambda z: 1 - sp.lowergamma(3.0, 3 * z) / 2),
        },
    ),
    Animal(
        "bathtub",
        lambda t: np.exp(-0.3 * np.sqrt(t) - 0.5 * t**4),
        {
            "hazard": hazard(lambda z: 0.15 / sqrt(z) + 2 * z**3),
            "series": sf(lambda z: exp(-0.3 * sqrt(z)) * exp(-(z**4) / 2)),
        },
    ),
    Animal(
        "steps",
        lambda t: np.exp(-np.minimum(t, 0.25) - np.clip(t - 0.25, 0, 0.75) / 4 - 3 * np.maximum(t - 1, 0)),
        {
            "piecewise": hazard(lambda z: Piecewise((1, z < 0.25), (0.25, z <= 1), (3, True))),
            "heaviside": hazard(lambda z: 1 - 0.75 * Heaviside(z - 0.25) + 2.75 * Heaviside(z - 1)),
            "sf": sf(
                lambda z: exp(-Min(z, R(1, 4)) - (Min(Max(z, R(1, 4)), 1) - R(1, 4)) / 4 - 3 * Max(z - 1, 0))
            ),
        },
        breakpoints=(0.25, 1),
    ),
    Animal(
        "narrow",
        lambda t: special.ndtr(-np.log(t) / 0.05),
        {
            "family": lambda u: D.Lognormal(log(u), 0.05),
            "erf": sf(lambda z: 1 - (1 + erf(log(z) / (0.05 * sqrt(2)))) / 2),
        },
    ),
    Animal(
        "two_peaks",
        lambda t: 0.3 * special.ndtr(-np.log(4 * t) / 0.1) + 0.7 * special.ndtr(-np.log(t / 1.5) / 0.1),
        {
            "mixture": lambda u: D.Mixture([D.Lognormal(log(m * u), 0.1) for m in (0.25, 1.5)], [0.3, 0.7]),
            "sf": sf(lambda z: 0.3 * upper(10 * log(4 * z)) + 0.7 * upper(10 * log(z / 1.5))),
        },
    ),
    Animal(
        "decimals",
        lambda t: 0.2 * np.exp(-3 * t) + 0.7 * np.exp(-(t**3)) + 0.1 * np.exp(-2 * t),
        {
            "mixture": lambda u: D.Mixture(
                [D.Exponential(3 / u), D.Weibull(3, u), D.Exponential(2 / u)], [0.2, 0.7, 0.1]
            ),
            "cdf": sf(
                lambda z: 1 - 0.2 * (1 - exp(-3 * z)) - 0.7 * (1 - exp(-(z**3))) - 0.1 * (1 - exp(-2 * z))
            ),
        },
    ),
    Animal(
        "shifted",
        lambda t: np.exp(-(np.maximum(t - 0.5, 0) ** 1.5)),
        {
            "family": lambda u: D.Shifted(D.Weibull(1.5, u), u / 2),
            "max": sf(lambda z: exp(-(Max(0, z - 0.5) ** 1.5))),
            "abs": sf(lambda z: exp(-(((Abs(z - 0.5) + z - 0.5) / 2) ** 1.5))),
            "hazard": hazard(lambda z: Piecewise((0, z < 0.5), (1.5 * sqrt(z - 0.5), True))),
        },
        breakpoints=(0.5,),
        first=0.5,
    ),
    Animal(
        "uniform",
        lambda t: np.clip(1.5 - t, 0, 1),
        {
            "family": lambda u: D.Uniform(u / 2, 3 * u / 2),
            "clipped": sf(lambda z: Max(0, Min(1, 1.5 - z))),
            "hazard": hazard(lambda z: Piecewise((1 / (R(3, 2) - z), (z >= 0.5) & (z < 1.5)), (0, True))),
        },
        breakpoints=(0.5, 1.5),
        first=0.5,
        last=1.5,
    ),
    Animal(
        "bounded",
        lambda t: np.maximum(1 - t / 3, 0) ** 2,
        {
            "max": sf(lambda z: Max(0, 1 - z / 3) ** 2),
            "heaviside": sf(lambda z: (1 - z / 3) ** 2 * Heaviside(3 - z)),
        },
        breakpoints=(3,),
        last=3,
    ),
    Animal(
        "hard_limit",
        lambda t: np.exp(-t / 2) * (t < 1.25),
        {
            "piecewise": sf(lambda z: Piecewise((exp(-z / 2), z <= 1.25), (0, True))),
            "heaviside": sf(lambda z: exp(-z / 2) * (1 - Heaviside(z - 1.25))),
            "hazard": hazard(lambda z: Piecewise((0.5, z < 1.25), (sp.oo, True))),
        },
        breakpoints=(1.25,),
        jumps={1.25: np.exp(-0.625)},
        last=1.25,
    ),
    Animal(
        "shock",
        lambda t: 0.75 * np.exp(-(t**2)) + 0.25 * (t < 0.75),
        {
            "mixture": lambda u: D.Mixture([D.Weibull(2, u), D.Fixed(3 * u / 4)], [0.75, 0.25]),
            "heaviside": sf(lambda z: 0.75 * exp(-(z**2)) + 0.25 * Heaviside(0.75 - z)),
        },
        breakpoints=(0.75,),
        jumps={0.75: 0.25},
    ),
    Animal(
        "fixed",
        lambda t: 1.0 * (t < 1),
        {"family": D.Fixed, "piecewise": sf(lambda z: Piecewise((0, z >= 1), (1, True)))},
        breakpoints=(1,),
        jumps={1: 1},
        first=1,
        last=1,
    ),
    Animal(
        "pareto",
        lambda t: (2 * np.maximum(t, 0.5)) ** -2.5,
        {
            "shifted": lambda u: D.Shifted(D.Lomax(2.5, u / 2), u / 2),
            "min": sf(lambda z: Min(1, (0.5 / z) ** 2.5)),
            "hazard": hazard(lambda z: 2.5 / z * Heaviside(z - 0.5)),
        },
        breakpoints=(0.5,),
        first=0.5,
        tail=2.5,
    ),
    Animal(
        "no_mean",
        lambda t: 1 / (1 + t),
        {
            "lomax": lambda u: D.Lomax(1, u),
            "log_logistic": lambda u: D.LogLogistic(1, u),
            "cdf": sf(lambda z: 1 - z / (1 + z)),
        },
        tail=1,
    ),
    Animal(
        "log_logistic",
        stats.fisk(3).sf,
        {"family": lambda u: D.LogLogistic(3, u), "pq": lambda u: D.PQ(x**3, 0, u**3, x)},
        tail=3,
    ),
    Animal(
        "limited",
        lambda t: 0.25 + 0.75 * np.exp(-(t**2)),
        {
            "family": lambda u: D.LimitedFailure(D.Weibull(2, u), 0.75),
            "cdf": sf(lambda z: 1 - 0.75 * (1 - exp(-(z**2)))),
        },
        never=0.25,
        tail=0,
    ),
    Animal(
        "may_escape",
        lambda t: 0.25 + 0.75 * np.exp(-2 * t),
        {
            "chain": lambda u: D.MarkovChain({("ok", "top"): 1.5 / u, ("ok", "safe"): 0.5 / u}).time_to(
                "top"
            ),
            "family": lambda u: D.LimitedFailure(D.Exponential(2 / u), 0.75),
            "hazard": hazard(lambda z: 6 / (3 + exp(2 * z))),
        },
        never=0.25,
        tail=0,
    ),
    Animal(
        "parallel",
        lambda t: np.exp(-(t**3)) * (2 - np.exp(-(t**3))),
        {
            "cdf": sf(lambda z: 1 - (1 - exp(-(z**3))) ** 2),
            "sum": sf(lambda z: 2 * exp(-(z**3)) - exp(-2 * z**3)),
        },
    ),
    Animal(
        "parallel_rates",
        lambda t: np.exp(-t) + np.exp(-2 * t) - np.exp(-3 * t),
        {
            "phases": lambda u: D.PhaseType.erlang(1, 1 / u).maximum(D.Exponential(2 / u)),
            "cdf": sf(lambda z: 1 - (1 - exp(-z)) * (1 - exp(-2 * z))),
        },
    ),
    Animal(
        "gompertz",
        lambda t: np.exp(-0.1 * np.expm1(2 * t)),
        {"family": lambda u: D.Gompertz(0.2 / u, 2 / u), "hazard": hazard(lambda z: 0.2 * exp(2 * z))},
    ),
    Animal(
        "inverse_gaussian",
        lambda t: special.ndtr(2 * (1 - t) / t**0.5) - np.exp(8) * special.ndtr(-2 * (1 + t) / t**0.5),
        {
            "family": lambda u: D.InverseGaussian(u, 4 * u),
            "sf": sf(lambda z: upper(sqrt(4 / z) * (z - 1)) - exp(8) * upper(sqrt(4 / z) * (z + 1))),
        },
    ),
    Animal(
        "normal",
        lambda t: special.ndtr(2 - 2 * t) / special.ndtr(2),
        {
            "family": lambda u: D.TruncatedNormal(u, u / 2),
            "erf": sf(lambda z: (1 - erf(sqrt(2) * (z - 1))) / (1 + erf(sqrt(2)))),
        },
    ),
    Animal(
        "common_cause",
        lambda t: 3 * np.exp(-1.9 * t**2.5) - 2 * np.exp(-2.8 * t**2.5),
        {
            "system": lambda u: D.System(
                works=D.AtLeast(2, a, b, c),
                parts=dict.fromkeys("abc", D.Weibull(2.5, u)),
                common_cause={("a", "b", "c"): 0.1},
            ),
            "sf": sf(lambda z: 3 * exp(-1.9 * z**2.5) - 2 * exp(-2.8 * z**2.5)),
        },
    ),
    Animal(
        "dead_on_arrival",
        lambda t: 0.95 * np.exp(-(t**2.5)),
        {"system": lambda u: D.System(works=a & b, parts={"a": D.Weibull(2.5, u), "b": 0.05})},
        jumps={0: 0.05},
    ),
    Animal(
        "standby",
        lambda t: np.exp(-2 * t) * (1 + 1.8 * t),
        {
            "standby": lambda u: D.Standby([D.Exponential(2 / u)] * 2, switch=0.9),
            "mixture": lambda u: D.Mixture([D.Exponential(2 / u), D.Gamma(2, 2 / u)], [0.1, 0.9]),
        },
    ),
    Animal(
        "used",
        lambda t: np.exp(0.25 - (t + 0.5) ** 2),
        {"given": lambda u: D.Weibull(2, u).given(u / 2), "hazard": hazard(lambda z: 1 + 2 * z)},
    ),
]
