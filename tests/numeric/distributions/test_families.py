"""The usual families against SciPy, families of a user's own, and the life that remains at an age."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats

import derive as D
from numeric import distribution, fit_lifetimes, optimize

k, eta, rate, t = sp.symbols("k eta lambda t", positive=True)

FROZEN = [
    stats.chi2(5, scale=2),
    stats.erlang(3, scale=2),
    stats.expon(1, 3),
    stats.fisk(3, scale=20),
    stats.gamma(a=2.5),
    stats.gompertz(0.1, scale=30),
    stats.halfnorm(scale=2),
    stats.invgauss(0.4, scale=50),
    stats.lognorm(0.5, scale=7),
    stats.lomax(3, scale=2),
    stats.pareto(2.5, scale=3),
    stats.rayleigh(scale=4),
    stats.truncnorm(-2, np.inf, 10, 5),
    stats.truncnorm(-1, 2, 10, 5),
    stats.uniform(3, 4),
    stats.wald(scale=2),
    stats.weibull_min(1.7, loc=5, scale=20),
]


@pytest.mark.parametrize("frozen", FROZEN, ids=lambda frozen: frozen.dist.name)
def test_a_frozen_scipy_distribution_has_its_counterpart(frozen):
    life, levels = distribution(frozen), np.array([0.001, 0.3, 0.999])
    ages = frozen.ppf(levels)
    assert_allclose([life.cdf(ages), life.pdf(ages)], [levels, frozen.pdf(ages)], rtol=1e-9)
    assert_allclose(life.isf(levels), frozen.isf(levels), rtol=1e-9)
    assert_allclose([life.mean(), life.variance()], frozen.stats(), rtol=1e-7)


class Rayleigh(D.Family):
    scale: float = D.parameter("positive")

    def hazard_formula(self, t):
        return t / self.scale**2


class Capped(D.Family):
    rate: float = D.parameter("positive")
    limit: float = D.parameter("positive", default=2)

    def cumulative_hazard_formula(self, t):
        return sp.Piecewise((self.rate * t, t < self.limit), (sp.oo, True))


def test_a_family_of_ones_own_works_as_any_other():
    life = pickle.loads(pickle.dumps(Rayleigh(scale=3)))
    assert (life, repr(life)) == (Rayleigh(3), "Rayleigh(scale=3)")
    ours, theirs = (optimize(D.AgeReplacement(each, 1, 5)) for each in (life, D.Weibull(2, 3 * sp.sqrt(2))))
    assert ours.at == pytest.approx(theirs.at, rel=1e-9)
    assert fit_lifetimes(Rayleigh(eta), [1, 2, 5]).params[eta] == pytest.approx(5**0.5, rel=1e-7)
    assert Capped(rate).point_masses() == {2: sp.exp(-2 * rate)}


@pytest.mark.parametrize(
    ("ours", "book"),
    [
        (lambda: D.Weibull(k, eta).mean(), eta * sp.gamma(1 + 1 / k)),
        (lambda: D.Gamma(k, rate).variance(), k / rate**2),
        (lambda: D.Uniform(0, eta).variance(), eta**2 / 12),
        (lambda: D.Exponential(rate).mean_residual(t), 1 / rate),
        (lambda: D.Gamma(2, rate).mean_residual(t), (2 + rate * t) / (rate * (1 + rate * t))),
        (lambda: D.PhaseType.erlang(2, rate).mean_residual(t), (2 + rate * t) / (rate * (1 + rate * t))),
        (lambda: D.Shifted(D.Exponential(rate), eta).mean(), eta + 1 / rate),
        (lambda: D.Lomax(2, eta).variance(), sp.oo),
    ],
)
def test_closed_forms_read_as_in_a_book(ours, book):
    assert ours() == book


def test_what_remains_far_in_the_tail(precision):
    weibull = mp.gammainc(mp.mpf(1) / 3, 10**9) * mp.exp(10**9) * 100 / 3
    assert distribution(D.Weibull(3, 100)).mean_residual(1e5) == pytest.approx(float(weibull), rel=1e-11)
    for erlang in D.Gamma(2, 1), D.PhaseType.erlang(2, 1):
        life = distribution(erlang)
        assert_allclose(life.mean_residual([0, 1, 1e4, np.inf]), [2, 1.5, 10002 / 10001, 1], rtol=1e-10)
        assert life.given(1e4).sf(1) == pytest.approx(10002 / 10001 / np.e, rel=1e-11)
    assert distribution(D.Weibull(2, 1)).given(1e6).cdf(1e-20) == pytest.approx(2e-14, rel=1e-11)
    assert distribution(D.Weibull(2, 1)).isf(1e-300) == pytest.approx(np.sqrt(300 * np.log(10)), rel=1e-13)


def test_the_variance_of_a_narrow_life_keeps_its_digits():
    assert distribution(D.Lognormal(0, 1e-7)).variance() == pytest.approx(1e-14, rel=1e-11)
    late = D.Distribution.from_sf(1 / (1 + sp.Max(0, t - 10**5) ** 2) ** 2, t)
    assert distribution(late).variance() == pytest.approx(1 - np.pi**2 / 16, rel=1e-8)


def test_ages_broadcast_with_parameters():
    life = distribution(D.Uniform(0, eta), {eta: [[4], [8]]})
    assert life.mean_residual([-1, 2, 6]).tolist() == [[3, 1, 0], [5, 3, 1]]
    assert_allclose(life.given([0, 2]).ppf(0.5), [[2, 1], [4, 3]])
    assert life.given([0, 2]).sample((7, 2, 2), rng=0).shape == (7, 2, 2)


def _family(**members):
    return type("Mine", (D.Family,), members)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: D.Uniform(2, 2), "high = 2: must be above low = 2"),
        (lambda: distribution(D.Uniform(2, eta), {eta: [3, 1]}), "must be above low"),
        (lambda: D.Fixed(0), "time = 0"),
        (lambda: D.Fixed(2).given(2), "age = 2: must be below 2"),
        (lambda: distribution(D.Fixed(2).given(t), {t: 3}), "must be below 2"),
        (lambda: distribution(D.Fixed(2)).given([1, 3]), "age = 3"),
        (lambda: D.LimitedFailure(D.Fixed(2), 1.5), "fraction = 1.5"),
        (lambda: D.Shifted(3, 1), "life = 3: must be a Distribution"),
        (lambda: distribution(stats.norm(5, 1)), "use TruncatedNormal"),
        (lambda: distribution(stats.expon(-1)), "starts at -1"),
        (lambda: distribution(stats.gamma(-1)), "invalid parameters"),
        (lambda: distribution(stats.gamma([1, 2])), "with arrays"),
        (lambda: D.Distribution.from_scipy(stats.gamma), "must be a frozen"),
        (lambda: Rayleigh(-1), "scale = -1"),
        (lambda: _family(), "has 0 formulas"),
        (lambda: _family(sf_formula=lambda self, t: 1 + t)(), "must never increase"),
        (lambda: _family(sf_formula=lambda self, t: sp.exp(-k * t))(), "has k in it"),
        (lambda: _family(sf_formula=None, __annotations__={"scale": float}), "must be declared"),
        (lambda: _family(sf_formula=None, __annotations__={"mean": float}), "another name"),
        (lambda: D.parameter("postive"), "rule = 'postive'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(D.ModelError, match=message):
        call()
