import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sympy import Abs, Max, Min, Piecewise, erfc, exp, log, oo, sqrt

import derive
from numeric import AccuracyError, kernel

x, u, t, k, m, s, w = sp.symbols("x u t k m s w", positive=True)
y = sp.Symbol("y", real=True)
FIFTH = sp.Rational(1, 5)
PEAKS = derive.Mixture([derive.Lognormal(0, 0.1), derive.Lognormal(5.06, 0.1)], [0.5, 0.5])


def area(integrand, high=oo):
    return sp.Integral(integrand, (x, 0, high))


RIGHT = {
    "parallel exponentials": (area(1 - (1 - exp(-x / 5000)) ** 2), 7500),
    "parallel Weibulls": (area(1 - (1 - exp(-((x / 100) ** 3))) ** 2), 107.72007151129608),
    "exponentiated Weibull": (area(1 - (1 - exp(-((x / 100) ** 1.5))) ** 2.5), 134.65740277323209),
    "both ends singular": (area((x * (1 - x)) ** (FIFTH - 1), 1), math.gamma(0.2) ** 2 / math.gamma(0.4)),
    "a singular end that is no root of a line": (area(1 / sqrt(1 - x**2), 1), math.pi / 2),
    "a singular end in decimals": (area(1 / sqrt(1 - x / 100.0), 100.0), 200),
    "a singular point inside": (area(1 / sqrt(Abs(x - 1)), 3), 2 + 2 * math.sqrt(2)),
    "two peaks": (area(PEAKS.pdf(x)), 1),
    "a needle with power tails": (
        sp.Integral(1 / (1 + 10**6 * (y - 10**4) ** 2), (y, -oo, oo)),
        math.pi / 1000,
    ),
    "a window of two steps": (
        area(erfc(10**4 * (log(x) - 5.001)) - erfc(10**4 * (log(x) - 5))),
        2 * math.exp(5) * math.expm1(5.001 - 5) * math.exp(0.25e-8),
    ),
    "a window": (
        area(Piecewise((5, (x > 100) & (x < 105)), (1, True)) * exp(-x / 100)),
        100 + 400 * (math.exp(-1) - math.exp(-1.05)),
    ),
    "a jump where a curve crosses": (area(Piecewise((1, exp(-x) > 0.25), (0, True))), math.log(4)),
    "stairs": (area(sp.floor(x) * exp(-x)), 1 / (math.e - 1)),
    "Pareto": (area(Min(1, (100 / x) ** 2.5)), 500 / 3),
    "a delay": (area(exp(-Max(0, x - 20000.0) / 15.0)), 20015),
    "a point mass": (area(sp.DiracDelta(2 * x - 6) * x + exp(-x)), 2.5),
    "a tail beyond the doubles": (area((1 + x) ** -1.0078125), 128),
    "a tail that is no power": (area(1 / ((x + 2) * log(x + 2) ** 2)), 1 / math.log(2)),
    "a wide lognormal": (area(erfc(log(x) / (10 * sqrt(2))) / 2), math.exp(50)),
    "a divisor that cancels": (area(x**3 / (exp(x) - 1)), math.pi**4 / 15),
    "exponentials that overflow together": (area(exp(x) / (1 + exp(x)) ** 1.0078125), 128 * 2**-0.0078125),
    "a rectified wave": (area(Abs(sp.sin(x)), 5), 3 + math.cos(5)),
    "seasons": (
        area(Max(0, sp.cos(x)) * exp(-x)),
        0.5 + math.exp(-math.pi / 2) / (2 - 2 * math.exp(-math.pi)),
    ),
    "waves": (area(exp(-x) * sp.cos(5 * x)), 1 / 26),
    "an inner integral": (area(exp(-sp.Integral(2 * u, (u, 0, x)))), math.sqrt(math.pi) / 2),
    "backwards": (sp.Integral(x, (x, 3, 1)), -4),
    "a harmonic tail": (area(1 / (1 + x)), math.inf),
    "a life that may never end": (area(0.75 + 0.25 * exp(-(x**2))), math.inf),
    "a pole at an end": (area(1 / x, 1), math.inf),
}


@pytest.mark.parametrize("name", RIGHT)
def test_hard_integrals(name):
    integral, right = RIGHT[name]
    assert kernel(integral, [])() == pytest.approx(right, rel=1e-11)


@pytest.mark.parametrize("integral", [area(sp.sin(x) / x), area(1 / (x - 1), 3)], ids=str)
def test_what_cannot_be_bounded_is_refused(integral):
    with pytest.raises(AccuracyError):
        kernel(integral, [])()


@given(st.floats(-8, 8), st.floats(-4, -0.5), st.floats(-7, 0))
def test_no_peak_can_hide(place, width, mass):
    peak = exp(-(((log(x) - y) / s) ** 2) / 2) / (x * s * sqrt(2 * sp.pi))
    found = kernel(area(exp(-x) + w * peak), [y, s, w])(3 * place, 10**width, 10**mass)
    assert found == pytest.approx(1 + 10**mass, rel=1e-10)


@given(st.floats(0.01, 5), st.floats(-30, 30))
def test_singular_convolutions_at_any_scale(shape, decades):
    right = mp.beta(shape, shape) * mp.mpf(10.0**decades) ** (2 * mp.mpf(shape) - 1)
    found = kernel(area(x ** (k - 1) * (t - x) ** (k - 1), t), [t, k])(10.0**decades, shape)
    assert found == pytest.approx(float(right), rel=1e-11, abs=0)


def test_many_limits_of_one_integrand_keep_their_own_accuracy():
    times = np.random.default_rng(0).permutation(np.r_[0, 0, np.geomspace(1e-9, 600, 500), np.inf])
    assert_allclose(kernel(area(exp(-x), t), [t])(times), -np.expm1(-times), rtol=1e-12)
    assert_allclose(kernel(sp.Integral(exp(-x), (x, t, oo)), [t])(times), np.exp(-times), rtol=1e-11)
    scales = np.geomspace(1e-200, 1e200, 9)
    assert_allclose(kernel(area(exp(-x / m) / sqrt(x)), [m])(scales), np.sqrt(np.pi * scales), rtol=1e-12)
