import gc
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from derive import ModelError, check
from derive.symbolic.deadline import attempt

x, y = sp.symbols("x y", positive=True)
r, n, g = sp.Symbol("r", real=True), sp.Symbol("n", integer=True), sp.Function("g")


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (sp.sqrt(x**2), x),
        (sp.log(x * y), sp.log(x) + sp.log(y)),
        (sp.sin(r) ** 2 + sp.cos(r) ** 2, 1),
        (sp.cos(2 * sp.pi * n), 1),
        (sp.Integral(sp.exp(-x), x), -sp.exp(-x)),
        (sp.betainc_regularized(2, y, 0, 1 / (1 + x)), 1 - (x / (1 + x)) ** y * (1 + y / (1 + x))),
        (0.5 * x + 0.25 * x, 3 * x / 4),
        (sp.Integral(g(y), (y, 0, x)), sp.Integral(g(r), (r, 0, x))),
        (sp.Matrix([[(x + 1) ** 2, 0]]), sp.Matrix([[x**2 + 2 * x + 1, 0]])),
    ],
)
def test_proved(lhs, rhs):
    assert check(lhs, rhs, timeout=30).verdict == "proved"


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (sp.exp(x), sp.exp(x) + 1e-12),
        (sp.sin(x) ** 2 + sp.cos(x) ** 2, 1 + x / 10**40),
        (sp.Abs(50 - x), 50 - x),
        (sp.sqrt((x - 50) ** 2), 50 - x),
        (sp.Piecewise((x, x <= 50), (x + 1, True)), x),
        (sp.Piecewise((1, (x > 70) & (x < 70.001)), (0, True)), 0),
        (sp.sqrt(r**2), r),
        (sp.cos(2 * sp.pi * x), 1),
        (sp.exp(sp.pi * sp.sqrt(163)), 262537412640768744),
    ],
)
def test_near_misses_are_refuted_at_a_point_where_they_differ(lhs, rhs):
    result = check(lhs, rhs, timeout=30)
    assert result.verdict == "refuted" and not result
    assert sp.N((lhs - rhs).subs(result.counterexample), 60) != 0
    assert all(value > 0 for symbol, value in result.counterexample.items() if symbol.is_positive)


def test_undefined_functions_get_a_concrete_counterexample():
    assert isinstance(check(g(x + y), g(x) + g(y), timeout=30).counterexample[g], sp.Lambda)


def test_agreement_without_a_proof_is_only_supported():
    assert (
        check(
            sp.gamma(x) * sp.gamma(x + sp.S.Half),
            2 ** (1 - 2 * x) * sp.sqrt(sp.pi) * sp.gamma(2 * x),
            timeout=30,
        ).verdict
        == "supported"
    )


def test_what_cannot_be_evaluated_is_undecided():
    assert check(sp.Integral(g(x), x), x).verdict == "undecided"
    assert check(sp.nan, sp.nan).verdict == "undecided"


def test_hard_work_ends_in_any_thread():
    lhs = sp.Integral(sp.exp(-(y**x)) * sp.besselj(x, y**3) * g(y), y)
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(lambda rhs: check(lhs, rhs, timeout=0.5).verdict, [x, (x + y + r + 1) ** 500])
        assert list(results) == ["undecided"] * 2


def test_endless_work_is_stopped():
    stopped = threading.Event()

    def spin():
        try:
            while True:
                sum(range(10))
        finally:
            stopped.set()

    assert attempt(spin, 0.2) is None
    assert stopped.wait(30)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=4), st.integers(1, 30))
def test_a_polynomial_is_its_expansion_and_nothing_near_it(roots, digits):
    product = sp.Mul(*(r - root for root in roots))
    assert check(product, sp.expand(product), timeout=30).verdict == "proved"
    assert check(product, sp.expand(product) + r / 10**digits, timeout=30).verdict == "refuted"


def test_bad_input_is_named():
    with pytest.raises(ModelError, match="lhs = 'x'"):
        check("x", x)
    with pytest.raises(ModelError, match="shape"):
        check(sp.eye(2), sp.eye(3))


def test_a_deadline_never_lands_in_a_garbage_collection_callback():
    """There it would be reported as an exception ignored, which these tests make an error."""

    pauses = [0.3]

    def dawdle(phase, info):
        if threading.current_thread().name == "maintmath-deadline" and pauses:
            time.sleep(pauses.pop())

    x = sp.Symbol("x")
    gc.callbacks.append(dawdle)
    try:
        assert attempt(lambda: sp.expand((x + sp.sin(x) + sp.cos(x) + 1) ** 300), 0.1) is None and not pauses
    finally:
        gc.callbacks.remove(dawdle)
