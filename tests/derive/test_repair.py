import mpmath as mp
import pytest
import sympy as sp

import derive
from derive import AgeReduction, Gamma, MinimalRepair, ModelError, RateReduction, Replacement, Weibull

t, s, k, a = sp.symbols("t s k a", positive=True)
M = sp.Function("M")


def test_conditional_expectation_has_the_three_cases():
    given = RateReduction(Weibull(2, 2), a, repair_time=2, idle_aging=sp.S.Half).conditional_expectation(t, s)
    assert given.subs({t: 1, s: 3}) == 0
    assert given.subs({t: 4, s: 3}) == 1
    assert given.subs({t: 9, s: 3}) == 1 + a * (M(8) - M(4))


def test_the_equation_of_a_concrete_life():
    equation = Replacement(derive.Exponential(k)).equation(t)
    renewal = 1 - sp.exp(-k * t) + sp.Integral(M(t - s) * k * sp.exp(-k * s), (s, 0, t))
    assert derive.check(equation, sp.Eq(M(t), renewal), timeout=30)


def test_steps_end_in_the_equation():
    model = AgeReduction(derive.Distribution.abstract(), a, repair_time=s)
    steps = model.steps(t)
    assert steps[-1].expr == model.equation(t)
    assert s in steps[-1].expr.free_symbols  # not captured by the variable of integration
    assert "2. Take the expectation" in repr(steps) and "aligned" in steps._repr_latex_()


@pytest.mark.parametrize(
    ("model", "textbook"),
    [
        (MinimalRepair(Weibull(k, a)), (t / a) ** k),
        (Replacement(derive.Exponential(k)), k * t),
        (Replacement(Gamma(2, k)), k * t / 2 - (1 - sp.exp(-2 * k * t)) / 4),
        (RateReduction(derive.Exponential(1), a), -sp.log(1 - a * (1 - sp.exp(-t))) / a),
        (AgeReduction(derive.Exponential(k), 0.5), k * t),
    ],
)
def test_closed_forms(model, textbook):
    assert derive.check(model.closed_form(t), textbook, timeout=30)


@pytest.mark.parametrize("stages", [3, 4, 5])
def test_an_erlang_renewal_function_is_a_sum_of_gamma_cdfs(stages):
    expected = sum(mp.gammainc(stages * n, 0, 6, regularized=True) for n in range(1, 30))
    ours = Replacement(Gamma(stages, 2)).closed_form(t)
    assert derive.check(ours.subs(t, 3), float(expected), timeout=30).verdict == "supported"


def test_the_process_equation_follows_each_rule_for_the_age():
    life, N, v = derive.Distribution.abstract(), sp.Function("N"), sp.Symbol("v", positive=True)
    x, r = sp.symbols("x r", positive=True)
    slow = {"repair_time": 2, "idle_aging": sp.S.Half}
    for model, state in [
        (AgeReduction(life, a, 1, **slow), (v + a * (x + 1), t - x - 2)),
        (AgeReduction(life, a, 2, **slow), (a * (v + x + 1), t - x - 2)),
        (derive.AgeSetback(life, k, **slow), (sp.Max(0, v + x + 1 - k), t - x - 2)),
        (RateReduction(life, a, **slow), (v + x + 1, t - x - 2, a * r)),
    ]:
        assert model.process_equation(v, t).rhs.atoms(N) == {N(*state)}


def test_a_random_repair_time_is_part_of_the_model():
    model = Replacement(Weibull(2, 1), repair_time=Gamma(2, k))
    assert model.free_symbols == {k} and model.subs({"k": 3}).repair_time == Gamma(2, 3)
    assert model.closed_form(t) is None and not model.equation_is_exact
    assert len(model.process_equation(0, t).atoms(sp.Integral)) == 2
    with pytest.raises(ModelError, match="process_equation"):
        model.equation(t)


def test_a_setback_that_changes_nothing_has_a_closed_form():
    assert derive.AgeSetback(Weibull(2, 1), 0).closed_form(t, method="exact") == t**2
    assert derive.AgeSetback(derive.Exponential(k), 3).closed_form(t) == k * t
    assert derive.AgeSetback(Weibull(2, 1), 3).closed_form(t) is None


def test_no_closed_form_is_none():
    assert Replacement(Weibull(2, 1)).closed_form(t) is None
    assert MinimalRepair(Weibull(2, 1), repair_time=1).closed_form(t) is None
    assert RateReduction(Weibull(2, 1), 0.8).closed_form(t, method="exact") is None


def test_only_replacement_and_instant_minimal_repair_are_exact():
    life = Weibull(2, 1)
    exact = [
        Replacement(life, repair_time=1),
        MinimalRepair(life),
        AgeReduction(life, 0),
        RateReduction(life, 1),
    ]
    approximate = [MinimalRepair(life, repair_time=1), AgeReduction(life, 0.5), RateReduction(life, a)]
    assert all(model.equation_is_exact for model in exact)
    assert not any(model.equation_is_exact for model in approximate)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MinimalRepair(3), "life = 3: must be a Distribution"),
        (lambda: RateReduction(Weibull(2, 1), -1), "alpha = -1: must be zero or positive"),
        (lambda: Replacement(Weibull(2, 1), repair_time=-1), "repair_time = -1"),
        (lambda: AgeReduction(Weibull(2, 1), 0.5, kijima=3), "kijima = 3: must be 1 or 2"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ModelError, match=message):
        build()


def test_a_lifes_numbers_stay_where_they_were_typed():
    life = Weibull(0.8, 500)
    line = str(AgeReduction(life, 0.8, repair_time=1).steps(t)[-1])
    assert "(s/500)**0.8" in line and "-0.2*s" in line and "999" not in line
    assert not any(each.function == 0 for each in MinimalRepair(life).steps(t)[1].expr.atoms(sp.Integral))
    assert float(MinimalRepair(life).closed_form(t).subs(t, 1000)) == pytest.approx(2**0.8)


def test_fitted_numbers_do_not_stall_the_search_for_a_closed_form():
    for life in Gamma(2.123456789123, 0.333333333), Weibull(1.2345678901234, 87.654321):
        assert Replacement(life).closed_form(t) is None


def test_the_erlang_renewal_function_reads_as_in_a_book():
    book = k * t / 2 - (1 - sp.exp(-2 * k * t)) / 4
    assert sp.count_ops(Replacement(Gamma(2, k)).closed_form(t)) <= sp.count_ops(book)


def test_point_masses_are_part_of_the_equations():
    model = Replacement(derive.Fixed(2))
    assert model.equation(t).rhs.subs(t, 5) == 1 + M(3)
    assert model.process_equation(1, t).rhs.subs(t, 5) == 1 + sp.Function("N")(0, 4)
    assert model.closed_form(t).subs(t, 5) == 2
