"""Chains too large for dense matrices, against product forms."""

import itertools

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats

import derive as d
import numeric as n


def groups(size, rates):
    """Independent groups of like units, each with its own crew. A state is the numbers failed."""
    moves = {}
    for state in itertools.product(range(size + 1), repeat=len(rates)):
        for i, (fail, mend) in enumerate(rates):
            for step, rate in (1, (size - state[i]) * fail), (-1, state[i] * mend):
                if rate != 0:
                    moves[state, (*state[:i], state[i] + step, *state[i + 1 :])] = rate
    return d.MarkovChain(moves)


def binomials(chain, size, rates, t):
    down = [fail / (fail + mend) * -np.expm1(-(fail + mend) * t) for fail, mend in rates]
    return stats.binom.pmf(np.array(chain.states), size, down).prod(axis=1)


@pytest.mark.parametrize(
    "rates",
    [
        [(0.002, 2), (0.01, 0.25), (0.001, 1)],
        [(1, 1), (2, 3), (0.5, 0.25)],
        [(1e-9, 2e-9), (1e3, 3e3), (1, 5)],
    ],
    ids=["reliable", "spread", "stiff"],
)
def test_every_share_of_the_long_run_is_right(rates):
    chain = groups(11, rates)
    assert_allclose([*n.long_run(chain).average.values()], binomials(chain, 11, rates, np.inf), rtol=1e-10)


def test_more_states_than_a_dense_matrix_allows():
    rates = [(0.002, 2), (0.01, 0.25), (0.001, 1)]
    chain, times = groups(23, rates), [0.5, 20, 1e9]
    found = np.array([*n.transient(chain, times).probability.values()])
    for column, t in zip(found.T, times, strict=True):
        assert_allclose(column, binomials(chain, 23, rates, t), rtol=1e-10, atol=1e-270)


def test_a_long_queue_near_its_critical_load():
    load, size = sp.Symbol("load", positive=True), 15_000
    chain = d.MarkovChain({pair: q for i in range(size) for pair, q in (((i, i + 1), load), ((i + 1, i), 1))})
    right = 1.0001 ** np.arange(size + 1.0)
    assert_allclose([*n.long_run(chain, {load: 1.0001}).average.values()], right / right.sum(), rtol=1e-10)


def test_the_end_of_a_long_walk_depends_on_its_start():
    walk = d.MarkovChain({(i, i + step): 1 for i in range(1, 2000) for step in (-1, 1)})
    shares = n.long_run(walk, start=500).average
    assert_allclose([shares[0], shares[2000], shares[7]], [0.75, 0.25, 0], rtol=1e-11)
    with pytest.raises(d.ModelError, match="start"):
        n.long_run(walk)
