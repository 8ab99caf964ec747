import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import numeric
from derive import InspectedChain, InspectionLimit, InspectionPolicy, MarkovChain, ModelError, check, papers

a, T = sp.symbols("a T", positive=True)
UNIT = InspectedChain(MarkovChain({("up", "down"): a}), {("down", "up"): 1}, T)
WEAR = MarkovChain({("new", "worn"): 0.3, ("worn", "new"): 0.1, ("worn", "broken"): 2})
CYCLE = InspectedChain(
    WEAR, [{("broken", "new"): 0.5}, {("broken", "new"): 1, ("worn", "new"): 0.9}], [0.1, 0.3]
)


def interval(line, params, length):
    """P and its integral, in mpmath."""
    n = len(line.states)
    Q = line.chain.subs(params).generator()
    both = mp.expm(mp.matrix(Q.row_join(sp.eye(n)).col_join(sp.zeros(n, 2 * n)).tolist()) * length)
    return both[:n, :n], both[:n, n:]


def floats(row):
    return np.array(row.tolist(), dtype=float)[0]


@given(st.floats(-18, -3), st.floats(-1, 4), st.sampled_from([0, 1e-9, 0.4, 1]), st.sampled_from([1, 2000]))
def test_the_long_run_agrees_with_mpmath(log_rate, log_interval, found, points):
    line, length = papers.rail_line(mu=10**log_rate, q1=found, interval=T, rho=3e-3), 10**log_interval
    with mp.workdps(120):
        (P, occupancy), R = interval(line, {}, length), mp.matrix(line.inspection_matrix().tolist())
        after = ((P * R) ** 2**100)[0, :]
        right = [floats(row) for row in (after * P, after, after * occupancy / length)]
    run = numeric.long_run(line, {T: [length] * points})
    for table, row in zip((run.before, run.after, run.average), right, strict=True):
        assert_allclose([each[-1] for each in table.values()], row, rtol=1e-11)


def test_the_dovre_line():
    run = numeric.long_run(papers.rail_line(shock=0, interval=T), {T: 537})
    assert run.before["F1"] == pytest.approx(8.015902062239899e-05, rel=1e-12)
    assert run.mtbf("F1") == pytest.approx(537 / 8.015902062239899e-05, rel=1e-12)
    assert run.detections["D1u", "D1d"] == pytest.approx(0.4 * 0.0002848019878248706, rel=1e-12)
    assert run.entry_rate["D1d"] == pytest.approx(run.entry_rate["D2d"], rel=1e-12)


@pytest.mark.parametrize(
    ("time", "inspections"), [(0, 0), (0.05, 0), (0.1, 1), (1.2, 6), (1.35, 7), (40.05, 200)]
)
def test_a_cycle_of_inspections_step_by_step(time, inspections):
    row, spent, clock, mended = mp.matrix([[0, 1, 0]]), mp.zeros(1, 3), 0, 0
    steps = [
        (*interval(CYCLE, {}, length), mp.matrix(CYCLE.inspection_matrix(i).tolist()))
        for i, length in enumerate([0.1, 0.3])
    ]
    for i in range(inspections):
        P, occupancy, R = steps[i % 2]
        mended += (row * P)[2] * R[2, 0]
        row, spent, clock = row * P * R, spent + row * occupancy, clock + sp.Rational(1 + 2 * (i % 2), 10)
    P, occupancy = interval(CYCLE, {}, float(sp.Rational(str(time)) - clock))
    runs = [numeric.transient(CYCLE, time, start="worn")]
    runs += [CYCLE.transient(time, start="worn")] if inspections < 2 else []
    for run in runs:
        assert_allclose(np.array(list(run.probability.values()), float), floats(row * P), rtol=1e-11)
        assert_allclose(
            np.array(list(run.occupancy.values()), float), floats(spent + row * occupancy), rtol=1e-11
        )
        assert float(run.transitions["broken", "new"]) == pytest.approx(float(mended), rel=1e-11)


def test_a_long_mission_averages_to_the_long_run():
    mission, run = numeric.transient(CYCLE, 4e9), numeric.long_run(CYCLE)
    assert_allclose(list(mission.average.values()), list(run.average.values()), rtol=1e-9)
    assert float(CYCLE.long_run().average["broken"]) == pytest.approx(run.average["broken"], rel=1e-12)


def test_symbolic_results():
    assert check(UNIT.long_run().unavailability("down"), 1 - (1 - sp.exp(-a * T)) / (a * T))
    assert check(UNIT.transient(5 * T / 2).probability["up"], sp.exp(-a * T / 2))
    assert check(InspectionPolicy(UNIT, 3, {("up", "down"): 7}).cost(T), (10 - 7 * sp.exp(-a * T)) / T)
    line = papers.rail_line(mu=a, interval=T)
    before = sp.Matrix([list(line.long_run().before.values())])
    moved, still = numeric.kernel([list(before * line.cycle_matrix()), list(before)], [a, T])(1e-3, 400)
    assert_allclose(moved, still, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e5])
def test_the_cheapest_interval(unit):
    """With a cost of 1 a test and 50 per mean life down, (1 + x) exp(-x) = 1 - 1/50."""
    best = numeric.optimize(
        InspectionPolicy(UNIT, 1, state_costs={"down": 50 * a}), {a: [1 / unit, 2 / unit]}
    )
    x = float(mp.findroot(lambda x: (1 + x) * mp.exp(-x) - 0.98, 0.2))
    assert_allclose(best.at, [x * unit, x * unit / 2], rtol=1e-9)
    assert_allclose(best.savings["never inspect"] + best.cost, [50 / unit, 100 / unit], rtol=1e-12)


def test_extreme_intervals_and_limits():
    fixed = UNIT.subs({T: 7, a: 1})
    dear, free = (numeric.optimize(InspectionPolicy(fixed, c, state_costs={"down": 1})) for c in (2, 0))
    assert (dear.at, dear.cost, dear.decision, free.at, free.cost) == (
        np.inf,
        pytest.approx(1),
        "never inspect",
        0,
        0,
    )
    longest = numeric.optimize(InspectionLimit(fixed, "down", a), {a: [1e-9, 0.1, 1]}).at
    x = float(mp.findroot(lambda x: 1 + mp.expm1(-x) / x - 0.1, 0.2))
    assert_allclose(longest, [2e-9 * (1 + 2e-9 / 1.5), x, np.inf], rtol=1e-9)
    with pytest.raises(ModelError, match="however short"):
        numeric.optimize(InspectionLimit(fixed, "down", 0.5, "failure_rate"))


def test_the_thesis_measures_and_strategies():
    found = papers.DormantFailures(0.26, 3.73, 0.16, 0.33).measures()
    ours = [found["availability"], found["critical_fraction"], 1 / found["naked_rate"], found["pm_index"]]
    assert [float(each) for each in ours] == pytest.approx([0.961561, 0.656364, 2.706611, 0.303260], abs=1e-6)
    rough = papers.DormantFailures.approximate(300, 1 / 3, degraded=10, worn=16)
    assert (rough.degradation, rough.progression) == pytest.approx((0.26, 3.692), abs=1e-3)
    runs = [numeric.long_run(papers.nine_state(s, [0.3, 0.5, 1], [12, 6, 3], 0.25)) for s in (1, 2, 3, 4)]
    worst = [run.average["very poor"] for run in runs]
    assert len(runs[0].average) == 9 and worst == sorted(worst) and worst[3] == 1
    assert [run.entry_rate["good, awaiting repair"] > 0 for run in runs] == [True, False, False, False]
    assert runs[3].mtbf("very poor") == np.inf


def test_exact_estimates_from_counts():
    line = papers.DormantFailures(a, T, 0, 1 / 3).line()
    fit = numeric.fit_counts(line, {("D", "O"): 10, ("CII", "O"): 16}, 300, law="multinomial")
    assert (fit.params[a], fit.params[T]) == pytest.approx((0.271963105, 6.907903049), abs=1e-8)
    assert fit.p_value > 0.99


def test_the_dovre_counts_do_not_fit():
    line = papers.rail_line(
        **{name: sp.Symbol(name, positive=True) for name in ("mu", "omega", "sigma", "nu")}, shock=0
    )
    counts = {("D1u", "D1d"): 331, ("D2u", "OK"): 449, (("D2d", "OK"), ("OK*", "OK")): 20, ("F1", "OK"): 249}
    sought = dict(zip(counts, 365e3 * np.array([8, 8, 8, 9.4]), strict=True))
    fit = numeric.fit_counts(line, counts, sought, allow_limits=True)
    assert fit.params["sigma"] == np.inf and fit.deviance == pytest.approx(272.5, abs=0.05)
    assert "DOES NOT FIT" in fit.summary()
    iterated = numeric.papers.rail_rates(331, 449, 20, 249, 8 * 365e3, 9.4 * 365e3)
    assert list(iterated.values()) == pytest.approx([5.9e-7, 1.6e-3, 9.2e-4, 9.3e-4], rel=0.12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: InspectedChain(WEAR, {("worn", "new"): 0.7, ("worn", "broken"): 0.4}, 1),
            "from 'worn' sum to 1.1",
        ),
        (lambda: InspectedChain(WEAR, {("Broken", "new"): 1}, 1), "did you mean 'broken'"),
        (lambda: InspectedChain(WEAR, {}, 0), "interval = 0"),
        (lambda: InspectedChain(WEAR, [{}, {}], [1]), "list of 2"),
        (
            lambda: numeric.long_run(
                InspectedChain(WEAR, {("worn", "new"): a, ("worn", "broken"): a}, 1), {a: [0.1, 0.6]}
            ),
            "sum to 1.2",
        ),
        (
            lambda: numeric.long_run(InspectedChain(MarkovChain({(0, 1): 1, (0, 2): 1}), {}, 1)),
            "give a start",
        ),
        (lambda: UNIT.transient(a), "how many inspections"),
        (lambda: InspectionPolicy(UNIT, 1, {("up", "up"): 1}), "no transition"),
        (lambda: numeric.fit_counts(UNIT, {("up", "down"): 3}, 10), "no transition"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
