from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import derive as d
import numeric as n

lam, T = sp.symbols("lambda T", positive=True)
PARTIAL = {"coverage": 0.9, "overhaul": 87600}


@pytest.mark.parametrize(
    ("k", "channels", "options", "right"),
    [
        (1, 1, {}, 0.021583730705398162),
        (2, 2, {}, 0.04047935879116576),
        (2, 3, {}, 0.0036615795289971363),
        (1, 2, {"staggered": True}, 0.0014306039170408577),
        (2, 3, {"staggered": True}, 0.0032223519778381035),
        (1, 3, {"staggered": True, "beta": 0}, 6.744401733074345e-06),
        (1, 2, PARTIAL, 0.005723303446818703),
        (2, 3, PARTIAL, 0.00871860850718928),
    ],
)
def test_the_formula_and_the_chain_give_the_exact_pfd(k, channels, options, right):
    guard = d.SafetyFunction(k, channels, 5e-6, 8760, **{"beta": 0.1} | options)
    found = n.assess_safety(guard)
    assert_allclose([float(guard.pfd()), found.pfd], right, rtol=1e-11)
    assert float(guard.pfh()) == pytest.approx(found.pfh, rel=1e-11)


def test_staggered_tests_that_miss_some_modes():
    guard = d.SafetyFunction(2, 3, 1e-4, 1000, beta=0.05, coverage=0.7, overhaul=3000, staggered=True)
    assert float(guard.pfd()) == pytest.approx(n.assess_safety(guard).pfd, rel=1e-11)


@pytest.mark.parametrize(
    ("k", "channels", "dc", "options", "right"),
    [
        (1, 1, 0.9, {}, 0.00223),
        (2, 2, 0, {}, 0.04388),
        (1, 2, 0.9, {}, 0.00022717433725),
        (2, 3, 0.9, {}, 0.00023912301175),
        (1, 3, 0.9, {}, 0.00022121922377432775),
        (1, 2, 0, PARTIAL, 0.00603939994),
    ],
)
def test_the_simplified_formulas(k, channels, dc, options, right):
    given = {"beta": 0.1, "detected": 5e-6 * dc, "beta_detected": 0.05, "repair_time": 8} | options
    guard = d.SafetyFunction(k, channels, 5e-6 * (1 - dc), 8760, **given)
    assert float(guard.simplified()) == pytest.approx(right, rel=1e-12)
    assert abs(n.assess_safety(guard).deviation) < 0.1


def test_rules_of_thumb():
    guard = d.SafetyFunction(2, 3, lam, T)
    assert d.approximate(guard.pfd(), small=lam) == lam**2 * T**2 == guard.simplified()
    assert d.approximate(guard.pfh(), small=lam) == 3 * lam**2 * T == guard.simplified("pfh")


def test_repair_times_against_a_simulation():
    guard = d.SafetyFunction(1, 1, 0.5, 1, detected=0.8, repair_time=0.3, restoration_time=0.1)
    rng, now, up, hidden = np.random.default_rng(1), 0.0, 0.0, 0
    while now < 1e5:
        now, up = now + (life := rng.exponential(1 / 1.3)), up + life
        hidden += (unseen := rng.random() < 0.5 / 1.3)
        now = np.ceil(now) + rng.exponential(0.3) if unseen else now + rng.exponential(0.1)
    found = n.assess_safety(guard)
    assert_allclose([found.pfd, found.pfh], [1 - up / now, hidden / now], rtol=0.015)


def test_bands_and_the_longest_interval():
    guard = d.SafetyFunction(1, 2, lam, 8760, beta=0.1)
    found = n.assess_safety(guard, {lam: [5e-6, 5e-7, 1e-3]}, target=1e-3)
    assert found.sil.tolist() == [2, 3, 0] and found.high_demand_sil.tolist() == [2, 3, 0]
    at = replace(guard, undetected=5e-6, interval=found.longest_interval[0])
    assert float(at.pfd()) == pytest.approx(1e-3, rel=1e-11)
    partial = d.SafetyFunction(1, 2, 5e-6, 8760, beta=0.1, **PARTIAL)
    tests = round(87600 / n.assess_safety(partial, target=4e-3).longest_interval)
    met, missed = (float(replace(partial, interval=sp.Rational(87600, k)).pfd()) for k in (tests, tests - 1))
    assert met <= 4e-3 < missed


@pytest.mark.parametrize(
    ("options", "message"),
    [({"needed": 3}, "from 1 to 2"), ({"coverage": 0.9}, "needs an overhaul"), (PARTIAL, "whole number")],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(d.ModelError, match=message):
        d.SafetyFunction(**{"needed": 1, "channels": 2, "undetected": 1e-6, "interval": 8000} | options)
