import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import numeric
from derive import Exponential, Gamma, Lognormal, Lomax, MarkovChain, ModelError, SemiMarkov, Weibull, check

a, b, p = sp.symbols("a b p", positive=True)
JUMPS = {
    ("up", "worn"): 0.7,
    ("up", "down"): 0.3,
    ("worn", "worn"): 0.5,
    ("worn", "down"): 0.5,
    ("down", "up"): 1,
}
LIVES = {"up": Weibull(2, 5), "worn": Gamma(0.5, 1), "down": Lognormal(-1, 0.5)}
MODEL = SemiMarkov(JUMPS, LIVES, {"up": 10, "down": -4}, {("worn", "down"): -3, ("worn", "worn"): -1})


def test_the_long_run_by_renewal_reward():
    visits = np.array([1, 1.4, 1])
    times = visits * [2.5 * np.pi**0.5, 0.5, np.exp(-0.875)]
    for run in numeric.long_run(MODEL), MODEL.long_run():
        for table, right in (
            (run.embedded, visits / 3.4),
            (run.average, times / sum(times)),
            (run.entry_rate, visits / sum(times)),
        ):
            assert_allclose(np.array(list(table.values()), float), right, rtol=1e-13)
        assert float(run.profit) == pytest.approx((times @ [10, 0, -4] - 2.8) / sum(times), rel=1e-13)
    assert float(MODEL.mean_time_to("down")) == pytest.approx(sum(times[:2]), rel=1e-13)


@given(st.lists(st.floats(-8, 8).map(lambda e: 10**e), min_size=2, max_size=2))
def test_exponential_sojourns_make_a_markov_chain(rates):
    chain, params = (
        MarkovChain({(0, 1): a, (0, 2): b, (1, 2): 1, (2, 0): b}),
        dict(zip((a, b), rates, strict=True)),
    )
    jumps = {(0, 1): a / (a + b), (0, 2): b / (a + b), (1, 2): 1, (2, 0): 1}
    model = SemiMarkov(jumps, dict(enumerate(map(Exponential, (a + b, 1, b)))))
    assert_allclose(*(list(numeric.long_run(m, params).average.values()) for m in (model, chain)), rtol=1e-13)
    assert check(model.mean_time_to(2), chain.time_to(2).mean())


def test_an_infinite_mean_takes_all_the_time():
    model = SemiMarkov({(0, 1): 1, (1, 0): 1}, {0: Exponential(1), 1: Lomax(a, 1)})
    assert_allclose(numeric.long_run(model, {a: [0.5, 3]}).average[1], [1, 1 / 3])


@pytest.mark.parametrize("units", [1, 1500])
def test_a_simulated_fleet_agrees_with_the_closed_form(units):
    fleet, run = numeric.simulate(MODEL, 2e6 / units**0.9, runs=units, rng=3), numeric.long_run(MODEL)
    assert abs(fleet.profit - run.profit) < 4 * fleet.profit_standard_error < 0.02
    for name in "embedded", "average":
        assert_allclose(*(list(getattr(each, name).values()) for each in (fleet, run)), rtol=0.01)
    assert all(each.ks_p_value > 0.001 for each in fleet.sojourns.values())


def test_the_log_is_whole_in_order_and_the_same_on_any_executor(tmp_path):
    fleet = numeric.simulate(MODEL, 20, runs=1100, rng=1, start="down")
    with ThreadPoolExecutor(2) as pool:
        assert (
            numeric.simulate(MODEL, 20, runs=1100, rng=1, start="down", executor=pool).profit == fleet.profit
        )
    fleet.to_csv(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert (
        len(rows) == sum(fleet.entries.values())
        and (np.diff([float(row["time"]) for row in rows]) >= 0).all()
    )
    own = [row for row in rows if row["unit"] == "1100"]
    ends = np.cumsum([float(row["duration"]) for row in own])
    assert own[0]["state"] == "down" and ends[-2] < 20 <= ends[-1]
    assert_allclose(ends[:-1], [float(row["time"]) for row in own[1:]])


def failure_log(share, seed, unit=1.0):
    rng, rows = np.random.default_rng(seed), []
    for bus in range(30):
        at, secondary = rng.exponential(20), False
        while at < 300:
            rows.append((f"bus {bus}", "engine", at * unit, secondary))
            secondary = rng.random() < share
            at += rng.gamma(2, 0.3) if secondary else rng.exponential(20)
    return list(zip(*(rows[i] for i in rng.permutation(len(rows))), strict=True))


@pytest.mark.parametrize(("share", "unit"), [(0.15, 1e3), (0.5, 1e-3)])
def test_the_true_share_of_secondary_failures_is_recovered(share, unit):
    *log, truth = failure_log(share, 0, unit)
    found = numeric.classify_failures(*log, ends=300 * unit)
    engine = found.subsystems["engine"]
    assert engine.share == pytest.approx(share, abs=0.05) and np.mean(found.secondary == truth) > 0.9
    assert engine.mean_mileage == pytest.approx(9000 * unit / len(truth))
    assert engine.tail.p == pytest.approx(1 - share, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_poisson_stream_has_no_secondary_failures(seed):
    assert not numeric.classify_failures(*failure_log(0, seed)[:3], ends=300).probability.any()


def test_the_mileage_statistics():
    part = numeric.classify_failures(
        [1, 1, 2, 1], "brakes", [10, 60, 40, 30], ends={1: 70, 2: 40, 3: 10}
    ).subsystems["brakes"]
    assert (part.mean_mileage, part.deviation, part.share) == (30, 10, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SemiMarkov({("up", "down"): 0.9}, LIVES), "jumps from 'up' sum to 0.9"),
        (lambda: SemiMarkov({("up", "Down"): 1}, LIVES), "did you mean 'down'"),
        (lambda: SemiMarkov({}, {"up": 3}), "must be a Distribution"),
        (lambda: numeric.simulate(MODEL, [1, 2]), "one horizon"),
        (lambda: numeric.simulate(MODEL, 1, initial_age=3), "a chain takes start"),
        (lambda: numeric.classify_failures([1, 2], "a", [5]), "columns of one length"),
        (lambda: numeric.classify_failures([1, None], "a", [5, 6]), "row 2 is blank"),
        (lambda: numeric.classify_failures(1, "a", [5], ends=4), "at least 5"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_the_order_of_states_is_part_of_the_model():
    other = SemiMarkov(JUMPS, dict(reversed(LIVES.items())))
    assert other != SemiMarkov(JUMPS, LIVES) == SemiMarkov(JUMPS, other.sojourns, states=list(LIVES))


@pytest.mark.parametrize("gaps", [5000 * np.random.default_rng(1).weibull(4, 40), np.full(30, 7.0)])
def test_wear_out_is_not_secondary(gaps):
    assert numeric.classify_failures(1, "tyre", gaps.cumsum()).subsystems["tyre"].number == 0


def test_many_secondary_failures_are_counted():
    rng = np.random.default_rng(0)
    gaps = rng.exponential(np.where(rng.random(4000) < 8 / 9, 600, 5000))
    part = numeric.classify_failures(1, "e", gaps.cumsum()).subsystems["e"]
    assert part.share == pytest.approx(8 / 9, abs=0.02) and not part.notes


def test_rounded_readings_neither_make_nor_hide_secondary_failures():
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(50), rng.poisson(73, 50))
    days = np.ceil(rng.uniform(0, 730, len(units)))
    assert not numeric.classify_failures(units, "e", days, ends=730).secondary.any()
    years = np.round(np.append(days[:-1], 700.5) / 365.25, 6)
    assert numeric.classify_failures(units, "e", years, ends=2).subsystems["e"].share == 0
    unit, part, mileage, _ = failure_log(0.3, 0)
    found = numeric.classify_failures(unit, part, np.ceil(mileage), ends=300)
    assert found.subsystems["engine"].share == pytest.approx(0.3, abs=0.05)


def test_the_error_of_a_small_fleet_matches_its_scatter():
    lives = {"up": Exponential(1 / 2000), "down": Exponential(1 / 500)}
    model = SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, lives, {"up": 100, "down": -500})
    fleets = [numeric.simulate(model, 8760, runs=4, rng=seed) for seed in range(200)]
    stated = np.mean([each.profit_standard_error**2 for each in fleets])
    assert 0.75 < stated / np.var([each.profit for each in fleets]) < 1.33
    assert np.isnan(numeric.simulate(model, 8760, runs=1, rng=0).profit_standard_error)


def test_infinite_means():
    jumps = {("new", "up"): 1, ("up", "down"): 1, ("down", "up"): 1}
    lives = {"new": Lomax(0.9, 1), "up": Exponential(1), "down": Exponential(3)}
    passing, lasting, rivals = (
        SemiMarkov(jumps, lives | dict.fromkeys(more, lives["new"]))
        for more in ([], ["down"], ["up", "down"])
    )
    assert passing.mean_time_to("down") == sp.oo and passing.mean_time_to("down", "up") == 1
    for solve in numeric.long_run, SemiMarkov.long_run:
        assert (
            float(solve(passing).average["up"]) == pytest.approx(0.75) and solve(lasting).average["down"] == 1
        )
        with pytest.raises(ModelError, match="'up' and 'down' have infinite means"):
            solve(rivals)
        apart = {("s", "a"): 0.5, ("s", "c"): 0.5} | {
            pair: 1 for x, y in ("ab", "ce") for pair in ((x, y), (y, x))
        }
        model = SemiMarkov(apart, {state: lives["new" if state in "ac" else "up"] for state in "sabce"})
        assert float(solve(model, start="s").average["a"]) == 0.5
