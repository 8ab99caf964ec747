"""A fleet's replacement ages, beside a loop over scipy.optimize."""

from functools import partial

import mpmath as mp
import numpy as np
import sympy as sp
from harness import Row, measure
from scipy import integrate, optimize, special

import derive
import numeric

k, s, c = sp.symbols("k s c", positive=True)

# Each family with a shape and a scale, its survival function, and the integral of that.
FAMILIES = {
    "Weibull": (
        derive.Weibull(k, s),
        lambda x, k: np.exp(-(x**k)),
        lambda x, k: special.gamma(1 + 1 / k) * special.gammainc(1 / k, x**k),
    ),
    "gamma": (
        derive.Gamma(k, k / s),
        lambda x, k: special.gammaincc(k, k * x),
        lambda x, k: x * special.gammaincc(k, k * x) + special.gammainc(k + 1, k * x),
    ),
    "lognormal": (
        derive.Lognormal(sp.log(s), 1 / k),
        lambda x, k: special.ndtr(-k * np.log(x)),
        lambda x, k: (
            x * special.ndtr(-k * np.log(x)) + np.exp(0.5 / k**2) * special.ndtr(k * np.log(x) - 1 / k)
        ),
    ),
}


def cost(x, sf, served, shape, scale, price):
    alive = sf(x / scale, shape)
    return (alive + price * (1 - alive)) / served(x / scale, shape) / scale


def loop(sf, served, assets):
    options = {"method": "bounded", "options": {"xatol": 1e-9}}
    found = (
        optimize.minimize_scalar(cost, bounds=(0, 5 * a[1]), args=(sf, served, *a), **options) for a in assets
    )
    return np.array([each.x for each in found])


def root(family, near, shape, scale, price):
    """Where the slope of the cost is zero, in mpmath."""
    sf = {
        "Weibull": lambda x: mp.exp(-(x**shape)),
        "gamma": lambda x: mp.gammainc(shape, shape * x, regularized=True),
        "lognormal": lambda x: mp.ncdf(-shape * mp.log(x)),
    }[family]

    def condition(x):
        return -mp.diff(sf, x) / sf(x) * mp.quad(sf, [0, x]) + sf(x) - 1 - 1 / mp.mpf(price - 1)

    with mp.workdps(25):
        return scale * float(mp.findroot(condition, (near / scale, 1.001 * near / scale)))


def rows(scale):
    assets = np.random.default_rng(0).uniform([1.5, 10, 3], [4, 1000, 20], (10_000 * scale, 3))
    params = dict(zip((k, s, c), assets.T, strict=True))
    for family in FAMILIES if scale == 1 else ["Weibull"]:
        life, sf, closed = FAMILIES[family]
        ours = measure(partial(numeric.optimize, derive.AgeReplacement(life, 1, c), params))
        ours.result = ours.result.at
        right = np.array(
            [root(family, *each) for each in np.column_stack([ours.result, assets])[:20].tolist()]
        )
        ways = {"quad": lambda x, k, sf=sf: integrate.quad(sf, 0, x, args=(k,))[0]} if scale == 1 else {}
        for name, served in (ways | {"closed form": closed}).items():
            peer = measure(partial(loop, sf, served, assets), budget=0, memory=False)
            errors = [abs(run.result[:20] / right - 1).max() for run in (ours, peer)]
            job = f"Age replacement, {len(assets):,} {family} assets"
            yield Row(job, 20, ours, f"minimize_scalar, {name}", peer, *errors)
