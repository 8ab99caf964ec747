import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import derive
from derive import ModelError
from numeric import AccuracyError, fit_panel, fit_recurrent, mean_cumulative

a, b, c, k, s = sp.symbols("a b c k s", positive=True)
WEIBULL, PAUSE = derive.Weibull(k, s), {"repair_time": 2, "idle_aging": 0.5}

# Each model, with the age and the hazard's factor after a run x and a gain g under repair, and the true a.
MODELS = {
    "minimal": (derive.MinimalRepair(WEIBULL, **PAUSE), lambda v, x, g, a: (v + x + g, 1), None),
    "replacement": (derive.Replacement(WEIBULL, **PAUSE), lambda v, x, g, a: (0, 1), None),
    "rate": (derive.RateReduction(WEIBULL, a, **PAUSE), lambda v, x, g, a: (v + x + g, a), 0.8),
    "kijima 1": (derive.AgeReduction(WEIBULL, a, 1, **PAUSE), lambda v, x, g, a: (v + a * (x + g), 1), 0.3),
    "kijima 2": (derive.AgeReduction(WEIBULL, a, 2, **PAUSE), lambda v, x, g, a: (a * (v + x + g), 1), 0.6),
    "setback": (derive.AgeSetback(WEIBULL, a, **PAUSE), lambda v, x, g, a: (max(0, v + x + g - a), 1), 25),
}


def simulated(rng, repair, a, units, end, pause=2):
    histories = []
    for _ in range(units):
        now, age, factor, times = 0, 0, 1, []
        while (
            now := now + (run := 50 * ((age / 50) ** 2.5 + rng.exponential() / factor) ** 0.4 - age)
        ) < end:
            times.append(now)
            age, change = repair(age, run, pause / 2, a)
            now, factor = now + pause, factor * change
        histories.append(times)
    return histories


def by_hand(histories, ends, repair, k, s, a=None, pause=2):
    total = 0
    for times, end in zip(histories, ends, strict=True):
        now, age, factor = 0, 0, 1
        for t in times:
            total += math.log(factor * k / s * ((age + t - now) / s) ** (k - 1))
            total -= factor * (((age + t - now) / s) ** k - (age / s) ** k)
            age, change = repair(age, t - now, pause / 2, a)
            now, factor = t + pause, factor * change
        total -= factor * (((age + max((end or 0) - now, 0)) / s) ** k - (age / s) ** k)
    return total


def assert_is_the_maximum(fit, likelihood):
    """Along the axes of the covariance, the likelihood is level, and falls as a unit normal's does."""
    best = np.array(list(fit.params.values()))

    def at(values):
        return likelihood(**{symbol.name: value for symbol, value in zip(fit.symbols, values, strict=True)})

    assert fit.log_likelihood == pytest.approx(at(best), abs=1e-8)
    for axis in 1e-3 * np.linalg.cholesky(fit.covariance).T:
        up, down = at(best + axis), at(best - axis)
        assert abs(up - down) / 2e-3 < 1e-4
        assert (2 * at(best) - up - down) / 1e-6 == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("name", MODELS)
def test_each_repair_model_against_a_likelihood_written_out(name):
    model, repair, truth = MODELS[name]
    histories = [*simulated(np.random.default_rng(1), repair, truth, 12, 250), []]
    ends = [*[None] * 3, *[250] * 9, 20]
    fit = fit_recurrent(model, histories, ends)
    assert_is_the_maximum(fit, lambda **values: by_hand(histories, ends, repair, **values))
    assert fit.log_likelihood > by_hand(histories, ends, repair, 2.5, 50, truth)


def test_minimal_repair_has_crows_closed_form_with_ties_and_in_any_unit():
    histories, end = {"A": [3, 8, 8, 11], "B": [], "C": [5, 12]}, 12
    shape = 6 / sum(math.log(end / t) for times in histories.values() for t in times)
    for unit in 1e-8, 1e8:
        scaled = {name: np.multiply(times, unit) for name, times in histories.items()}
        fit = fit_recurrent(derive.MinimalRepair(WEIBULL), scaled, ends=end * unit)
        assert [fit.params[k], fit.params[s] / unit] == pytest.approx(
            [shape, end / 2 ** (1 / shape)], rel=1e-9
        )


@settings(max_examples=12)
@given(st.sampled_from(["kijima 1", "kijima 2"]), st.sampled_from([0, 0.05, 0.7, 1]), st.integers(0, 99))
def test_no_alpha_on_a_grid_beats_a_kijima_fit(name, alpha, seed):
    repair = MODELS[name][1]
    (times,) = simulated(np.random.default_rng(seed), repair, alpha, 1, 400, pause=0)
    fit = fit_recurrent(derive.AgeReduction(WEIBULL, a, int(name[-1])), times)
    runs, shapes = np.diff(times, prepend=0), np.geomspace(0.3, 20, 400)[:, None]
    for trial in [0, 1, *1 / (1 + np.exp(np.linspace(-8, 8, 40)))]:
        ages = np.array(
            [*itertools.accumulate(runs[:-1], lambda v, x, a=trial: repair(v, x, 0, a)[0], initial=0)]
        )
        exposure = ((ages + runs) ** shapes - ages**shapes).sum(axis=1, keepdims=True)
        heights = np.log(len(runs) / exposure * shapes * (ages + runs) ** (shapes - 1)).sum(axis=1) - len(
            runs
        )
        assert heights.max() <= fit.log_likelihood + 1e-7


def test_repairs_that_do_no_good_put_alpha_on_its_bound():
    times = 100 * np.log1p(np.arange(1, 40))
    fit = fit_recurrent(derive.AgeReduction(WEIBULL, a), times)
    assert fit.at_bound == {a: 1} and fit.confidence_interval(a, method="profile")[1] == 1
    assert fit.params[k] == pytest.approx(39 / np.log(times[-1] / times).sum(), rel=1e-8)


def test_alpha_passes_1_only_if_that_is_asked_for():
    repair = MODELS["kijima 1"][1]
    histories = simulated(np.random.default_rng(1), repair, 4, 25, 90, pause=0)
    model = derive.AgeReduction(derive.Weibull(2.5, 50), a, kijima=1)
    wide = fit_recurrent(model, histories, 90, most_alpha=10)
    assert float(wide.model.alpha) == pytest.approx(4, rel=0.15)
    assert fit_recurrent(model, histories, 90).at_bound == {a: 1}


def test_a_phase_type_life_agrees_with_the_same_gamma():
    histories = simulated(np.random.default_rng(3), MODELS["kijima 2"][1], 0.3, 5, 300)
    lives = derive.PhaseType.erlang(5, b), derive.Gamma(5, b)
    one, other = (fit_recurrent(derive.AgeReduction(life, a), histories, 300) for life in lives)
    assert one.params == pytest.approx(other.params, rel=1e-7)
    assert one.covariance == pytest.approx(other.covariance, rel=1e-4)


def test_recorded_repair_times_and_a_fixed_one_left_free():
    model, repair, _ = MODELS["replacement"]
    histories = simulated(np.random.default_rng(4), repair, None, 3, 400)
    lengths = [np.full(len(times), 2) for times in histories]
    random = derive.Replacement(WEIBULL, repair_time=derive.Exponential(b))
    fit = fit_recurrent(random, histories, 400, repair_times=lengths)
    assert fit.params == pytest.approx({b: 0.5, **fit_recurrent(model, histories, 400).params}, rel=1e-7)
    fit = fit_recurrent(derive.Replacement(derive.Exponential(a), repair_time=c), [10, 13, 30])
    assert fit.at_bound == {c: 3} and fit.params[a] == pytest.approx(3 / 24)


def test_a_fleet_large_enough_to_be_searched_on_a_subsample():
    model, repair, truth = MODELS["kijima 2"]
    histories = simulated(np.random.default_rng(5), repair, truth, 300, 250)
    fit = fit_recurrent(model, histories, 250)
    assert_is_the_maximum(fit, lambda **values: by_hand(histories, [250] * 300, repair, **values))
    _, curve = pickle.loads(pickle.dumps(fit)).plot(Figure().subplots()).lines
    assert curve.get_ydata()[-1] == pytest.approx(np.mean([len(each) for each in histories]), rel=0.02)


@given(st.lists(st.lists(st.integers(1, 9), min_size=1, max_size=5).map(sorted), min_size=2, max_size=6))
def test_the_mean_cumulative_function_against_its_definition(units):
    histories, ends = [each[:-1] for each in units], np.array([each[-1] for each in units])
    found, total, residuals = mean_cumulative(histories, ends), 0, np.zeros(len(units))
    assert found.times.tolist() == sorted({t for times in histories for t in times})
    for t, value, error in zip(found.times, found.value, found.standard_error, strict=True):
        counts, watched = np.array([times.count(t) for times in histories]), ends >= t
        total += counts[watched].mean()
        residuals += watched * (counts - counts[watched].mean()) / watched.sum()
        assert [value, found(t), error**2] == pytest.approx([total, total, residuals @ residuals], abs=1e-12)
    assert found(0) == 0 and math.isnan(found(10))


@pytest.mark.parametrize(
    ("name", "histories", "ends", "message"),
    [
        ("minimal", [[9, 4]], None, "must be in order"),
        ("minimal", [[4, 9]], [8], r"ends\[0\] = 8"),
        ("minimal", [[4], [9]], [10], "list of 2"),
        ("minimal", {"P1": [4, 5]}, None, "'P1'.*during the repair"),
        ("replacement", [[4, 6, 20]], None, "at age 0"),
        ("minimal", [[]], None, "no unit was observed"),
    ],
)
def test_bad_histories_are_named(name, histories, ends, message):
    with pytest.raises(ModelError, match=message):
        fit_recurrent(MODELS[name][0], histories, ends)


CHAIN = derive.MarkovChain({("OK", "D"): a, ("D", "OK"): b, ("D", "F"): c, ("OK", "F"): a / 10})


def inspections(rng, units, gaps):
    rows = []
    for unit in range(units):
        jumps, path = [0.0], ["OK"]
        while path[-1] != "F":
            rate, onward, other = (0.55, 0.5 / 0.55, "D") if path[-1] == "OK" else (0.7, 0.3 / 0.7, "OK")
            jumps.append(jumps[-1] + rng.exponential(1 / rate))
            path.append(other if rng.random() < onward else "F")
        visits = np.cumsum([0, *gaps()])
        rows += [(unit, t, path[np.searchsorted(jumps, t, "right") - 1]) for t in visits[visits < jumps[-1]]]
        rows += [(unit, jumps[-1], "F")] * bool(jumps[-1] < visits[-1])
    return rows


@pytest.mark.parametrize("exact", [(), ["F"]])
def test_a_panel_fit_against_mpmath(exact):
    rng = np.random.default_rng(0)
    rows = inspections(rng, 170, lambda: rng.uniform(0.3, 1.5, 5))

    def likelihood(a, b, c):
        Q = mpmath.matrix([[-1.1 * a, a, a / 10], [b, -b - c, c], [0, 0, 0]])
        rates, V = mpmath.eig(Q)
        rates, V, inverse, Q = (
            np.array(m.tolist() if m is not rates else m, complex) for m in (rates, V, V**-1, Q)
        )
        total = 0
        for (unit, then, first), (other, now, second) in itertools.pairwise(rows):
            if unit == other:
                P = V * np.exp(rates * (now - then)) @ inverse
                total += math.log(
                    (P @ Q if second in exact else P)[*map(CHAIN.states.index, (first, second))].real
                )
        return total

    unit, time, state = zip(*(rows[i] for i in rng.permutation(len(rows))), strict=True)
    fit = fit_panel(CHAIN, unit, time, state, exact_entry=exact)
    assert_is_the_maximum(fit, likelihood)
    seconds = fit_panel(CHAIN, unit, np.multiply(time, 3e7), state, exact_entry=exact)
    assert [3e7 * each for each in seconds.params.values()] == pytest.approx(
        list(fit.params.values()), rel=1e-7
    )
    lines = pickle.loads(pickle.dumps(fit)).plot(Figure().subplots()).lines
    for half in lines[::2], lines[1::2]:
        assert sum(line.get_ydata() for line in half) == pytest.approx(1)


def test_panel_intervals_have_their_nominal_coverage():
    rng, runs, hits = np.random.default_rng(1), 50, 0
    chain = CHAIN.subs({b: 0.3})
    for _ in range(runs):
        fit = fit_panel(chain, *zip(*inspections(rng, 40, lambda: [1] * 5), strict=True), exact_entry="F")
        hits += sum(
            low < true < high
            for (low, high), true in zip(fit.confidence_intervals(0.7).values(), [0.5, 0.4], strict=True)
        )
    assert stats.binomtest(hits, 2 * runs, 0.7).pvalue > 0.01


def test_panel_rates_on_a_bound_at_infinity_and_undetermined():
    chain = derive.MarkovChain({(1, 2): a, (2, 3): b})
    unit, time = [1, 1, 1, 2, 2, 2], [0, 1, 2] * 2
    fit = fit_panel(chain, unit, time, [1, 1, 2, 1, 2, 2])
    assert fit.at_bound == {b: 0} and fit.params[a] == pytest.approx(math.log(3), rel=1e-8)
    with pytest.raises(AccuracyError, match="b goes to infinity"):
        fit_panel(chain, unit, time, [1, 1, 3, 1, 3, 3])
    with pytest.raises(AccuracyError, match="do not determine a"):
        fit_panel(chain, unit, time, [2, 2, 3, 2, 3, 3])


@pytest.mark.parametrize(
    ("unit", "time", "state", "message"),
    [
        ("AA", [0, 1], ["OK", "Dd"], "did you mean 'D'"),
        ("AA", [0, 1], ["F", "OK"], "unit 'A' is in 'F' at 0 and in 'OK' at 1"),
        ("AA", [1, 1], ["OK", "D"], "one state at a time"),
        ("AB", [0, 1], ["OK", "D"], "two times"),
        ("A", [0, 1], ["OK", "D"], "unit has 1 entries"),
        (["A", np.nan], [0, 1], ["OK", "D"], "unit = nan"),
    ],
)
def test_bad_inspections_are_named(unit, time, state, message):
    with pytest.raises(ModelError, match=message):
        fit_panel(CHAIN, list(unit), time, state)


def test_a_panel_needs_no_closed_form():
    chain = derive.MarkovChain({(i, i + 1): a for i in range(210)})
    with pytest.raises(ModelError, match="no such path"):
        fit_panel(chain, [1, 1], [0, 2], [5, 0])


def test_a_timed_state_that_is_left_and_entered_again():
    unit = derive.MarkovChain({("up", "down"): a, ("down", "up"): b})
    fit = fit_panel(unit, [1] * 5, [0, 10, 12, 20, 21], ["up", "down"] * 2 + ["up"], iter(["up", "down"]))
    assert list(fit.params.values()) == pytest.approx([2 / 18, 2 / 3])
    # Failures alone are logged, so each gap is a repair and then a life.
    times = np.random.default_rng(0).exponential([2, 0.1], (300, 2)).sum(axis=1).cumsum()
    records = [1] * 300, times, ["down"] * 300
    with pytest.raises(ModelError, match="may have stayed or entered again"):
        fit_panel(unit.subs({b: 10}), *records, exact_entry=["down"])
    fit, gaps = fit_panel(unit.subs({b: 10}), *records, exact_entry=[True] * 300), np.diff(times)
    assert_is_the_maximum(
        fit, lambda a: np.log(10 * a / (10 - a) * (np.exp(-a * gaps) - np.exp(-10 * gaps))).sum()
    )


def test_a_repair_time_that_is_a_multiple_of_a_symbol():
    histories = [[100, 130, 180, 260], [90, 200, 220, 310]]
    assert fit_recurrent(derive.MinimalRepair(WEIBULL, repair_time=2 * b), histories, 400).params[b] == 10
    with pytest.raises(ModelError, match="linearly with one symbol"):
        fit_recurrent(derive.MinimalRepair(WEIBULL, repair_time=b**2), histories, 400)
