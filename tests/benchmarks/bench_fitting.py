"""Fits against their peers'. An error is the shortfall in log-likelihood from the better of the two."""

import warnings

import numpy as np
import sympy as sp
from harness import Row, measure
from scipy import linalg, optimize

import derive
import numeric

k, s, alpha = sp.symbols("k s alpha", positive=True)


def compared(job, ours, theirs, names):
    mine = measure(ours)
    try:
        import surpyval.recurrent
    except ImportError:
        return Row(job, 1, mine, "surpyval (not installed)", None)
    with warnings.catch_warnings(action="ignore"):
        peer = measure(lambda: theirs(surpyval))
    fit = mine.result
    heights = fit.log_likelihood, fit.log_likelihood_at(dict(zip(names, peer.result, strict=True)))
    return Row(job, 1, mine, "surpyval", peer, *(max(heights) - each for each in heights))


def weibull(size):
    rng = np.random.default_rng(0)
    lives, limits = 100 * rng.weibull(1.5, size), rng.uniform(0, 200, size)
    times, censored = np.minimum(lives, limits), lives > limits
    return compared(
        f"Weibull fit, {size:,} rows, {censored.mean():.0%} censored",
        lambda: numeric.fit_lifetimes(derive.Weibull(k, s), times[~censored], times[censored]),
        lambda surpyval: surpyval.Weibull.fit(x=times, c=censored.astype(int)).params,
        [s, k],
    )


def kijima(kind, units, failures):
    rng, age, runs = np.random.default_rng(0), np.zeros(units), []
    for _ in range(failures):
        runs.append(100 * ((age / 100) ** 2.5 + rng.exponential(size=units)) ** 0.4 - age)
        age = age + 0.4 * runs[-1] if kind == 1 else 0.4 * (age + runs[-1])
    times = np.cumsum(runs, axis=0).T

    def theirs(surpyval):
        unit = np.repeat(np.arange(units), failures)
        fit = surpyval.recurrent.GeneralizedRenewal.fit(times.ravel(), unit, kijima="i" * kind)
        return [min(fit.q, 1), *fit.model.params]

    model = derive.AgeReduction(derive.Weibull(k, s), alpha, kijima=kind)
    job = f"Kijima {'I' * kind} fit, {units:,} x {failures} failures"
    return compared(job, lambda: numeric.fit_recurrent(model, times), theirs, [alpha, s, k])


def shortfalls(*heights):
    return (max(heights) - each for each in heights)


def regression(size, columns):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(size, columns))
    lives = np.exp(4 + design @ np.linspace(-0.5, 0.5, columns)) * rng.weibull(1.5, size)
    times = np.minimum(lives, rng.uniform(0, 150, size))
    order = np.argsort(times < lives, kind="stable")
    times, failed, design = times[order], (times == lives)[order], design[order]
    slopes, covariates = sp.symbols(f"b:{columns}"), sp.symbols(f"z:{columns}")
    life = derive.Weibull(k, s * sp.exp(sum(b * z for b, z in zip(slopes, covariates, strict=True))))
    given = dict(zip(covariates, design.T, strict=True))
    job = f"Weibull regression, {size:,} rows, {columns} covariates"
    mine = measure(lambda: numeric.fit_lifetimes(life, times[failed], times[~failed], covariates=given))
    try:
        import lifelines
        import pandas as pd
    except ImportError:
        return Row(job, 1, mine, "lifelines (not installed)", None)
    table = pd.DataFrame({"time": times, "failed": failed, **{z.name: x for z, x in given.items()}})
    with warnings.catch_warnings(action="ignore"):
        peer = measure(lambda: lifelines.WeibullAFTFitter().fit(table, "time", "failed"), memory=False)
    return Row(
        job, 1, mine, "lifelines", peer, *shortfalls(mine.result.log_likelihood, peer.result.log_likelihood_)
    )


def panel(size):
    """Every state is joined to every other, and about a third of the true rates are 0."""
    rng, joined = np.random.default_rng(0), ~np.eye(size, dtype=bool)

    def generator(rates):
        matrix = np.zeros((size, size))
        matrix[joined] = rates
        return matrix - np.diag(matrix.sum(axis=1))

    true = rng.exponential(1 / size, joined.sum()) * (rng.random(joined.sum()) > 1 / 3)
    counts = rng.multinomial(600, linalg.expm(generator(true)))

    def loss(rates):
        chances = np.maximum(linalg.expm(matrix := generator(rates)), 1e-300)
        slopes = linalg.expm_frechet(matrix.T, counts / chances, compute_expm=False)
        return -(counts * np.log(chances)).sum(), (slopes.diagonal()[:, None] - slopes)[joined]

    def theirs():
        start, options = np.full(len(true), 0.1), {"ftol": 1e-15, "gtol": 1e-8}
        return -optimize.minimize(
            loss, start, jac=True, bounds=[(1e-12, None)] * len(true), options=options
        ).fun

    seen = [state for (i, j), n in np.ndenumerate(counts) for state in [i, j] * n]
    places, pairs = np.arange(len(seen)), np.argwhere(joined).tolist()
    chain = derive.MarkovChain({(i, j): sp.Symbol(f"q{i}{j}", positive=True) for i, j in pairs})
    mine, peer = measure(lambda: numeric.fit_panel(chain, places // 2, places % 2, seen)), measure(theirs)
    job = f"Panel fit, {size} joined states, {len(pairs)} rates"
    return Row(
        job, 0.2, mine, "L-BFGS on expm_frechet", peer, *shortfalls(mine.result.log_likelihood, peer.result)
    )


def rows(scale):
    yield regression(40, 2)
    yield regression(100_000 * scale, 4)
    yield panel(5)
    yield panel(8)
    yield weibull(100_000 * scale)
    for kind in 1, 2:
        yield kijima(kind, scale, 50)
        yield kijima(kind, 100 * scale, 20)
