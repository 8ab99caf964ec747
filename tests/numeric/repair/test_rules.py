"""Repairs that leave the item worse, a random alpha, and the rules that users add."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import special

import derive
import numeric
from derive import AgeReduction, Exponential, Gamma, ModelError, RateReduction, RepairModel, Uniform, Weibull
from numeric import AccuracyError, expected_failures, failure_process, simulate

LIFE = Weibull(2, 1)


@dataclass(frozen=True, repr=False)
class Saturating(RepairModel):
    most: float = derive.parameter("positive")

    def repaired_age(self, age, gain):
        return 1 / (1 / (age + gain) + 1 / self.most)


@dataclass(frozen=True, repr=False)
class AnyShare(RepairModel):
    share: float = derive.parameter("nonnegative")

    def repaired_age(self, age, gain):
        return age + self.share * gain


class Geometric(RepairModel):
    def repaired_age(self, age, gain):
        return 0

    def rate_factor(self):
        return 0.8


def plain_histories(following, t, pause=0.0, runs=100_000):
    """The failure times of a Weibull(2, 1) item, by inversion, for `following(age, gain, rng)`."""
    rng, (age, clock), found = np.random.default_rng(5), np.zeros((2, runs)), []
    while clock.min() <= t:
        worked = np.sqrt(age**2 + rng.exponential(size=runs)) - age
        found.append(clock + worked)
        age, clock = following(age, worked, rng), clock + worked + pause
    return np.transpose(found)


@pytest.mark.parametrize(
    ("model", "following", "pause"),
    [
        (AgeReduction(LIFE, 1.3, repair_time=0.3), lambda v, x, rng: 1.3 * (v + x), 0.3),
        (AgeReduction(LIFE, 1.5, kijima=1), lambda v, x, rng: v + 1.5 * x, 0),
        (AgeReduction(LIFE, Uniform(0, 1)), lambda v, x, rng: rng.random(len(v)) * (v + x), 0),
        (AgeReduction(LIFE, Uniform(0, 1), kijima=1), lambda v, x, rng: v + rng.random(len(v)) * x, 0),
        (Saturating(LIFE, 0.7), lambda v, x, rng: 1 / (1 / (v + x) + 1 / 0.7), 0),
    ],
    ids=lambda each: str(each) if isinstance(each, RepairModel) else "",
)
def test_against_a_plain_simulation(model, following, pause):
    counts = (plain_histories(following, 2, pause) <= 2).sum(axis=1)
    error, drawn = counts.std() / len(counts) ** 0.5, simulate(model, 2, runs=20_000, rng=2)
    found = failure_process(model, 2, method="exact", tol=1e-6)
    assert abs(found.value - counts.mean()) < 4 * error
    assert found.variance == pytest.approx(counts.var(), rel=0.03)
    assert abs(found.value - drawn.value) < 4 * drawn.standard_error


def test_kijima_one_above_1_at_an_early_time():
    """With H = t^2 the hazard at time t after a failure at s is 2 (t + (alpha - 1) s). Integrate it twice."""
    t, alpha = 0.05, 3
    found = expected_failures(AgeReduction(LIFE, alpha, kijima=1), t, tol=1e-11).value
    assert found + np.expm1(-(t**2)) == pytest.approx((1 / 2 + (alpha - 1) / 3) * t**4, rel=0.01)


@pytest.mark.parametrize("alpha", [0.7, 1.3])
def test_rate_reduction_with_a_random_repair_time_is_a_chain(alpha):
    rates = {(("up", k), ("down", k)): 2 * alpha**k for k in range(30)}
    chain = derive.MarkovChain(rates | {(("down", k), ("up", k + 1)): 3 for k in range(30)})
    t = np.array([0.4, 2])
    truth = numeric.transient(chain, t)
    found = failure_process(
        RateReduction(Exponential(2), alpha, repair_time=Exponential(3)), t, method="exact"
    )
    tails = np.array([truth.entries["down", k] for k in range(30)])
    down = sum(truth.probability["down", k] for k in range(30))
    assert (abs(found.value - tails.sum(axis=0)) <= found.error).all()
    assert (abs(found.availability - 1 + down) <= found.availability_error).all()
    assert_allclose(found.cdf(np.arange(30)[:, None]), 1 - tails, rtol=0, atol=1e-8)


def test_a_rule_may_change_both_the_age_and_the_rate():
    ours, twin = (
        Geometric(Exponential(2), repair_time=0.2),
        RateReduction(Exponential(2), 0.8, repair_time=0.2),
    )
    assert_allclose(*(expected_failures(each, [0.5, 3]).value for each in (ours, twin)), rtol=1e-8)


@pytest.mark.parametrize("model", [RateReduction(LIFE, 1.1), AgeReduction(LIFE, 1.1)], ids=str)
@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_instant_repairs_that_worsen_have_no_mean(model, method):
    with pytest.raises(AccuracyError, match="give a repair_time"):
        expected_failures(model, 0.5, method=method)


def test_an_item_that_does_not_age_is_not_made_worse_by_age():
    assert expected_failures(AgeReduction(Exponential(2), 1.5), 1.5).value == pytest.approx(3, rel=1e-8)


def test_the_published_equation_above_1():
    found = expected_failures(RateReduction(LIFE, 1.2), 1, method="published")
    assert found.value == pytest.approx(-np.log1p(1.2 * special.expm1(-1)) / 1.2, rel=1e-8)
    for model in RateReduction(LIFE, 1.2), AgeReduction(LIFE, 1.2):
        with pytest.raises(AccuracyError, match="published equation"):
            expected_failures(model, 3, method="published")


def test_a_rule_of_the_users_is_fitted():
    times = plain_histories(lambda v, x, rng: 1 / (1 / (v + x) + 1 / 0.7), 10, runs=100)
    histories, most = [row[row <= 10] for row in times], sp.Symbol("most", positive=True)
    fit = numeric.fit_recurrent(Saturating(LIFE, most), histories, ends=10)
    assert abs(fit.params[most] - 0.7) < 3 * fit.standard_errors[most] < 0.2


def test_a_fit_seeks_alpha_up_to_1_unless_the_rule_is_the_users():
    times = plain_histories(lambda v, x, rng: v + 2 * x, 3, runs=100)
    histories, a = [row[row <= 3] for row in times], sp.Symbol("a", positive=True)
    held, free = (
        numeric.fit_recurrent(each, histories, ends=3)
        for each in (AgeReduction(LIFE, a, 1), AnyShare(LIFE, a))
    )
    assert held.params[a] == 1
    assert abs(free.params[a] - 2) < 3 * free.standard_errors[a] < 0.4
    assert numeric.assess_repair(AnyShare(LIFE, 2), histories, ends=3).p_value > 0.01


def test_a_random_alpha_is_refused_where_the_ages_must_be_known():
    model = AgeReduction(Weibull(sp.Symbol("k", positive=True), 1), Gamma(2, 5))
    with pytest.raises(ModelError, match="alpha = Gamma"):
        numeric.fit_recurrent(model, [[1, 2, 2.5]])
    with pytest.raises(ModelError, match="random"):
        numeric.assess_repair(model, [[1, 2, 2.5]], params={"k": 2})
