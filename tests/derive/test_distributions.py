import pickle

import mpmath as mp
import pytest
import sympy as sp

import derive
from derive import Distribution, Exponential, Gamma, Lognormal, Lomax, Mixture, ModelError, Weibull

t, x, s, k, b = sp.symbols("t x s k b", positive=True)
R = sp.Rational

# Each with its survival function, typed independently.
LIVES = [
    (Exponential(R(3, 2)), lambda u: mp.exp(-1.5 * u)),
    (Weibull(R(1, 2), 3), lambda u: mp.exp(-mp.sqrt(u / 3))),
    (Weibull(2.5, 2), lambda u: mp.exp(-((u / 2) ** 2.5))),
    (Gamma(R(5, 2), 2), lambda u: mp.gammainc(2.5, 2 * u, regularized=True)),
    (Lognormal(-1, R(1, 2)), lambda u: mp.ncdf(-(mp.log(u) + 1) * 2)),
    (Lomax(5, 3), lambda u: (1 + u / 3) ** -5),
    (
        Mixture([Exponential(2), Weibull(2, 1)], [0.25, 0.75]),
        lambda u: mp.exp(-2 * u) / 4 + 0.75 * mp.exp(-u * u),
    ),
    (Distribution.from_sf(1 / (1 + x**4), x), lambda u: 1 / (1 + u**4)),
    (Distribution.from_hazard(1 + 2 * x, x), lambda u: mp.exp(-u - u * u)),
]


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)


@pytest.mark.parametrize(("life", "sf"), LIVES, ids=[repr(life) for life, _ in LIVES])
def test_every_function_follows_from_the_survival_function(life, sf):
    at, u = R(3, 4), mp.mpf(0.75)
    density, whole = -mp.diff(sf, u), [0, 1, 10, 100, mp.inf]
    assert float(life.sf(at)) == close(sf(u))
    assert float(life.cdf(at)) == close(1 - sf(u))
    assert float(life.pdf(at)) == close(density)
    assert float(life.hazard(at)) == close(density / sf(u))
    assert float(life.cumulative_hazard(at)) == close(-mp.log(sf(u)))
    assert float(life.mean()) == close(mp.quad(sf, whole))
    assert float(life.moment(2)) == close(mp.quad(lambda v: 2 * v * sf(v), whole))
    assert float(life.curtailed_moment(2, at)) == close(mp.quad(lambda v: 2 * v * sf(v), [0, u]))
    assert float(life.laplace(2)) == close(1 - 2 * mp.quad(lambda v: mp.exp(-2 * v) * sf(v), whole))
    assert (life.sf(0), life.cdf(0), life.sf(-1), life.pdf(-1)) == (1, 0, 1, 0)


@pytest.mark.parametrize("life", [life for life, _ in LIVES], ids=repr)
def test_models_are_values(life):
    twin = pickle.loads(pickle.dumps(life))
    assert twin == life and hash(twin) == hash(life)
    assert life._repr_latex_().startswith(r"$\operatorname")
    with pytest.raises(AttributeError):
        setattr(life, next(iter(vars(twin))), 1)


@pytest.mark.parametrize(
    ("ours", "textbook"),
    [
        (lambda: Weibull(k, b).moment(3), b**3 * sp.gamma(1 + 3 / k)),
        (lambda: Gamma(k, b).mean(), k / b),
        (lambda: Gamma(k, b).laplace(s), (b / (b + s)) ** k),
        (lambda: Lognormal(b, k).mean(), sp.exp(b + k**2 / 2)),
        (lambda: Exponential(b).curtailed_moment(1, t), (1 - sp.exp(-b * t)) / b),
        (lambda: Lomax(1, b).curtailed_moment(1, t), b * sp.log(1 + t / b)),
    ],
)
def test_closed_forms(ours, textbook):
    assert not ours().has(sp.Integral)
    assert derive.check(ours(), textbook, timeout=30).verdict == "proved"


def test_a_polynomial_hazard_integrates_to_a_polynomial():
    assert Distribution.from_hazard(b + k * x**2, x).cumulative_hazard(t) == b * t + k * t**3 / 3


def test_heavy_tails_have_infinite_moments():
    assert Lomax(1, 2).mean() == Lomax(2, 2).moment(2) == sp.oo
    assert Mixture([Lomax(1, 2), Exponential(4)], [0, 1]).mean() == R(1, 4)


def test_a_parameter_may_share_the_name_of_a_variable():
    life = Distribution.from_sf(sp.exp(-k * x), x).subs({k: x})
    assert life.sf(t) == sp.exp(-x * t)
    assert Weibull(shape=b, scale=k).sf(t) == sp.exp(-((t / k) ** b))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Weibull(0, 1), "shape = 0: must be positive"),
        (lambda: Weibull(1, -k), "scale = -k: must be positive"),
        (lambda: Exponential(float("nan")), "rate = nan"),
        (lambda: Exponential(float("inf")), "rate = oo"),
        (lambda: Exponential("2*k"), "must be a number or a SymPy expression"),
        (lambda: Mixture([Exponential(1)], [0.5]), "weights sum to 0.5"),
        (lambda: Mixture([Exponential(1)], [0.5, 0.5]), "2 entries for 1 components"),
        (lambda: Distribution.from_sf(sp.exp(-x) / 2, x), "must start at 1"),
        (lambda: Distribution.from_sf(sp.cos(x) ** 2, x), "must never increase"),
        (lambda: Distribution.from_hazard(1 - x, x), "must not be negative"),
        (lambda: Distribution.from_hazard(1 / x, x), "finite integral"),
        (lambda: Weibull(k, 1).subs({"kk": 2}), "did you mean 'k'"),
        (lambda: Weibull(k, 1).moment(-1), "order = -1"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ModelError, match=message):
        build()
