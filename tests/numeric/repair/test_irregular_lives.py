"""Counts for lives and repair times with jumps, a delay, a last age or no end, against series."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from derive import (
    AgeReduction,
    AgeSetback,
    Distribution,
    Exponential,
    Fixed,
    MinimalRepair,
    Mixture,
    RateReduction,
    Replacement,
    Weibull,
)
from numeric import AccuracyError, expected_failures, failure_process, simulate

x = sp.Symbol("x", positive=True)
LIMITED = Distribution.from_sf(sp.Piecewise((sp.exp(-x / 1000), x < 500), (0, True)), x)
UNIFORM = Distribution.from_sf(sp.Max(0, 1 - x), x)
STEPPED = Distribution.from_hazard(sp.Piecewise((1, x < 0.25), (0.25, x < 1), (3, True)), x)
SHOCKED = Mixture([Fixed(0.6), Weibull(2, 1)], [0.3, 0.7])


def assert_bounded(result, truth):
    assert result.method == "exact"
    assert np.all(abs(result.value - truth) <= result.error)
    assert np.all(result.error <= 1e-8 * np.maximum(1, result.value))


def test_renewals_with_a_hard_limit():
    """Random failures are a Poisson process. Limit j comes j limits after the start or one of them."""
    t, j = np.array([499, 500, 800, 1000, 2345, 1e6]), np.arange(1, 2001)[:, None]
    forced = np.exp(-j / 2) * (t >= 500 * j) * (1 + (t - 500 * j) / 1000)
    found = expected_failures(Replacement(LIMITED), t)
    assert_bounded(found, t / 1000 + forced.sum(axis=0))
    assert set(found.solvers) == {"Laplace collocation", "successive convolution"}


def test_the_intensity_of_renewals_with_a_hard_limit():
    found = failure_process(Replacement(LIMITED), [400, 500.001, 1200])
    assert_allclose(1000 * found.intensity, np.cumsum(np.exp(-np.arange(3) / 2)), rtol=1e-7)


@settings(max_examples=15)
@given(st.sampled_from([0.1, 0.7, 3e5]), st.sampled_from([0, 0.5]), st.integers(1, 30))
def test_a_fixed_life_fails_at_the_very_time(life, pause, n):
    model, t = Replacement(Fixed(life), repair_time=pause * life), (n + (n - 1) * pause) * life
    times = [t * (1 - 1e-9), t]
    assert expected_failures(model, times).value.tolist() == [n - 1, n]
    assert simulate(model, times, runs=2).value.tolist() == [n - 1, n]


def test_a_fixed_life_under_other_repairs():
    assert expected_failures(AgeReduction(Fixed(2), 0.5), [2, 2.9, 3, 10]).value.tolist() == [1, 1, 2, 9]
    assert expected_failures(AgeSetback(Fixed(2), 0.5, repair_time=0.5), 5).value == 4
    with pytest.raises(AccuracyError, match="explodes"):
        expected_failures(AgeReduction(Fixed(2), 0.5, kijima=1), 4.5)


def test_a_life_of_two_values_is_binomial():
    found = failure_process(Replacement(Mixture([Fixed(1), Fixed(1.5)], [0.4, 0.6])), 12.25)
    n = np.arange(1, 14)
    tails = stats.binom.cdf(np.floor(2 * (12.25 - n)), n, 0.6)
    assert_bounded(found, tails.sum())
    assert_allclose(found.cdf(n - 1), 1 - tails, atol=1e-12)


def test_a_repair_time_of_few_values():
    t, n = np.array([0.4, 1, 2.5]), np.arange(1, 30)[:, None, None]
    long = np.arange(30)[:, None]
    worked = (t - 0.25 * (n - 1) - 0.75 * long).clip(0)
    truth = (stats.binom.pmf(long, n - 1, 0.2) * special.gammainc(n, 2 * worked)).sum(axis=(0, 1))
    repair = Mixture([Fixed(0.25), Fixed(1)], [0.8, 0.2])
    assert_bounded(expected_failures(Replacement(Exponential(2), repair_time=repair), t), truth)
    fixed, plain = (
        RateReduction(Weibull(2, 1), 0.5, repair_time=each, idle_aging=1) for each in (Fixed(0.3), 0.3)
    )
    assert_bounded(expected_failures(fixed, t), expected_failures(plain, t).value)


def test_a_delay_adds_to_every_life():
    t, n = np.array([0.5, 1, 1.2, 4]), np.arange(1, 9)[:, None]
    life = Distribution.from_sf(sp.exp(-2 * sp.Max(0, x - 0.5)), x)
    assert_bounded(
        expected_failures(Replacement(life), t), special.gammainc(n, 2 * (t - n / 2).clip(0)).sum(axis=0)
    )


def test_a_life_or_a_repair_that_may_never_end():
    t, endless = np.array([1, 30, 1e9]), Distribution.from_sf(0.75 + 0.25 * sp.exp(-x), x)
    assert_bounded(expected_failures(Replacement(endless), t), -np.expm1(-0.75 * t) / 3)
    assert_bounded(expected_failures(Replacement(Exponential(1), repair_time=endless), 1e4), 4 / 3)


def test_minimal_repair_passes_a_point_mass_once():
    found = failure_process(MinimalRepair(SHOCKED), 2)
    before, after = 0.3 + 0.7 * np.exp(-0.36), 0.7 * np.exp(-0.36)
    chance, smooth = 0.3 / before, 4 - 0.36 - np.log(before)
    assert after / before == pytest.approx(1 - chance)
    assert_bounded(found, smooth + chance)
    assert found.variance == pytest.approx(smooth + chance * (1 - chance))
    assert found.pmf(3) == pytest.approx(stats.poisson.pmf([3, 2], smooth) @ [1 - chance, chance])
    assert MinimalRepair(SHOCKED).closed_form(x) is None


def test_the_variance_at_the_last_age():
    assert failure_process(Replacement(UNIFORM), 1).variance == pytest.approx(3 * np.e - np.e**2, rel=1e-8)


@pytest.mark.parametrize(
    ("model", "t"),
    [
        (AgeReduction(STEPPED, 0.5, repair_time=0.05), 6),
        (AgeReduction(SHOCKED, 0.3, kijima=1), 1.5),
        (RateReduction(SHOCKED, 0.5, repair_time=0.1, idle_aging=0.5), 1.5),
        (MinimalRepair(LIMITED, repair_time=100), 1250),
        (Replacement(LIMITED, repair_time=Exponential(0.01)), 1250),
    ],
    ids=str,
)
def test_against_a_simulation(model, t):
    found, drawn = failure_process(model, t, tol=1e-5), simulate(model, t, runs=40_000, rng=3)
    assert abs(found.value - drawn.value) <= 4 * drawn.standard_error + 1e-5
    assert abs(found.availability - drawn.availability) <= 4 * drawn.availability_standard_error + 1e-5
    assert found.variance == pytest.approx(drawn.variance, rel=0.05, abs=1e-5)


def test_a_jump_that_a_transform_would_halve_is_refused():
    with pytest.raises(AccuracyError, match="out of reach"):
        expected_failures(AgeReduction(LIMITED, 0.5), 1000, tol=1e-3)
    with pytest.raises(AccuracyError, match="point masses"):
        expected_failures(AgeReduction(LIMITED, 0.5), 600, method="published")


def test_a_time_too_small_to_hold():
    found = failure_process(AgeReduction(Weibull(0.5, 1), 0.5), 1e-320)
    assert found.value == pytest.approx(1e-160, rel=1e-4) and found.pmf(0) == 1
    with pytest.raises(AccuracyError, match="too near 0"):
        failure_process(Replacement(Weibull(0.01, 1)), 1e-320)


def test_a_stored_process_holds_no_solver():
    found = failure_process(Replacement(Exponential(x)), 1.5, {x: 2})
    stored = pickle.dumps(found)
    assert stored.count(b"numeric") == 1
    assert pickle.loads(stored).pmf(2) == pytest.approx(stats.poisson.pmf(2, 3))
