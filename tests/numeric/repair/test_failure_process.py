"""The solvers for repairs that change the age, against series, quadrature, each other and simulation."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import derive
import numeric
from derive import (
    AgeReduction,
    AgeSetback,
    Exponential,
    Gamma,
    Lognormal,
    MinimalRepair,
    ModelError,
    RateReduction,
    Replacement,
    Weibull,
)
from derive.repair.models import RepairModel
from numeric import AccuracyError, expected_failures, failure_process, simulate
from numeric.repair.counts import Problem
from numeric.repair.methods.base import Task
from numeric.repair.methods.convolution import Convolution
from numeric.repair.methods.marching import VolterraMarching

units = st.integers(-8, 8).map(lambda e: 10.0**e)
tolerances = st.sampled_from([1e-4, 1e-7, 1e-9])
shares = st.floats(0.02, 0.98) | st.sampled_from([1e-5, 1 - 1e-5])
kijimas = st.sampled_from([1, 2])
SLOW = {"repair_time": 0.3, "idle_aging": 0.5}


@st.composite
def lives(draw):
    """A family, as a function of the unit of time, and the same distribution from SciPy."""
    shape = draw(st.floats(0.4, 3))
    return draw(
        st.sampled_from(
            [
                (lambda u: Weibull(shape, u), stats.weibull_min(shape)),
                (lambda u: Gamma(shape, 1 / u), stats.gamma(shape)),
                (lambda u: Lognormal(np.log(u), shape / 2), stats.lognorm(shape / 2)),
                (lambda u: derive.Lomax(shape, u), stats.lomax(shape)),
            ]
        )
    )


def assert_bounded(result, truth, tol, slack=0):
    assert result.method == "exact"
    assert np.all(abs(result.value - truth) <= result.error + slack)
    assert np.all(result.error <= tol * np.maximum(1, result.value))


def later_failures(method, model, times, tol):
    (item,) = Problem(model, 0, None, tol, 0).parts[0][1]
    ((_, value, error),) = method.solve(Task(item, times, tol, 1), 10)
    return value, error


def kijima_two_by_series(shape, alpha, age, t):
    """The Taylor series in u of N_u = N_v + h(v) (1 + N(alpha v, u) - N), for H = v^shape."""
    with mp.workdps(60):
        term, total = {shape - 1: mp.mpf(shape) * t}, 0
        losses = [mp.mpf(alpha) ** j - 1 for j in range(400)]
        for n in range(2, 130):
            total += sum(c * mp.mpf(age) ** j for j, c in term.items())
            following = {j + shape - 1: shape * c * losses[j] for j, c in term.items()}
            for j, c in term.items():
                following[j - 1] = following.get(j - 1, 0) + j * c
            term = {j: c * t / n for j, c in following.items() if j >= 0}
        return float(total)


@settings(max_examples=10)
@given(st.sampled_from([2, 3]), shares, st.sampled_from([0, 0.4]), st.floats(0.2, 1.6), units, tolerances)
def test_kijima_two_against_its_taylor_series(shape, alpha, age, t, unit, tol):
    found = expected_failures(
        AgeReduction(Weibull(shape, unit), alpha), t * unit, tol=tol, initial_age=age * unit
    )
    assert_bounded(found, kijima_two_by_series(shape, alpha, age, t), tol)


@settings(max_examples=15)
@given(lives(), shares, st.sampled_from([0, 0.4]), st.floats(0.5, 4), units, tolerances)
def test_kijima_one_in_time_and_by_transform(life, alpha, T, t, unit, tol):
    model = AgeReduction(life[0](unit), alpha, 1, repair_time=T * unit, idle_aging=0.3)
    times = np.array([t * unit])
    later, error = later_failures(Convolution(), model, times, 1e-9)
    assert_bounded(expected_failures(model, times, tol=tol), life[1].cdf(t) + later[0], tol, error[0])


@pytest.mark.parametrize(("shape", "t"), [(0.5, 3), (30, 2.1)])
def test_kijima_one_in_total_and_failure_by_failure(shape, t):
    model, times = AgeReduction(Weibull(shape, 1), 0.5, 1), np.array([t])
    whole, each = (
        later_failures(method(), model, times, 1e-9)[0] for method in (VolterraMarching, Convolution)
    )
    assert whole == pytest.approx(each, rel=1e-9)


@given(
    lives(), st.sampled_from([1, 2, 0]), shares, st.floats(0, 1), st.sampled_from([0, 0.7]), units, tolerances
)
def test_two_failures_at_most_are_one_integral(life, kijima, alpha, d, age, unit, tol):
    (family, law), T, t = life, 2, 3.7
    options = {"repair_time": T * unit, "idle_aging": d}
    model = (
        AgeReduction(family(unit), alpha, kijima, **options)
        if kijima
        else AgeSetback(family(unit), alpha * unit, **options)
    )

    def second(chance):
        x = law.isf(chance * law.sf(age)) - age
        v = [max(age + x + d * T - alpha, 0), age + alpha * (x + d * T), alpha * (age + x + d * T)][kijima]
        return 1 - law.sf(v + max(t - T - x, 0)) / law.sf(v)

    kink = np.clip(alpha - d * T - age, 0, t - T)
    ends = law.sf(age + np.array([t - T, kink, 0])) / law.sf(age)
    parts = [integrate.tanhsinh(np.vectorize(second), *ends[i : i + 2], atol=1e-13).integral for i in (0, 1)]
    found = expected_failures(model, t * unit, method="exact", tol=tol, initial_age=age * unit)
    assert_bounded(found, 1 - law.sf(age + t) / law.sf(age) + sum(parts), tol, 1e-12)


@settings(max_examples=12)
@given(st.floats(0.5, 2), kijimas, st.booleans(), st.sampled_from([0, 0.1, 0.7]), units, tolerances)
def test_the_whole_process_where_alpha_is_all_but_0_or_1(shape, kijima, minimal, T, unit, tol):
    t, n = np.array([0.9, 3.33]), np.arange(1, 120)[:, None]
    worked = np.maximum(t - (n - 1) * T, 1e-300)
    if minimal:
        life, law = Weibull(shape, unit), stats.gengamma(n, shape)
    else:
        life, law = Gamma(shape, 1 / unit), stats.gamma(n * shape)
    model = AgeReduction(life, 1 - 1e-15 if minimal else 1e-30, kijima, repair_time=T * unit)
    found, tails = failure_process(model, t * unit, tol=tol), law.cdf(worked)
    mean = tails.sum(axis=0)
    truth = {
        "value": mean,
        "variance": ((2 * n - 1) * tails).sum(axis=0) - mean**2,
        "intensity": (law.pdf(worked) * (worked > 1e-9)).sum(axis=0) / unit,
        "availability": 1 - mean + law.cdf(worked - T).sum(axis=0),
    }
    for name, value in truth.items():
        error = getattr(found, f"{name}_error".removeprefix("value_"))
        assert (abs(getattr(found, name) - value) <= error + 1e-14 * value).all(), name
    assert_allclose(found.cdf(n - 1), 1 - tails, rtol=0, atol=tol)
    assert (found.spares(0.95) == (tails > 0.05).sum(axis=0)).all()


def test_a_loose_tolerance_does_not_hide_the_ripple_of_a_nearly_fixed_life():
    model, t = AgeReduction(Weibull(25, 1), 0.893), 10.96
    fine = failure_process(model, t, tol=1e-7)
    assert fine.probabilities @ np.arange(fine.probabilities.size) == pytest.approx(fine.value, abs=1e-5)
    for tol in 1e-4, 1e-5:
        assert_bounded(expected_failures(model, t, tol=tol), fine.value, tol, fine.error)


def test_a_worn_out_item_fails_at_once_and_is_then_new():
    model, t = Replacement(Weibull(30, 1)), 1e-15
    assert_bounded(expected_failures(model, t, initial_age=3), -np.expm1(-30 * 3.0**29 * t), 1e-8, 1e-14)
    assert_bounded(
        expected_failures(model, 4.9, initial_age=3), 1 + expected_failures(model, 4.9, tol=1e-11).value, 1e-8
    )


def test_kijima_two_settles_to_a_steady_rate():
    """With H = t^2 the squared age is an autoregression, so the mean wait is (1 - alpha) E[failure age]."""
    alpha, t = 0.5, 1e12
    rates = alpha ** (-2.0 * np.arange(30))
    weights = [np.prod([other / (other - rate) for other in rates if other != rate]) for rate in rates]
    wait = (1 - alpha) * special.gamma(1.5) * (weights @ rates**-0.5)
    assert_bounded(expected_failures(AgeReduction(Weibull(2, 1), alpha), t), t / wait, 1e-8, 10)


def test_a_random_repair_time_against_a_markov_chain():
    t = np.array([0.3, 2, 500])
    chain = derive.MarkovChain({("new", "worn"): 2, ("worn", "down"): 2, ("down", "new"): 5})
    truth = numeric.transient(chain, t)
    found = failure_process(Replacement(Gamma(2, 2), repair_time=Exponential(5)), t)
    assert found.method == "exact"
    assert (abs(found.value - truth.entries["down"]) <= found.error).all()
    assert (abs(found.intensity - 2 * truth.probability["worn"]) <= found.intensity_error).all()
    assert (abs(found.availability - 1 + truth.probability["down"]) <= found.availability_error).all()


MIXTURE = derive.Mixture([Weibull(0.7, 0.2), Weibull(4, 1.5)], [0.3, 0.7])
PHASES = derive.MarkovChain({(0, 1): 3, (1, 0): 1, (1, 2): 2}).time_to(2)


@pytest.mark.parametrize(
    "model",
    [
        MinimalRepair(Weibull(1.5, 1)),
        MinimalRepair(Weibull(1.5, 1), repair_time=Gamma(2, 6), idle_aging=0.7),
        Replacement(MIXTURE, **SLOW),
        RateReduction(Weibull(2, 1), 0.7, **SLOW),
        AgeReduction(MIXTURE, 0.4, 1, **SLOW),
        AgeReduction(PHASES, 0.4, 2),
        AgeReduction(Weibull(30, 1), 0.3, 2),
        AgeReduction(Weibull(30, 1.2), 0.3, 1),
        AgeReduction(Weibull(2, 1), 0.6, 1, repair_time=Lognormal(-1, 0.5), idle_aging=1),
        AgeSetback(Weibull(2, 1), 0.6, **SLOW),
        AgeSetback(Weibull(2, 1), 0.6, repair_time=Exponential(3), idle_aging=0.5),
        [Replacement(Weibull(2, 1), **SLOW), AgeReduction(Lognormal(0, 1), 0.5, **SLOW)],
    ],
    ids=str,
)
def test_every_solver_agrees_with_simulation(model):
    t, runs = [0.85, 2.9], 40_000
    found = failure_process(model, t, method="exact", tol=1e-5, initial_age=0.2)
    drawn = simulate(model, t, runs=runs, rng=11, initial_age=0.2)
    assert (abs(found.value - drawn.value) <= 4 * drawn.standard_error).all()
    assert (
        abs(found.intensity - drawn.intensity) <= 4 * drawn.intensity_standard_error + 2e-3 * found.intensity
    ).all()
    assert (abs(found.availability - drawn.availability) <= 4 * drawn.availability_standard_error).all()
    assert_allclose(found.variance, drawn.variance, rtol=0.05)
    counts = np.arange(12)[:, None]
    assert_allclose(found.cdf(counts), drawn.cdf(counts), rtol=0, atol=2 / runs**0.5)


def test_a_long_horizon_has_the_renewal_limits():
    mean, square, cube = special.gamma([1.5, 2, 2.5])
    found = failure_process(Replacement(Weibull(2, 1)), 1e4)
    slope = (square - mean**2) / mean**3
    offset = 5 * square**2 / (4 * mean**4) - 2 * cube / (3 * mean**3) - square / (2 * mean**2)
    assert abs(found.variance - slope * 1e4 - offset) <= found.variance_error
    assert found.intensity == pytest.approx(1 / mean, rel=1e-8)
    assert abs(found.spares(0.95) - stats.norm.ppf(0.95, found.value, found.variance**0.5)) < 1


def test_what_cannot_be_solved_is_simulated_and_says_so():
    model = RateReduction(Weibull(2, 1), Gamma(1e5, 1e5 / 0.8), repair_time=0.3)
    truth = failure_process(RateReduction(Weibull(2, 1), 0.8, repair_time=0.3), 3)
    count, process = expected_failures(model, 3), failure_process(model, 3)
    assert count.method == process.method == "simulation"
    assert abs(count.value - truth.value) < count.error < 0.02
    for name in "value", "variance", "intensity", "availability":
        error = getattr(process, f"{name}_error".removeprefix("value_"))
        assert abs(getattr(process, name) - getattr(truth, name)) < error
    with pytest.raises(ModelError, match="can only be simulated"):
        expected_failures(model, 3, method="exact")


def test_modes_and_parameters_broadcast():
    k = sp.Symbol("k", positive=True)
    modes = [MinimalRepair(Weibull(k, 1)), Replacement(Exponential(2))]
    found = failure_process(modes, [0, 1, 2], {k: [[0.5], [2]]}, initial_age=[0, 5])
    mean = np.array([0, 1, 2]) ** np.array([[0.5], [2]]) + [0, 2, 4]
    assert_allclose([found.value, found.variance], [mean, mean], atol=1e-7)
    assert_allclose(found.pmf(3), stats.poisson.pmf(3, mean), atol=1e-8)
    assert found.intensity[:, 0].tolist() == [np.inf, 2]
    assert (found.pmf(-1) == 0).all() and (found.cdf(10**6) == 1).all()


@pytest.mark.parametrize(
    ("ask", "message"), [(lambda p: p.spares(1), "level = 1"), (lambda p: p.pmf(1.5), "count = 1.5")]
)
def test_bad_questions_are_named(ask, message):
    with pytest.raises(ModelError, match=message):
        ask(failure_process(MinimalRepair(Weibull(2, 1)), 1))


def test_plots_show_the_values():
    from matplotlib.figure import Figure

    model, t, ax = Replacement(Weibull(2, 1)), [2, 0, 1], Figure().subplots()
    for result in expected_failures(model, t), simulate(model, t, rng=1), failure_process(model, t):
        drawn = len(ax.lines)
        assert result.plot(ax) is ax
        assert_allclose(ax.lines[drawn].get_ydata(), np.sort(result.value))


def test_a_tolerance_that_is_given_is_met_or_refused():
    model = RateReduction(Weibull(2, 2), Gamma(8, 10))
    assert expected_failures(model, 2).method == expected_failures(model, 2, tol=0.05).method == "simulation"
    with pytest.raises(AccuracyError, match="leave tol out"):
        expected_failures(model, 2, tol=1e-8)


def test_a_new_kind_of_repair_states_one_rule():
    class Halved(RepairModel):
        def _repaired(self, age, gain):
            return (age + gain) / 2

    for method in "exact", "published":
        ours, twin = (
            expected_failures(model, 10, method=method).value
            for model in (Halved(Weibull(2, 2)), AgeReduction(Weibull(2, 2), 0.5))
        )
        assert ours == pytest.approx(twin, rel=1e-8)


def test_no_spares_for_a_level_finer_than_the_tolerance():
    process = failure_process(MinimalRepair(Weibull(2, 1)), 3)
    assert process.spares(1 - 1e-7) == stats.poisson.ppf(1 - 1e-7, 9)
    with pytest.raises(AccuracyError, match="known only to 1e-08"):
        process.spares(1 - 1e-12)
