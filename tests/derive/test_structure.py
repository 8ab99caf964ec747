"""Closed forms of chains that are too large to solve as they stand, against the numerical solvers."""

import itertools
import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from derive import Convolution, InspectedChain, MarkovChain, ModelError, readable
from derive.symbolic.implicit import Passage, Share

from .textbook import T, births, common, lam, mu, q, t

UP, DOWN = sp.symbols("l:29", positive=True), sp.symbols("m:29", positive=True)
n = sp.Symbol("n", positive=True, integer=True)


def units(failing, mending):
    moves = {}
    for state in itertools.product((0, 1), repeat=len(failing)):
        for i, down in enumerate(state):
            moves[state, (*state[:i], 1 - down, *state[i + 1 :])] = (mending if down else failing)[i]
    return MarkovChain(moves)


def values(model):
    return {x: sp.Rational(4 + i % 7, 11 + i % 3) for i, x in enumerate(sorted(model.free_symbols, key=str))}


def same(table, numbers, point):
    ours = [float(sp.S(each).xreplace(point)) for each in table.values()]
    return ours == pytest.approx(list(numbers.values()), rel=1e-10, abs=1e-300)


ONE_CREW = {
    pair: rate / sum(pair[0]) if rate == mu else rate
    for pair, rate in units([lam] * 3, [mu] * 3).transitions.items()
}
STRUCTURED = {
    "unlike units": units(UP[:3], DOWN[:3]),
    "symmetric": MarkovChain(ONE_CREW),
    "fully joined": MarkovChain({(i, j): lam for i in range(7) for j in range(7) if i != j}),
    "almost independent": MarkovChain(dict(units([lam, 2], [mu, 3]).transitions) | {((1, 1), (0, 1)): 5}),
}


@pytest.mark.parametrize("chain", STRUCTURED.values(), ids=STRUCTURED)
def test_structure_gives_formulas(chain):
    point, start = values(chain), chain.states[1]
    course, right = chain.transient(2, start), numeric.transient(chain, 2, point, start=start)
    assert not sp.Tuple(*course.probability.values(), *course.occupancy.values()).has(Passage)
    assert same(course.probability, right.probability, point) and same(
        course.occupancy, right.occupancy, point
    )
    assert same(chain.long_run().average, numeric.long_run(chain, point).average, point)


def test_thirty_states_of_births_and_deaths():
    chain = births(UP, DOWN)
    point, shares = values(chain), chain.long_run().average
    assert shares[1] / shares[0] == UP[0] / DOWN[0]
    assert same(shares, numeric.long_run(chain, point).average, point)
    for start in 0, 11:
        life = chain.time_to(29, start)
        point = values(life)
        assert float(life.mean().xreplace(point)) == pytest.approx(numeric.distribution(life, point).mean())


EDGES = st.dictionaries(st.tuples(st.integers(0, 8), st.integers(0, 8)), st.sampled_from([1, 2]), max_size=4)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.sampled_from([units([1, 1, 2], [2, 2, 1]), births([1] * 8, [2] * 8)]), EDGES)
def test_a_change_to_a_structured_chain_is_noticed(chain, changes):
    states = chain.states
    more = {
        (states[i], states[j]): rate for (i, j), rate in changes.items() if i != j and max(i, j) < len(states)
    }
    chain = MarkovChain(dict(chain.transitions) | more, states)
    assert same(chain.long_run().average, numeric.long_run(chain).average, {})
    life = chain.time_to(states[-1])
    assert float(life.mean()) == pytest.approx(numeric.distribution(life).mean())


def test_a_chain_is_held_where_no_formula_fits():
    pairs = itertools.permutations(range(6), 2)
    chain = MarkovChain(dict(zip(pairs, UP[:15] + DOWN[:15], strict=True)))
    point, shares, course = values(chain), chain.long_run().average, chain.transient(t)
    assert shares[0].has(Share) and pickle.loads(pickle.dumps(shares)) == shares
    assert same(shares, numeric.long_run(chain, point).average, point)
    right = numeric.transient(chain, 0.5, point)
    assert same(course.occupancy, right.occupancy, point | {t: sp.S.Half})
    assert course.occupancy[2].diff(t) == course.probability[2]
    assert numeric.kernel(shares[3], list(point))(*map(float, point.values())) == pytest.approx(
        shares[3].subs(point)
    )


@pytest.mark.parametrize("found", [q, 1])
def test_the_nth_inspection(found):
    line = InspectedChain(common, {(1, 0): found, (2, 0): found}, T)
    point, course = values(line), line.transient(n * T + T / 2)
    for count in 1, 20:
        right = numeric.transient(line, float((count + 0.5) * point[T]), point)
        for name in "probability", "average", "entries":
            assert same(getattr(course, name), getattr(right, name), point | {n: count})


def test_an_nth_inspection_that_needs_roots_is_refused():
    line = InspectedChain(births([1, 2, 3]), {(3, 0): 0.5, (2, 1): 0.5}, 1)
    with pytest.raises(ModelError, match="too large"):
        line.transient(n)


def test_results_are_simple_in_the_first_place():
    assert births([lam], [mu]).transient(t).average[1] == lam * Convolution(t, 0, 0, lam + mu) / t
    assert births([lam]).transient(t).probability[1] == 1 - sp.exp(-lam * t)
    assert births([lam, mu]).transient(t).probability[1] == lam * Convolution(t, lam, mu)
    line = InspectedChain(common, [{(1, 0): q, (2, 0): q}, {(1, 0): 1, (2, 0): 1}], T)
    assert line.long_run().after == {0: 1, 1: 0, 2: 0}
    mean = births([2 * lam, lam], [mu]).mean_time_to_absorption()
    assert mean == readable(mean) == (3 * lam + mu) / (2 * lam**2)
