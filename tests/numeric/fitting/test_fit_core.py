import math

import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import derive
from numeric import AccuracyError
from numeric.fitting.core import maximise

a, b, p = sp.symbols("a b p", positive=True)
CHAIN = derive.MarkovChain({("OK", "D"): a, ("D", "F"): b})


def poisson(counts, means):
    return float(stats.poisson.logpmf(counts, means).sum())


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_poisson_rates_with_errors_and_intervals(unit):
    exposure = np.array([50, 4]) * unit
    fit = maximise(CHAIN, lambda v: poisson([10, 3], exposure * [v[a], v[b]]), time=unit)
    assert [fit.params[a], fit.params["b"]] == pytest.approx([10, 3] / exposure, rel=1e-8)
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt([10, 3]) / exposure, rel=1e-5)
    assert fit.aic == pytest.approx(4 - 2 * poisson([10, 3], [10, 3]))
    assert fit.model == CHAIN.subs(fit.params)

    def excess(mean):
        return 2 * (poisson(3, 3) - poisson(3, mean)) - stats.chi2.ppf(0.9, 1)

    ends = [optimize.brentq(excess, *bracket) / exposure[1] for bracket in [(0.1, 3), (3, 30)]]
    assert fit.confidence_interval(b, 0.9, "profile") == pytest.approx(ends, rel=1e-6)
    wald = 3 / exposure[1] * np.exp(np.array([-1, 1]) * stats.norm.ppf(0.975) / math.sqrt(3))
    assert fit.confidence_intervals()[b] == pytest.approx(wald, rel=1e-5)


def test_a_count_of_zero_is_an_estimate_on_its_bound():
    fit = maximise(CHAIN, lambda v: poisson([10, 0], [50 * v[a], 4 * v[b]]))
    assert fit.at_bound == {b: 0} and fit.params[a] == pytest.approx(0.2)
    assert math.isnan(fit.standard_errors[b]) and "b is on its bound" in fit.summary()
    assert fit.confidence_interval(b, method="profile") == pytest.approx(
        (0, stats.chi2.ppf(0.95, 1) / 8), rel=1e-6
    )


def test_a_rate_that_runs_to_infinity_is_named_and_leaves_the_others():
    def likelihood(v):
        return poisson([10, 7], [50 * v[a], 5 * v[b] / (1 + v[b])])

    with pytest.raises(AccuracyError, match="b goes to infinity"):
        maximise(CHAIN, likelihood)
    fit = maximise(CHAIN, likelihood, allow_limits=True)
    assert fit.limits == {b: math.inf} and fit.params[b] == math.inf
    assert fit.params[a] == pytest.approx(0.2, rel=1e-7)
    assert fit.standard_errors[a] == pytest.approx(math.sqrt(10) / 50, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(poisson([10, 7], [10, 5]), abs=1e-7)
    low, high = fit.confidence_interval(b, method="profile")
    assert high == math.inf
    assert 2 * (fit.log_likelihood - likelihood({a: 0.2, b: low})) == pytest.approx(3.841459, rel=1e-5)


def test_a_level_ridge_is_named():
    with pytest.raises(AccuracyError, match="do not determine a, b"):
        maximise(CHAIN, lambda v: poisson(10, 7 * v[a] * v[b]))


def test_the_higher_of_two_peaks_wins_though_it_is_narrow_and_near_a_bound():
    def likelihood(v):
        x = math.log(v[p] / (1 - v[p])) if 0 < v[p] < 1 else math.inf
        return np.logaddexp(-((x + 0.5) ** 2) / 2, 3 - 4 * (x - 6) ** 2)

    model = derive.Mixture([derive.Exponential(1), derive.Exponential(2)], [p, 1 - p])
    assert maximise(model, likelihood).params[p] == pytest.approx(1 / (1 + math.exp(-6)), rel=1e-8)


def test_models_that_cannot_be_fitted_say_why():
    with pytest.raises(derive.ModelError, match="no free symbols"):
        maximise(derive.Exponential(1), lambda v: 0)
    with pytest.raises(derive.ModelError, match="1 minus the others"):
        maximise(derive.Mixture([derive.Exponential(1), derive.Exponential(2)], [a, b]), lambda v: 0)
    with pytest.raises(AccuracyError, match="make the records possible"):
        maximise(CHAIN, lambda v: math.nan)
