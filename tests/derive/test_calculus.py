"""Closed forms against mpmath, and enclosures against closed forms."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Integral, Sum, exp, log, oo

import derive
from derive.symbolic import balls
from derive.symbolic.enclosure import enclose
from derive.symbolic.integrals import integrate
from derive.symbolic.limits import limit
from derive.symbolic.quadrature import Calculus

x, t, a, b, c, k = sp.symbols("x t a b c k", positive=True)
i = sp.Symbol("i", integer=True)
Q = sp.Rational


def enclosed(expr, point):
    return balls.at_precision(200, lambda: Calculus(point).ball(expr))


def test_a_limit_has_cases_where_it_depends_on_the_parameters():
    survival = 0.2 * exp(-a * t) + 0.3 * exp(-b * t) + 0.5 * exp(-c * t)
    assert limit(-survival.diff(t) / survival, t, oo) == sp.Min(a, b, c)
    start = limit(derive.Weibull(k, a).hazard(t), t, 0)
    assert [start.subs(k, shape) for shape in (Q(1, 2), 1, 2)] == [oo, 1 / a, 0]
    assert limit(1 / (t - 1), t, 1, "-") == -oo


def test_what_is_not_confirmed_stands():
    assert isinstance(limit(sp.sin(t), t, oo), sp.Limit)
    assert isinstance(integrate(1 / (x - 1), x, 0, 2), Integral)


def test_the_digits_of_floats_cost_nothing():
    density = derive.Weibull(0.8, 500).pdf(x)
    assert isinstance(integrate(exp(-t * x) * density, x, 0, oo), Integral)
    assert abs(integrate(density, x, 12, 60) - (exp(-(0.024**0.8)) - exp(-(0.12**0.8)))) < 1e-14


FACTORS = [exp(-a * x), exp(b * x), x ** (k - 1), x**2, sp.Min(x, a), abs(x - b), sp.erfc(x), 1 / (a + x)]


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(FACTORS), min_size=1, max_size=2),
    st.lists(st.integers(2, 5), min_size=4, max_size=4),
)
def test_closed_forms_and_enclosures_agree_with_mpmath(factors, halves):
    body, point = (
        sp.Mul(*factors),
        {symbol: Q(half, 2) for symbol, half in zip((a, b, k, t), halves, strict=True)},
    )
    cuts = sorted({0, point[t], *(min(point[each], point[t]) for each in (a, b))})
    expected = float(mpmath.quad(sp.lambdify(x, body.subs(point), "mpmath"), [float(each) for each in cuts]))
    for expr in Integral(body, (x, 0, t)), integrate(body, x, 0, t):
        assert float(enclosed(expr, point).real) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("expr", "value"),
    [
        (Integral(derive.Lognormal(0, 10).sf(x), (x, 0, oo)), exp(50)),
        (Integral(exp(-((x - 1000) ** 2) * 10**4), (x, 0, oo)), sp.sqrt(sp.pi) / 100),
        (Integral(x ** Q(-99, 100) * exp(-x), (x, 0, oo)), sp.gamma(Q(1, 100))),
        (Integral((1 + x) ** Q(-101, 100), (x, 0, oo)), 100),
        (Integral(log(x) / sp.sqrt(1 - x), (x, 1, 0)), 4 - 4 * log(2)),
        (Sum(Q(30) ** i / sp.factorial(i), (i, 0, oo)), exp(30)),
        (Sum(1 / i**2, (i, 1, oo)), sp.pi**2 / 6),
    ],
)
def test_no_mass_hides_in_a_peak_a_tail_or_a_singular_end(expr, value):
    ball = enclosed(expr, {})
    assert ball.contains(enclose(sp.S(value), {}, 300)) and ball.rad() < 1e-6 * abs(ball)


def test_divergence_is_shown_and_never_guessed():
    assert balls.is_infinite(enclosed(Integral(1 / ((2 + x) * log(2 + x)), (x, 0, oo)), {}))
    assert enclosed(Integral(1 / ((2 + x) * log(2 + x) ** 2), (x, 0, oo)), {}).contains(
        enclose(1 / log(2), {}, 300)
    )
