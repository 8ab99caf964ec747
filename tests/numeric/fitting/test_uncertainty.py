import pickle

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import derive
import numeric
from derive import ModelError
from numeric import (
    AccuracyError,
    compare_models,
    fit_lifetimes,
    fit_phase_type,
    propagate,
    zero_failure_bound,
)

a, b, k, s, x = sp.symbols("a b k s x", positive=True)
mu, z = sp.symbols("mu z")
WEIBULL, TIMES = derive.Weibull(k, s), 1000 * np.random.default_rng(1).weibull(2.5, 12)
Z95 = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def fit():
    return fit_lifetimes(WEIBULL, TIMES)


def test_profiles_of_a_probability_and_a_quantile_meet_the_likelihood_ratio(fit):
    def fall(age, survival):
        def loss(shape):
            return -stats.weibull_min.logpdf(
                TIMES, shape, scale=age / (-np.log(survival)) ** (1 / shape)
            ).sum()

        return 2 * (fit.log_likelihood + optimize.minimize_scalar(loss, bounds=(0.5, 8)).fun)

    for end in fit.confidence_interval(WEIBULL.sf(720), method="profile"):
        assert fall(720, end) == pytest.approx(Z95**2, rel=1e-5)
    for b10 in s * (-sp.log(0.9)) ** (1 / k), lambda life: numeric.distribution(life).ppf(0.1):
        for end in fit.confidence_interval(b10, method="profile"):
            assert fall(end, 0.9) == pytest.approx(Z95**2, rel=1e-5)


def test_walds_interval_is_symmetric_on_the_scale_of_the_range(fit):
    shape, scale = fit.params.values()
    spent = (720 / scale) ** shape
    slope = spent * np.array([np.log(720 / scale), -shape / scale]) / -np.expm1(-spent)
    ends = special.expit(
        special.logit(np.exp(-spent)) + np.array([-Z95, Z95]) * np.sqrt(slope @ fit.covariance @ slope)
    )
    assert fit.confidence_interval(WEIBULL.sf(720)) == pytest.approx(ends, rel=1e-6)
    assert fit.confidence_interval(100 * WEIBULL.cdf(720)) == pytest.approx(100 * (1 - ends[::-1]), rel=1e-6)
    for change in lambda k: 1e-9 * k, lambda k: k - 1, lambda k: -1 / k:
        assert fit.confidence_interval(change(k)) == pytest.approx([*map(change, fit.confidence_interval(k))])
    assert fit.confidence_interval(sp.log(s)) == pytest.approx(np.log(fit.confidence_interval(s)))
    assert fit.confidence_interval(lambda life: float(life.scale)) == pytest.approx(
        fit.confidence_interval(s)
    )
    with pytest.raises(ModelError, match="'x' is not a free parameter"):
        fit.confidence_interval(WEIBULL.sf(x))
    with pytest.raises(ModelError, match="holds no estimated symbol"):
        fit.confidence_interval(fit.model.sf(720))


def test_profiles_reach_a_bound_and_infinity():
    fit = fit_lifetimes(derive.Distribution.from_hazard(a + b * x**2, x), [9, 10, 11, 12])
    high = fit.confidence_interval(a, method="profile")[1]
    assert fit.confidence_interval(1 / a, method="profile") == pytest.approx((1 / high, np.inf), rel=1e-5)
    assert np.isnan(fit.confidence_interval(a + b)).all()
    fit = fit_lifetimes(derive.Lomax(k, s), [1, 2, 3, 4, 7, 30, 100])
    assert fit.confidence_interval(derive.Lomax(k, s).mean(), method="profile")[1] == np.inf


def test_intervals_for_a_probability_have_their_nominal_coverage():
    rng, runs, hits, true = np.random.default_rng(2), 40, np.zeros(2), np.exp(-(0.5**2))
    for _ in range(runs):
        lives = rng.weibull(2, 50)
        fit = fit_lifetimes(WEIBULL, lives[lives < 1], np.ones((lives >= 1).sum()))
        ends = (fit.confidence_interval(WEIBULL.sf(0.5), 0.7, method) for method in ("wald", "profile"))
        hits += [low < true < high for low, high in ends]
    assert all(stats.binomtest(int(each), runs, 0.7).pvalue > 0.02 for each in hits)


def test_draws_give_the_exact_intervals_of_a_small_sample():
    levels = [0.05, 0.5, 0.95]
    rates = fit_lifetimes(derive.Exponential(a), [1, 2, 5]).draws()[a]
    assert stats.gamma(3, scale=1 / 8).cdf(np.quantile(rates, levels)) == pytest.approx(levels, abs=0.005)
    logs, drawn = np.log(TIMES[:6]), fit_lifetimes(derive.Lognormal(mu, s), TIMES[:6]).draws()
    student = stats.t(5, logs.mean(), stats.sem(logs))
    assert stats.kstest(drawn[mu], student.cdf).pvalue > 0.01
    assert stats.kstest(5 * logs.var(ddof=1) / drawn[s] ** 2, stats.chi2(5).cdf).pvalue > 0.01


def test_a_fit_is_carried_to_the_best_interval_and_the_cost_of_acting_on_it():
    life = derive.Weibull(2, s)
    fit, policy = fit_lifetimes(life, TIMES), derive.PeriodicReplacement(derive.MinimalRepair(life), 1, 4)
    found = propagate(numeric.optimize, policy, fit, draws=40)
    scales, chosen = found.draws[s], found.nominal.at
    assert chosen == pytest.approx(fit.params[s] / 2) and found.collect() == pytest.approx(scales / 2)
    assert found.regret == pytest.approx(1 / chosen + 4 * chosen / scales**2 - 4 / scales, abs=1e-12)
    assert found.plot(Figure().subplots(), level=0.9).get_xlabel() == "best decision"
    with pytest.raises(ModelError, match="needs 200 draws"):
        found.interval(level=0.99)
    with pytest.raises(ModelError, match=r"not on fit\.model"):
        propagate(numeric.optimize, policy.subs(fit.params), fit)


def test_standard_deviations_are_carried_to_a_band_on_expected_failures():
    times, model = np.array([100, 730]), derive.MinimalRepair(WEIBULL)
    band = propagate(numeric.expected_failures, model, {k: (1.3, 0.085), "s": stats.norm(238, 16)}, times)
    rng, variance = np.random.default_rng(0), np.log1p((0.085 / 1.3) ** 2)
    shapes = rng.lognormal(np.log(1.3) - variance / 2, np.sqrt(variance), (200_000, 1))
    counts = (times / rng.normal(238, 16, shapes.shape)) ** shapes
    assert band.nominal.value == pytest.approx((times / 238) ** 1.3)
    assert np.array(band.interval(level=0.9)) == pytest.approx(
        np.quantile(counts, [0.05, 0.95], axis=0), rel=0.02
    )
    (line,) = pickle.loads(pickle.dumps(band)).plot(Figure().subplots()).lines
    assert line.get_ydata() == pytest.approx(band.nominal.value)


def test_several_fits_and_covariates_are_carried_together():
    rate, makers = a * b**z, ["A", "B"] * 6
    fits = [
        fit_lifetimes(derive.Exponential(rate), TIMES, covariates={z: makers}),
        fit_lifetimes(derive.Exponential(s), TIMES),
    ]
    lives = [derive.Exponential(rate), derive.Exponential(s)]
    found = propagate(
        lambda both: np.array([float(each.rate) for each in both]), lives, fits, covariates={z: "B"}
    )
    assert found.nominal == pytest.approx([1 / TIMES[1::2].mean(), 1 / TIMES.mean()])
    exact = stats.gamma([6, 12], scale=[1 / TIMES[1::2].sum(), 1 / TIMES.sum()])
    assert exact.cdf(found.interval(level=0.8)).ravel() == pytest.approx([0.1, 0.1, 0.9, 0.9], abs=0.04)
    assert abs(np.corrcoef(found.collect().T)[0, 1]) < 0.2


def test_a_draw_that_the_model_refuses_is_named():
    with pytest.raises(ModelError, match=r"at mu = -.*rate"):
        propagate(numeric.distribution, derive.Exponential(mu), {mu: (1, 1)})


def test_the_bound_from_a_test_with_no_failures():
    assert zero_failure_bound(derive.Weibull(2, s), [1000] * 10)[s] == pytest.approx(1827.04, abs=0.005)
    bound = zero_failure_bound(
        derive.Exponential(a * z), [5e8, 1e8], 0.9, counts=[2, 3], covariates={z: [1, 10]}
    )
    assert bound[a] == pytest.approx(np.log(10) / 4e9, rel=1e-12, abs=0)
    centre = zero_failure_bound(derive.Lognormal(mu, 1), [1000] * 10)[mu]
    assert stats.norm.sf(np.log(1000), centre) ** 10 == pytest.approx(0.05)
    with pytest.raises(ModelError, match="only one can be bounded"):
        zero_failure_bound(WEIBULL, [1000])
    with pytest.raises(AccuracyError, match="neither side"):
        zero_failure_bound(derive.Weibull(k, 1e4), [1000])


def test_models_are_ranked_tested_and_refused_in_one_table():
    times = np.exp(np.random.default_rng(0).normal(3, 0.6, 300))
    lives = [WEIBULL, derive.Lognormal(mu, s), derive.Lomax(k, s)]
    table = compare_models(fit_lifetimes, lives, times)
    assert list(table.fits) == ["Lognormal", "Weibull"] and "infinity" in table.refused["Lomax"]
    assert table.p_values["Lognormal"] > 0.05 > 1e-3 > table.p_values["Weibull"]
    law = stats.lognorm(np.log(times).std(), scale=stats.gmean(times))
    assert f"{4 - 2 * law.logpdf(times).sum():.2f}" in repr(table).splitlines()[1]
    named = {"plain": WEIBULL, "load": derive.Weibull(k, s * sp.exp(mu * z))}
    assert compare_models(fit_lifetimes, named, times, covariates={z: times > 20}).best.covariates == {
        z: None
    }


@pytest.mark.parametrize("inspected", [False, True])
def test_the_test_of_fit_holds_its_level(inspected):
    rng, values = np.random.default_rng(4), []
    for _ in range(40):
        lives = 5 * rng.weibull(1.5, 120)
        seen, late = lives[lives < 8], [8] * (lives >= 8).sum()
        records = {"intervals": np.floor(seen)[:, None] + [0, 1]} if inspected else {"failures": seen}
        values.append(fit_lifetimes(WEIBULL, censored=late, **records).p_value)
    assert stats.kstest(values, "uniform").pvalue > 0.02


def test_a_phase_type_life_is_fitted_to_a_life_and_to_records():
    life = fit_phase_type(3, derive.Gamma(3, 0.01)).model
    assert isinstance(life, derive.PhaseType)
    assert numeric.distribution(life).sf([50, 900]) == pytest.approx(stats.gamma(3).sf([0.5, 9]), rel=1e-5)
    rng = np.random.default_rng(0)
    times = rng.exponential(np.where(rng.random(200) < 0.6, 1, 30))
    mixed = derive.Mixture([derive.Exponential(a), derive.Exponential(b)], [x, 1 - x])
    records = times[times < 50], [50] * (times >= 50).sum()
    twin = fit_lifetimes(mixed, *records)
    assert fit_phase_type(2, *records).log_likelihood == pytest.approx(twin.log_likelihood, abs=1e-7)
    with pytest.raises(ModelError, match="finite mean"):
        fit_phase_type(2, derive.Lomax(0.5, 1))
