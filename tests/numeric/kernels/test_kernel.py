import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import numeric
from derive import Lognormal, Lomax, ModelError
from numeric import kernel

x, y = sp.symbols("x y", positive=True)


def test_constant_entries_broadcast():
    result = kernel(sp.Matrix([[x * y, 1], [0, y]]), [x, y])([[1], [2], [3]], [10, 20])
    assert result.shape == (3, 2, 2, 2)
    assert result[2, 1].tolist() == [[60, 1], [0, 20]]
    assert kernel(7, [x])(np.zeros((2, 0))).shape == (2, 0)


def test_arguments_go_by_position_or_name():
    assert kernel(x - y, ["x", y])(5, y=2) == 3


def test_a_branch_not_taken_is_silent():
    r = sp.Symbol("r")
    f = kernel(sp.Piecewise((sp.log(r), r > 0), (1 / r, r < 0), (7, True)), [r])
    assert f([-2, 0, 1]).tolist() == [-0.5, 7, 0]


def test_kernels_pickle_and_run_in_threads():
    f = pickle.loads(pickle.dumps(kernel((sp.exp(x) - 1 - x) / x**2, [x])))
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(f, 10.0 ** -np.arange(20, 60))), 0.5, rtol=1e-15)


def test_like_structures_compile_once():
    one, other = kernel(sp.exp(-1.5 * x), [x]), kernel(sp.exp(-2.5 * x), [x])
    assert one._ladder.code is other._ladder.code
    assert other(2) == pytest.approx(np.exp(-5), rel=1e-15)


def test_the_source_names_common_subexpressions_and_runs():
    f, names = kernel(sp.sin(x + y) + sp.cos(x + y), [x, y]), {}
    assert f.source.count("x + y") == 1
    exec(f.source, names)
    assert names["kernel"](1.0, 2.0) == f(1, 2)


def test_symbols_may_have_any_name():
    symbols = [sp.Symbol(name) for name in ("lambda", "numpy", "a b", "a_b", "x0", "1")]
    assert kernel(sum(sp.exp(each) * i for i, each in enumerate(symbols)), symbols)(*[0] * 6) == 15


@pytest.mark.parametrize(
    "expr",
    [
        1 - sp.exp(-x) * (1 + x + x**2 / 2),
        sp.log(1 + x) - x,
        sp.sqrt(1 + x) - 1,
        (sp.exp(-x) - sp.exp(-x * (1 + sp.Rational(1, 10**9)))) / x,
        x**3 * sp.exp(-x) / sp.uppergamma(sp.Rational(7, 2), x),
        sp.besselj(0, x) - 1,
    ],
    ids=str,
)
@given(exponent=st.floats(-40, 2.8))
def test_cancellation_costs_no_digits(expr, exponent):
    with mp.workdps(250):
        expected = float(sp.lambdify(x, expr, "mpmath")(mp.mpf(10**exponent)))
    assert kernel(expr, [x])(10**exponent) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_integrals_hold_at_any_scale(scale):
    f = kernel(sp.Integral(sp.exp(-x / y) / sp.sqrt(x), (x, 0, sp.oo)), [y])
    assert f(scale) == pytest.approx(np.sqrt(np.pi * scale), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernel(x + y, [x]), "must include y"),
        (lambda: kernel(x, [sp.Symbol("x")]), "other assumptions"),
        (lambda: kernel(sp.Function("g")(x), [x]), "no numerical value"),
        (lambda: kernel(x + y, [x, y])(1), "one value for each"),
        (lambda: kernel(x + y, [x, y])([1, 2], [1, 2, 3]), "must broadcast"),
        (lambda: kernel(x, [x])("1"), "must be a real number"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


@given(st.floats(0.1, 8), st.floats(0.1, 5), st.floats(-20, 20))
def test_the_incomplete_beta_series(d, a, decades):
    D, A, U = sp.symbols("D A U", positive=True)
    compiled = kernel(sp.hyper([D, A], [A + 1], -U), [D, A, U])
    with mp.workdps(40):
        right = mp.hyp2f1(d, a, mp.mpf(a) + 1, -(10.0**decades))
    assert "beta_series" in compiled.source
    assert compiled(d, a, 10.0**decades) == pytest.approx(float(right), rel=1e-12, abs=0)


def test_an_integral_finds_its_mass_in_a_vast_range():
    compiled = kernel(sp.Integral(sp.exp(-x) / sp.sqrt(x), (x, 0, y)), [y])
    assert_allclose(compiled([50, 1e150, 1e300]), np.pi**0.5, rtol=1e-12)


@pytest.mark.parametrize("life", [Lognormal(1.5, 0.5), Lomax(2.5, 3)], ids=str)
def test_the_tails_of_the_families_need_no_arb(life, monkeypatch):
    monkeypatch.setattr("numeric.kernels.ladder.Ladder._in_arb", lambda *_: pytest.fail("fell back"))
    compiled, times = numeric.distribution(life), np.geomspace(1e-3, 1e4, 30)
    assert (np.diff(compiled.curtailed_moment(1, times[:20])) > 0).all()
    assert_allclose(np.exp(-compiled.cumulative_hazard(times)), compiled.sf(times), rtol=1e-12)
    assert compiled.curtailed_moment(1, 1e100) == pytest.approx(compiled.mean())


def test_a_formula_may_cancel_against_an_integral():
    survival = kernel(1 - sp.Integral(sp.exp(-x), (x, 0, y)), [y])
    assert survival(20.0) == pytest.approx(np.exp(-20), rel=1e-10, abs=0)
    with pytest.raises(numeric.AccuracyError, match="accurately"):
        survival(200.0)


def test_what_has_no_array_form_is_evaluated_point_by_point():
    n = sp.Symbol("n", integer=True)
    compiled = kernel([sp.Sum(x**n / sp.factorial(n), (n, 0, sp.oo)), sp.airyai(x)], [x])
    assert not compiled.vectorised
    assert_allclose(compiled(0.375), [np.exp(0.375), float(mp.airyai(0.375))], rtol=1e-12)


def test_constants_beyond_the_range_of_doubles():
    assert kernel(sp.Float(2) ** 2000 * 2**-x, [x])(1990) == pytest.approx(1024, rel=1e-12)
    assert kernel([], [x])(np.zeros(40_000)).shape == (40_000, 0)
