import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from derive import Distribution, Exponential, Gamma, Lognormal, Lomax, Mixture, ModelError, Weibull
from numeric import distribution

x, k = sp.symbols("x k", positive=True)


def weibull(shape, scale):
    return lambda u: mp.exp(-((u / scale) ** shape))


LIVES = [
    (Exponential(0.375), weibull(1, 1 / mp.mpf(0.375))),
    (Weibull(0.5, 3), weibull(0.5, 3)),
    (Weibull(3.5, 238), weibull(3.5, 238)),
    (Gamma(0.25, 2), lambda u: mp.gammainc(0.25, 2 * u, regularized=True)),
    (Gamma(3, 2), lambda u: mp.exp(-2 * u) * (1 + 2 * u + 2 * u * u)),
    (Gamma(200, 1), lambda u: mp.gammainc(200, u, regularized=True)),
    (Lognormal(1, 0.75), lambda u: mp.ncdf(-(mp.log(u) - 1) / 0.75)),
    (Lomax(2.5, 4), lambda u: (1 + u / 4) ** -2.5),
    (
        Mixture([Exponential(2), Weibull(2, 1)], [0.25, 0.75]),
        lambda u: mp.exp(-2 * u) / 4 + 0.75 * mp.exp(-u * u),
    ),
    (Distribution.from_sf(1 / (1 + x**3), x), lambda u: 1 / (1 + u**3)),
    (Distribution.from_hazard(x / (1 + x), x), lambda u: mp.exp(-u) * (1 + u)),
]
each_life = pytest.mark.parametrize(("life", "sf"), LIVES, ids=[repr(life) for life, _ in LIVES])


@each_life
def test_both_tails_keep_twelve_digits(life, sf, precision):
    compiled = distribution(life)
    for time in 1e-30, 1e-9, 0.01, 0.9, 7.0, 150.0, 4e3, 1e6:
        u, h = mp.mpf(time), mp.mpf(10) ** -60
        S = sf(u)
        hazard = (mp.log(sf(u * (1 - h))) - mp.log(sf(u * (1 + h)))) / (2 * u * h)
        right = {"sf": S, "cdf": 1 - S, "pdf": hazard * S, "hazard": hazard, "cumulative_hazard": -mp.log(S)}
        for name, value in right.items():
            assert getattr(compiled, name)(time) == pytest.approx(float(value), rel=1e-12, abs=1e-290), (
                name,
                time,
            )


@each_life
def test_quantiles_and_samples(life, sf):
    compiled = pickle.loads(pickle.dumps(distribution(life)))
    levels = np.array([1e-20, 0.01, 0.5, 0.999])
    assert_allclose(compiled.cdf(compiled.ppf(levels)), levels, rtol=1e-11)
    assert compiled.ppf([0, 1]).tolist() == [0, np.inf]
    assert compiled.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    assert (
        stats.kstest(compiled.sample(1000, rng=1), np.vectorize(lambda u: float(1 - sf(mp.mpf(u))))).pvalue
        > 0.01
    )


@each_life
def test_integrals(life, sf):
    compiled = distribution(life)
    cuts = [0, *compiled.ppf([0.01, 0.5, 0.99, 1 - 1e-9]), mp.inf]
    assert compiled.mean() == pytest.approx(float(mp.quad(sf, cuts)), rel=1e-10)
    curtailed = mp.quad(lambda u: 2 * u * sf(u), cuts[:3])
    assert compiled.curtailed_moment(2, cuts[2]) == pytest.approx(float(curtailed), rel=1e-10)
    s = 1 / cuts[2]
    transform = 1 - s * mp.quad(lambda u: mp.exp(-s * u) * sf(u), cuts)
    assert compiled.laplace(s) == pytest.approx(float(transform), rel=1e-10)


def test_values_at_zero():
    for family in Weibull, Gamma:
        compiled = distribution(family(k, 1), {k: [0.5, 1, 2]})
        assert compiled.hazard(0).tolist() == compiled.pdf(0).tolist() == [np.inf, 1, 0]
    assert distribution(Lognormal(0, 1)).hazard(0) == 0


def test_a_life_with_an_end():
    uniform = distribution(Distribution.from_sf(sp.Max(0, 1 - x / 4), x))
    assert uniform.pdf([1, 5]).tolist() == [0.25, 0]
    assert_allclose([uniform.mean(), uniform.ppf(1)], [2, 4], rtol=1e-10)


@given(st.sampled_from([Weibull, Lomax]), st.floats(0.2, 9), st.floats(-12, 12), st.floats(-6, 1))
def test_the_unit_of_time_does_not_matter(family, shape, decades, age):
    unit, t = 10**decades, 10**age
    plain, scaled = distribution(family(shape, 1)), distribution(family(shape, unit))
    assert scaled.hazard(t * unit) * unit == pytest.approx(plain.hazard(t), rel=1e-12)
    assert scaled.cdf(t * unit) == pytest.approx(plain.cdf(t), rel=1e-12, abs=0)


def test_parameters_broadcast():
    compiled = distribution(Weibull(k, 2), {"k": [[1], [2]]})
    assert compiled.cumulative_hazard([2, 4, 6]).tolist() == [[1, 2, 3], [1, 4, 9]]
    assert compiled.sample((5, 2, 1), rng=0).shape == (5, 2, 1)
    assert compiled.sf([]).shape == (2, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: distribution(Weibull(k, 1)), "k: no value given"),
        (lambda: distribution(Weibull(k, 1), {k: [1, -2]}), "shape = k = -2: must be positive"),
        (lambda: distribution(Weibull(k, 1), {k: 1, "q": 1}), "'q' is not a free parameter"),
        (lambda: distribution(Weibull(1, 1)).ppf(2), "q = 2"),
        (lambda: distribution(Mixture([Exponential(1)] * 2, [k, 0.5]), {k: 0.6}), "weights sum to 1.1"),
        (
            lambda: distribution(
                Distribution.from_hazard(1 - (k - 1) * (3 - k) * x, x), {k: [1, 2, 3]}
            ).hazard(3),
            "is no distribution",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
