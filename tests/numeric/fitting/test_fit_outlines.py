"""Lives with a delay, a last age or point masses, and searches that must not depend on the layout."""

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import derive
from numeric import AccuracyError, distribution, fit_lifetimes, fit_recurrent

a, b, g, k, k2, p, s, s2, x = sp.symbols("a b g k k2 p s s2 x", positive=True)
mu = sp.Symbol("mu")
WEIBULL, LEVELS = derive.Weibull(k, s), np.random.default_rng(2).uniform(size=100)
from_sf = derive.Distribution.from_sf


@pytest.mark.parametrize("delay", [0.5, 2e4])
def test_the_two_parameter_exponential(delay):
    times = delay - np.log(LEVELS)
    fit = fit_lifetimes(from_sf(sp.exp(-sp.Max(0, x - g) / s), x), times)
    assert fit.at_bound[g] == pytest.approx(times.min(), rel=1e-14)
    assert fit.params[s] == pytest.approx(times.mean() - times.min(), rel=1e-8)


def test_ends_of_the_support_lie_at_the_extreme_failures():
    times = 3 + 2 * LEVELS
    fit = fit_lifetimes(derive.Uniform(a, b), times)
    assert fit.at_bound == pytest.approx({a: times.min(), b: times.max()}, rel=1e-14) and fit.p_value > 0.01
    fit = fit_lifetimes(from_sf(sp.Min(1, (s / x) ** k), x), times)
    assert fit.params == pytest.approx({s: times.min(), k: 1 / np.log(times / times.min()).mean()}, rel=1e-8)
    fit = fit_recurrent(derive.Replacement(derive.Shifted(derive.Exponential(a), g)), times.cumsum())
    assert fit.params == pytest.approx({g: times.min(), a: 1 / (times.mean() - times.min())}, rel=1e-8)


@pytest.mark.parametrize(
    ("life", "law", "truth"),
    [
        (derive.LogLogistic(k, s), lambda k, s: stats.fisk(k, scale=s), [3, 1e5]),
        (derive.Gompertz(a, b), lambda a, b: stats.gompertz(a / b, scale=1 / b), [1e-5, 2e-4]),
        (derive.InverseGaussian(a, b), lambda a, b: stats.invgauss(a / b, scale=b), [1e-3, 4e-3]),
        (derive.TruncatedNormal(mu, s), lambda mu, s: stats.truncnorm(-mu / s, np.inf, mu, s), [900, 600]),
        (derive.Shifted(WEIBULL, g), lambda g, k, s: stats.weibull_min(k, g, s), [3e4, 2, 1e3]),
        (derive.Shifted(derive.Gamma(k, a), g), lambda a, g, k: stats.gamma(k, g, 1 / a), [2, 2, 3]),
    ],
)
def test_families_fit_with_no_starting_values(life, law, truth):
    times = np.sort(law(*truth).ppf(LEVELS))
    fit = fit_lifetimes(life, times[:85], [times[85]] * 15)
    best, errors = (np.array([*each.values()]) for each in (fit.params, fit.standard_errors))

    def likelihood(offsets):
        found = law(*(best + errors * offsets))
        return found.logpdf(times[:85]).sum() + 15 * found.logsf(times[85])

    assert fit.log_likelihood == pytest.approx(likelihood(0), abs=1e-8)
    assert fit.log_likelihood > likelihood((truth - best) / errors)
    assert abs(optimize.approx_fprime(0 * best, likelihood, 1e-7)).max() < 1e-3


def test_a_threshold_under_an_infinite_density_is_refused_until_times_are_intervals():
    life, times = derive.Shifted(WEIBULL, g), 3 + stats.weibull_min(0.7).ppf(LEVELS)
    with pytest.raises(AccuracyError, match="give each failure as the interval"):
        fit_lifetimes(life, times)
    fit = fit_lifetimes(life, intervals=np.column_stack([times - 1e-4, times + 1e-4]))
    assert fit.params[g] == pytest.approx(3, abs=0.01) and fit.params[k] == pytest.approx(0.7, abs=0.1)


def test_a_limited_failure_population():
    times = stats.weibull_min(2).ppf(LEVELS[:30])
    fit = fit_lifetimes(derive.LimitedFailure(WEIBULL, p), times, [50] * 70)
    assert fit.params == pytest.approx({p: 0.3, **fit_lifetimes(WEIBULL, times).params}, rel=1e-7)


@pytest.mark.parametrize("limit", [1.2, g])
def test_a_failure_at_a_hard_limit_counts_its_mass(limit):
    times = np.minimum(stats.weibull_min(1.5).ppf(LEVELS), 1.2)
    life = from_sf(sp.Piecewise((sp.exp(-((x / s) ** k)), x < limit), (0, True)), x)
    twin = fit_lifetimes(WEIBULL, times[times < 1.2], times[times == 1.2])
    fits = [fit_lifetimes(life, times), fit_recurrent(derive.Replacement(life), times.cumsum())]
    for fit in fits:
        assert fit.log_likelihood == pytest.approx(twin.log_likelihood, abs=1e-8)
        assert [fit.params[k], fit.params.get(g, 1.2)] == pytest.approx([twin.params[k], 1.2], rel=1e-7)


def test_a_point_mass_of_unknown_age_lies_at_the_commonest_failure():
    times = -np.log(LEVELS[:40])
    fit = fit_lifetimes(
        derive.Mixture([derive.Exponential(a), derive.Fixed(g)], [p, 1 - p]), [*times, *[0.7] * 10]
    )
    assert fit.params == pytest.approx({a: 1 / times.mean(), g: 0.7, p: 0.8}, rel=1e-7)
    assert distribution(fit.model).cdf(0.7) == pytest.approx(0.2 + 0.8 * -np.expm1(-0.7 / times.mean()))


@pytest.mark.parametrize("unit", [1, 3600])
def test_a_mixture_on_tied_times_has_one_answer(unit):
    life = derive.Mixture([WEIBULL, derive.Weibull(k2, s2)], [p, 1 - p])
    times, counts = unit * np.array([2, 8, 9, 20]), [1, 9, 5, 10]
    if unit == 1:
        fit = fit_lifetimes(life, times, [20], counts=[*counts, 75])
    else:
        fit = fit_lifetimes(life, np.repeat(times, counts), [20 * unit] * 75)
    assert fit.log_likelihood + 25 * np.log(unit) == pytest.approx(-108.83543878815, abs=1e-8)
    assert "spike" in fit.notes[0]
