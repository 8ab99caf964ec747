import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import Convolution, InspectedChain, MarkovChain, ModelError, expand
from derive.symbolic.readable import readable, tidied

from .textbook import RESULTS, T, common, q

t, a, b, k = sp.symbols("t a b k", positive=True)
x = sp.Symbol("x")


def agree(one, other, sign=1):
    symbols = sorted(one.free_symbols | other.free_symbols, key=str)
    point = {s: sp.Rational(3 + i, 17 + i * i) * (sign if s == x else 1) for i, s in enumerate(symbols)}
    left, right = (complex(each.xreplace(point).evalf(30)) for each in (one, other))
    return left == pytest.approx(right, rel=1e-13, abs=1e-20)


@pytest.mark.parametrize("name", RESULTS)
def test_standard_results_are_near_the_books_size(name):
    derived, book = RESULTS[name]
    ours = readable(derived())
    assert agree(ours, book)
    assert sp.count_ops(ours) <= 1.5 * sp.count_ops(book) + 2


@pytest.mark.parametrize(
    ("expr", "book"),
    [
        (a * Convolution(t, 0, a), "1 - exp(-a*t)"),
        (b * a + a * (2 - 2 * b), "a*(2 - b)"),
        (b * sp.gamma(1 / k) / k, "b*gamma(1 + 1/k)"),
        (sp.gamma(k + 2) / sp.gamma(k), "k*(k + 1)"),
        ((sp.exp(-a * t) - 1) / (b - 1), "(1 - exp(-a*t))/(1 - b)"),
        ((sp.exp(a * t) - 1) * sp.exp(-a * t) / a, "(1 - exp(-a*t))/a"),
        (sp.Integral(0, (x, 0, t)) + a, "a"),
        (0.3 * a + 0.3 * a * b, "0.3*a*(b + 1)"),
        (sp.Piecewise(((a**2 - 1) / (a - 1), k > 1), (sp.oo, True)), "Piecewise((a + 1, k > 1), (oo, True))"),
    ],
)
def test_the_form_is_the_books(expr, book):
    assert str(readable(expr)) == book


def test_matrices_equations_and_tables():
    chain = MarkovChain({(0, 1): a, (1, 2): b})
    P = chain.transition_matrix(t)
    assert readable(P)[1, 2] == 1 - sp.exp(-b * t) and not readable(P).has(Convolution)
    assert readable(sum(P[0, :])) == 1 and tidied(P)[0, 1] == a * Convolution(t, a, b)
    assert readable(sp.Eq(a * b + a * k, (a**2 - 1) / (a - 1))) == sp.Eq(a * (b + k), a + 1)
    assert readable(chain.transient(t).probability)[0] == sp.exp(-a * t)
    with pytest.raises(ModelError, match="must be a number or a SymPy expression"):
        readable("a + b")


def _combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] / (2 + p[1] ** 2)),
        parts.map(lambda p: sp.expand(p**2)),
    )


LEAVES = [a, b, t, x, sp.S.One, sp.Rational(2, 3), sp.Float(0.25), sp.exp(-a * t), sp.exp(-(a + b) * t / 2)]
LEAVES += [sp.exp(x), x**k, sp.sqrt(x), t ** (k - 1), (t / b) ** k, sp.gamma(1 / k), sp.gamma(k + 1)]
LEAVES += [sp.log(a * x), sp.erf(x), sp.lowergamma(k, t), Convolution(t, a, b), Convolution(t, 0, a, a)]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.recursive(st.sampled_from(LEAVES), _combined, max_leaves=7))
def test_the_result_is_equal_and_no_longer(expr):
    ours = readable(expr)
    assert agree(ours, expr) and agree(ours, expr, sign=-1)
    assert expr.has(Convolution) or sp.count_ops(ours) <= sp.count_ops(expr)
    assert sp.count_ops(readable(expand(expr))) <= sp.count_ops(expand(expr))


@pytest.mark.parametrize("tests", [4, 12])
def test_a_long_cycle_of_inspections(tests):
    cycle = [{(1, 0): q, (2, 0): q}] * (tests - 1) + [{(1, 0): 1, (2, 0): 1}]
    exact = InspectedChain(common, cycle, T).long_run().unavailability(2)
    ours = readable(exact)
    assert agree(ours, exact) and not ours.has(Convolution) and sp.count_ops(ours) < 50 * tests
