import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from derive import AgeReduction, Exponential, ModelError, RateReduction, Replacement, Weibull
from numeric import assess_repair

LIFE = Weibull(2, 2)


def model(kind, alpha=0.7, d=0.1):
    return kind(LIFE, alpha, repair_time=1, idle_aging=d)


def histories(rng, kind, end, units=40):
    """Four failures of each unit, or those up to `end`, with alpha = 0.7, T = 1 and d = 0.1."""
    age, clock, times = np.zeros(units), np.zeros(units), []
    for k in range(12 if end else 4):
        rate = 0.7**k if kind is RateReduction else 1
        failure = np.sqrt(age**2 + 4 * rng.exponential(size=units) / rate)
        times.append(clock + failure - age)
        age, clock = (failure + 0.1) * (1 if kind is RateReduction else 0.7), times[-1] + 1
    return [row[row <= (end or np.inf)] for row in np.transpose(times)]


def test_ages_by_hand():
    found = assess_repair(model(RateReduction, 0.25), {"a": [2, 5.9, 7.8], "b": []}, ends=[7.8, 3])
    assert_allclose(found.ages[0], [2, 5, 6])
    assert_allclose(found.effective_ages[0], [2, 2.5, 3.5 / 4])
    assert_allclose(found.increments[0], [1, (25 - 2.1**2) / 16, (36 - 5.1**2) / 64])
    assert found.observed == 2 and found.ages[1].size == 0
    assert found.plot(Figure().subplots()).lines[0].get_xdata()[-1] == found.expected


@pytest.mark.parametrize(("kind", "end"), [(RateReduction, None), (AgeReduction, 7)])
def test_the_level_holds(kind, end):
    rng, true = np.random.default_rng(1), model(kind)
    p = np.array([assess_repair(true, histories(rng, kind, end), ends=end).p_value for _ in range(400)])
    assert stats.binomtest(int((p < 0.05).sum()), len(p), 0.05).pvalue > 0.01
    assert stats.kstest(p, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    "wrong", [model(RateReduction, 0.9), model(RateReduction, d=1), model(AgeReduction, 0.3)], ids=str
)
def test_wrong_values_are_rejected(wrong):
    seen = histories(np.random.default_rng(2), type(wrong), None, units=200)
    assert assess_repair(wrong, seen).p_value < 0.001 < assess_repair(model(type(wrong)), seen).p_value


@pytest.mark.parametrize(
    ("assumed", "seen", "message"),
    [
        (model(AgeReduction), [[1, 1.5]], "during the repair"),
        (model(AgeReduction), [[1], [2]], "beyond its first repair"),
        (Replacement(LIFE, repair_time=Exponential(1)), [[1, 3]], "must be a fixed time"),
        (LIFE, [[1, 3]], "must be a repair model"),
    ],
)
def test_bad_input_is_named(assumed, seen, message):
    with pytest.raises(ModelError, match=message):
        assess_repair(assumed, seen)


def test_a_repair_that_raises_the_rate_raises_the_effective_age():
    """For H = t^2, a rate four times as high is that of an item twice as old."""
    found = assess_repair(RateReduction(Weibull(2, 1), 4), [[1, 2]])
    assert found.effective_ages[0].tolist() == pytest.approx([1, 4])
