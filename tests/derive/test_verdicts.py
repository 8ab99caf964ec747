"""The checker against statements whose truth is known, and against itself."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, Integral, Limit, Max, Min, Piecewise, Sum, exp, log, oo

import derive
from derive import ModelError, check, check_steps
from derive.checks.claims import claim
from derive.checks.proof import Proof
from derive.checks.sampling import Search
from derive.checks.statements import Relation, Statement
from tests.derive.statements import CASES, INEQUALITIES, F, Q, S, T, a, b, c, f, k, n, t, until, x, y

PATIENT = 120
BEYOND_THE_RULES = {"poisson_even", "ten_percent"}


@pytest.mark.parametrize("name", sorted(CASES.keys() - BEYOND_THE_RULES - {*sorted(CASES)[1::4]}))
def test_truths_are_proved_and_slips_are_not(name):
    lhs, rhs, truth, assuming = CASES[name]
    statement = Statement((Relation(sp.S(lhs), sp.S(rhs)),), tuple(assuming))
    assert bool(Proof(statement).run()) == truth


@pytest.mark.parametrize("name", sorted(CASES)[1::4])
def test_slips_are_refuted_and_truths_are_not(name):
    lhs, rhs, truth, assuming = CASES[name]
    search = Search(Statement((Relation(sp.S(lhs), sp.S(rhs)),), tuple(assuming)))
    search.glance() if truth else search.run()
    assert (search.refutation is None) == truth and not search.blind


@pytest.mark.parametrize("name", sorted(INEQUALITIES.keys() - BEYOND_THE_RULES)[1::2])
def test_inequalities(name):
    relation, assuming, truth = INEQUALITIES[name]
    result = check(relation, assuming=assuming, timeout=PATIENT)
    assert result.verdict == ("proved" if truth else "refuted")
    assert truth or all(each.subs(result.counterexample) for each in assuming)


v = sp.Symbol("v")
mixture = derive.Mixture([derive.Exponential(a), derive.Exponential(b)], [Q(1, 2), Q(1, 2)])
apart = (exp(-a * t) - exp(-b * t)) / (b - a)


@pytest.mark.parametrize(
    ("lhs", "rhs", "truth"),
    [
        (Limit(mixture.hazard(t), t, oo), a, False),
        (until(exp(-(x**2)), t - T), sp.sqrt(sp.pi) / 2 * sp.erf(abs(t - T)), False),
        (until(f(x), t - T), F(t - T), True),
        (Integral(Piecewise((1, (x > 100) & (x < 101)), (0, True)), (x, 0, oo)), 1, True),
        (Piecewise((1, sp.erf(t) < 1), (0, True)), 1, True),
        (derive.Convolution(t, a, b), Piecewise((exp(-a * t), Eq(a, b)), (apart, True)), False),
        (Integral(1, (x, 0, oo)) + Integral(-F(t), (t, 0, oo)), Integral(S(x), (x, 0, oo)), True),
        (sp.floor(t / T), sp.ceiling(t / T) - 1, False),
        (Integral((1 + x) ** -k, (x, 0, oo)), 1 / (k - 1), False),
        (until((x - 1) ** -2, 2), -2, False),
        (sp.sqrt(exp(2 * v)), exp(v), False),
        (Piecewise((Integral(t * T, (t, 0, t)), Eq(t, T)), (t**2 * T / 2, True)), t**2 * T / 2, True),
        (sp.Derivative(until(Piecewise((1, x < t), (0, True)), t + 1), t), 0, False),
    ],
)
def test_where_heuristics_mislead(lhs, rhs, truth):
    assert check(lhs, rhs, timeout=PATIENT).verdict == ("proved" if truth else "refuted")


def test_a_reason_names_its_rules():
    reason = check(Sum(exp(-a * n), (n, 1, oo)), 1 / (exp(a) - 1), timeout=PATIENT).reason
    assert reason == "by the geometric series and exact algebra"


@pytest.mark.parametrize(
    ("rhs", "hint"),
    [
        ((exp(-a * t) - 1) / a, "the sides differ only in sign"),
        ((1 - exp(-a * t)) / (2 * a), "the right side is 1/2 times the left"),
        (1 - exp(-a * t), "the right side is a times the left"),
        ((1 + exp(-a * t)) / a, "the sides differ only in the sign of the term exp(-a*t)/a"),
        (-exp(-a * t) / a, "the right side is the left minus 1/a"),
    ],
)
def test_a_refutation_says_how_the_sides_differ(rhs, hint):
    assert check(until(exp(-a * x)), rhs, timeout=PATIENT).reason.endswith(f"; {hint}")


def test_each_line_is_checked_against_the_one_before():
    lines = [until(x * f(x), T) + T * S(T), until(S(x), T), T + until(F(x), T), until(1 + F(x), T)]
    assert [step.verdict for step in check_steps(lines, timeout=PATIENT)] == ["proved", "refuted", "proved"]
    assert all(check_steps([Min(k, 1), 1, k**0], assuming=iter([k > 1]), timeout=PATIENT))


def test_equations_are_compared_by_their_solutions():
    ours = derive.AgeReplacement(derive.Distribution.abstract(), b, c).optimality(T)
    book = Eq(f(T) / S(T) * until(S(x), T) - F(T), b / (c - b))
    assert check(ours, book, assuming=[c > b], timeout=PATIENT)
    assert check(Eq(exp(-a * t), Q(1, 2)), Eq(t, log(2) / a), timeout=PATIENT)
    lost = check(Eq((t - 2) * (t - 5), 0), Eq(t, 2), timeout=PATIENT)
    assert lost.verdict == "refuted" and abs(lost.counterexample[t] - 5) < 1e-4


def test_a_claim_carries_its_assumptions():
    def bernoulli():
        return (1 + x) ** k >= 1 + k * x

    assert claim([], "with", assuming=[k >= 1])(bernoulli).test().verdict == "proved"
    assert claim([], "without")(bernoulli).test().verdict == "refuted"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check(exp(-t), exp(-sp.Symbol("t")), timeout=PATIENT), "both named t"),
        (lambda: check(t), "must be a relation"),
        (lambda: check(t == T), "compares the forms"),
        (lambda: check(t, T, assuming=["t > 1"]), "list of relations"),
        (lambda: check(t, T, assuming=[t > 2, t < 1], timeout=PATIENT), "no values meet"),
        (lambda: check(t, T, assuming=[t < 0]), "contradicts"),
        (lambda: check(until(f(x)), 1, assuming=[x > 1]), "variable of an integral"),
        (lambda: check_steps([t]), "at least two"),
        (lambda: check_steps([t, t, Eq(t, T)]), "lines 2 and 3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


weights = st.integers(-3, 3).filter(bool)
pieces = st.lists(
    st.tuples(weights, st.integers(0, 2), st.sampled_from([a, b, a + b, 2])), min_size=1, max_size=2
)


@settings(max_examples=8)
@given(pieces, st.sampled_from(["sign", "factor", "bound", "branch"]))
def test_a_changed_truth_is_never_proved(terms, change):
    total = sp.Add(*(weight * x**power * exp(-rate * x) for weight, power, rate in terms)) + 1 / (1 + x)
    lhs, rhs = until(total.diff(x), Min(t, T)), total.subs(x, Min(t, T)) - total.subs(x, 0)
    slip = {
        "sign": Relation(lhs, -rhs),
        "factor": Relation(lhs, rhs * (1 + Q(1, 10**25))),
        "bound": Relation(until(total.diff(x), Max(t, T)), rhs),
        "branch": Relation(lhs, Piecewise((0, Eq(t, 2 * T)), (rhs, True))),
    }[change]
    assert Proof(Statement((Relation(lhs, rhs),))).run()
    assert not Proof(Statement((slip,))).run()


REWRITES = [
    sp.expand,
    sp.together,
    lambda e: e.rewrite(sp.Piecewise),
    lambda e: Integral(e * exp(-y), (y, 0, oo)),
    lambda e: Sum(e / 2**n, (n, 1, oo)),
    lambda e: Limit(e * (1 + 1 / c), c, oo),
    lambda e: sp.nfloat(e, exponent=True),
]
FORMULAS = [apart, abs(t - T) / 3, (1 + t / 7) ** -k, sp.erfc(Max(t, 1)), 1 - exp(-((t / 10) ** Q(7, 3)))]


@settings(max_examples=15)
@given(st.sampled_from(FORMULAS), st.lists(st.sampled_from(REWRITES), min_size=1, max_size=2, unique=True))
def test_a_sound_rewriting_is_never_refuted(formula, rewrites):
    other = formula
    for rewrite in sorted(rewrites, key=REWRITES.index):
        other = rewrite(other)
    search = Search(Statement((Relation(formula, other),)))
    search.glance()
    assert search.refutation is None and search.agreed
