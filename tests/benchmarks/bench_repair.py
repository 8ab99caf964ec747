"""Renewal functions against three peers, and Kijima counts against surpyval's simulation."""

from functools import partial
from importlib.util import find_spec

import mpmath as mp
import numpy as np
from harness import Row, measure

import derive
import numeric


def weibull_renewals(shape, times):
    """The power series of the renewal function in t^shape, whose terms follow from Eq. 18."""
    with mp.workdps(80):
        shape, found = mp.mpf(shape), []
        own = [mp.gamma(k * shape + 1) / mp.factorial(k) for k in range(1, 260)]
        for n in range(len(own)):
            found.append(own[n] - mp.fdot(own[:n], found[::-1]))
        series = [(-1) ** k * each / mp.gamma((k + 1) * shape + 1) for k, each in enumerate(found)]
        return np.array([float(mp.polyval([*series[::-1], 0], mp.mpf(t) ** shape)) for t in times])


def compare(job, target, ours, name, peer, truth):
    ours, peer = measure(ours), measure(peer, memory=False) if peer else None
    errors = [abs(run.result - truth).max() if run else None for run in (ours, peer)]
    return Row(job, target, ours, name, peer, *errors)


def count(model, times, tol):
    return numeric.expected_failures(model, times, tol=tol).value


def repyability(family, params, times):
    if not find_spec("repyability"):
        return None
    import surpyval
    from repyability import NonRepairable

    life = getattr(surpyval, family).from_params(params)
    return lambda: NonRepairable(life).failures(times).expected_failures


def others(times):
    """The Gamma(2, 1) renewal function by the two peers that need their grid chosen for them."""
    found = {}
    if find_spec("relife"):
        from relife.lifetime_models import Gamma
        from relife.stochastic_processes import RenewalProcess

        process = RenewalProcess(Gamma(2, 1))
        found["relife"] = lambda: process.renewal_function(10, 1001)[1][:: 1000 // (len(times) - 1)]
    if find_spec("voles"):
        import voles

        def collocate():
            equation = {"kernel": lambda u: u * np.exp(-u), "g": lambda u: 1 - (1 + u) * np.exp(-u)}
            mesh = {
                "mesh_breakpoints": np.linspace(0, 10, 101),
                "coll_divs": 4,
                "coll_choices": list(range(5)),
            }
            return voles.function_solve_VIE_2(**equation, **mesh, return_function=True)[1](times)

        found["voles"] = collocate
    return found


def surpyval_kijima(kijima, times):
    if not find_spec("surpyval"):
        return None
    import surpyval
    from surpyval.recurrent import GeneralizedRenewal

    model = GeneralizedRenewal.from_params([2, 2], 0.5, kijima="i" * kijima, dist=surpyval.Weibull)
    return lambda: model.mcf(times, items=100_000)


def rows(scale):
    times = np.linspace(0, 10, 100 * scale + 1)
    lives = [
        ("Gamma", derive.Gamma(2, 1), [2, 1], times / 2 + np.expm1(-2 * times) / 4),
        ("Weibull", derive.Weibull(1.5, 1), [1, 1.5], weibull_renewals(1.5, times)),
        ("Weibull", derive.Weibull(0.5, 1), [1, 0.5], weibull_renewals(0.5, times)),
    ]
    for family, life, params, truth in lives:
        for tol, target in (1e-10, 1), (1e-5, 5):
            job, ours = f"Renewal, {life}, {len(times)} times, tol {tol:g}", derive.Replacement(life)
            peer = repyability(family, params, times)
            yield compare(job, target, partial(count, ours, times, tol), "repyability", peer, truth)
    ours = partial(count, derive.Replacement(lives[0][1]), times, 1e-10)
    for name, peer in others(times).items():
        yield compare(
            f"Renewal, {lives[0][1]}, {len(times)} times, tol 1e-10", 0, ours, name, peer, lives[0][3]
        )
    for kijima in 1, 2:
        model = derive.AgeReduction(derive.Weibull(2, 2), 0.5, kijima)
        for own in (times[-1:], times) if scale == 1 else (times,):
            job, peer = f"Kijima {'I' * kijima}, {len(own)} times to t = 10", surpyval_kijima(kijima, own)
            yield compare(
                job, 10, partial(count, model, own, 1e-8), "surpyval", peer, count(model, own, 1e-11)
            )
