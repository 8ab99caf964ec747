"""Panels with misread states, repairs, covariates and many rates."""

import itertools
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from scipy import optimize

import derive
from derive import ModelError
from numeric import fit_panel
from numeric.linalg.adjoint import Exponentials

a, b, e, p = sp.symbols("a b e p", positive=True)
c, z = sp.symbols("c z")
STATES = "OK", "D", "F"
CHAIN = derive.MarkovChain({("OK", "D"): a * sp.exp(c * z), ("D", "F"): b})


def passing(a, b, t):
    through = a * (np.exp(-b * t) - np.exp(-a * t)) / (a - b)
    return np.array([[np.exp(-a * t), through, 0], [0, np.exp(-b * t), 0], [0, 0, 0]])


def inspections(units, repaired):
    """Rows of (unit, time, state, load). A degradation is missed one time in four."""
    rng, rows = np.random.default_rng(3), []
    for unit in range(units):
        now, state = 0.0, int(rng.random() < 0.2)
        for _ in range(6):
            seen = state if rng.random() > (0.05, 0.25, 0)[state] else 1 - state
            rows.append((unit, now, STATES[seen], load := rng.normal()))
            if state == 2:
                break
            state, until = 0 if repaired and seen == 1 else state, now + rng.uniform(0.5, 1.5)
            while (
                state < 2
                and (later := now + rng.exponential(1 / (0.4 * np.exp(load / 2), 0.3)[state])) < until
            ):
                now, state = later, state + 1
            now = now if state == 2 else until
    return rows


@pytest.mark.parametrize("repaired", [False, True])
def test_misread_states_against_a_sum_over_true_paths(repaired):
    rows = inspections(60, repaired)

    def likelihood(point):
        (a, b, c, e, p), total = point, 0
        reading = np.array([[0.95, 0.05, 0], [e, 1 - e, 0], [0, 0, 1]])
        for _, own in itertools.groupby(rows, key=lambda row: row[0]):
            own = list(own)
            weights = np.array([1 - p, p, 0]) * reading[:, STATES.index(own[0][2])]
            for (_, then, before, load), (_, now, seen, _) in itertools.pairwise(own):
                weights = np.array([weights.sum(), 0, 0]) if repaired and before == "D" else weights
                weights = weights @ passing(a * np.exp(c * load), b, now - then)
                weights = weights[1:2] * b if seen == "F" else weights * reading[:, STATES.index(seen)]
            total += np.log(weights.sum())
        return total

    unit, time, state, load = zip(
        *(rows[i] for i in np.random.default_rng(0).permutation(len(rows))), strict=True
    )
    options = {"misread": {("D", "OK"): e, ("OK", "D"): 0.05}, "start": {"OK": 1 - p, "D": p}}
    repairs = ["OK" if each == "D" else None for each in state] if repaired else None
    fit = fit_panel(CHAIN, unit, time, state, "F", covariates={z: load}, repairs=repairs, **options)
    best = np.array([*fit.params.values()])
    assert fit.log_likelihood == pytest.approx(likelihood(best), abs=1e-9)
    assert abs(optimize.approx_fprime(best, likelihood)).max() < 1e-3
    assert fit.model == CHAIN.subs({each: fit.params[each] for each in (a, b, c)})
    lines = pickle.loads(pickle.dumps(fit)).plot(Figure().subplots()).lines
    assert sum(line.get_ydata() for line in lines[::2]) == pytest.approx(1)


def test_a_repair_is_a_unit_with_a_new_name():
    chain, (unit, time, state, _) = CHAIN.subs({c: 0}), zip(*inspections(30, True), strict=True)
    rows, spell = [], 0
    for row in zip(unit, time, state, strict=True):
        rows.append((f"{row[0]} {spell}", *row[1:]))
        if row[2] == "D":
            rows.append((f"{row[0]} {(spell := spell + 1)}", row[1], "OK"))
    twin = fit_panel(chain, *zip(*rows, strict=True), "F")
    assert fit_panel(chain, unit, time, state, "F", repairs={"D": "OK"}).params == pytest.approx(twin.params)


def test_of_two_equal_maxima_the_one_that_reads_rightly_is_given():
    rng, chain = np.random.default_rng(0), derive.MarkovChain({(0, 1): a, (1, 0): a})
    true = np.cumsum(rng.random((100, 8)) < 0.1, axis=1) % 2 ^ (np.arange(100) % 2)[:, None]
    seen, places = (true ^ (rng.random(true.shape) < 0.1)).ravel(), np.arange(800)
    fit = fit_panel(
        chain, places // 8, places % 8, seen, misread={(0, 1): e, (1, 0): e}, start={0: 0.5, 1: 0.5}
    )
    assert fit.params[e] == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (["OK", "D", "OK"], {"misread": {("OK", "F"): e}}, "whatever was misread"),
        (["D", "D", "F"], {"start": "OK"}, "first seen in 'D'"),
        (["OK", "D", "F"], {"misread": {("D", "D"): e}}, "only errors"),
        (["OK", "D", "F"], {"misread": {("D", "OK"): 0.7, ("D", "F"): 0.7}}, "sum to 1.4"),
        (["OK", "D", "F"], {"misread": {("D", "ok"): e}}, "did you mean 'OK'"),
        (["OK", "D", "F"], {"misread": {("F", "D"): e}, "exact_entry": "F"}, "cannot be misread"),
        (["OK", "D", "F"], {"repairs": {"D": "new"}}, "repairs = 'new'"),
        (["OK", "D", "F"], {"repairs": [None]}, "list of 3"),
    ],
)
def test_bad_readings_are_named(state, options, message):
    with pytest.raises(ModelError, match=message):
        fit_panel(CHAIN.subs({c: 0}), [1, 1, 1], [0, 1, 2], state, **options)


def test_twenty_rates_of_which_some_are_zero():
    counts = [
        [2500, 160, 140, 200, 180],
        [90, 25, 12, 10, 45],
        [300, 40, 110, 15, 170],
        [150, 12, 6, 90, 10],
        [230, 50, 90, 20, 400],
    ]
    seen = [state for (i, j), n in np.ndenumerate(counts) for state in [i, j] * n]
    rates = {(i, j): sp.Symbol(f"q{i}{j}", positive=True) for i, j in itertools.permutations(range(5), 2)}
    fit = fit_panel(derive.MarkovChain(rates), np.arange(len(seen)) // 2, np.arange(len(seen)) % 2, seen)
    assert fit.log_likelihood == pytest.approx(-4875.13417567, abs=1e-7) and set(fit.at_bound.values()) == {0}


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("fast", [0.3, 1e7])
def test_exponentials_and_their_gradient_against_mpmath(shared, fast):
    moves, times = np.array([[0, 0.1 + 0.2, 0], [1e-3, 0, fast], [0, 0.02, 0]]), np.array([1e-6, 30])
    found = Exponentials(np.array([moves] * (1 if shared else 2)), times)

    def corner(t, change=0):
        Q = mpmath.matrix(moves.tolist())
        Q[1, 2] *= 1 + change
        return mpmath.expm((Q - mpmath.diag(Q * mpmath.ones(3, 1))) * t)[0, 2]

    with mpmath.workdps(50):
        step = mpmath.mpf("1e-15")
        exact, slope = (
            [float(corner(t)) for t in times],
            sum(mpmath.log(corner(t, step) / corner(t)) for t in times),
        )
    assert found.matrices[:, 0, 2] == pytest.approx(exact, rel=1e-12, abs=0)
    seeds = np.zeros((2, 3, 3))
    seeds[:, 0, 2] = 1 / found.matrices[:, 0, 2]
    assert fast * found.pull(seeds)[:, 1, 2].sum() == pytest.approx(float(slope / step), rel=1e-6)
