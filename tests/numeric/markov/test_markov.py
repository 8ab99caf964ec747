import pickle
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import numeric
from derive import Convolution, MarkovChain, ModelError
from numeric.linalg import propagation

t, a, b, c = sp.symbols("t a b c", positive=True)
QUEUE = MarkovChain({(i, i + 1): 1.5 for i in range(3)} | {(i + 1, i): 3 for i in range(3)})


def oracle(size, rates, time, digits=360):
    """P(t) and its integral, from the exponential of [[Q, I], [0, 0]] in mpmath."""
    with mp.workdps(digits):
        big = mp.zeros(2 * size)
        for (i, j), rate in rates.items():
            big[i, j], big[i, i] = rate, big[i, i] - mp.mpf(rate)
        for i in range(size):
            big[i, size + i] = 1
        found = np.array(mp.expm(big * time).tolist(), dtype=float)
    return found[:size, :size], found[:size, size:]


def close(ours, right, rtol=1e-12):
    assert_allclose(ours, right, rtol=rtol, atol=1e-295)


clustered = st.builds(
    lambda centre, nudge: centre * (1 + nudge),
    st.sampled_from([0, 1e-7, 1e-3, 0.3, 1, 7, 300, 1e4]),
    st.sampled_from([0, 0, 1e-15, 1e-10, 1e-6, 1e-3, 0.1]),
)


@st.composite
def chains(draw, cycles):
    size = draw(st.integers(2, 5))
    pairs = [(i, j) for i in range(size) for j in range(size) if i < j or (cycles and i > j)]
    return size, draw(st.dictionaries(st.sampled_from(pairs), clustered, min_size=1, max_size=7))


times = st.sampled_from([1e-6, 0.04, 1, 2.2, 50, 1e5])


@given(chains(cycles=True), times)
def test_any_chain_agrees_with_mpmath(found, time):
    size, rates = found
    chain, (P, occupancy) = MarkovChain(rates, range(size)), oracle(size, rates, time)
    close(numeric.transition_matrix(chain, time), P)
    close(list(numeric.transient(chain, time, start=1).occupancy.values()), occupancy[1])


@given(chains(cycles=False), times)
def test_a_large_batch_agrees_with_mpmath(found, time):
    size, rates = found
    chain, (P, occupancy) = MarkovChain(rates, range(size)), oracle(size, rates, time)
    many = np.full(propagation.MANY, time)
    close(numeric.transition_matrix(chain, many)[-1], P)
    close([each[-1] for each in numeric.transient(chain, many).occupancy.values()], occupancy[0])


@settings(max_examples=15)
@given(chains(cycles=True), times)
def test_the_compiled_closed_form_agrees_with_mpmath(found, time):
    size, rates = found
    symbols = sp.symbols(f"r:{len(rates)}", nonnegative=True)
    row = MarkovChain(dict(zip(rates, symbols, strict=True)), range(size)).transition_matrix(t)[0, :]
    close(numeric.kernel(row, [t, *symbols])(time, *rates.values())[0], oracle(size, rates, time)[0][0])


@pytest.mark.parametrize("last", [{("C", "F"): c}, {("C", "A"): c}], ids=["series", "ring"])
@pytest.mark.parametrize("point", [(1, 1, 1), (1, 1, 4), (1, 1 + 1e-9, 1 + 2e-9), (1e-6, 1e5, 2), (2, 3, 0)])
def test_derivatives_in_a_rate(last, point, precision):
    chain = MarkovChain({("A", "B"): a, ("B", "C"): b} | last)
    ours = numeric.kernel(chain.transition_matrix(t)[0, :].diff(b), [t, a, b, c])(1.5, *point)[0]
    Q, h = sp.lambdify([a, b, c], chain.generator(), "mpmath"), mp.mpf(10) ** -60
    x, y, z = map(mp.mpf, point)
    right = (mp.expm(Q(x, y + h, z) * 1.5) - mp.expm(Q(x, y - h, z) * 1.5)) / (2 * h)
    close(ours, np.array(right.tolist(), dtype=float)[0])


def test_a_long_convolution_needs_no_mpmath(monkeypatch, precision):
    monkeypatch.setattr("numeric.kernels.ladder.Ladder._in_arb", None)
    symbols, rng = sp.symbols("r:12", positive=True), np.random.default_rng(0)
    rates = rng.choice([1e-4, 1, 9, 400], (12, 30)) * (1 + 10.0 ** rng.uniform(-12, 0, (12, 30)))
    right = [
        sum(mp.exp(-mp.mpf(r)) / mp.fprod(mp.mpf(q) - r for q in each if q != r) for r in each)
        for each in rates.T
    ]
    close(numeric.kernel(Convolution(t, *symbols), [t, *symbols])(1, *rates), np.array(right, dtype=float))


def test_the_prism_queue():
    assert numeric.distribution(QUEUE.time_to(3)).cdf(7.5) == pytest.approx(0.64047808847, abs=1e-11)
    served = numeric.transient(QUEUE, 5.5).reward(transitions={(i + 1, i): 1 for i in range(3)})
    assert served == pytest.approx(7.06901951817, abs=1e-11)
    assert numeric.long_run(QUEUE).average[3] == pytest.approx(1 / 15, rel=1e-14)


def test_ten_thousand_states_need_no_dense_matrix():
    """Arrivals to endless servers: the number in service is Poisson."""
    n, time = 10_000, np.array([0.05, 0.1])
    chain = MarkovChain({(i, i + 1): 4000.0 for i in range(n - 1)} | {(i, i - 1): i for i in range(1, n)})
    tracemalloc.start()
    run = numeric.transient(chain, time)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n
    mean = -4000 * np.expm1(-time)
    for state in 0, 200, 380, 700:
        close(run.probability[state], stats.poisson.pmf(state, mean), rtol=1e-11)
    close(run.reward({i: i for i in range(n)}), 4000 * time - mean)


def test_the_long_run_follows_each_points_own_zeros():
    chain = MarkovChain({("A", "B"): a, ("A", "C"): 1, ("B", "A"): b, ("C", "D"): 1e-20, ("D", "C"): 1})
    run = numeric.long_run(chain, {a: 3, b: [0, 2]}, start="A")
    close(run.average["B"], [0.75, 0])
    close(run.entry_rate["D"], [0.25e-20, 1e-20])
    with pytest.raises(ModelError, match=r"no unique long run.*\['B'\].*give a start"):
        numeric.long_run(chain, {a: 3, b: [0, 2]})


def test_shapes_and_extremes():
    chain = MarkovChain({("up", "down"): a, ("down", "up"): b})
    assert numeric.transition_matrix(chain, [[1], [2]], {a: [1, 2, 3], b: 1}).shape == (2, 3, 2, 2)
    assert numeric.transition_matrix(chain, [], {a: 1, b: 1}).shape == (0, 2, 2)
    assert numeric.long_run(chain, {a: [], b: 1}).average["up"].shape == (0,)
    close(numeric.transition_matrix(chain, [0, 1e300], {a: 1e200, b: 3e200})[:, 0], [[1, 0], [0.75, 0.25]])
    run = pickle.loads(
        pickle.dumps(numeric.transient(chain, 0, {a: 1, b: 1}, start={"up": 0.25, "down": 0.75}))
    )
    assert run.probability == {"up": 0.25, "down": 0.75} and run.entries == {"up": 0, "down": 0}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: numeric.transition_matrix(QUEUE, -1), "t = -1"),
        (lambda: numeric.transition_matrix(MarkovChain({(0, 1): a}), 1, {a: -2}), r"\(0, 1\)\] = a = -2"),
        (lambda: numeric.transient(QUEUE, 1, start=7), "7 is not a state"),
        (lambda: numeric.transient(QUEUE, 1).reward(transitions={(0, 3): 1}), "no transition from 0 to 3"),
        (lambda: numeric.long_run("queue"), "must be a derive.MarkovChain"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
