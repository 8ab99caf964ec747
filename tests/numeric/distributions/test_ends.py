"""Far limits, and values just at a threshold or at the edge of a parameter's range."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import derive as D
import numeric as N

x, p, rate = sp.symbols("x p rate", positive=True)
a, b = sp.symbols("a b")
UNIT = D.Weibull(2, 1)


@pytest.mark.parametrize("limit", [1e12, 1e200])
def test_a_far_limit_leaves_the_mean_of_a_system(limit):
    life = N.distribution(D.System(works=a | b, parts={"a": UNIT, "b": UNIT}))
    assert life.curtailed_moment(1, limit) == pytest.approx(np.sqrt(np.pi) * (1 - 8**-0.5), rel=1e-10)


def test_a_far_limit_leaves_the_mean_under_a_hazard_with_no_primitive():
    life = N.distribution(D.Distribution.from_hazard(x**2 * sp.tanh(x), x))
    assert life.curtailed_moment(1, 1e12) == pytest.approx(life.curtailed_moment(1, 10), rel=1e-10)


def test_the_mean_is_finite_where_the_mass_at_infinity_is_0():
    life = D.Distribution.from_sf(1 - p * (1 - sp.exp(-rate * x)), x)
    assert N.distribution(life, {p: [0.5, 1], rate: 2}).mean().tolist() == [np.inf, 0.5]


def test_a_function_at_a_threshold_is_its_limit_from_the_right():
    life = D.Shifted(D.Lognormal(0, 0.7), 2)
    assert (life.sf(2), life.cdf(2.0), life.pdf(2), life.hazard(2)) == (1, 0, 0, 0)


def test_nothing_remains_where_the_cumulative_hazard_overflows():
    assert N.distribution(D.Gompertz(0.01, 0.1)).mean_residual(1e5) == 0


def test_a_seasonal_hazard_spares_none():
    assert D.Distribution.from_hazard(1 + sp.sin(6 * x) / 2, x).mass_at_infinity() == 0


@pytest.mark.parametrize("dormancy", [0, 0.4])
def test_a_standby_group_serves_the_area_under_its_survival_function(dormancy):
    life = N.distribution(D.Standby([UNIT] * 2, dormancy=dormancy, switch=0.9))
    area, _ = integrate.fixed_quad(life.sf, 0, 1.5, n=30)
    assert life.curtailed_moment(1, 1.5) == pytest.approx(area, rel=1e-10)


def test_a_cold_standby_group_has_the_moments_of_a_sum():
    life = N.distribution(D.Standby([D.Gamma(1.5, 2), D.Gamma(2.5, 2)], switch=0.9))
    assert life.moment(2) == pytest.approx((0.1 * 1.5 * 2.5 + 0.9 * 4 * 5) / 4, rel=1e-12)
    assert life.laplace(2) == pytest.approx(0.1 * 0.5**1.5 + 0.9 * 0.5**4, rel=1e-12)


def test_an_abstract_sojourn_keeps_its_mean_whole():
    life = D.Distribution.abstract()
    model = D.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": life, "down": D.Fixed(p)})
    assert model.long_run().average["down"].xreplace({life.mean(): 3 * p}) == sp.Rational(1, 4)
