"""The papers' estimators, the conditions of their claims, and what they refuse."""

import statistics
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive import ModelError, papers
from derive.checks.allowed import allowed

N, q, r = sp.symbols("N q r", positive=True)
DOVRE = 331, 449, 20, 249, 8 * 365e3, 9.4 * 365e3
LIVES = derive.Gamma(7, 0.1), derive.Exponential(1), derive.Exponential(2)
RATES = [0.3, 0.5, 1], [12, 6, 3]


def outlay(*lives, number=2, profits=(10, -3, -5)):
    return papers.outlay_profit(*lives, number, profits, beta=1 + sp.exp(-N), variable=N, limit=10)


def test_importing_derive_loads_no_paper():
    code = "import sys, derive; print([name for name in sys.modules if name.startswith('derive.papers.')])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_the_dovre_counts_give_pi3_both_ways():
    right, printed = (papers.rail_estimates(*DOVRE, printed=flag) for flag in (False, True))
    assert float(right.pi["D1d"]) == pytest.approx(1.77e-4, abs=5e-7)
    assert float(printed.pi["D1d"]) == pytest.approx(7.25e-5, abs=1e-7)
    assert right.shock == 0 and float(sum(right.psi.values())) == pytest.approx(1, abs=1e-14)


@given(st.lists(st.integers(0, 10**6), min_size=2, max_size=12), st.integers(1, 10**6))
def test_the_deviation_is_taken_about_the_fleets_mean(gaps, mileage):
    found = papers.mileage_statistics(mileage, len(gaps) + 1, gaps)
    variance = statistics.variance(gaps) + (statistics.mean(gaps) - mileage / (len(gaps) + 1)) ** 2 * len(
        gaps
    ) / (len(gaps) - 1)
    assert float(found["deviation"]) ** 2 == pytest.approx(variance, rel=1e-9, abs=1e-9)


def test_the_rough_estimates_take_as_many_failures_as_tests():
    model = papers.DormantFailures.approximate(10, 1, degraded=5, shocks=3, worn=2)
    assert (model.degradation, model.shock) == (sp.Rational(7, 10), sp.Rational(3, 10))
    assert papers.DormantFailures.approximate(10, 1, 4).shock == 0


def test_the_defaults_earn_nothing_and_cost_only_the_outlay():
    assert papers.secondary_failures(*LIVES, 2).long_run().profit == 0
    assert outlay(*LIVES).alpha == 0


@pytest.mark.parametrize(
    ("model", "conditions"),
    [
        (lambda: papers.rail_line(q1=q, q2=r), {q <= 1, r <= 1}),
        (lambda: derive.Mixture(LIVES, [q, r, 1 - q - r]), {q <= 1, r <= 1, 1 - q - r >= 0}),
        (lambda: derive.Mixture(LIVES[:2], [q, r]), {q <= 1, r <= 1, sp.Eq(q + r, 1)}),
        (lambda: derive.Action(to={"a": q, "b": r}), {q <= 1, r <= 1, q + r <= 1}),
        (lambda: derive.Exponential(q - 0.5), {q - sp.S.Half > 0}),
        (lambda: derive.RateReduction(LIVES[0], alpha=q), set()),
    ],
)
def test_a_model_gives_the_conditions_of_its_own_rules(model, conditions):
    assert set(allowed(model())) == conditions


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: papers.rail_estimates(331, 449, 20, 249, 1000, 1000), "inspections = 1000: too few"),
        (lambda: papers.rail_estimates(*DOVRE, q2=0), "q2 = 0"),
        (lambda: papers.rail_estimates(*DOVRE, sigma=0), "sigma = 0"),
        (lambda: papers.rail_estimates(*DOVRE, shocks=-1), "shocks = -1"),
        (lambda: papers.DormantFailures.standard(0, 1, 1), "time = 0"),
        (lambda: papers.DormantFailures.approximate(10, 1, 5, 3, 3), "at least the number of failures"),
        (lambda: papers.split_failures(2, 1), "life = 2"),
        (lambda: papers.split_failures(LIVES[0], -1), "time = -1"),
        (lambda: papers.repair_rate(derive.Lomax(1, 1)), "the mean of repair = oo"),
        (lambda: papers.nine_state(5, *RATES, 1), "strategy = 5"),
        (lambda: papers.nine_state_policy(*RATES, 1, [1, 2], [1, 2, 3]), "repair_costs = .* list of 3"),
        (lambda: papers.nine_state_policy(*RATES, 1, [1, -2, 3], [1, 2, 3]), "repair_costs = -2"),
        (lambda: papers.mileage_statistics(100, 2, [5]), "two or more"),
        (lambda: papers.secondary_failures(*LIVES, 2, law="Poisson"), "law = 'Poisson'"),
        (lambda: papers.secondary_failures(*LIVES, 201, law="poisson"), "between 0 and 200"),
        (lambda: outlay(*LIVES[:2], derive.Exponential(1 + N)), "only beta, working and primary"),
        (lambda: outlay(*LIVES, number=1 + N), "only beta, working and primary"),
        (lambda: outlay(derive.Gamma(7 - N, 1), *LIVES[1:]), "shape = -3"),
        (lambda: outlay(derive.Gamma(N - 1, 1), *LIVES[1:]), "shape = -1"),
        (lambda: outlay(derive.Lomax(1, 1), *LIVES[1:]), "the mean of working = oo"),
        (lambda: outlay(*LIVES, profits=[1, 2]), "list of 3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
