"""The same checks for every distribution and every model."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats

import derive as d
import numeric as n
from derive.model import Model

ROOT = Path(__file__).parents[1]
x, u = sp.symbols("x u", positive=True)  # u is the unit of time
A, B = sp.symbols("a b")

LIVES = [
    d.Exponential(2 / u),
    d.Weibull(1.5, u),
    d.Gamma(2.5, 1 / u),
    d.Lognormal(sp.log(u), 0.5),
    d.Lomax(5.5, u),
    d.Mixture([d.Weibull(3, u), d.Exponential(1 / u)], [0.25, 0.75]),
    d.PhaseType([1, 0], [[-3 / u, 2 / u], [1 / u, -2 / u]]),
    d.PQ((x / u) ** 6, x / u, 2, x),
    d.AddedRate(d.Weibull(2, u), 1 / u, u),
    d.Distribution.from_sf(sp.exp(1 - sp.exp(x / u)), x),
    d.Distribution.from_hazard(1 / u + x / u**2, x),
    d.LogLogistic(sp.Rational(9, 2), u),
    d.Gompertz(1 / u, 1 / u),
    d.System(works=A | B, parts={"a": d.Weibull(2, u), "b": d.Exponential(1 / u)}),
    d.Standby([d.Exponential(1 / u)] * 2, dormancy=0.5),
]
OTHER_LIVES = [
    d.Fixed(u / 2),
    d.InverseGaussian(u, 2 * u),
    d.LimitedFailure(d.Weibull(2, u), 0.5),
    d.Shifted(d.Weibull(2, u), u / 2),
    d.TruncatedNormal(u, u / 2),
    d.Uniform(u / 2, 2 * u),
]
"""The suite in conformance/ holds these against their own oracles."""
BASES = {d.Distribution, d.Family, d.LifePolicy, d.RepairModel}
CHAIN = d.MarkovChain({("a", "b"): 1 / u, ("b", "a"): 2 / u, ("b", "c"): 3 / u})
LINE = d.InspectedChain(CHAIN, {("c", "a"): 0.9}, u / 2)
ACTIONS = {"c": {"renew": d.Action(2, "a")}}
FREE = dataclasses.replace(LINE, interval=1)
LIFE, SLOW = d.Weibull(2, u), {"repair_time": u / 4, "idle_aging": 0.5}


def count(model, unit):
    return n.expected_failures(model, np.multiply(2, unit), {u: unit}, tol=1e-10).value


def optimum(policy, unit):
    return n.optimize(policy, {u: unit}).at / unit


# Each gives a figure that is free of units.
CASES = [
    *((life, lambda life, unit: n.distribution(life, {u: unit}).cdf(unit)) for life in LIVES + OTHER_LIVES),
    *((kind(LIFE, **SLOW), count) for kind in (d.MinimalRepair, d.Replacement)),
    *((kind(LIFE, 0.5, **SLOW), count) for kind in (d.RateReduction, d.AgeReduction)),
    (d.AgeSetback(LIFE, 9 * u), count),
    (CHAIN, lambda chain, unit: n.transition_matrix(chain, unit, {u: unit})[..., 0, 2]),
    (LINE, lambda line, unit: n.long_run(line, {u: unit}).average["c"]),
    (
        d.papers.secondary_failures(*LIVES[1:4], 2),
        lambda model, unit: n.long_run(model, {u: unit}).average["primary"],
    ),
    (d.RepairLimit(LIVES[4], 1 / u, 1), optimum),
    (d.AgeReplacement(LIFE, 1, 5), optimum),
    (d.BlockReplacement(LIFE, 1, 5), optimum),
    (d.PeriodicReplacement(d.MinimalRepair(LIFE), 1, 5), optimum),
    (d.InspectionPolicy(FREE, 1, state_costs={"c": 50 / u}), optimum),
    (d.InspectionLimit(FREE, "c", 0.01), optimum),
    (d.OverhaulPolicy(LIFE, 0.5, failure_cost=1, overhaul_cost=1, replacement_cost=5), optimum),
    (d.DelayTime(5 / u, LIFE, inspection_cost=1, defect_cost=1, failure_cost=9), optimum),
    (d.ConditionBasedPolicy(FREE, 1, state_costs={"c": 50 / u}, actions=ACTIONS), optimum),
    (
        d.System(works=A | B, parts=dict.fromkeys("ab", LIFE)).repaired(d.Fixed(u / 9)),
        lambda model, unit: n.long_run(model, {u: unit}).unavailability,
    ),
    (
        d.SafetyFunction(1, 2, 1 / u, u / 9, beta=0.1),
        lambda guard, unit: n.assess_safety(guard, {u: unit}).pfd,
    ),
    (d.RepairOutlay(1 + sp.exp(-x / u), x, 0, 1, u, 9 * u), optimum),
]
each_case = pytest.mark.parametrize(
    ("model", "figure"), CASES, ids=[type(model).__name__ for model, _ in CASES]
)
each_life = pytest.mark.parametrize("life", LIVES, ids=lambda life: type(life).__name__)


def test_every_kind_of_model_is_here():
    kinds = {
        kind
        for kind in (getattr(d, name) for name in d.__all__)
        if isinstance(kind, type) and issubclass(kind, Model)
    }
    assert kinds - {type(model) for model, _ in CASES} == BASES | {
        d.PolyLogPQ,
        d.Action,
    }  # which have no unit


@each_case
def test_units_broadcasting_and_empty_arrays(model, figure):
    found = figure(model, np.array([[1e-6], [1], [1e7]]))
    assert found.shape == (3, 1) and found[1, 0] > 0
    assert_allclose(found, found[1, 0], rtol=1e-9)
    assert figure(model, np.array([])).shape == (0,)


@each_case
def test_bad_parameters_are_refused(model, figure):
    for unit in np.nan, -1.0:
        with pytest.raises(d.ModelError, match=r"must be"):
            figure(model, unit)


@each_case
def test_models_are_values_that_threads_can_share(model, figure):
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and hash(copy) == hash(model) and repr(copy) == repr(model)
    assert model._repr_latex_().startswith("$") and not model.subs({u: 2}).free_symbols
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(model, dataclasses.fields(model)[0].name, None)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(figure, [copy, copy], [2.0, 2.0])) == [figure(model, 2.0)] * 2


@each_life
def test_symbolic_compiled_and_mpmath_agree(life):
    compiled, fixed, times = n.distribution(life, {u: 2}), life.subs({u: 2}), pd.Series([0.01, 1.5, 6])
    with mp.workdps(40):
        sf = sp.lambdify(x, fixed.sf(x), "mpmath")
        right = {"sf": sf, "cdf": lambda t: 1 - sf(t), "cumulative_hazard": lambda t: -mp.log(sf(t))}
        right |= {"pdf": lambda t: -mp.diff(sf, t), "hazard": lambda t: -mp.diff(sf, t) / sf(t)}
        right = {name: [float(f(mp.mpf(t))) for t in times] for name, f in right.items()}
    for name, values in right.items():
        assert_allclose(getattr(compiled, name)(times), values, rtol=1e-12)
        assert_allclose(
            [float(getattr(fixed, name)(sp.Rational(t)).evalf(30)) for t in times], values, rtol=1e-12
        )
    assert_allclose(compiled.cdf([np.nan, -1, 0]), [np.nan, 0, 0])


@each_life
def test_scipy_takes_our_distributions(life):
    ours = n.distribution(life, {u: 2})
    theirs = stats.make_distribution(ours)()
    assert_allclose(theirs.cdf([-1, 1, np.inf]), [0, ours.cdf(1), 1], rtol=1e-14)
    assert theirs.median() == pytest.approx(ours.ppf(0.5)) and theirs.sample(3, rng=1).shape == (3,)
    assert theirs.variance() == pytest.approx(ours.moment(2) - ours.mean() ** 2)


def test_central_and_standardized_moments():
    gamma = n.distribution(d.Gamma(u, 2), {u: [1, 4]})
    assert_allclose([gamma.moment(2, "central"), gamma.moment(3, "standardized")], [[0.25, 1], [2, 1]])
    assert n.distribution(d.Lomax(1.5, 1)).moment(3, "central") == np.inf
    with pytest.raises(n.AccuracyError, match="too narrow"):
        n.distribution(d.Lognormal(0, 1e-4)).moment(4, "standardized")
    with pytest.raises(d.ModelError, match="only a base"):
        d.Distribution()
