"""Lives that may end at age 0."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import derive as D
import numeric as N

a, b = sp.symbols("a b")


def fragile(life, chance=0.2):
    return D.System(works=a & b, parts={"a": life, "b": chance})


@pytest.mark.parametrize("age", [0, 0.5])
def test_each_replacement_brings_a_geometric_number_of_dead_ones(age):
    process = N.failure_process(D.Replacement(fragile(D.Exponential(1))), 3, initial_age=age)
    n, k = np.arange(80), np.arange(80)[:, None]
    dead = np.where(k + (not age), stats.nbinom.pmf(n - k, np.maximum(k + (not age), 1), 0.8), n == 0)
    shares = stats.poisson.pmf(n, 3) @ dead
    assert process.value == pytest.approx(shares @ n, rel=1e-8)
    assert process.variance == pytest.approx(shares @ n**2 - (shares @ n) ** 2, rel=1e-7)
    assert process.intensity == pytest.approx(1 / 0.8, rel=1e-6)
    assert process.probabilities[:12] == pytest.approx(shares[:12], abs=1e-8)


def test_minimal_repair_meets_age_0_once():
    process = N.failure_process(D.MinimalRepair(fragile(D.Weibull(2, 1))), [0, 2])
    assert process.value == pytest.approx([0.2, 4.2]) and process.variance == pytest.approx([0.16, 4.16])


def test_with_a_repair_time_they_are_simulated():
    model = D.Replacement(fragile(D.Fixed(10)), repair_time=1)
    with pytest.raises(D.ModelError, match="can only be simulated"):
        N.expected_failures(model, 2.5, method="exact")
    count = N.expected_failures(model, 2.5, method="simulation")
    assert abs(count.value - (0.2 + 0.2**2 + 0.2**3)) < count.error


def test_a_repair_that_may_take_no_time_is_simulated():
    model = D.Replacement(D.Fixed(1), repair_time=fragile(D.Fixed(10)))
    count = N.expected_failures(model, 2.5, method="simulation")
    assert abs(count.value - 1.2) < count.error


@pytest.mark.parametrize(
    "policy",
    [
        D.AgeReplacement(fragile(D.Weibull(2, 1)), 1, 6, discount=0.1),
        D.OverhaulPolicy(
            fragile(D.Weibull(2, 1)), 0.3, failure_cost=3, overhaul_cost=0.2, replacement_cost=1, intervals=3
        ),
    ],
    ids=["age", "overhaul"],
)
def test_the_formula_of_a_cost_has_them_too(policy):
    assert N.kernel(policy.cost(0.45), [])() == pytest.approx(N.optimize(policy).cost_at(0.45), rel=1e-9)
