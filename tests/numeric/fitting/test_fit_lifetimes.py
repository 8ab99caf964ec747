import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate, optimize, stats

import derive
from derive import ModelError
from numeric import AccuracyError, fit_lifetimes

a, b, k, p, s, x = sp.symbols("a b k p s x", positive=True)
mu, plain = sp.symbols("mu plain")
WEIBULL = derive.Weibull(k, s)


def estimates(fit):
    return list(fit.params.values())


def weibull_by_score(failures, censored=()):
    times = np.concatenate([failures, censored])
    logs, top = np.log(times / times.max()), times.max()

    def score(shape):
        return 1 / shape + logs[: len(failures)].mean() - np.average(logs, weights=np.exp(shape * logs))

    shape = optimize.brentq(score, 1e-3, 1e7, xtol=1e-14)
    return [shape, top * (np.exp(shape * logs).sum() / len(failures)) ** (1 / shape)]


def test_inputs_that_break_other_libraries():
    for fit in (
        fit_lifetimes(WEIBULL, [1, 2, 3, 4, 5], censored=[6] * 100),
        fit_lifetimes(WEIBULL, [1, 2, 3, 4, 5], censored=[6], counts=[1] * 5 + [100]),
    ):
        assert estimates(fit) == pytest.approx([1.215545, 71.83222], rel=3e-7)
    fit = fit_lifetimes(WEIBULL, intervals=[(1, 10), (10, 100), (100, 1000)])
    assert estimates(fit) == pytest.approx([0.653056, 73.39313], rel=3e-7)
    fit = fit_lifetimes(derive.Weibull(3, s), [3600, 4000, 2500, 4800, 5500])
    assert fit.params[s] == pytest.approx(4320.5006, abs=1e-4)
    with pytest.raises(AccuracyError, match=r"no finite estimate.*k goes to infinity.*beyond it"):
        fit_lifetimes(WEIBULL, [1400], censored=[1350, 1200, 780, 790])


@pytest.mark.parametrize(
    ("life", "records", "why"),
    [
        (WEIBULL, {"censored": [3, 4]}, "no failure"),
        (derive.Exponential(a), {"censored": [3, 4]}, "no failure"),
        (WEIBULL, {"left_censored": [3, 4]}, "ever seen working"),
        (WEIBULL, {"intervals": [(1, 10), (10, 20)]}, "narrower"),
        (derive.Lognormal(mu, s), {"failures": [5, 5, 5]}, "s goes to 0"),
        (derive.Weibull(k, 4), {"censored": [5, 6], "left_censored": [1, 2, 3]}, "k goes to 0"),
        (derive.Lomax(k, s), {"failures": [4, 5, 6, 7]}, "k goes to infinity and s goes to infinity"),
    ],
)
def test_records_with_no_maximum_say_why(life, records, why):
    with pytest.raises(AccuracyError, match=why):
        fit_lifetimes(life, **records)


@given(
    st.floats(-1, 3),
    st.floats(-12, 12),
    st.sampled_from([3, 40, 5000]),
    st.floats(0.2, 1),
    st.integers(0, 99),
)
def test_weibull_solves_its_score_equation_in_any_unit(log_shape, log_scale, size, seen, seed):
    times = np.sort(10**log_scale * np.random.default_rng(seed).weibull(10**log_shape, size))
    failures = times[: max(2, int(seen * size))]
    censored = np.full(size - len(failures), failures[-1])
    found = estimates(fit_lifetimes(WEIBULL, failures, censored))
    assert found == pytest.approx(weibull_by_score(failures, censored), rel=1e-6, abs=0)


def from_sf(sf, pdf):
    return type("Oracle", (), {"sf": staticmethod(sf), "pdf": staticmethod(pdf)})


def coxian(a, b, p):
    w = a * p / (a - b)
    return from_sf(
        lambda t: (1 - w) * np.exp(-a * t) + w * np.exp(-b * t),
        lambda t: (1 - w) * a * np.exp(-a * t) + w * b * np.exp(-b * t),
    )


def mixed(a, k, p, s):
    one, other = stats.expon(scale=1 / a), stats.weibull_min(k, scale=s)
    return from_sf(
        lambda t: p * one.sf(t) + (1 - p) * other.sf(t), lambda t: p * one.pdf(t) + (1 - p) * other.pdf(t)
    )


def log_logistic_in_log(b, k):
    law = stats.fisk(k, scale=b ** (1 / k))
    return from_sf(lambda t: law.sf(np.log1p(t)), lambda t: law.pdf(np.log1p(t)) / (1 + t))


FAMILIES = {
    "weibull": (WEIBULL, lambda k, s: stats.weibull_min(k, scale=s), [1.7, 3]),
    "gamma": (derive.Gamma(k, a), lambda a, k: stats.gamma(k, scale=1 / a), [1, 2.5]),
    "narrow gamma": (derive.Gamma(k, a), lambda a, k: stats.gamma(k, scale=1 / a), [200, 600]),
    "lognormal": (derive.Lognormal(mu, s), lambda mu, s: stats.lognorm(s, scale=np.exp(mu)), [-2, 0.8]),
    "lomax": (derive.Lomax(k, s), lambda k, s: stats.lomax(k, scale=s), [1.2, 2]),
    "pq": (derive.PQ(x**k, 0, b, x), lambda b, k: stats.fisk(k, scale=b ** (1 / k)), [1e20, 3]),
    "poly-log": (derive.PolyLogPQ(x**k, 0, b, x), log_logistic_in_log, [9, 4]),
    "gompertz": (
        derive.Distribution.from_hazard(a * sp.exp(b * x), x),
        lambda a, b: stats.gompertz(a / b, scale=1 / b),
        [1e-9, 2e-8],
    ),
    "undeclared sign": (
        derive.Distribution.from_sf(sp.exp(-plain * x**k), x),
        lambda k, c: stats.weibull_min(k, scale=c ** (-1 / k)),
        [3, 1e-21],
    ),
    "coxian": (derive.PhaseType.coxian([a, b], [p]), coxian, [3, 0.2, 0.4]),
    "mixture": (derive.Mixture([derive.Exponential(a), WEIBULL], [p, 1 - p]), mixed, [1, 4, 0.4, 9]),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_kind_of_record_against_scipy(name):
    life, law, truth = FAMILIES[name]
    true, levels = law(*truth), np.random.default_rng(5).uniform(0.002, 1, 300)
    low, high = np.full(300, 1e-12), np.full(300, 1e12)
    for _ in range(50):
        times = np.sqrt(low * high)
        with np.errstate(all="ignore"):
            low, high = np.where(true.sf(times) > levels, (times, high), (low, times))
    early, middle, late = np.quantile(times, [0.1, 0.5, 0.9])
    exact, right = times[(times > early) & (times < late)][:170], [late]
    spans, left, counts = [(middle, late), (early, middle)], [early], [*[1] * 170, 30, 35, 35, 30]
    entry = np.zeros(174)
    entry[:20] = early

    def likelihood(values):
        f = law(*values)
        chances = [*f.pdf(exact), f.sf(late), *(f.sf(u) - f.sf(v) for u, v in spans), 1 - f.sf(early)]
        return np.log(chances) @ counts - 20 * np.log(f.sf(early))

    fit = fit_lifetimes(life, exact, right, spans, entry, left_censored=left, counts=counts)
    best, errors = np.array(estimates(fit)), np.array(list(fit.standard_errors.values()))
    assert fit.log_likelihood == pytest.approx(likelihood(best), abs=1e-8)
    assert fit.log_likelihood > likelihood(truth)
    # Along the axes of the covariance, the likelihood is level, and falls as a unit normal's does.
    # Five points allow a step that is long beside SciPy's rounding, which is 2e-10 for the narrow gamma.
    for axis in 1e-3 * errors * np.linalg.cholesky(fit.covariance / np.outer(errors, errors)).T:
        heights = [likelihood(best + step * axis) for step in range(-2, 3)]
        assert abs(np.dot(heights, [1, -8, 0, 8, -1])) / 12e-3 < 1e-3
        assert np.dot(heights, [1, -16, 30, -16, 1]) / 12e-6 == pytest.approx(1, abs=0.002)


def test_a_hazard_with_no_closed_integral():
    times = 3 * np.random.default_rng(0).weibull(2, 25)
    fit = fit_lifetimes(
        derive.Distribution.from_hazard(a * x / (1 + sp.log(1 + x)), x), times[:20], times[20:]
    )
    exposure = sum(mpmath.quad(lambda u: u / (1 + mpmath.log(1 + u)), [0, t]) for t in times)
    assert fit.params[a] == pytest.approx(float(20 / exposure), rel=1e-9)


def test_a_term_that_the_records_do_not_need_is_on_its_bound():
    times = 1e7 * np.random.default_rng(1).weibull(4, 60)
    fit = fit_lifetimes(derive.Distribution.from_hazard(a + b * x**2, x), times)
    assert fit.at_bound == {a: 0} and fit.params[b] == pytest.approx(3 / np.mean(times**3), rel=1e-8, abs=0)
    assert float(fit.model.hazard(1)) == pytest.approx(fit.params[b], rel=1e-12, abs=0)


def test_a_coefficient_whose_size_depends_on_a_fitted_power():
    times = 2e7 * stats.fisk(2).rvs(200, random_state=3)
    life = derive.PQ(x**k, a * x, b, x)
    large, small = (fit_lifetimes(life, times / unit) for unit in (1, 2e7))
    assert large.params[k] == pytest.approx(small.params[k], rel=1e-6)
    assert large.log_likelihood == pytest.approx(small.log_likelihood - 200 * np.log(2e7), abs=1e-6)
    assert not large.at_bound


def test_a_mixture_of_weibulls_is_the_same_in_any_unit():
    rng = np.random.default_rng(2)
    times = np.concatenate([rng.weibull(0.9, 40), 12 * rng.weibull(5, 80)])
    life = derive.Mixture([WEIBULL, derive.Weibull(a, b)], [p, 1 - p])
    one, other = (fit_lifetimes(life, times * unit) for unit in (1, 3.6e9))
    assert estimates(other) == pytest.approx(estimates(one) * np.array([1, 3.6e9, 1, 1, 3.6e9]), rel=1e-7)
    assert one.log_likelihood > one.log_likelihood_at({k: 0.9, s: 1, a: 5, b: 12, p: 1 / 3})


def test_intervals_have_their_nominal_coverage():
    rng, runs, hits = np.random.default_rng(1), 200, np.zeros(3)
    for _ in range(runs):
        lives, limits = 50 * rng.weibull(1.8, 80), rng.uniform(0, 120, 80)
        fit = fit_lifetimes(WEIBULL, lives[lives < limits], limits[lives >= limits])
        ends = [*fit.confidence_intervals(0.8).values(), fit.confidence_interval(k, 0.8, "profile")]
        hits += [low < true < high for (low, high), true in zip(ends, [1.8, 50, 1.8], strict=True)]
    assert all(stats.binomtest(int(each), runs, 0.8).pvalue > 0.01 for each in hits)


def test_rank_regression_is_least_squares_on_johnsons_ranks():
    failures, censored = np.array([10.0, 30, 30, 80]), [20, 30, 90]
    ranks = [1.0]
    for behind in 5, 4, 2:
        ranks.append(ranks[-1] + (8 - ranks[-1]) / (1 + behind))
    F, X = (np.array(ranks) - 0.3) / 7.4, np.log(failures)
    Y = np.log(-np.log1p(-F))
    (slope, cut), (rise, level) = np.polyfit(Y, X, 1), np.polyfit(X, Y, 1)
    for life, method, expected in [
        (WEIBULL, "rank_x", [1 / slope, np.exp(cut)]),
        (WEIBULL, "rank_y", [rise, np.exp(-level / rise)]),
        (derive.Lognormal(mu, s), "rank_x", np.polyfit(stats.norm.ppf(F), X, 1)[::-1]),
        (derive.Exponential(a), "rank_y", [np.exp(Y) @ failures / (failures @ failures)]),
    ]:
        assert estimates(fit_lifetimes(life, failures, censored, method=method)) == pytest.approx(
            expected, rel=1e-8
        )


@settings(max_examples=5)
@given(st.floats(0.7, 5), st.floats(-6, 6), st.integers(0, 99))
def test_curtailed_moments_solve_the_papers_equations(power, log_scale, seed):
    times = stats.fisk(power, scale=10**log_scale).rvs(60, random_state=seed)
    limit = 5 * np.median(times)
    cut = np.minimum(times, limit)
    beta = fit_lifetimes(
        derive.PQ(x**power, 0, b, x), times, method="moments", limit=limit, orders=[power]
    ).params[b]
    assert beta * np.log1p(limit**power / beta) == pytest.approx(np.mean(cut**power), rel=1e-9, abs=0)
    beta, shape = estimates(fit_lifetimes(derive.PQ(x**k, 0, b, x), times, method="moments", limit=limit))
    for j in 1, 2:
        moment = integrate.quad(
            lambda u, j=j: j * u ** (j - 1) / (1 + (u * limit) ** shape / beta), 0, 1, epsabs=1e-13
        )
        assert moment[0] == pytest.approx(np.mean((cut / limit) ** j), rel=1e-7)


def test_the_error_of_a_moment_estimate_is_that_of_the_delta_method():
    times = np.random.default_rng(0).exponential(7, 400)
    fit = fit_lifetimes(derive.Exponential(a), times, method="moments", limit=1e4)
    assert fit.params[a] == pytest.approx(1 / times.mean(), rel=1e-9)
    # Resampling 400 times leaves a standard error that is itself uncertain by 3.5%.
    assert fit.standard_errors[a] == pytest.approx(times.std() / 20 / times.mean() ** 2, rel=0.08)
    assert fit.log_likelihood == pytest.approx(-400 * (1 + np.log(times.mean())))
    with pytest.raises(ModelError, match="needs a fit by maximum likelihood"):
        fit.confidence_intervals(method="profile")


def test_plots_show_the_estimates_of_kaplan_and_meier_and_of_turnbull():
    fit = fit_lifetimes(WEIBULL, [2, 3, 3, 7], [3, 5, 9], entry=[0, 0, 0, 4, 0, 0, 0])
    steps, curve = pickle.loads(pickle.dumps(fit)).plot(Figure().subplots()).lines
    assert steps.get_ydata() == pytest.approx([1, 5 / 6, 1 / 2, 1 / 4, 1 / 4])
    assert curve.get_ydata()[-1] == pytest.approx(float(fit.model.sf(9)))
    steps, _ = (
        fit_lifetimes(WEIBULL, intervals=[(0, 1), (1, 2), (1, 2), (0, 2), (2, 3)])
        .plot(Figure().subplots())
        .lines
    )
    assert steps.get_ydata() == pytest.approx([1, 11 / 15, 1 / 5, 0, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({}, "no records"),
        ({"failures": [1, -2]}, "failures = -2"),
        ({"failures": [1, np.nan]}, "failures = nan"),
        ({"failures": [0, 1, 2]}, "left-censored"),
        ({"intervals": [(3, 2)]}, r"intervals\[0\] = \(3, 2\)"),
        ({"failures": [1, 2], "entry": [0, 3]}, "entry = 3"),
        ({"failures": [1, 2], "counts": [1]}, "counts has 1 values for 2"),
        ({"failures": [1, 2], "method": "mle"}, "method = 'mle'"),
        ({"intervals": [(1, 2), (3, 4)], "method": "rank_x"}, "only failures and censored"),
        ({"failures": [1, 2], "censored": [3], "method": "moments", "limit": 4}, "limit = 4"),
    ],
)
def test_bad_records_are_named(records, message):
    with pytest.raises(ModelError, match=message):
        fit_lifetimes(WEIBULL, **records)


def test_phases_are_fitted_where_their_survival_underflows():
    failures = np.append(np.random.default_rng(0).gamma(2, 1, 2000), 2400)
    ours, twin = (
        fit_lifetimes(life, failures, [2500], [(2000, 2001)])
        for life in (derive.PhaseType.erlang(2, a), derive.Gamma(2, a))
    )
    assert ours.params[a] * 2500 > 750
    assert [ours.params[a], ours.log_likelihood] == pytest.approx(
        [twin.params[a], twin.log_likelihood], rel=1e-9
    )


@pytest.mark.parametrize(
    ("life", "records", "error", "message"),
    [
        (WEIBULL, ([1, 2, 3], [False, True, False]), ModelError, "not flags"),
        (WEIBULL, (np.ma.array([1, 2, 99], mask=[0, 0, 1]),), ModelError, "masked"),
        (derive.Gamma(sp.Symbol("n", integer=True), a), ([1, 2, 4],), ModelError, "whole number"),
        (WEIBULL, ([10, 20, 30], [], [], [10, 20, 30]), AccuracyError, "no finite estimate"),
        (WEIBULL, ([10, 20, 30], [5, 8], [], [10, 20, 30, 0, 0]), AccuracyError, "no finite estimate"),
    ],
)
def test_records_that_would_mislead_are_refused(life, records, error, message):
    with pytest.raises(error, match=message):
        fit_lifetimes(life, *records)


def test_one_record_gives_no_resampled_error():
    assert np.isnan(fit_lifetimes(derive.Weibull(2, s), [5], method="rank_x").standard_errors[s])


@pytest.mark.parametrize("unit", [1e-7, 0.3, 1 + 2**-52, 7, 3600, 1e9])
def test_failures_at_entry_are_diagnosed_alike_whatever_the_last_bits(unit):
    failures, censored, entry = (unit * np.array(x) for x in ([10, 20, 30], [5, 8], [10, 20, 30, 0, 0]))
    with pytest.raises(AccuracyError, match=r"no finite estimate.*k goes to infinity"):
        fit_lifetimes(WEIBULL, failures, censored, entry=entry)
