"""Jumps, delays, last ages and lives that may never end, however they are typed."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sympy import Heaviside, Max, Min, Piecewise, exp

import derive as D
from numeric import distribution

x, a, b = sp.symbols("x a b", positive=True)
sf, hazard = D.Distribution.from_sf, D.Distribution.from_hazard


def test_a_jump_at_a_decimal_age_is_there_at_that_decimal():
    for life in sf(exp(-x) * Heaviside(0.3 - x), x), sf(Piecewise((exp(-x), x <= 0.3), (0, True)), x):
        assert life.point_masses() == {sp.Rational(3, 10): exp(-sp.Rational(3, 10))}
        assert (life.sf(0.3), distribution(life).sf(0.3)) == (0, 0)
    twice = distribution(sf(Piecewise((1, x < 0.3), (0.25, x < 0.7), (0, True)), x))
    assert twice.sf([0.29, 0.3, 0.7]).tolist() == [1, 0.25, 0]
    assert twice.ppf([0, 0.5, 0.75, 0.8, 1]).tolist() == [0.3, 0.3, 0.3, 0.7, 0.7]


@given(st.integers(1, 4), st.integers(1, 4))
def test_symbolic_breakpoints_may_come_in_any_order(first, second):
    life = distribution(hazard(Piecewise((1, x < a), (0.25, x < b), (3, True)), x), {a: first, b: second})
    middle = max(second - first, 0)
    mean = -math.expm1(-first) + math.exp(-first) * (4 - (4 - 1 / 3) * math.exp(-middle / 4))
    assert life.mean() == pytest.approx(mean, rel=1e-12)
    assert life.cumulative_hazard(5) == pytest.approx(first + middle / 4 + 3 * (5 - first - middle))
    assert life.breakpoints().tolist() == sorted({first, second})


def test_facts_are_laid_out_along_the_first_axis():
    life = distribution(D.Mixture([D.Fixed(1), D.Fixed(a)], [0.25, 0.75]), {a: [0.5, 1]})
    ages, masses = life.point_masses()
    assert ages.tolist() == life.breakpoints().tolist() == [[0.5, 1], [1, np.inf]]
    assert masses.tolist() == [[0.75, 1], [0.25, 0]]
    assert np.array(life.endpoints()).tolist() == [[0.5, 1], [1, 1]]


def test_formulas_that_cross_at_an_age_with_no_closed_form():
    life = sf(Min(exp(-x / a), 1 / (1 + x**2)), x)
    ages = distribution(life, {a: [2, 1.5]}).breakpoints()
    assert ages.shape == (2, 2)
    assert_allclose(np.log1p(ages**2) * [2, 1.5], ages, rtol=1e-13)
    with pytest.raises(D.ModelError, match="give the parameters values"):
        life.breakpoints()


def test_a_staircase_has_functions_but_no_list_of_jumps():
    life = sf(sp.Rational(1, 2) ** sp.floor(x), x)
    assert distribution(life).sf(2.5) == 0.25
    with pytest.raises(D.ModelError, match="no last jump"):
        life.point_masses()


def test_a_target_that_may_never_be_reached():
    life = D.MarkovChain({("ok", "one"): a, ("ok", "safe"): b, ("one", "top"): b}).time_to("top")
    assert life.mean() == life.moment(2) == life.variance() == sp.oo
    assert life.mass_at_infinity() == life.sf(sp.oo) == b / (a + b)
    compiled = distribution(life, {a: 1, b: 3})
    assert compiled.mass_at_infinity() == pytest.approx(0.75)
    assert compiled.ppf([0.26, 1]).tolist() == [np.inf, np.inf]


def test_the_slower_rate_is_the_hazard_in_the_end():
    mix = D.Mixture([D.Exponential(a), D.Exponential(b)], [0.5, 0.5])
    for life in mix, D.PhaseType.hypoexponential([a, b]), sf((exp(-a * x) + exp(-b * x)) / 2, x):
        assert [life.hazard(sp.oo).subs({a: u, b: v}) for u, v in ((3, 1), (1, 3))] == [1, 1]
        assert_allclose(distribution(life, {a: [3, 1], b: [1, 3]}).hazard(np.inf), 1)
    pair = D.MarkovChain({(2, 1): 2, (1, 2): 5, (1, 0): 1}).time_to(0)
    assert sp.expand(pair.hazard(sp.oo)) == 4 - sp.sqrt(14)
    assert D.Gamma(a, b).hazard(sp.oo) == b


def test_a_moment_is_infinite_just_where_the_tail_is_too_heavy():
    pareto = distribution(sf(Min(1, (100 / x) ** a), x), {a: [0.5, 1, 1.01, 2.5]})
    assert_allclose(pareto.mean(), [np.inf, np.inf, 10100, 500 / 3], rtol=1e-9)


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        (1 - 0.2 * (1 - exp(-x / 30)) - 0.7 * (1 - exp(-x / 100)) - 0.1 * (1 - exp(-x / 50)), 81),
        (1 - sum(w * (1 - exp(-x)) * 1 for w in (1 / math.pi, 1 / math.e, 1 - 1 / math.pi - 1 / math.e)), 1),
        (1 - sp.lowergamma(2.5, x / 40) / sp.gamma(2.5), 100),
        (exp(-Max(0, x - 20000.0) / 15.0), 20015),
    ],
)
def test_rounding_in_a_formula_leaves_no_survivors(formula, mean):
    life = sf(formula, x)
    assert life.mass_at_infinity() == 0
    assert distribution(life).mean() == pytest.approx(mean, rel=1e-10)


def test_a_small_share_that_never_fails_is_kept():
    life = sf(1e-12 + (1 - 1e-12) * exp(-x), x)
    assert (life.mean(), float(life.mass_at_infinity())) == (sp.oo, 1e-12)


@pytest.mark.parametrize("shape", [0.8, 1.23456789, 0.7071067811865476])
def test_no_decimal_becomes_a_giant_power(shape):
    assert D.Weibull(shape, 500).laplace(b).has(b)
    life = hazard(shape / (450 + x), x)
    assert float(life.sf(50)) == pytest.approx(0.9**shape, rel=1e-12)


def test_an_added_rate_keeps_the_jump():
    life = D.AddedRate(D.Fixed(2), 1, 1)
    assert (life.point_masses(), life.support()) == ({2: 3 * exp(-2)}, (0, 2))
    assert distribution(life).laplace(0) == pytest.approx(1, rel=1e-10)


def test_symbols_of_unknown_sign_do_not_make_a_mean_infinite():
    y, start, scale = sp.symbols("y start scale")
    life = distribution(sf(exp(-(Max(0, (y - start) / scale) ** 2)), y), {start: 1, scale: 2})
    assert life.mean() == pytest.approx(1 + math.sqrt(math.pi), rel=1e-10)


def test_an_impulse_in_the_hazard_is_a_jump():
    life = hazard(1 + sp.DiracDelta(x - 1), x)
    assert life.point_masses() == {1: exp(-1) - exp(-2)}
    assert life.hazard(x) == 1


def test_a_rise_is_found_however_short_it_is():
    with pytest.raises(D.ModelError, match="must never increase"):
        sf(Piecewise((1, x < 1), (0.5, x < 1.01), (0.6, x < 1.02), (0, True)), x)


def test_a_formula_that_stops_is_refused_only_beyond_its_end():
    life = distribution(sf(Piecewise((exp(-x), x < 2)), x))
    assert life.ppf(0.5) == pytest.approx(math.log(2))
    with pytest.raises(D.ModelError, match="no value at some ages"):
        life.mean()


def test_what_remains_of_a_system_with_a_limit():
    system = D.System(
        works=sp.And(*sp.symbols("wear limit")), parts={"wear": D.Exponential(1), "limit": D.Fixed(8)}
    )
    used = distribution(system).given(5)
    assert used.cdf(1e-12) == pytest.approx(1e-12, rel=1e-11)
    assert_allclose(np.ravel(used.point_masses()), [3, math.exp(-3)])
    assert used.mean() == pytest.approx(-math.expm1(-3), rel=1e-9)
