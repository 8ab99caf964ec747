import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import derive as d
import numeric as n

NAMES = "abcdef"
a, b, c, e, f, g = sp.symbols("a b c e f g")
t, rate, beta = sp.symbols("t lambda beta", positive=True)
LINKS = {"A": ("in", "x"), "B": ("in", "y"), "C": ("x", "out"), "D": ("y", "out"), "E": ("x", "y")}
WEIBULLS = [(1.5, 1000), (2, 1200), (2.5, 900), (0.8, 2000), (3, 1500)]
BRIDGE = d.System(
    works=d.connected(LINKS, "in", "out"),
    parts={name: d.Weibull(*each) for name, each in zip(LINKS, WEIBULLS, strict=True)},
)
structures = st.recursive(
    st.sampled_from(sp.symbols(list(NAMES))),
    lambda inner: st.lists(inner, min_size=2, max_size=4).flatmap(
        lambda events: st.integers(1, len(events)).map(lambda k: d.AtLeast(k, *events))
    ),
    max_leaves=12,
)


def holds(event, true):
    if event.is_Symbol:
        return event.name in true
    if isinstance(event, d.AtLeast):
        return sum(holds(each, true) for each in event.args[1:]) >= int(event.args[0])
    return (all if isinstance(event, sp.And) else any)(holds(each, true) for each in event.args)


def test_a_bridge_in_both_tails():
    life, times = n.distribution(BRIDGE), [0.001, 100, 500, 3000]
    right = [1.2540336018485254e-20, 0.0005734639408357494, 0.1051009315876219, 0.9995154073115736]
    assert_allclose(life.cdf(times), right, rtol=1e-13)
    assert_allclose(n.kernel(BRIDGE.cdf(t), [t])(times), right, rtol=1e-12)
    assert life.mean() == pytest.approx(991.122394257803, rel=1e-12)
    assert n.importance(BRIDGE, 500).birnbaum["E"] == pytest.approx(0.072424618924849, rel=1e-12)
    assert BRIDGE.path_sets() == [set("AC"), set("BD"), set("ADE"), set("BCE")]
    assert BRIDGE.cut_sets(largest=2) == [set("AB"), set("CD")]


def test_the_hazard_holds_where_survival_underflows(precision):
    def sf(x):
        A, B, C, D, E = (mp.exp(-((x / scale) ** mp.mpf(shape))) for shape, scale in WEIBULLS)
        return E * (A + B - A * B) * (C + D - C * D) + (1 - E) * (A * C + B * D - A * B * C * D)

    life = n.distribution(BRIDGE)
    for x in map(mp.mpf, (1e-6, 700, 2e4, 1e6, 1e12)):
        assert life.cumulative_hazard(float(x)) == pytest.approx(float(-mp.log(sf(x))), rel=1e-12)
        assert life.hazard(float(x)) == pytest.approx(float(-mp.diff(lambda y: mp.log(sf(y)), x)), rel=1e-12)
    assert life.hazard(0) == 0 and life.sf(np.inf) == 0


@given(structures, st.lists(st.floats(-25, -0.01), min_size=6, max_size=6))
def test_any_tree_agrees_with_enumeration(top, decades):
    q = {name: 10**each for name, each in zip(NAMES, decades, strict=True)}
    subsets = [frozenset(s) for k in range(7) for s in itertools.combinations(NAMES, k)]
    chance = {s: math.prod(q[x] if x in s else 1 - q[x] for x in NAMES) for s in subsets}
    failing = [s for s in subsets if holds(top, s)]
    minimal = [s for s in failing if not any(other < s for other in failing)]
    tree, total = d.System(fails=top, parts=q), sum(chance[s] for s in failing)
    assert set(tree.cut_sets()) == set(minimal) == set(d.System(works=top, parts=q).path_sets())
    assert n.distribution(tree).cdf(0) == pytest.approx(total, rel=1e-13, abs=0)
    assert float(tree.cdf(t)) == pytest.approx(total, rel=1e-13, abs=0)
    found = n.importance(tree)
    for x in NAMES:
        decides = sum(chance[s] for s in failing if x in s and s - {x} not in failing)
        involved = sum(chance[s] for s in failing if any(x in cut and cut <= s for cut in minimal))
        assert found.birnbaum[x] == pytest.approx(decides / q[x], rel=1e-12, abs=0)
        assert found.criticality[x] == pytest.approx(decides / total, rel=1e-12, abs=0)
        assert found.fussell_vesely[x] == pytest.approx(involved / total, rel=1e-12, abs=0)
        worth = sum(chance[s] for s in failing if x in s) / q[x] / total
        assert found.risk_achievement[x] == pytest.approx(worth, rel=1e-12)


@given(structures)
def test_the_formulas_are_those_of_the_diagram(top):
    system = d.System(works=top, parts={x: d.Weibull(1 + i / 2, 2 + i) for i, x in enumerate(NAMES)})
    life, times = n.distribution(system), [0.01, 2, 9]
    for name in "sf", "cdf", "pdf":
        formula = sp.lambdify(t, getattr(system, name)(t), "mpmath")
        with mp.workdps(60):
            assert_allclose(
                getattr(life, name)(times), [float(formula(mp.mpf(x))) for x in times], rtol=1e-11
            )


def test_closed_forms_and_common_cause():
    parts = dict.fromkeys("abc", d.Exponential(rate))
    assert d.System(works=d.AtLeast(2, a, b, c), parts=parts).mean() == 5 / (6 * rate)
    pair = d.System(works=a | b, parts=parts, common_cause={("a", "b"): beta})
    assert sp.simplify(pair.sf(t) - 2 * sp.exp(-rate * t) + sp.exp(-(2 - beta) * rate * t)) == 0
    assert pair.cut_sets() == [{"common cause of a, b"}, {"a", "b"}]
    betas = np.array([0, 0.1, 1])
    assert_allclose(n.distribution(pair, {rate: 2, beta: betas}).mean(), 1 - 0.5 / (2 - betas), rtol=1e-12)
    tree = d.System(fails=a & b, parts={"a": 0.01, "b": 0.01}, common_cause={("a", "b"): 0.1})
    assert n.importance(tree).unreliability == pytest.approx(0.001 + 0.999 * 0.009**2, rel=1e-14)


def test_jumps_ends_and_subsystems():
    inner = d.System(works=a | b, parts={"a": d.Fixed(2), "b": d.Uniform(1, 4)})
    system = d.System(works=a & b & c, parts={"a": inner, "b": 0.1, "c": d.Exponential(0.5)})
    life, jump = n.distribution(system), 0.9 * math.exp(-1) / 3
    assert_allclose(life.point_masses(), [[0, 2], [0.1, jump]])
    assert {age: float(p) for age, p in system.point_masses().items()} == pytest.approx({0: 0.1, 2: jump})
    assert life.endpoints() == (0, 4) == system.support() and life.breakpoints().tolist() == [1, 2, 4]
    mean = 0.9 * (2 - 2 / mp.e + mp.quad(lambda x: mp.exp(-x / 2) * (4 - x) / 3, [2, 4]))
    assert life.mean() == pytest.approx(float(mean), rel=1e-11) == float(system.mean())
    assert life.ppf([0.05, 0.7]).tolist() == [0, 2]
    assert n.distribution(d.System(works=a | b, parts={"a": 0.5, "b": d.Exponential(1)})).mean() == np.inf


def test_a_system_serves_as_a_life():
    pair = d.System(works=a | b, parts=dict.fromkeys("ab", d.Weibull(3, 100)))
    assert n.optimize(d.AgeReplacement(pair, 1, 10)).cost == pytest.approx(0.02210313337066279, rel=1e-9)
    assert n.expected_failures(d.Replacement(pair), 1000).value == pytest.approx(8.816250902, rel=2e-8)
    series = d.System(works=a & b, parts={"a": d.Exponential(rate), "b": d.Exponential(0.1)})
    assert n.fit_lifetimes(series, [1, 2, 3]).params[rate] == pytest.approx(0.4, rel=1e-6)
    assert pickle.loads(pickle.dumps(BRIDGE)) == BRIDGE and "connected({'A': ('in', 'x')" in repr(BRIDGE)


def test_a_large_vote_needs_no_formula():
    names = sp.symbols("p:300")
    system = d.System(works=d.AtLeast(200, *names), parts=dict.fromkeys(names, d.Exponential(1)))
    life, stays = n.distribution(system), 1 / np.arange(200, 301)
    assert_allclose([life.mean(), life.variance()], [stays.sum(), stays @ stays], rtol=1e-10)
    for call in system.cut_sets, system.mean:
        with pytest.raises(d.ModelError, match=r"minimal cut sets|too large"):
            call()


def test_standby():
    unit = d.Exponential(rate)
    assert d.Standby([unit] * 3).mean() == 3 / rate
    warm = d.Standby([unit] * 2, dormancy=sp.Rational(1, 4), switch=sp.Rational(9, 10))
    assert sp.simplify(warm.mean() - (1 + sp.Rational(9, 10) / sp.Rational(5, 4)) / rate) == 0
    times = np.array([0.01, 1, 8])
    cold, total = (
        n.distribution(d.Standby([d.Gamma(0.7, 1), d.Gamma(1.6, 1)])),
        n.distribution(d.Gamma(2.3, 1)),
    )
    hot = n.distribution(d.Standby([d.Weibull(2, 3)] * 2, dormancy=1))
    pair = n.distribution(d.System(works=a | b, parts=dict.fromkeys("ab", d.Weibull(2, 3))))
    for name in "sf", "cdf", "pdf":
        assert_allclose(getattr(cold, name)(times), getattr(total, name)(times), rtol=1e-10)
        assert_allclose(getattr(hot, name)(times), getattr(pair, name)(times), rtol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "one of works and fails"),
        ({"works": a & sp.Symbol("bb")}, "'bb' is no part"),
        ({"works": a & ~b}, "no failure can make it work"),
        ({"fails": g, "gates": {"g": a | f, "f": g & b}}, "depends on itself"),
        ({"fails": a, "gates": {"a": b}}, "both a part and a gate"),
        ({"works": a, "parts": {"a": 1.5}}, r"parts\['a'\] = 1.5"),
        ({"works": a, "common_cause": {("a", "b"): 0.1}}, "the same life"),
        ({"fails": d.connected({"a": (0, 1), "b": (1, 2)}, 0, 2)}, "under works="),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(d.ModelError, match=message):
        d.System(**{"parts": {"a": 0.1, "b": 0.2}} | arguments)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=6))
def test_any_network_agrees_with_enumeration(extra):
    links = {f"l{i}": pair for i, pair in enumerate([(0, 1), (1, 4), *extra])}
    q, right = {name: sp.Rational(1, i + 2) for i, name in enumerate(links)}, 0
    for working in itertools.product([True, False], repeat=len(links)):
        reached, up = {0}, list(itertools.compress(links.values(), working))
        for _ in range(5):
            reached = reached.union(*(pair for pair in up if reached.intersection(pair)))
        right += int(4 in reached) * math.prod(
            1 - p if w else p for p, w in zip(q.values(), working, strict=True)
        )
    assert d.System(works=d.connected(links, 0, 4), parts=q).sf(0) == right
