"""From each paper's data to its decision, against calculations that use none of our solvers."""

import itertools
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import optimize, stats

import derive
import numeric
from derive import ModelError, papers
from numeric.papers.hamidi import histories

N, n, x, k, s, rho, T = sp.symbols("N n x k s rho T", positive=True)
LIVES = derive.Gamma(7, 0.1), derive.Exponential(0.5), derive.Exponential(2)
PROFITS = [1000, -300, -500]


def test_hamidis_deviations_reach_the_count():
    model = derive.RateReduction(derive.Weibull(k, s), 0.8, repair_time=1, idle_aging=0.1)
    band = numeric.propagate(
        numeric.expected_failures,
        model,
        {k: (1.5, 0.12), s: (146, 12)},
        730,
        draws=32,
        tol=1e-4,
        progress=False,
    )
    draws = np.random.default_rng(1).standard_exponential((18, 4000))
    counts = [
        (histories(*pair, 0.8, draws) <= 730).sum(axis=0).mean()
        for pair in zip(band.draws[k], band.draws[s], strict=True)
    ]
    assert band.collect() == pytest.approx(counts, abs=0.1)  # four standard errors
    assert [band.draws[k].std(), band.draws[s].std()] == pytest.approx([0.12, 12], rel=0.1)


@pytest.mark.parametrize(
    ("w", "v", "beta"), [(x**2, 0, 36), (x**5, 0, 36), (x, 0, 2), (x**1.75 + x**6 / 100, x, 3.5)]
)
def test_lemma_2_applies_to_a_polylog_until_its_rate_reaches_the_ratio_of_costs(w, v, beta):
    y = sp.log(1 + x)
    rate = sp.lambdify(x, sp.log(1 + w / (v + beta)).subs(x, y).diff(x))
    peak = rate(np.geomspace(1e-9, 1e4, 100_001)).max()
    repair = derive.PolyLogPQ(w, v, beta, x)
    above, below = (derive.RepairLimit(repair, 100 * peak * ratio, 100) for ratio in (1 + 1e-6, 1 - 1e-6))
    assert (above.extreme_case(), below.extreme_case()) == ((1, 0), None)


def test_lemma_2_does_not_decide_an_unbounded_or_unknown_polylog():
    assert derive.RepairLimit(derive.PolyLogPQ(sp.sqrt(x), 0, 36, x), 1e9, 1).extreme_case() is None
    assert derive.RepairLimit(derive.PolyLogPQ(x**2, 0, s, x), 8, 100).extreme_case() is None
    assert derive.RepairLimit(derive.PolyLogPQ(x**2, 0, 36, x), s, 100).extreme_case() is None


def test_the_rail_estimators_recover_the_long_run_of_a_line():
    known = {"q1": 0.5, "q2": 0.6, "q3": 0.8, "interval": 300, "sigma": 2e-3}
    run = numeric.long_run(papers.rail_line(mu=2e-6, shock=0, **known))
    moves = run.detections
    counts = (
        moves["D1u", "D1d"],
        moves["D2u", "OK"],
        moves["D2d", "OK"] + moves["OK*", "OK"],
        2 * moves["F1", "OK"],
    )
    pi, psi, _ = papers.rail_estimates(*(1e6 * each for each in counts), 1e6, 2e6, **known)
    for state in "D1u", "D1d", "D2u", "F1":
        assert [float(pi[state]), float(psi[state])] == pytest.approx(
            [run.before[state], run.after[state]], rel=1e-10
        )


def test_the_iteration_gives_its_distributions_beside_the_four_rates():
    rates = pickle.loads(
        pickle.dumps(numeric.papers.rail_rates(331, 449, 20, 249, 8 * 365e3, 9.4 * 365e3, shocks=81))
    )
    assert list(rates) == ["mu", "omega", "sigma", "nu"] and papers.rail_line(**rates, shock=rates.shock)
    assert rates.shock == pytest.approx(81 / (9.4 * 537 * 365e3))
    assert rates.pi["D1d"] == pytest.approx(331 / (8 * 365e3) * np.expm1(rates["sigma"] * 537))
    assert rates.psi["D1d"] == pytest.approx(rates.pi["D1d"] + 0.4 * rates.pi["D1u"])


def long_run_cost(rates, moves, costs, interval):
    """The cost of an interval, which a last column of Q adds up, and the distribution at its end."""
    size = len(costs)
    Q, R = mpmath.zeros(size + 1), np.eye(size)
    for (a, b), rate in rates.items():
        Q[a, b], Q[a, a] = rate, Q[a, a] - rate
    for state, cost in enumerate(costs):
        Q[state, size] = cost
    for (a, b), chance in moves.items():
        R[a, a], R[a, b] = 1 - chance, chance
    assert np.isfinite(interval)
    P = np.array(mpmath.expm(Q * interval).tolist(), dtype=float)[:size]
    after = np.linalg.matrix_power(P[:, :size] @ R, 2**14)[0]
    return after @ P[:, size], after @ P[:, :size]


def test_the_interval_and_rho_are_chosen_together():
    line, breaks = papers.rail_line(shock=0, interval=T, rho=rho), {("D2u", "F1"): 2e5, ("D2d", "F1"): 2e5}
    policy = derive.InspectionPolicy(line, 3, breaks, {"F1": 100, "D1d": 500 * rho, "D2d": 500 * rho})
    best = numeric.optimize(policy, choose={rho: (0, 0.1)})

    def cost(interval, extra):
        rates = {
            (0, 1): 5.9e-7,
            (1, 3): 1.6e-3,
            (2, 4): 9.2e-4,
            (3, 5): 9.3e-4,
            (4, 5): 9.3e-4,
            (4, 6): extra,
        }
        moves = {(1, 2): 0.4, (3, 0): 0.7, (4, 0): 0.9, (5, 0): 1, (6, 0): 1}
        spent, before = long_run_cost(rates, moves, [0, 0, 500 * extra, 0, 500 * extra, 100, 0], interval)
        return (3 + spent + 2e5 * before[5]) / interval

    at, extra = float(best.at), float(best.choices[rho])
    assert best.cost == pytest.approx(cost(at, extra), rel=1e-8) and 0 < extra < 0.1
    assert all(cost(at * a, extra * b) > best.cost for a, b in [(1.02, 1), (0.98, 1), (1, 1.05), (1, 0.95)])


def strategy_cost(repaired, interval, wear, mending, inspection, repairs, conditions):
    """The thesis's nine states, counted from 0."""
    pairs = (0, 1), (1, 4), (3, 4), (4, 7), (6, 7), (2, 0), (5, 0), (8, 0)
    rates = dict(zip(pairs, [*np.repeat(wear, [1, 2, 2]), *mending], strict=True))
    moves = {(1, 2 if repaired[0] else 3): 1, (4, 5 if repaired[1] else 6): 1, (7, 8): int(repaired[2])}
    spent, before = long_run_cost(rates, moves, np.repeat([0.0, *conditions], [1, 3, 3, 2]), interval)
    return (inspection + spent + before[[1, 4, 7]] @ np.multiply(repairs, repaired)) / interval


@pytest.mark.parametrize(
    ("repairs", "conditions", "strategy"),
    [([5.0, 20, 100], [0, 10, 200], 1), ([60.0, 60, 100], [0, 0, 50], 2), ([30.0, 35, 25], [0, 0, 9], 3)],
)
def test_strategy_and_interval_are_chosen_by_cost(repairs, conditions, strategy):
    inputs = [0.3, 0.5, 1], [12, 6, 3], 1, repairs, conditions
    best = numeric.optimize(papers.nine_state_policy(*inputs))
    repaired = tuple(best.choices[name] == "repair" for name in ("good", "poor", "very poor"))
    assert repaired == tuple(level >= strategy for level in (1, 2, 3))
    assert best.cost == pytest.approx(strategy_cost(repaired, float(best.at), *inputs), rel=1e-9)
    for first, ratio in itertools.product((1, 2, 3), (0.5, 0.98, 1.02, 2)):
        assert (
            strategy_cost([level >= first for level in (1, 2, 3)], float(best.at) * ratio, *inputs)
            > best.cost
        )


def test_simulated_series_of_secondary_failures_are_poisson():
    fleet = numeric.simulate(papers.secondary_failures(*LIVES, 2.5, law="poisson"), 1e6, runs=1, rng=1)
    lengths = np.diff(np.flatnonzero(np.asarray(fleet.log["state"]) == "working")) - 2
    expected = np.diff([0, *stats.poisson.cdf(range(8), 2.5), 1]) * len(lengths)
    assert stats.chisquare(np.bincount(np.minimum(lengths, 8)), expected).pvalue > 0.01


@pytest.mark.parametrize("mean", [0, 1e-9, 0.3, 8, 60])
def test_a_poisson_number_has_its_probabilities_and_the_same_profit(mean):
    model = papers.secondary_failures(*LIVES, mean, PROFITS, law="poisson")
    starts = [float(model.jumps.get(("primary", to), 0)) for to in model.states if to != "primary"]
    assert starts == pytest.approx(stats.poisson.pmf(range(len(starts)), mean), rel=1e-12, abs=0)
    times = np.array([70, 2, mean / 2])
    assert numeric.long_run(model).profit == pytest.approx(times @ PROFITS / times.sum(), rel=1e-12)


def test_a_poisson_mean_may_be_a_symbol_within_its_bound():
    model = papers.secondary_failures(*LIVES, n, PROFITS, law="poisson")
    times = np.array([[70, 2, 0], [70, 2, 5]])
    assert numeric.long_run(model, {n: [0, 10]}).profit == pytest.approx(
        times @ PROFITS / times.sum(axis=1), rel=1e-12
    )
    with pytest.raises(ModelError, match="between 0 and 10"):
        numeric.long_run(model, {n: 10.5})
    for formula in model.long_run, lambda: model.mean_time_to("primary"):
        with pytest.raises(ModelError, match="geometric"):
            formula()


@pytest.mark.parametrize(("gain", "alpha"), [(0, 1e-3), (1e-3, 1e-3), (0, 50), (1e-2, -4e-4)])
def test_the_best_outlay_gives_the_most_profit(gain, alpha):
    lives = derive.Gamma(7 + gain * N, 0.1), *LIVES[1:]
    policy = papers.outlay_profit(
        *lives, 2, PROFITS, beta=1 + sp.exp(-N / 200), variable=N, limit=2000, alpha=alpha
    )
    best = numeric.optimize(pickle.loads(pickle.dumps(policy)))

    def profit(outlay):
        times = np.array([70 + 10 * gain * outlay, 2, (1 + np.exp(-outlay / 200)) ** 3 * 2 * 0.5])
        return (times @ PROFITS - outlay - alpha * outlay**2) / times.sum()

    inside = optimize.minimize_scalar(lambda z: -profit(z), bounds=(0, 2000), method="bounded").x
    assert best.at == pytest.approx(max([0, inside, 2000], key=profit), abs=1e-3)
    assert best.figures["profit"] == pytest.approx(profit(best.at), rel=1e-12)
