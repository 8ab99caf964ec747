"""Fits against surpyval's. An error is the shortfall in log-likelihood from the better of the two."""

import warnings

import numpy as np
import sympy as sp
from harness import Row, measure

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


def rows(scale):
    yield weibull(100_000 * scale)
    for kind in 1, 2:
        yield kijima(kind, scale, 50)
        yield kijima(kind, 100 * scale, 20)
