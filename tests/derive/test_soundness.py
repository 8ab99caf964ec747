"""Statements aimed at the conditions of the rules.

The prover and the search are each tried alone, since on a busy machine either may be the one that finishes.
"""

import mpmath
import pytest
import sympy as sp
from sympy import Eq, Integral, Sum, exp, log, oo

from derive import check
from derive.checks.proof import Proof
from derive.checks.sampling import Search
from derive.checks.statements import Relation, Statement
from derive.distributions.abstract import F, f
from derive.symbolic.enclosure import enclose
from derive.symbolic.integrals import elementary, integrate

x, t, a, b, k = sp.symbols("x t a b k", positive=True)
n, i = sp.Symbol("n", positive=True, integer=True), sp.Symbol("i", integer=True)
y, z, g = sp.Symbol("y", real=True), sp.Symbol("z"), sp.Function("g")
q = sp.Symbol("q", nonnegative=True)
PATIENT = 120


def ever(body):
    return Integral(body, (x, 0, oo))


def stated(lhs, rhs):
    return Statement((Relation(sp.S(lhs), sp.S(rhs)),))


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (ever(1 - sp.tanh(x)), oo),
        (ever(1 - F(x) ** n), oo),
        (ever(1 - (1 - exp(-(x**2))) ** k), oo),
        (Integral(1 / x - 1 / sp.sin(x), (x, 0, 1)), oo),
        (Sum(1 / i - log(1 + 1 / i), (i, 1, oo)), oo),
        (Sum(1 - (1 - 2**-i) ** k, (i, 1, oo)), oo),
        (Sum(sp.factorial(n + 1) ** -(i**2), (i, 1, oo)), oo),
        (ever((F(a * x) - F(b * x)) / x), 0),
        (Integral(F(y + a) - F(y), (y, -oo, oo)), 0),
        (ever(g(x + 1) - g(x)), -Integral(g(x), (x, 0, 1))),
        (Integral((g(2 * x) - g(x)) / x, (x, 0, 1)), Integral(g(x) / x, (x, 1, 2))),
        (ever(sp.frac(x) - sp.S.Half), 0),
        (sp.Derivative(q**n, q), sp.Piecewise((7, Eq(q, 0)), (n * q ** (n - 1), True))),
        (sp.Product(sp.Piecewise((i, i < 3), (i + 1, True)), (i, 1, n)), sp.factorial(n)),
    ],
    ids=str,
)
def test_what_is_false_has_no_proof(lhs, rhs):
    assert not Proof(stated(lhs, rhs)).run()


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (ever(1 + sp.tanh(x) ** 2), oo),
        (Sum(q**i / sp.factorial(i + 1), (i, 0, oo)), sp.Piecewise((1, Eq(q, 0)), ((exp(q) - 1) / q, True))),
        (ever(exp(-sp.floor(x))), 1 / (1 - exp(-1))),
        (ever((sp.frac(x) - 1) * exp(-x)), -1 / (sp.E - 1)),
        (ever(2 * f(x + a) - f(x + b)), 1 - 2 * F(a) + F(b)),
        (Integral((g(x) - x) * F(t - x), (x, 0, t)), Integral((g(t - x) - t + x) * F(x), (x, 0, t))),
    ],
    ids=str,
)
def test_the_same_rules_still_prove_what_is_true(lhs, rhs):
    assert Proof(stated(lhs, rhs)).run()


def test_terms_that_diverge_apart_make_no_infinite_value():
    assert integrate(1 - (1 - exp(-(x**2))) ** k, x, 0, oo).has(Integral)
    search = Search(stated(ever(1 - sp.tanh(x)), log(2)))
    search.run()
    assert search.refutation is None


@pytest.mark.parametrize(("lhs", "rhs"), [(ever(exp(-z * x)), 1 / z), (Sum(z**i, (i, 0, oo)), 1 / (1 - z))])
def test_a_symbol_without_assumptions_is_tried_where_it_diverges(lhs, rhs):
    result = check(lhs, rhs, timeout=PATIENT)
    assert result.verdict == "refuted" and result.values[0] == oo


RENEWAL = Eq(g(t), 1 - exp(-a * t) + Integral(g(t - x) * a * exp(-a * x), (x, 0, t)))
DECAY = Eq(g(t).diff(t), -a * g(t))


@pytest.mark.parametrize(
    ("one", "other", "verdict"),
    [
        (RENEWAL, Eq(g(t), a * t), "supported"),
        (Eq(g(t), t / a), RENEWAL, "refuted"),
        (DECAY, Eq(g(t), exp(-a * t)), "supported"),
        (DECAY, Eq(g(t), exp(a * t)), "refuted"),
        (Eq(g(t), g(0) - a * Integral(g(x), (x, 0, t))), Eq(g(t), g(0) * exp(-a * t)), "undecided"),
        (Eq(g(t), g(0) - a * Integral(g(x), (x, 0, t))), DECAY, "undecided"),
        (Eq(g(t), a * t), Eq(g(t), b * t), "refuted"),
    ],
    ids=str,
)
def test_an_equation_for_a_function_is_not_refuted_by_a_function_that_solves_neither(one, other, verdict):
    assert check(one, other, timeout=PATIENT).verdict == verdict


@pytest.mark.parametrize(("d", "order"), [(1, 1), (2, 2), (1, 3), (5, 2), (3, 2)])
def test_an_incomplete_beta_series_is_written_out(d, order):
    form = elementary(sp.hyper([d, order], [order + 1], -x))
    assert not form.has(sp.hyper)
    assert float(form.subs(x, 3)) == pytest.approx(float(mpmath.hyp2f1(d, order, order + 1, -3)), rel=1e-13)


@pytest.mark.parametrize(("order", "at"), [(3000.5, 2900), (3000.5, 3200), (40.5, 900), (2.5, 1), (2.5, 900)])
def test_the_incomplete_gamma_functions_at_any_order(order, at):
    for function, ends in (sp.lowergamma, (0, at)), (sp.uppergamma, (at, mpmath.inf)):
        share = enclose(function(a, x) / sp.gamma(a), {a: order, x: at}, 256)
        assert float(share) == pytest.approx(
            float(mpmath.gammainc(order, *ends, regularized=True)), rel=1e-11, abs=0
        )
