"""A fleet's replacement ages, beside a loop over scipy.optimize."""

import numpy as np
import sympy as sp
from harness import Row, measure
from scipy import integrate, optimize, special

import derive
import numeric

k, s, c = sp.symbols("k s c", positive=True)
POLICY = derive.AgeReplacement(derive.Weibull(k, s), 1, c)


def closed(x, shape, scale):
    return scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, (x / scale) ** shape)


def quadrature(x, shape, scale):
    return integrate.quad(lambda u: np.exp(-((u / scale) ** shape)), 0, x)[0]


def loop(served, assets):
    def cost(x, shape, scale, price):
        sf = np.exp(-((x / scale) ** shape))
        return (sf + price * (1 - sf)) / served(x, shape, scale)

    options = {"method": "bounded", "options": {"xatol": 1e-9}}
    return np.array(
        [optimize.minimize_scalar(cost, bounds=(0, 5 * a[1]), args=tuple(a), **options).x for a in assets]
    )


def root(shape, scale, price):
    def condition(x):
        total = (x / scale) ** shape
        return shape * total / x * closed(x, shape, scale) + np.expm1(-total) - 1 / (price - 1)

    return optimize.brentq(condition, 1e-3 * scale, 10 * scale, xtol=1e-14)


def rows(scale):
    assets = np.random.default_rng(0).uniform([1.5, 10, 3], [4, 1000, 20], (10_000 * scale, 3))
    ours = measure(lambda: numeric.optimize(POLICY, dict(zip((k, s, c), assets.T, strict=True))).at)
    right = np.array([root(*asset) for asset in assets[:200]])
    for served in [quadrature, closed][scale > 1 :]:
        peer = measure(lambda served=served: loop(served, assets), budget=0, memory=False)
        errors = [abs(run.result[:200] / right - 1).max() for run in (ours, peer)]
        name = "minimize_scalar, " + ("closed form" if served is closed else "quad")
        yield Row(f"Age replacement, {len(assets):,} assets", 20, ours, name, peer, *errors)
