import pickle
import re

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from derive import (
    PQ,
    AddedRate,
    AgeReduction,
    AgeReplacement,
    BlockReplacement,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Lomax,
    MinimalRepair,
    Mixture,
    ModelError,
    PeriodicReplacement,
    PhaseType,
    PolyLogPQ,
    RateReduction,
    RepairLimit,
    RepairOutlay,
    Weibull,
    check,
)
from numeric import AccuracyError, distribution, expected_failures, optimize

x, k, s, c, R = sp.symbols("x k s c R", positive=True)


@pytest.mark.parametrize(
    ("repair", "rate", "price", "at", "cost", "minima"),
    [
        (PQ(x**2, 0, 36, x), 8, 100, 23.465856099730654, 69.5190861895223, [23.465856099730654]),
        (PQ(x**1.75, 0, 36, x), 10, 100, 0, 100, [11.87088386777706]),
        (PQ(x**1.75, 0, 36, x), 12, 100, 0, 100, []),
        (PQ(x**2, x, 12, x), 6, 60, 12.890231043997916, 39.7786588607765, [12.890231043997916]),
        (PolyLogPQ(x**5, 0, 36, x), 8, 100, 17.320790906824843, 81.09827528464079, [17.320790906824843]),
        (Exponential(2), 1, 1, np.inf, 0.5, []),
        (Exponential(2), 2, 1, 0, 1, []),
        (Lomax(0.5, 1), 1, 1e30, 5e29, 2 * 2**0.5 * 1e15, [5e29]),
        (Weibull(0.9, 1), 900, 1, 1e-30, 1, [1e-30]),
    ],
)
def test_repair_limits(repair, rate, price, at, cost, minima):
    best = optimize(RepairLimit(repair, rate, price))
    assert_allclose([best.at, best.cost, *best.local_minima], [at, cost, *minima], rtol=1e-10)


@given(st.floats(-8, 8), st.floats(-8, 8))
def test_the_units_of_time_and_money_do_not_matter(time, money):
    best = optimize(AgeReplacement(Weibull(2.5, 10**time), 10**money, 5 * 10**money))
    assert best.at == pytest.approx(0.4930469576 * 10**time, rel=1e-9, abs=0)
    assert sum(best.parts.values()) == pytest.approx(best.cost, rel=1e-14)


def test_a_fleet_with_every_kind_of_answer():
    best = optimize(AgeReplacement(Weibull(k, 3), 1, c), {k: [0.8, 1, 2.5], c: [[5], [0.5]]})
    means = np.array([3 * float(mp.gamma(1 + 1 / shape)) for shape in (0.8, 1, 2.5)])
    assert_allclose(best.at, [[np.inf, np.inf, 3 * 0.4930469576], [np.inf] * 3], rtol=1e-9)
    assert_allclose([*best.cost[0, :2], *best.cost[1]], [*5 / means[:2], *0.5 / means], rtol=1e-12)
    assert best.decision[0, 1] == "replace only at failure" and best.local_minima.shape == (2, 3, 1)
    assert optimize(best.policy, {k: [], c: 2}).at.shape == (0,)
    assert pickle.loads(pickle.dumps(best)).cost_at(np.inf).tolist()[1] == best.cost[1].tolist()


LIVES = [
    Mixture([Weibull(12, 1), Weibull(25, 4), Lognormal(3, 0.1)], [0.2, 0.3, 0.5]),
    Mixture([Lognormal(0, 0.002), Exponential(0.1)], [0.02, 0.98]),
    Lognormal(0, 0.5),
    Gamma(3, 2),
    PhaseType.coxian([5, 3, 0.1], [1, 0.1]),
    AddedRate(PQ(x**2, 0, 36, x), 0.2, 30),
    Distribution.from_sf(sp.Max(0, 1 - x / 4), x),
    Distribution.from_sf(sp.Piecewise((1, x < 2), (sp.exp(2 - x), True)), x),
]


@pytest.mark.parametrize("life", LIVES, ids=range(len(LIVES)))
def test_no_point_of_a_fine_grid_beats_the_optimum(life):
    grid = np.append(0, np.geomspace(1e-3, 500, 200_001))
    compiled, sf = distribution(life), np.zeros(len(grid))
    sf[grid < compiled.ppf(1 - 1e-14)] = compiled.sf(grid[grid < compiled.ppf(1 - 1e-14)])
    served, sf = np.cumsum(np.diff(grid) * (sf[1:] + sf[:-1]) / 2), sf[1:]
    for policy, costs in [
        (AgeReplacement(life, 1, 3), (3 - 2 * sf) / served),
        (AgeReplacement(life, 1, 60), (60 - 59 * sf) / served),
        (RepairLimit(life, 1, 7), np.append(served + 7 * sf, 7)),
    ]:
        assert optimize(policy).cost == pytest.approx(costs.min(), rel=1e-4)


def test_several_minima_are_listed():
    best = optimize(AgeReplacement(LIVES[0], 1, 3))
    assert len(best.local_minima) == 3 and best.cost == best.local_costs.min()
    assert (best.cost_at(best.local_minima * [[0.999], [1.001]]) > best.local_costs).all()
    assert len(best.plot().lines) == 2


def test_closed_forms_and_lemma_2():
    optimum = RepairLimit(PQ(x**2, 0, s, x), c, R).closed_form()
    assert check(optimum, (R + sp.sqrt(R**2 - s * c**2)) / c)
    assert RepairLimit(PQ(x**2, 0, 36, x), sp.Symbol("plain"), 100).closed_form().subs("plain", 10) == 18
    assert RepairLimit(PQ(x**2, 0, 36, x), 1, 100).extreme_case() is None
    assert RepairLimit(PQ(x**2, 0, 36, x), 20, 100).extreme_case() == (1, 0)
    assert RepairLimit(Exponential(3), 1, 1).extreme_case() == (2, sp.oo)
    assert [RepairLimit(Weibull(2, 1), rate, 1).extreme_case() for rate in (1, 2)] == [(3, sp.oo), (3, 0)]
    age = AgeReplacement(Distribution.abstract(), c, R)
    assert check(age.derivative(x), age.cost(x).diff(x))


def test_pq_distributions():
    life = distribution(PQ(x**k + x, 2 * x, 3, x), {k: 3})
    assert_allclose([life.sf(1e120), life.hazard(1e200), life.cdf(1e200)], [2e-240, 2e-200, 1], rtol=1e-12)
    assert_allclose(life.cdf(life.ppf([1e-12, 0.5])), [1e-12, 0.5], rtol=1e-11)
    mean = mp.quad(lambda u: (2 * u + 3) / (u**3 + 3 * u + 3), [0, 1, mp.inf])
    assert life.moment([1, 2]).tolist() == [pytest.approx(float(mean), rel=1e-10), np.inf]
    assert (
        PQ(x**2, 0, 36, x).mean() == 3 * sp.pi
        and PQ(x**2, x, 1, x).mean() == PolyLogPQ(x**9, 0, 1, x).mean() == sp.oo
    )
    assert check(PQ(x**2, 0, 36, x).curtailed_moment(1, s), 6 * sp.atan(s / 6))


@pytest.mark.parametrize(("family", "top"), [(PQ, 3), (PQ, 3.1), (PQ, sp.pi), (PolyLogPQ, 3)])
def test_a_negative_density_is_located(family, top):
    with pytest.raises(ModelError, match="condition 15") as caught:
        family(x**top + x, 4 * x**2, sp.Rational(1, 3), x)
    at = float(re.search(r"at x = ([\d.]+)", str(caught.value))[1])
    assert family(x**top + x, 4 * x**2, s, x).cdf(x).diff(x).subs({s: 1 / 3, x: at}) < 0


def test_condition_15_is_decided_at_a_double_root():
    """Here it is 9 x^4 + (3 beta - 9) x^2 + beta >= 0, which is a square at beta = 1."""
    assert distribution(PQ(x**3 + x, 9 * x**2, 1, x)).pdf(3**-0.5) < 1e-30
    with pytest.raises(ModelError, match="condition 15"):
        PQ(x**3 + x, 9 * x**2, 1 - sp.Rational(1, 10**30), x)
    with pytest.raises(ModelError, match="condition 15"):
        distribution(PQ(x**3 + x, 9 * x**2, s, x), {s: [2, 0.9]})


def test_the_best_outlay():
    policy = RepairOutlay(1 + sp.exp(-x / 20), x, alpha=0.01, number=4, repair_time=c, limit=50)
    best = optimize(policy, {c: [0.1, 20, 1e4]})
    inside = mp.findroot(lambda n: mp.diff(lambda u: u + u**2 / 100 + 80 * (1 + mp.exp(-u / 20)) ** 3, n), 40)
    assert_allclose(best.at, [0, float(inside), 50], rtol=1e-9)
    assert best.decision[2] == "spend up to the limit"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PQ(x**2 + 1, 0, 1, x), "w = .*positive powers"),
        (lambda: PQ(x**2, -x, 1, x), "v = -x"),
        (lambda: PQ(sp.exp(x), 0, 1, x), "sum of positive powers"),
        (lambda: PQ(x, x**2, 1, x), "lower degree"),
        (lambda: PQ((1 + x) ** 1000 - 1, 0, 1, x), "at most 40 terms"),
        (lambda: PQ(x, 0, 0, x), "beta = 0"),
        (lambda: AgeReplacement(3, 1, 5), "must be a Distribution"),
        (lambda: optimize(Weibull(1, 1)), "must be a policy"),
        (lambda: optimize(RepairOutlay(1 - x, x, 0, 1, 1, 5)), "beta is negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


@pytest.mark.parametrize("unit", [0.01, 1e6])
def test_block_replacement_of_an_erlang_life(unit):
    """M = x / 2 - (1 - exp(-2 x)) / 4, so that (1 + 2 x) exp(-2 x) = 1 - 4 / c, which needs c > 4."""
    best = optimize(BlockReplacement(Gamma(2, 1 / unit), 1, c), {c: [10, 3]})
    inside = float(mp.findroot(lambda u: (1 + 2 * u) * mp.exp(-2 * u) - 0.6, 1))
    assert_allclose(best.at, [inside * unit, np.inf], rtol=1e-9)
    assert_allclose(
        best.figures["failures"] * unit, [-np.expm1(-2 * inside) / 2 - 0.1 / inside, 0.5], rtol=1e-9
    )


def test_periodic_replacement_over_repair_models():
    minimal = PeriodicReplacement(MinimalRepair(Weibull(k, 3)), 2, 1)
    assert_allclose(optimize(minimal, {k: [0.7, 1, 3]}).at, [np.inf, np.inf, 3], rtol=1e-12)
    assert_allclose(optimize(minimal, {k: [0.7, 1, 3]}).cost, [0, 1 / 3, 1], rtol=1e-12)
    assert check(PeriodicReplacement(MinimalRepair(Weibull(2, s)), c, R).closed_form(), s * sp.sqrt(c / R))
    grid = np.linspace(0.05, 8, 400)
    for model in [AgeReduction(Weibull(3, 1), 0.5, kijima=kind, repair_time=0.02) for kind in (1, 2)]:
        best, costs = (
            optimize(PeriodicReplacement(model, 2, 3)),
            (2 + 3 * expected_failures(model, grid).value) / grid,
        )
        assert best.cost <= costs.min() < best.cost * 1.001
    fading = optimize(PeriodicReplacement(RateReduction(Weibull(3, 1), 0.9), 1, 3))
    assert (fading.at, fading.cost, len(fading.local_minima)) == (np.inf, 0, 1)


@pytest.mark.parametrize(
    "model", [MinimalRepair(Weibull(1.02, 1), repair_time=0.0), AgeReduction(Weibull(1.02, 1), 1)]
)
def test_minimal_repair_by_any_name(model):
    assert optimize(PeriodicReplacement(model, 100, 1)).at == pytest.approx(5000 ** (1 / 1.02), rel=1e-9)


def test_condition_15_is_checked_for_each_asset():
    life = PQ(x**3 + c * x, x**2, 36, x)
    assert distribution(life, {c: [1, 130]}).pdf(3).min() > 0
    with pytest.raises(ModelError, match=r"500.*density is negative"):
        distribution(life, {c: [1, 500]})


def test_the_cost_of_never_replacing_waits_for_the_rate_to_settle():
    # Of a nearly fixed life, the intensity still ripples after hundreds of failures.
    model = AgeReduction(Weibull(30, 1), 0.05)
    rng, age, clock = np.random.default_rng(0), np.zeros(2000), 0
    for turn in range(60):
        failed = (age**30 + rng.exponential(size=2000)) ** (1 / 30)
        age, clock = 0.05 * failed, clock + (failed - age).mean() * (turn >= 10)
    best = optimize(PeriodicReplacement(model, 6, 5))
    assert best.at == np.inf and best.cost == pytest.approx(5 * 50 / clock, rel=5e-4)


@pytest.mark.parametrize(
    ("policy", "rival"),
    [
        (BlockReplacement(Mixture([Exponential(1), Weibull(20, 300)], [0.82, 0.18]), 0.05, 5), 255),
        (
            PeriodicReplacement(
                MinimalRepair(Distribution.from_hazard(60 * x / (1 + x**2) + x / 5e5, x)), 1, 1
            ),
            2e4,
        ),
    ],
)
def test_a_minimum_far_beyond_the_early_failures(policy, rival):
    best = optimize(policy)
    assert best.cost < best.cost_at(rival) < best.cost * 1.02


def test_a_closed_form_is_a_minimum_or_says_when():
    limit = RepairLimit(Weibull(k, 1), 1, 5).closed_form()
    assert limit.subs(k, 2) is sp.nan and limit.subs(k, sp.S.Half) == sp.Rational(25, 4)
    for shape in 1.5, 2.5, 3:
        policy = PeriodicReplacement(MinimalRepair(Weibull(shape, 10)), 1, 5)
        assert float(policy.closed_form()) == pytest.approx(optimize(policy).at, rel=1e-12)
    assert PeriodicReplacement(MinimalRepair(Weibull(0.5, 10)), 1, 5).closed_form() is None


def test_symbolic_costs_at_the_ends():
    assert BlockReplacement(Weibull(2, 1), 1, 5).cost(sp.oo) == 10 / sp.sqrt(sp.pi)
    assert PeriodicReplacement(MinimalRepair(Exponential(2)), 1, 5).cost(np.inf) == 10
    assert (
        AgeReplacement(Weibull(2, 1), 1, 5).cost(0) == BlockReplacement(Weibull(2, 1), 1, 5).cost(0) == sp.oo
    )
    assert AgeReplacement(Exponential(2), 1, 5).parts(0)["failure"] == 10
    with pytest.raises(ModelError, match="no formula is known"):
        PeriodicReplacement(AgeReduction(Weibull(2, 1), 0.5), 1, 5).cost(sp.oo)


def test_an_optimum_out_of_reach_is_refused_when_both_ends_cost_without_bound():
    with pytest.raises(AccuracyError, match="may lie beyond"):
        optimize(PeriodicReplacement(AgeReduction(Weibull(1.02, 1), 0.5, kijima=1), 1e6, 1))


def test_a_known_peak_of_the_hazard_gives_the_minima_that_a_full_mesh_does():
    params = {s: np.linspace(0.1, 1.5, 8), c: np.geomspace(1.5, 300, 6)[:, None]}
    known, meshed = (
        optimize(AgeReplacement(life, 1, c), params)
        for life in (Lognormal(0, s), Mixture([Lognormal(0, s)] * 2, [0.5, 0.5]))
    )
    assert_allclose(known.cost, meshed.cost, rtol=1e-9)
    assert 0 < np.isinf(known.at).mean() < 1


@pytest.mark.parametrize("price", [1e-5, 1e-8, 1e-12])
def test_a_block_that_costs_next_to_nothing(price):
    # So early, the count is nearly the cumulative hazard.
    assert optimize(BlockReplacement(Weibull(2.5, 1000), price, 1)).at == pytest.approx(
        1000 * (price / 1.5) ** 0.4, rel=1e-5
    )


def test_a_closed_form_for_fitted_values():
    policy = PeriodicReplacement(MinimalRepair(Weibull(2.718281828459045, 1234.5678901234)), 1.3, 5)
    assert float(policy.closed_form()) == pytest.approx(optimize(policy).at, rel=1e-12)
