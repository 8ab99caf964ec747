import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

import derive
from derive import ModelError
from numeric import AccuracyError, fit_lifetimes, fit_recurrent, mean_cumulative

a, k, m, s, x = sp.symbols("a k m s x", positive=True)
b0, b1, c, g, z = sp.symbols("b0 b1 c g z")
ACCELERATED = derive.Weibull(k, sp.exp(b0 + b1 * z))
RNG = np.random.default_rng(0)
Z = RNG.uniform(1, 3, 60)
TIMES = np.exp(2 + 0.8 * Z) * RNG.weibull(2, 60)


def weibull_regression(times, design, failed=None):
    """The greatest log-likelihood, by Newton's method in the coordinates where it is concave."""
    failed = np.ones(len(times)) if failed is None else failed
    columns, point = np.column_stack([np.log(times), design]), np.append(1.0, np.zeros(design.shape[1]))
    point[1] = -np.log(times.mean())
    for _ in range(40):
        spent, first = np.exp(columns @ point), np.eye(len(point))[0] * failed.sum() / point[0]
        information = columns.T * spent @ columns + np.diag(first) / point[0]
        point += np.linalg.solve(information, (failed - spent) @ columns + first)
    return failed @ (np.log(point[0] / times) + columns @ point) - spent.sum(), point


BEST, POINT = weibull_regression(TIMES, np.column_stack([np.ones(60), Z]))


@settings(max_examples=12)
@given(st.floats(-12, 12), st.sampled_from([0, -50, 2020]), st.floats(-8, 8))
def test_a_regression_is_the_same_for_a_covariate_of_any_size(log_size, offset, log_unit):
    size, unit = 10**log_size, 10**log_unit
    fit = fit_lifetimes(ACCELERATED, unit * TIMES, covariates={"z": size * (Z + offset)})
    assert fit.log_likelihood + 60 * np.log(unit) == pytest.approx(BEST, abs=1e-8)
    assert fit.params[b1] * size == pytest.approx(-POINT[2] / POINT[0], rel=1e-7)


@pytest.mark.parametrize(
    ("life", "column"),
    [
        (derive.Distribution.from_hazard(k / s * (x / s) ** (k - 1) * sp.exp(b1 * z), x), Z + 200),
        (derive.Distribution.from_sf(sp.exp(-((x / sp.exp(b0 + b1 * z)) ** k)), x), 1e6 * Z),
        (derive.Weibull(k, s * sp.exp(a / (8.617e-5 * (z + 273.15)))), 1 / (8.617e-5 * (Z + 25)) - 273.15),
        (derive.Weibull(k, (s / z) ** a), 1e4 * np.exp(-Z / 9)),
        (derive.Weibull(k, s * m**z), Z),
    ],
    ids=["proportional hazards", "own formula", "arrhenius", "inverse power", "factor"],
)
def test_each_way_to_write_it_reaches_the_same_maximum(life, column):
    assert fit_lifetimes(life, TIMES, covariates={z: column}).log_likelihood == pytest.approx(BEST, abs=1e-8)


def test_a_lognormal_regression_is_least_squares():
    fit = fit_lifetimes(derive.Lognormal(b0 + b1 * z, s), TIMES, covariates={z: 1e5 + Z})
    line = stats.linregress(1e5 + Z, np.log(TIMES))
    assert [fit.params[b0], fit.params[b1]] == pytest.approx([line.intercept, line.slope], rel=1e-7)
    errors = np.sqrt(58 / 60) * np.array([line.intercept_stderr, line.stderr])
    assert [fit.standard_errors[b0], fit.standard_errors[b1]] == pytest.approx(errors, rel=1e-5)
    reach = np.sqrt(60 * np.expm1(stats.chi2.ppf(0.95, 1) / 60)) * errors[0]
    ends = pickle.loads(pickle.dumps(fit)).confidence_interval(b0, method="profile")
    assert ends == pytest.approx([line.intercept - reach, line.intercept + reach], rel=1e-5)


def test_covariates_follow_every_kind_of_record():
    spans, entry = np.column_stack([0.8 * TIMES, 1.3 * TIMES])[40:50], TIMES / 3 * (np.arange(60) < 40)
    counts = np.arange(60) % 3
    records = {"left_censored": TIMES[50:], "counts": counts, "covariates": {z: Z}}
    fit = fit_lifetimes(ACCELERATED, TIMES[:30], TIMES[30:40], spans, entry, **records)

    def likelihood(point):
        law = stats.weibull_min(point[2], scale=np.exp(point[0] + point[1] * Z))
        kinds = law.pdf(TIMES), law.sf(TIMES), law.sf(0.8 * TIMES) - law.sf(1.3 * TIMES), law.cdf(TIMES)
        return counts @ np.log(np.choose(np.repeat(range(4), [30, 10, 10, 10]), kinds) / law.sf(entry))

    best = np.array([*fit.params.values()])
    assert fit.log_likelihood == pytest.approx(likelihood(best), abs=1e-9)
    assert abs(optimize.approx_fprime(best, likelihood)).max() < 1e-4
    steps, curve = fit.plot(Figure().subplots()).lines
    assert curve.get_ydata() == pytest.approx(np.exp(-curve.get_xdata())) and steps.get_ydata()[0] == 1


def test_many_rows_are_searched_on_a_sketch():
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(6000), rng.normal(size=6000), np.arange(6000) < 3])
    times = np.exp(design @ [1, 0.5, 1]) * rng.weibull(1.5, 6000)
    life = derive.Weibull(k, sp.exp(b0 + b1 * z + c * g))
    fit = fit_lifetimes(life, times, covariates={z: design[:, 1], g: design[:, 2]})
    assert fit.log_likelihood == pytest.approx(weibull_regression(times, design)[0], abs=1e-8)


@pytest.mark.parametrize("rate", [a * sp.exp(c * g), a * m**g, a + c * g])
def test_categories_become_contrasts(rate):
    makers = np.array(["B", "A", "C"] * 20)
    fit = fit_lifetimes(derive.Exponential(rate), TIMES, covariates={g: makers})
    assert fit.covariates == {g: ("A", "B", "C")} and [str(each)[1:] for each in fit.symbols] == [
        "",
        "_B",
        "_C",
    ]
    for maker in "ABC":
        own = 1 / TIMES[makers == maker].mean()
        assert float(fit.model_at({g: maker}).rate) == pytest.approx(own, rel=1e-8)
    ends = own * np.exp(stats.norm.ppf([0.025, 0.975]) / np.sqrt(20))
    if not rate.is_Add:
        assert fit.confidence_interval(rate, covariates={"g": "C"}) == pytest.approx(ends, rel=1e-5)
    with pytest.raises(ModelError, match="g is a covariate"):
        fit.confidence_interval(rate)
    with pytest.raises(ModelError, match="'D': is not in the records"):
        fit.model_at({g: "D"})


def test_a_category_with_no_failure_is_named():
    with pytest.raises(AccuracyError, match=r"as c_B goes to -infinity$"):
        fit_lifetimes(derive.Exponential(a * sp.exp(c * g)), [1, 2, 3], [4, 5], covariates={g: list("AAABB")})


@pytest.mark.parametrize(
    ("life", "twin"),
    [
        (derive.PhaseType.erlang(3, a * sp.exp(b1 * z)), derive.Gamma(3, a * sp.exp(b1 * z))),
        (
            derive.Distribution.from_hazard(a * sp.exp(b1 * z) * sp.sqrt(x**2 + sp.exp(-1000 - x**3)), x),
            derive.Weibull(2, s * sp.exp(b1 * z)),
        ),
    ],
)
def test_lives_with_no_formula_take_covariates(life, twin):
    one, other = (
        fit_lifetimes(each, TIMES[:12], TIMES[12:15], covariates={z: Z[:15]}) for each in (life, twin)
    )
    assert one.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-8)


@pytest.mark.parametrize(
    ("life", "covariates", "message"),
    [
        (ACCELERATED, {z: [1, 2]}, "needs 3 values, one for each record"),
        (ACCELERATED, {z: [1, np.nan, 2]}, "nan"),
        (ACCELERATED, {z: ["A", None, "B"]}, "none missing"),
        (ACCELERATED, {z: ["A", 2.5, "B"]}, "all numbers or all categories"),
        (ACCELERATED, {z: ["A"] * 3}, "1 categories"),
        (ACCELERATED, {"zz": [1, 2, 3]}, "did you mean 'z'"),
        (ACCELERATED, [1, 2, 3], "must map symbols"),
        (derive.Weibull(k, s * z), {z: list("ABA")}, r"as b\*z"),
        (derive.Weibull(k, s / z**a), {z: [1, 0, 2]}, "z = 0, where"),
    ],
)
def test_bad_covariates_are_named(life, covariates, message):
    with pytest.raises(ModelError, match=message):
        fit_lifetimes(life, [1, 2, 3], covariates=covariates)


def test_a_covariate_that_never_varies_determines_nothing():
    with pytest.raises(AccuracyError, match=r"do not determine.*b1"):
        fit_lifetimes(ACCELERATED, TIMES, covariates={z: [20.1] * 60})


def fleet(alpha):
    rng, histories = np.random.default_rng(2), []
    for load in Z[:15]:
        scale, age, times = np.exp(2 + 0.3 * load), 0, [0]
        while times[-1] < 60:
            run = scale * ((age / scale) ** 2.5 + rng.exponential()) ** 0.4 - age
            times, age = [*times, times[-1] + run], alpha * (age + run)
        histories.append(times[1:-1])
    return histories


def test_minimal_repair_from_a_late_entry_is_a_truncated_sample():
    histories, entry = fleet(1), np.linspace(0, 40, 15)
    seen = [[t for t in times if t > began] for times, began in zip(histories, entry, strict=True)]
    rows = [
        (since, until, until < 60, load)
        for times, began, load in zip(seen, entry, Z, strict=False)
        for since, until in zip([began, *times], [*times, 60], strict=True)
    ]
    since, until, failed, load = np.array(sorted(rows, key=lambda row: -int(row[2]))).T
    twin = fit_lifetimes(
        ACCELERATED, until[failed > 0], until[failed == 0], entry=since, covariates={z: load}
    )
    for each in histories, seen:
        fit = fit_recurrent(derive.MinimalRepair(ACCELERATED), each, 60, entry=entry, covariates={z: Z[:15]})
        assert fit.params == pytest.approx(twin.params, rel=1e-7) and fit.observations == len(rows)
    steps, curve = fit.plot(Figure().subplots()).lines
    assert curve.get_ydata()[-1] == pytest.approx(steps.get_ydata()[-1], rel=0.1)


def test_failures_before_entry_set_the_age_and_are_not_counted():
    histories, model = dict(enumerate(fleet(0.5))), derive.AgeReduction(ACCELERATED, a * sp.exp(c * z))
    columns = {z: dict(reversed(list(enumerate(Z[:15]))))}
    late = fit_recurrent(model, histories, 60, entry=25, covariates=columns)

    def likelihood(point):
        total, (alpha, first, slope, change, shape) = 0, point
        for times, load in zip(histories.values(), Z, strict=False):
            law, age = stats.weibull_min(shape, scale=np.exp(first + slope * load)), 0
            since = np.array([0, *times])
            starts = [age, *(age := alpha * np.exp(change * load) * (age + run) for run in np.diff(since))]
            until = np.array([*times, 60])
            ends, seen = starts + until - since, until > 25
            terms = np.where(until < 60, law.logpdf(ends), law.logsf(ends))
            total += (terms - law.logsf(starts + np.maximum(25 - since, 0)))[seen].sum()
        return total

    best = np.array([*late.params.values()])
    assert late.log_likelihood == pytest.approx(likelihood(best), abs=1e-9)
    assert abs(optimize.approx_fprime(best, likelihood)).max() < 1e-3


@given(st.lists(st.lists(st.integers(1, 9), min_size=2, max_size=5, unique=True), min_size=2, max_size=5))
def test_the_mean_cumulative_function_counts_a_unit_from_its_entry(units):
    entry, ends = np.array([(min(each), max(each)) for each in units]).T
    found, total, residuals = mean_cumulative([sorted(each) for each in units], ends, entry=entry), 0, 0
    for t, value, error in zip(found.times, found.value, found.standard_error, strict=True):
        counts, watched = np.array([t in each for each in units]), (entry < t) & (ends >= t)
        total += counts[watched].mean()
        residuals = residuals + watched * (counts - counts[watched].mean()) / watched.sum()
        assert [value, error**2] == pytest.approx([total, residuals @ residuals], abs=1e-12)
