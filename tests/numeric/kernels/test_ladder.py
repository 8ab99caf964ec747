"""Each rung of a kernel, with and without native code, against mpmath."""

import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from sympy import erf, erfc, exp, log

import numeric
from derive import MarkovChain, ModelError, Weibull
from derive.symbolic.transforms import InverseLaplace
from numeric import kernel
from numeric.kernels.arithmetic.pair import leading, trailing
from numeric.kernels.ladder import Ladder

t, a, b, c = sp.symbols("t a b c", positive=True)
REPAIRED = MarkovChain({(0, 1): 2 * a, (1, 0): b, (1, 2): a})
RING = MarkovChain({(0, 1): a, (1, 2): b, (2, 3): a, (3, 0): b, (2, 0): a})
WEAR = exp(-((t / 100) ** 3))


def mean_up(rate):
    return (1 - exp(-rate * t)) / (rate * t)


def spread(*ranges, count=96):
    rng = np.random.default_rng(0)
    return [np.exp(rng.uniform(*np.log(each), count)) for each in ranges]


def reference(expr, columns, digits=120):
    function = sp.lambdify([t, a, b, c][: len(columns)], expr, "mpmath")
    with mp.workdps(digits):
        return np.array([float(function(*map(mp.mpf, point))) for point in zip(*columns, strict=True)])


@pytest.fixture
def no_arb(monkeypatch):
    monkeypatch.setattr(Ladder, "_in_arb", lambda *_: pytest.fail("a point went to Arb"))
    monkeypatch.setattr("numeric.kernels.ladder._FEW", 0)


STAGES = sum(y * z / (y - x) / (z - x) * exp(-x * t) for x, y, z in [(a, b, c), (b, c, a), (c, a, b)])
BULK = {
    "weibull": (Weibull(a, b).pdf(t), [(1, 1e3), (0.5, 2), (100, 1e3)]),
    "tested pair": (1 - 2 * mean_up(a) + mean_up(2 * a), [(1e3, 1e4), (1e-11, 1e-6)]),
    "stages": (STAGES, [(0.1, 5), *[(1, 1.0001)] * 3]),
    "powers": ((1 + t) ** a - 1 - a * log(1 + t) + sp.sqrt(1 + t**2) - 1, [(1e-12, 1e-4), (0.5, 5)]),
    "thirds": (exp(sp.pi * t / 3) - sp.pi * t / 3 - 1, [(1e-9, 1e-4)]),
}


@pytest.mark.parametrize("name", BULK)
def test_what_cancels_is_mended_in_bulk(name, back_end, no_arb):
    expr, columns = BULK[name][0], spread(*BULK[name][1])
    right = reference(expr, columns)
    assert_allclose(kernel(expr, [t, a, b, c][: len(columns)])(*columns), right, rtol=1e-12)


@pytest.mark.parametrize(("chain", "entry"), [(REPAIRED, (0, 2)), (RING, (0, 3))], ids=["real", "complex"])
def test_a_cycle_is_evaluated_in_bulk(chain, entry, back_end, no_arb):
    columns, generator = (
        spread((1e-2, 1e4), (1e-5, 1), (0.01, 1)),
        sp.lambdify([a, b], chain.generator(), "mpmath"),
    )
    found = kernel(chain.transition_matrix(t)[entry], [t, a, b])(*columns)
    with mp.workdps(50):
        right = [
            mp.expm(generator(*map(mp.mpf, p[1:])) * p[0])[entry] for p in np.transpose(columns)[:8].tolist()
        ]
    assert_allclose(found[:8], np.array(right, dtype=float), rtol=1e-12)


def test_a_repeated_root_is_no_exception():
    times = np.geomspace(1e-6, 300, 64)
    assert_allclose(
        kernel(InverseLaplace(t, 0, 1, 2 * a, a**2), [t, a])(times, 2), times * np.exp(-2 * times), 1e-12
    )


FAR = np.geomspace(1e5, 1e90, 64)
TAILS = {
    "parallel": (1 - (1 - WEAR) ** 2, (FAR / 100) ** 3 - np.log(2), 3e-6 * FAR**2),
    "any number": (1 - (1 - exp(-t)) ** sp.Rational(7, 2), FAR - np.log(3.5), 1 + 0 * FAR),
    "unlike": (1 - (1 - exp(-t / 9)) * (1 - WEAR) * (1 - exp(-t)), FAR / 9, 1 / 9 + 0 * FAR),
    "mixture": (0.25 * exp(-0.375 * t) + 0.75 * exp(-3.5 * t), 0.375 * FAR + np.log(4), 0.375 + 0 * FAR),
    "erlang": (exp(-t) * (1 + t), FAR - np.log1p(FAR), FAR / (1 + FAR)),
}


@pytest.mark.parametrize("name", TAILS)
def test_far_tails_are_rewritten(name, no_arb):
    sf, total, hazard = TAILS[name]
    found = kernel([sf, -log(sf), -sf.diff(t) / sf], [t])(FAR)
    assert_allclose(found, np.column_stack([0 * FAR, total, hazard]), rtol=1e-12)


@pytest.mark.parametrize(
    ("expr", "point", "right"),
    [
        (-log(1 - (1 - WEAR) ** 2), 1e100, 1e294),
        (-log(1 - (1 - WEAR) ** 2), 1e-20, 1e-132),
        (-(1 - (1 - WEAR) ** 2).diff(t) / (1 - (1 - WEAR) ** 2), 1e150, 3e294),
        (exp(-exp(t)) / (1 - (1 - exp(-exp(t))) ** 3), 1e5, 1 / 3),
        (log(1 - sp.lowergamma(sp.S(7) / 3, t) / sp.gamma(sp.S(7) / 3)), 1e300, -1e300),
        (log(sp.S.Half - erf(t) / 2), 1e100, -1e200),
        (log(sp.Min(exp(-t), exp(-(t**2)))), 1e100, -1e200),
        (t**20 * WEAR, 1e300, 0),
        (sp.sin(t) / t, 0, 1),
        (t * log(t), 0, 0),
        (1 / t, 0, np.inf),
        ((1 + 1 / t) ** t, np.inf, np.e),
        (log(t - 2), 1, np.nan),
        (1 / (t - 1), 1, np.nan),
    ],
    ids=str,
)
def test_single_points_at_the_extremes(expr, point, right):
    assert_allclose(kernel(expr, [t])(float(point)), right, rtol=1e-12)


def test_a_large_gamma_order_that_cancels():
    found = kernel((sp.lowergamma(a, t + 1e-6) - sp.lowergamma(a, t)) / sp.gamma(a), [t, a])(8990.0, 9000.5)
    with mp.workdps(40):
        x = 8990 + mp.mpf(1e-6) / 2
        right = 1e-6 * mp.exp(8999.5 * mp.log(x) - x - mp.loggamma(9000.5))
    assert found == pytest.approx(float(right), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "expr",
    [
        9 * exp(-t) / 10 - sp.Rational(9, 10) / (1 + a),
        t**a - a * log(t) - sp.sqrt(a) / (t - a),
        log(erf(1)) * t + erfc(t - a) - erf(a / t),
        sp.lowergamma(a, t) / sp.gamma(a) - log(sp.uppergamma(a + 1, t) / sp.gamma(a + 1)),
        sp.Max(t / 3, a) + sp.floor(t / 7) * sp.sin(a * t) - sp.Abs(t - a),
        9 * exp(-t) / 10,
    ],
    ids=str,
)
@pytest.mark.parametrize("paired", [False, True])
def test_the_bound_holds(expr, paired):
    columns, function = spread((1e-3, 50), (0.1, 30), count=40), sp.lambdify([t, a], expr, "mpmath")
    with np.errstate(all="ignore"):
        (found,) = kernel(expr, [t, a])._ladder.code.balls(*columns, paired=paired)
    parts = np.broadcast_arrays(*columns, leading(found.value), trailing(found.value), found.radius)
    with mp.workdps(60):
        for x, y, high, low, radius in np.transpose(parts).tolist():
            assert abs(function(mp.mpf(x), mp.mpf(y)) - high - low) <= radius < 1e-9 * (1 + abs(high))


def test_rounding_does_not_choose_a_branch():
    third = kernel(sp.Piecewise((0, t * a < 1), (1, True)), [t, a])
    assert 3 * (1 / 3) == 1 and third(3.0, 1 / 3) == 0 and not third([3.0] * 99, 1 / 3).any()
    tenth = kernel(
        sp.Piecewise((0, t <= sp.Rational(1, 10)), (1, True)) + sp.Heaviside(t - sp.S(1) / 10), [t]
    )
    assert tenth(0.1) == 0.5


ODD = np.array([0, 5e-324, 1e-310, 1e-300, 1e-17, 0.5, 1, 2, 3, 709.7, 745, 800, 1e305, np.inf, np.nan])
ODD = np.concatenate([ODD, -ODD[1:], np.random.default_rng(0).normal(0, 30, 40)])


def test_unchecked_functions_agree_with_numpy_everywhere(back_end):
    x, y = sp.symbols("x y")
    u, v = (each.ravel() for each in np.meshgrid(ODD, ODD))
    v = np.where(np.isfinite(u) & np.isfinite(v), v, 2.5)
    with np.errstate(all="ignore"):
        found = kernel([exp(x), exp(x) - 1, log(x), log(1 + x), x**y, sp.Max(x, y)], [x, y]).unchecked(u, v)
        right = np.exp(u), np.expm1(u), np.log(u), np.log1p(u), u**v, np.maximum(u, v)
    usable = ~np.isneginf(u)
    assert_allclose(np.array(found)[:, usable], np.array(right)[:, usable], rtol=3e-15, atol=1e-322)


def test_matrices_broadcast_in_any_layout(back_end):
    x, y = np.linspace(0, 3, 202)[::2, None], np.array([1e-9, 2.0])
    found = kernel(sp.Matrix([[1 - exp(-t * a), 7], [b, t * erf(a)]]), [t, a, b])(x, y, 4)
    right = np.broadcast_arrays(-np.expm1(-x * y), 7, 4, x * np.array([float(mp.erf(each)) for each in y]))
    assert found.flags.c_contiguous
    assert_allclose(found, np.stack(right, axis=-1).reshape(101, 2, 2, 2), rtol=1e-14)


def test_threads_give_the_bits_of_one_core(back_end, monkeypatch):
    compiled, columns = (
        kernel(REPAIRED.transition_matrix(t)[0, 2], [t, a, b]),
        spread(*[(0.1, 9)] * 3, count=5003),
    )
    monkeypatch.setattr("numeric.kernels.native.loops._WORK_FOR_A_THREAD", 1)
    found = []
    for cores in 1, 3:
        monkeypatch.setattr("numeric.kernels.native.loops._cores", lambda cores=cores: cores)
        found.append(compiled(*columns))
    assert_array_equal(*found)


def test_scipy_can_call_a_kernel_directly():
    function = kernel((exp(-a * t) - 1 + a * t) / t**2, [t, a]).low_level_callable()
    for rate in 1e-9, 3.0:
        with mp.workdps(40):
            right = mp.fsum(mp.mpf(-rate) ** n / mp.factorial(n) / (n - 1) for n in range(2, 60))
        assert quad(function, 0, 1, args=(rate,), epsabs=0, epsrel=1e-12)[0] == pytest.approx(
            float(right), 1e-12, 0
        )
    with pytest.raises(ModelError, match="one number"):
        kernel([t, a], [t, a]).low_level_callable()


@pytest.mark.parametrize(
    "chain",
    [MarkovChain({(0, 1): a, (1, 2): b, (2, 3): a, (0, 3): b}), REPAIRED, RING],
    ids=["stages", "repaired", "ring"],
)
def test_batches_of_chains(chain, back_end):
    times, x, y = spread((1e-3, 1e3), (1e-9, 1), (1e-3, 1e3), count=70)
    times[0], y[1], x[2] = 0, x[1], 1e40
    generator, n = sp.lambdify([a, b], chain.generator(), "mpmath"), len(chain.states)
    found = numeric.transition_matrix(chain, times, {a: x, b: y})
    stays = numeric.transient(chain, times, {a: x, b: y}).occupancy[0]
    for i in range(6):
        with mp.workdps(330):
            block = mp.zeros(n + 1)
            block[:n, :n], block[0, n] = generator(mp.mpf(x[i]), mp.mpf(y[i])), 1
            right = np.array(mp.expm(block * times[i]).tolist(), dtype=float)
        assert_allclose(found[i], right[:n, :n], rtol=1e-12, atol=1e-290)
        assert stays[i] == pytest.approx(right[0, n], rel=1e-12, abs=0)


def test_the_compiler_waits_for_work_and_may_be_missing():
    script = """if True:
        import sys, numpy as np, sympy as sp, numeric
        x = sp.Symbol("x")
        f = numeric.kernel(sp.exp(x) - 1 - x, [x])
        small = f(np.full(1000, 1e-9))
        assert "llvmlite" not in sys.modules
        sys.modules["llvmlite"] = None
        assert (f(np.full(40_000, 1e-9)) == small[0]).all() and abs(small[0] / 5e-19 - 1) < 1e-9
        from scipy.integrate import quad
        assert abs(quad(f.low_level_callable(), 0, 1)[0] - (np.e - 2.5)) < 1e-14
    """
    subprocess.run([sys.executable, "-c", script], check=True)
