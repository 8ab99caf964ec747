"""Discounting, durations, free work, overhauls and delay times."""

import pickle
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

from derive import (
    AgeReduction,
    AgeReplacement,
    BlockReplacement,
    DelayTime,
    Exponential,
    Fixed,
    Gamma,
    Lomax,
    MinimalRepair,
    ModelError,
    OverhaulPolicy,
    PeriodicReplacement,
    Replacement,
    Weibull,
)
from numeric import optimize

x, c, d = sp.symbols("x c d", nonnegative=True)
WORN = Weibull(3, 40)


def overhauls(life, alpha, kijima, costs, **more):
    names = "failure_cost", "overhaul_cost", "replacement_cost"
    return OverhaulPolicy(life, alpha, kijima, **dict(zip(names, costs, strict=True)), **more)


def delays(arising, delay, costs):
    names = "inspection_cost", "defect_cost", "failure_cost"
    return DelayTime(arising, delay, **dict(zip(names, costs, strict=True)))


def test_discounted_age_replacement():
    """The figures are from mpmath, at 25 digits."""
    policy = AgeReplacement(WORN, 1, 5, discount=0.04)
    best = optimize(policy)
    assert_allclose([best.at, best.cost], [22.307741971414284, 0.053306628474349714], rtol=1e-11)
    assert_allclose(
        best.present_value([0, 15, 30]),
        [1.3326657118587428, 2.1578695553277245, 2.3326657118587428],
        rtol=1e-11,
    )
    assert best.cost_at(np.inf) / 0.04 == pytest.approx(1.8766700646299435, rel=1e-11)
    assert float(policy.present_value(best.at, 15)) == pytest.approx(2.1578695553277245, rel=1e-11)
    assert pickle.loads(pickle.dumps(best)).present_value(15) == best.present_value(15)


def test_the_present_value_of_an_aged_item_by_simulation():
    best = optimize(AgeReplacement(WORN, 1, 5, discount=0.04, preventive_time=2, failure_time=6))
    rng, runs = np.random.default_rng(1), 200_000
    clock, total, age = np.zeros(runs), np.zeros(runs), 15.0
    for _ in range(25):
        end = np.minimum(40 * ((age / 40) ** 3 + rng.exponential(size=runs)) ** (1 / 3), best.at)
        clock += end - age
        total += np.where(end < best.at, 5, 1) * np.exp(-0.04 * clock)
        clock, age = clock + np.where(end < best.at, 6, 2), 0.0
    assert abs(total.mean() - best.present_value(15)) < 4 * total.std() / runs**0.5


@pytest.mark.parametrize(
    "policy",
    [
        AgeReplacement(WORN, 1, 5, discount=d),
        BlockReplacement(WORN, 1, 5, discount=d),
        PeriodicReplacement(MinimalRepair(WORN), 1, 5, discount=d),
        overhauls(WORN, 0.3, 1, (5, 1, 10), discount=d),
        overhauls(WORN, 0.5, 2, (5, 1, 100), discount=d),
    ],
    ids=lambda policy: type(policy).__name__,
)
def test_a_discount_may_be_zero_or_nearly(policy):
    plain, swept = optimize(replace(policy, discount=0)), optimize(policy, {d: [0, 1e-10]})
    assert_allclose([swept.at, swept.cost], [[plain.at] * 2, [plain.cost] * 2], rtol=1e-6)


def test_discounted_blocks_of_an_erlang_life():
    """The intensity is (1 - exp(-2 t)) / 2, and an aged item is in either phase."""
    best = optimize(BlockReplacement(Gamma(2, 1), 1, 10, discount=0.3))

    def value(period, start=0, then=None):
        late = start / (1 + start)
        rates = {0.3: 0.5, 2.3: late - 0.5}
        count = sum(-weight * mp.expm1(-rate * (period - start)) / rate for rate, weight in rates.items())
        worth = mp.exp(-0.3 * (period - start))
        return (10 * count + worth) / (1 - worth) if then is None else 10 * count + worth * (1 + then)

    at = mp.findroot(lambda period: mp.diff(value, period), (0.3, 1.2), solver="anderson", tol=1e-24)
    right = [at, value(at), value(at, 0.4, value(at)), 10 / (1.3**2 - 1)]
    found = [best.at, *best.present_value([0, 0.4]), best.cost_at(np.inf) / 0.3]
    assert_allclose(found, np.array(right, dtype=float), rtol=1e-8)


def test_durations_and_availability():
    best = optimize(AgeReplacement(WORN, preventive_time=1, failure_time=5, objective="availability"))
    priced = optimize(AgeReplacement(WORN, 1, 5))
    assert_allclose([best.at, best.figures["availability"]], [priced.at, 1 / (1 + priced.cost)], rtol=1e-11)
    assert best.cost_at(0) == 1 and best.cost + best.figures["availability"] == pytest.approx(1, rel=1e-14)
    grid = np.linspace(0, 150, 300_001)
    sf = np.exp(-((grid / 40) ** 3))
    costs = (5 - 4 * sf) / (integrate.cumulative_trapezoid(sf, grid, initial=0) + 9 - 6 * sf)
    timed = optimize(AgeReplacement(WORN, 1, 5, preventive_time=3, failure_time=9))
    assert timed.cost == pytest.approx(costs.min(), rel=1e-9)


@pytest.mark.parametrize("model", [MinimalRepair(WORN), Replacement(WORN), AgeReduction(WORN, 0.5, kijima=1)])
def test_the_most_available_period_is_the_cheapest_at_the_durations(model):
    best = optimize(PeriodicReplacement(model, preventive_time=1, failure_time=5, objective="availability"))
    priced = optimize(PeriodicReplacement(model, 1, 5))
    assert_allclose([best.at, best.cost], [priced.at, priced.cost / (1 + priced.cost)], rtol=1e-8)


def test_work_that_is_free():
    free = optimize(AgeReplacement(Weibull(c, 2), 0, 5), {c: [0.5, 1, 2]})
    assert free.at.tolist() == [np.inf, np.inf, 0]
    assert_allclose(free.cost, [5 / 4, 5 / 2, 0], rtol=1e-12)
    assert optimize(BlockReplacement(WORN, 0, 5)).at == 0
    assert optimize(PeriodicReplacement(MinimalRepair(WORN), 1, 0)).cost == 0
    assert optimize(delays(Weibull(2, 100), Exponential(0.05), (0, 200, 1000))).cost == pytest.approx(
        200 / float(Weibull(2, 100).mean()), rel=1e-12
    )


def test_overhauls_against_mpmath():
    policy = overhauls(Weibull(2.5, 1000), 0.3, 1, (100, 40, 1000))
    best = optimize(policy)
    assert best.decision == "overhaul every 585.28, and replace after 7 intervals"
    assert_allclose([best.at, best.cost], [585.2800174270816, 0.5044390487411065], rtol=1e-10)
    sixth = replace(policy, intervals=6)
    assert_allclose([optimize(sixth).at, float(sixth.closed_form())], 658.0704844546226, rtol=1e-10)
    formula = policy.cost(best.at)
    assert float(formula.subs(*formula.free_symbols, 7).doit()) == pytest.approx(best.cost, rel=1e-12)


def test_never_replacing_wins_past_a_false_minimum():
    policy = overhauls(Weibull(3, 10), 0.8, 2, (5, 1, 10))
    best = optimize(policy)
    assert best.choices == {"intervals": np.inf}
    assert_allclose([best.at, best.cost], [1.1791165134163655, 1.272138913273217], rtol=1e-10)
    costs = [optimize(replace(policy, intervals=n)).cost for n in (2, 3, 4, 300)]
    assert costs[0] > costs[1] < costs[2]
    assert_allclose(costs[1::2], [1.475902961430574, 1.287773275325809], rtol=1e-12)


@settings(max_examples=8)
@given(st.floats(1.3, 5), st.floats(0.02, 0.95), st.sampled_from([1, 2]), st.floats(0.5, 3), st.floats(-4, 4))
def test_no_number_of_intervals_beats_the_chosen_one(shape, alpha, kijima, dearer, unit):
    """For a Weibull life the best interval at each number has a closed form."""
    n = np.arange(1, 200_001)
    ages = alpha * (n - 1) if kijima == 1 else alpha * (1 - alpha ** (n - 1)) / (1 - alpha)
    multiple, work = np.cumsum((ages + 1) ** shape - ages**shape), n - 1 + 10**dearer
    costs = work * shape / (shape - 1) / n / (work / (3 * multiple * (shape - 1))) ** (1 / shape)
    best = optimize(overhauls(Weibull(shape, 10**unit), alpha, kijima, (3, 1, 10**dearer)))
    number = best.choices["intervals"]
    assert best.cost * 10**unit <= costs.min() * (1 + 1e-11)
    assert best.cost * 10**unit == pytest.approx(
        costs[int(min(number, n[-1])) - 1], rel=1e-2 if number == np.inf else 1e-10
    )


@pytest.mark.parametrize(("kijima", "intervals"), [(1, 4), (2, 4), (2, np.inf)])
def test_discounted_overhauls_against_quadrature(kijima, intervals):
    policy = overhauls(Weibull(2.5, 10), 0.4, kijima, (5, 1, 10), discount=0.1, intervals=intervals)
    best = optimize(policy)

    def value(interval, since=0):
        total, age = 0, 0
        for k in range(int(min(intervals, 150))):
            start = min(max(since - k * interval, 0), interval)
            rate = lambda t, v=age: 0.25 * ((v + t) / 10) ** 1.5 * np.exp(-0.1 * t)  # noqa: E731
            work = (10 if k + 1 == intervals else 1) * np.exp(-0.1 * interval) * ((k + 1) * interval >= since)
            total += np.exp(-0.1 * (k * interval - since)) * (
                5 * integrate.quad(rate, start, interval)[0] + work
            )
            age = age + 0.4 * interval if kijima == 1 else 0.4 * (age + interval)
        again = np.exp(-0.1 * (intervals * interval - since))
        return total + again * value(interval) if since else total / (1 - again)

    assert_allclose(
        best.present_value([0, 1.5 * best.at]), [value(best.at), value(best.at, 1.5 * best.at)], rtol=1e-8
    )
    assert value(best.at * 0.999) > value(best.at) < value(best.at * 1.001)


def test_delay_times_against_mpmath():
    plant = optimize(delays(0.2, Weibull(1.5, 30), (200, 50, 500)))
    right = [14.059980927870239, 34.701784057364975, 0.32734802829093484, 43.685357168132164]
    assert_allclose(
        [plant.at, plant.cost, plant.figures["failures"] * plant.at, plant.cost_at(30)], right, rtol=1e-11
    )
    one = optimize(delays(Weibull(2, 100), Exponential(0.05), (15, 200, 1000)))
    found = [one.at, one.figures["share of defects that fail"], one.figures["mean cycle"]]
    assert_allclose(found, [10.5302579368161, 0.22255381427464968, 93.0737688307688], rtol=1e-9)
    assert_allclose([one.cost, one.cost_at(30)], [5.4628152492693935, 6.41568333248198], rtol=1e-12)


def test_a_component_with_exponential_lives_has_a_closed_form():
    policy = delays(Exponential(0.01), Exponential(0.2), (1, 20, 300))
    at = [1e-3, 0.5, 7, 400]
    assert_allclose(
        optimize(policy).cost_at(at), [float(policy.cost(x).evalf(30, subs={x: t})) for t in at], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("arising", "draw", "delay", "lag"),
    [
        (Weibull(12, 10), lambda e: 10 * e ** (1 / 12), Weibull(0.6, 2), lambda e: 2 * e ** (1 / 0.6)),
        (Lomax(3, 20), lambda e: 20 * np.expm1(e / 3), Fixed(1.5), lambda e: 1.5 + 0 * e),
    ],
)
def test_a_component_by_simulation(arising, draw, delay, lag):
    best = optimize(delays(arising, delay, (1, 5, 60)))
    defect, late = (
        f(e)
        for f, e in zip((draw, lag), np.random.default_rng(2).exponential(size=(2, 400_000)), strict=True)
    )
    assert best.cost <= best.cost_at(np.geomspace(0.3, 30, 40)).min()
    for interval in best.at, 4.0:
        rounds = np.ceil(defect / interval)
        fails, length = defect + late <= rounds * interval, np.minimum(defect + late, rounds * interval)
        excess = rounds + np.where(fails, 59, 5) - best.cost_at(interval) * length
        assert abs(excess.mean()) < 4 * excess.std() / len(excess) ** 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AgeReplacement(WORN, 1, 5, discount=-0.1), "discount = -0.1"),
        (lambda: AgeReplacement(WORN, 1), "failure_cost: is required"),
        (lambda: AgeReplacement(WORN, objective="availability"), "needs a preventive_time"),
        (lambda: AgeReplacement(WORN, failure_time=1, discount=1, objective="availability"), "must be 0"),
        (lambda: BlockReplacement(WORN, 1, 5, failure_time=1, discount=1), "repair_time"),
        (lambda: PeriodicReplacement(MinimalRepair(WORN, repair_time=1), 1, 5, failure_time=1), "have none"),
        (lambda: AgeReplacement(WORN, 1, 5).present_value(3), "discount = 0"),
        (lambda: optimize(AgeReplacement(WORN, 1, 5)).present_value(), "discount = 0"),
        (lambda: overhauls(WORN, 1.5, 1, (1, 1, 1)), "alpha = 1.5"),
        (lambda: overhauls(WORN, 0.5, 1, (1, 1, 1), intervals=2.5), "intervals = 2.5"),
        (lambda: optimize(overhauls(WORN, 0.5, 1, (1, 0, 1))), "overhaul_cost = 0"),
        (lambda: delays(-1, WORN, (1, 1, 1)), "arising = -1"),
        (lambda: delays(1, 30, (1, 1, 1)), "delay = 30"),
        (lambda: optimize(delays(Lomax(1, 1), WORN, (1, 1, 1))), "finite mean"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
