import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from derive import (
    AgeReduction,
    Distribution,
    Gamma,
    MinimalRepair,
    ModelError,
    RateReduction,
    Replacement,
    Weibull,
)
from numeric import AccuracyError, expected_failures

SLOW = {"repair_time": 1, "idle_aging": 0.1}
EXAMPLE = RateReduction(Weibull(2, 2), 0.9, **SLOW)
DECADES = [0.01, 0.1, 1, 10]

# Computed independently of this library, to the stated accuracy.
KNOWN = [
    (
        EXAMPLE,
        "published",
        [1, 2, 5, 10],
        [0.221199216929, 0.656136887684, 1.82139995629, 3.04369804075],
        1e-9,
    ),
    (EXAMPLE, "exact", [2, 5, 10], [0.659104309601, 2.26451333466, 5.30997401471], 1e-9),
    (
        AgeReduction(Weibull(2, 2), 0.9, **SLOW),
        "published",
        [2, 5, 10],
        [0.6576114, 1.9839926, 4.1493833],
        1e-6,
    ),
    (
        Replacement(Weibull(2, 2), **SLOW),
        "exact",
        [2, 5, 10],
        [0.641553516155, 1.71935637495, 3.52344105906],
        1e-9,
    ),
    (
        Replacement(Weibull(0.5, 1)),
        "exact",
        DECADES,
        [0.102877485523, 0.34550418205, 1.30798426421, 6.65284582273],
        1e-9,
    ),
    (
        Replacement(Weibull(1.5, 1)),
        "exact",
        DECADES,
        [0.000999794583, 0.03141915728, 0.84157813665, 10.8078209174],
        1e-9,
    ),
    (
        AgeReduction(Weibull(2, 2), 0.9, 2, **SLOW),
        "exact",
        [2, 5, 10],
        [0.659905912126, 2.29401690152, 5.47591221131],
        1e-9,
    ),
    (
        AgeReduction(Weibull(2, 2), 0.9, 1, **SLOW),
        "exact",
        [2, 5, 10],
        [0.659905912126, 2.30706371469, 5.64065995343],
        1e-9,
    ),
    (AgeReduction(Weibull(2, 2), 0.5, 1), "exact", [10], [14.189712512], 1e-9),
    (AgeReduction(Weibull(2, 2), 0.5, 2), "exact", [10], [8.12721452566], 1e-9),
    (RateReduction(Weibull(1.2, 212), 0.8, **SLOW), "published", [730], [1.955722], 1e-6),
    (RateReduction(Weibull(1.2, 212), 0.8, **SLOW), "exact", [730], [3.121912], 1e-6),
    (Replacement(Weibull(2, 1)), "exact", [1000], [1128.01578686], 1e-8),
    (RateReduction(Weibull(1.3, 238), 0.8, **SLOW), "published", [730], [1.948292], 1e-6),
    (RateReduction(Weibull(1.3, 238), 0.8, **SLOW), "exact", [730], [3.060763], 1e-6),
    (RateReduction(Weibull(1.5, 146), 0.8, **SLOW), "published", [730], [2.021153], 1e-6),
    (RateReduction(Weibull(1.5, 146), 0.8, **SLOW), "exact", [730], [5.703005], 1e-6),
]


@pytest.mark.parametrize(("model", "method", "times", "values", "accuracy"), KNOWN)
def test_known_values(model, method, times, values, accuracy):
    assert_allclose(
        expected_failures(model, times, method=method, tol=1e-9).value, values, rtol=0, atol=accuracy
    )


def assert_bounded(result, truth, tol):
    assert (abs(result.value - truth) <= result.error).all()
    assert (result.error <= tol * np.maximum(1, result.value)).all()


units = st.integers(-8, 8).map(lambda e: 10.0**e)
tolerances = st.sampled_from([1e-4, 1e-7, 1e-10])
times = st.lists(st.floats(0.01, 12), min_size=1, max_size=4).map(np.array)
repair_times = st.just(0) | st.floats(0.05, 2)


@given(st.floats(0.5, 6), repair_times, times, units, tolerances)
def test_gamma_renewals_are_sums_of_gamma_cdfs(shape, T, t, unit, tol):
    n = np.arange(1, 300)[:, None]
    truth = special.gammainc(n * shape, np.maximum(t - (n - 1) * T, 0)).sum(axis=0)
    model = Replacement(Gamma(shape, 1 / unit), repair_time=T * unit)
    assert_bounded(expected_failures(model, t * unit, tol=tol), truth, tol)


@given(st.floats(0.4, 2), repair_times, times, units, tolerances)
def test_minimal_repair_without_idle_aging_is_a_delayed_poisson_process(shape, T, t, unit, tol):
    n = np.arange(1, 400)[:, None]
    truth = special.gammainc(n, np.maximum(t - (n - 1) * T, 0) ** shape).sum(axis=0)
    model = MinimalRepair(Weibull(shape, unit), repair_time=T * unit)
    assert_bounded(expected_failures(model, t * unit, tol=tol), truth, tol)


@given(st.floats(0.4, 4), st.floats(0.05, 0.99), times, units, tolerances)
def test_the_published_equation_with_instant_repair(shape, alpha, t, unit, tol):
    truth = -np.log1p(alpha * np.expm1(-(t**shape))) / alpha
    model = RateReduction(Weibull(shape, unit), alpha)
    assert_bounded(expected_failures(model, t * unit, method="published", tol=tol), truth, tol)


def test_published_minimal_repair_that_ages_fully_outlasts_the_survival_function():
    """Differentiated, Eq. 16 is M' = f(t) / S(t - T), which is constant for an exponential life."""
    t, model = np.array([3, 2000]), MinimalRepair(Weibull(1, 1), repair_time=0.5, idle_aging=1)
    truth = -np.expm1(-0.5) + (t - 0.5) * np.exp(-0.5)
    assert_bounded(expected_failures(model, t, method="published"), truth, 1e-8)


@pytest.mark.parametrize("T", [0, 0.3, 4000])
@pytest.mark.parametrize(("shape", "lives"), [(600, [0.99, 7.02, 130.5, 1e4]), (0.3, [40, 1e4])])
def test_long_horizons_and_nearly_fixed_lives(shape, lives, T):
    t, n = np.array(lives) * (shape + T), np.arange(1, 12_000)[:, None]
    truth = special.gammainc(n * shape, np.maximum(t - (n - 1) * T, 0)).sum(axis=0)
    assert_bounded(expected_failures(Replacement(Gamma(shape, 1), repair_time=T), t), truth, 1e-8)


def test_a_hundred_thousand_minimal_repairs():
    n = np.arange(1, 100_002)
    truth = special.gammainc(n, (1e4 - (n - 1) * 0.1).clip(0) ** 2).sum()
    assert_bounded(expected_failures(MinimalRepair(Weibull(2, 1), repair_time=0.1), 1e4), truth, 1e-8)


def test_a_life_with_an_end():
    x, t = sp.Symbol("x", positive=True), np.array([0.5, 1, 1.5])
    uniform = Distribution.from_sf(sp.Piecewise((1 - x, x < 1), (0, True)), x)
    truth = np.exp(t) - 1 - (t - 1).clip(0) * np.exp(t - 1)
    assert_bounded(expected_failures(Replacement(uniform), t), truth, 1e-8)
    for model in MinimalRepair(uniform), AgeReduction(uniform, 0.5, kijima=1):
        with pytest.raises(AccuracyError, match="explodes"):
            expected_failures(model, 3)


def test_rate_reduction_against_a_simulation():
    rng, runs, shape, alpha, T, d = np.random.default_rng(1), 200_000, 0.7, 0.85, 0.4, 0.6
    age, clock, counts = np.zeros((3, runs))
    for k in range(16):
        failure = (age**shape + rng.exponential(size=runs) / alpha**k) ** (1 / shape)
        clock += failure - age
        counts += clock <= 6
        age, clock = failure + d * T, clock + T
    ours = expected_failures(RateReduction(Weibull(shape, 1), alpha, repair_time=T, idle_aging=d), 6).value
    assert abs(ours - counts.mean()) < 4 * counts.std() / runs**0.5


def test_a_steep_hazard_meets_a_fine_tolerance():
    model = RateReduction(Weibull(10, 1), 0.5, repair_time=1, idle_aging=1)
    assert_bounded(
        expected_failures(model, 30, tol=1e-6), expected_failures(model, 30, tol=1e-10).value, 1e-6
    )


def test_the_trapezoid_scheme_is_of_second_order():
    coarse, fine = (expected_failures(EXAMPLE, 10, method="published", step=h) for h in (0.02, 0.01))
    assert (coarse.value - 3.04369804075) / (fine.value - 3.04369804075) == pytest.approx(4, abs=0.01)
    assert abs(fine.value - 3.04369804075) <= fine.error < 1e-5


def test_times_and_parameters_broadcast():
    k = sp.Symbol("k", positive=True)
    result = expected_failures(Replacement(Gamma(2, k)), [3, 0, 1], {k: [[1], [2]]})
    z = np.outer([1, 2], [3, 0, 1])
    assert_bounded(result, z / 2 + np.expm1(-2 * z) / 4, 1e-8)
    assert expected_failures(EXAMPLE, []).value.shape == (0,)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"t": -1}, ModelError, "t = -1"),
        ({"t": np.inf}, ModelError, "t = inf"),
        ({"t": 1, "method": "best"}, ModelError, "method = 'best'"),
        ({"t": 1, "step": 0.1}, ModelError, "needs method='published'"),
        ({"t": 1, "initial_age": [1, 2]}, ModelError, "one for each mode"),
        ({"t": 1, "initial_age": 1, "method": "published"}, ModelError, "no equation for an initial_age"),
        ({"t": 1, "tol": 0}, ModelError, "tol = 0"),
        ({"t": 5, "tol": 1e-18}, AccuracyError, "beyond double precision"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        expected_failures(EXAMPLE, **options)
