import pickle

import mpmath as mp
import pytest
import sympy as sp

from derive import (
    Convolution,
    Exponential,
    Gamma,
    MarkovChain,
    ModelError,
    PhaseType,
    Replacement,
    Weibull,
    check,
    expand,
)

t, a, b, c, d = sp.symbols("t a b c d", positive=True)
CHAINS = {
    "series": MarkovChain({(0, 1): a, (1, 2): b, (2, 3): c}),
    "repeated and zero": MarkovChain({(0, 1): a, (1, 2): a, (2, 3): a, (0, 2): 0, (1, 3): 0.5}),
    "ring": MarkovChain({(0, 1): a, (1, 2): b, (2, 3): c, (3, 0): d}),
    "singular A": MarkovChain({(0, 1): a, (1, 0): b, (1, 2): c, (0, 3): d, (3, 4): a, (4, 3): a}),
    "generator": MarkovChain([[-0.3, 0.1, 0.2], [1, -1, 0], [0, 0, 0]], states=["up", "worn", "down"]),
}
each_chain = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
POINT = {a: 2, b: 3, c: sp.Rational(1, 2), d: 7, t: sp.Rational(3, 4)}


@each_chain
def test_the_transition_matrix_solves_kolmogorovs_equation(chain):
    P, Q, ones = chain.transition_matrix(t), chain.generator(), sp.ones(len(chain.states), 1)
    assert check(P.diff(t), P * Q, timeout=30) and check(P * ones, ones, timeout=30)
    assert P.subs(t, 0) == sp.eye(P.rows)
    assert check(chain.occupancy(t).diff(t), P, timeout=30)
    assert check(P[0, 1].diff(t), (P * Q)[0, 1] * (1 + sp.Rational(1, 10**12))).verdict == "refuted"


@each_chain
def test_every_form_agrees_with_mpmath(chain):
    right = mp.expm(mp.matrix((chain.generator() * t).subs(POINT).tolist()))
    row, form = chain.transition_matrix(t)[0, :], chain.block_form(t)
    order = [form.states.index(state) for state in chain.states]
    assert not expand(row).has(Convolution)
    for each in row, expand(row), form.matrix[order[0], order]:
        assert [complex(v) for v in each.subs(POINT).evalf(20)] == pytest.approx(list(right[0, :]), abs=1e-14)


@each_chain
def test_the_long_run_is_the_limit(chain):
    right = mp.expm(mp.matrix((chain.generator() * 400).subs(POINT).tolist()))
    ours = chain.long_run(start=chain.states[0]).average.values()
    assert [float(each.subs(POINT)) for each in ours] == pytest.approx(list(right[0, :]), abs=1e-12)
    assert pickle.loads(pickle.dumps(chain)) == chain and hash(chain) == hash(chain.subs({}))


def test_textbook_results():
    P = CHAINS["series"].transition_matrix(t)
    assert check(expand(P[0, 1]), a / (a - b) * (sp.exp(-b * t) - sp.exp(-a * t)))
    assert check(expand(P[0, 2].subs(b, a)).coeff(t * sp.exp(-a * t)), a**2 / (c - a))
    race = MarkovChain({("up", "worn"): a, ("worn", "up"): b, ("worn", "broken"): c, ("up", "hit"): d})
    assert check(race.absorption_probabilities()["broken"], a * c / (a * c + d * (b + c)))
    assert check(race.mean_time_to_absorption(), (a + b + c) / (a * c + d * (b + c)))
    assert race.jump_chain()[1, :].tolist() == [[b / (b + c), 0, c / (b + c), 0]]
    assert CHAINS["singular A"].mean_time_to_absorption() == sp.oo
    unit = MarkovChain({("up", "down"): a, ("down", "up"): b})
    assert check(unit.long_run().mtbf("down"), 1 / a + 1 / b)
    assert check(unit.long_run().reward_rate({"up": c}, {("up", "down"): -d}), b * (c - a * d) / (a + b))
    entries = a * b * t / (a + b) + (a / (a + b)) ** 2 * (1 - sp.exp(-(a + b) * t))
    assert check(unit.transient(t).entries["down"], entries)


def test_phase_type_algebra():
    one, other = PhaseType.erlang(2, a), PhaseType.coxian([b, c], [0.25])
    assert check(one.sf(t), Gamma(2, a).sf(t))
    assert check((Exponential(d) + other).laplace(t), d / (d + t) * other.laplace(t))
    assert check(one.minimum(other).sf(t), one.sf(t) * other.sf(t), timeout=30)
    assert check(one.maximum(Exponential(b)).cdf(t), one.cdf(t) * (1 - sp.exp(-b * t)), timeout=30)
    assert check(PhaseType.hyperexponential([a, b], [0.5, 0.5]).moment(2), 1 / a**2 + 1 / b**2)
    assert check(one.curtailed_moment(2, t), Gamma(2, a).curtailed_moment(2, t))
    assert PhaseType([1, 0], [[-a, a], [0, -a]]) == one
    renewals = a * b / (a + b) * (t - (1 - sp.exp(-(a + b) * t)) / (a + b))
    assert check(Replacement(PhaseType.hypoexponential([a, b])).closed_form(t), renewals)


rates = sp.symbols("r:400", positive=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MarkovChain({("a", "b"): -1}), r"transitions\[\('a', 'b'\)\] = -1"),
        (lambda: MarkovChain({("a", "a"): 1}), "'a' to itself"),
        (lambda: MarkovChain({"ab": 1}), "must be a pair"),
        (lambda: MarkovChain({("OK", "F"): 1}, ["Ok", "F"]), "did you mean 'Ok'"),
        (lambda: MarkovChain({}), "one or more distinct"),
        (lambda: MarkovChain([[-1, 2], [0, 0]]), "row 0 sums to 1"),
        (lambda: CHAINS["singular A"].long_run(), "give a start"),
        (lambda: CHAINS["series"].time_to(0, start=2), "cannot be reached"),
        (lambda: CHAINS["series"].time_to(0), "is a target"),
        (lambda: PhaseType([0.5, 0.2], [[-1, 1], [0, -1]]), "sum to 0.7"),
        (lambda: PhaseType.erlang(2, 1) + Weibull(2, 1), "must be of phase type"),
        (lambda: MarkovChain({(i, (i + 1) % 30): 1 for i in range(30)}).transition_matrix(t), "limit is 12"),
        (
            lambda: MarkovChain({(i, j): rates[20 * i + j] for j in range(20) for i in range(j)}).occupancy(
                t
            ),
            "more than 5,000 terms",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_symbols_need_no_assumptions():
    time, x, y = sp.symbols("t x y")
    life = MarkovChain({("A", "B"): x, ("B", "C"): y}).time_to("C")
    assert check(life.sf(time), (y * sp.exp(-x * time) - x * sp.exp(-y * time)) / (y - x))
    assert Replacement(life).equation(time).has(Convolution)
