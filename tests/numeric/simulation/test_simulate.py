import io
import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import derive
import numeric
from derive import (
    AgeReduction,
    Distribution,
    Exponential,
    MarkovChain,
    MinimalRepair,
    ModelError,
    Replacement,
    Weibull,
)
from numeric import AccuracyError, simulate
from numeric.core import progress

k, x = sp.symbols("k x", positive=True)
KIJIMA = AgeReduction(Weibull(2, 2), 0.9, repair_time=1, idle_aging=0.1)
CHAIN = MarkovChain({("OK", "D"): 1, ("D", "OK"): 2, ("D", "F"): 0.5, ("OK", "F"): 0, ("S", "OK"): 3})


def test_minimal_repair_is_a_poisson_process():
    t, runs = np.array([3, 0, 1.5]), 40_000
    found = simulate(MinimalRepair(Weibull(0.5, 0.3)), t, runs=runs, rng=1, initial_age=0.1)
    mean = np.sqrt((t + 0.1) / 0.3) - np.sqrt(1 / 3)
    assert (abs(found.value - mean) <= 4 * found.standard_error + 1e-15).all()
    assert_allclose(found.standard_error, np.sqrt(abs(mean) / runs), rtol=0.03, atol=1e-9)
    assert_allclose(found.pmf(2), stats.poisson.pmf(2, mean), atol=4 * 0.5 / runs**0.5)
    assert found.spares(0.9).tolist() == [5, 0, 4]


def test_random_repairs_alternate_as_a_two_state_chain():
    t = np.array([0.2, 1, 4])
    found = simulate(Replacement(Exponential(1), repair_time=Exponential(3)), t, runs=40_000, rng=2)
    assert (abs(found.availability - (3 + np.exp(-4 * t)) / 4) < 4 * found.availability_standard_error).all()
    assert (abs(found.value - (3 * t / 4 - np.expm1(-4 * t) / 16)) < 4 * found.standard_error).all()


def test_modes_add_up_and_parameters_broadcast():
    modes = [MinimalRepair(Weibull(k, 1)), Replacement(Exponential(2))]
    found = simulate(modes, [1, 2, 3], {k: [[1], [2]]}, rng=3)
    assert (abs(found.value - [[3, 6, 9], [3, 8, 15]]) < 4 * found.standard_error).all()
    assert_allclose(found.probabilities.sum(axis=-1), np.ones((2, 3)))


def test_a_chain_agrees_with_its_solution():
    t, start = [0.3, 2, 1], {"S": 0.5, "D": 0.5}
    found, truth = (
        simulate(CHAIN, t, runs=30_000, rng=4, start=start),
        numeric.transient(CHAIN, t, start=start),
    )
    for name in "probability", "occupancy", "transitions":
        errors = getattr(found, f"{name}_standard_error")
        for key, error in errors.items():
            assert (abs(getattr(found, name)[key] - getattr(truth, name)[key]) <= 4 * error).all()
    assert_allclose(sum(found.occupancy.values()), t)


def outcomes(executor):
    failures = simulate(KIJIMA, [2, 5], runs=30_000, rng=np.random.default_rng(5), executor=executor)
    chain = simulate(CHAIN, 2, runs=20_000, rng=5, executor=executor)
    swept = numeric.sweep(simulate, KIJIMA, {"alpha": [0.2, 0.5]}, 5, runs=500, rng=5, executor=executor)
    return [
        *swept.value,
        *failures.value,
        *failures.standard_error,
        *failures.pmf(1),
        *chain.occupancy.values(),
    ]


def test_pools_give_the_same_bits():
    alone = outcomes(None)
    with ThreadPoolExecutor(3) as threads:
        assert_array_equal(outcomes(threads), alone)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert_array_equal(outcomes(processes), alone)


def test_a_dask_cluster_gives_the_same_bits():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # its status routes, on a free port
    with (
        distributed.LocalCluster(**options, scheduler_kwargs=scheduler) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_array_equal(outcomes(client.get_executor()), outcomes(None))


def test_a_generator_moves_on():
    rng = np.random.default_rng(6)
    assert simulate(KIJIMA, 5, rng=rng).value != simulate(KIJIMA, 5, rng=rng).value


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        simulate(KIJIMA, [1, 2], runs=runs, rng=7)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)
    assert peak(400_000) < 1.5 * peak(20_000)


@pytest.mark.parametrize(("terminal", "wanted"), [(True, True), (True, False), (False, True)])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal, wanted):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    simulate(KIJIMA, 2, runs=2 * 8192, rng=8, progress=wanted)
    assert ("simulating: 50%" in stream.getvalue()) == bool(stream.getvalue()) == (terminal and wanted)


def test_an_explosion_is_refused():
    uniform = Distribution.from_sf(sp.Piecewise((1 - x, x < 1), (0, True)), x)
    with pytest.raises(AccuracyError, match="explodes"):
        simulate(MinimalRepair(uniform), 2, runs=100, rng=9)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (Weibull(2, 1), {}, "must be a repair model"),
        ([KIJIMA, 3], {}, "model = 3"),
        (KIJIMA, {"runs": 1}, "runs = 1"),
        (KIJIMA, {"rng": "a"}, "rng = 'a'"),
        (KIJIMA, {"executor": 4}, "executor = 4"),
        (KIJIMA, {"initial_age": -1}, "initial_age = -1"),
        (KIJIMA, {"start": "OK"}, "is for chains"),
        (CHAIN, {"start": "ok"}, "did you mean 'OK'"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises(ModelError, match=message):
        simulate(model, 1, **options)


def test_a_fixed_stay_passes_the_test_of_its_distribution():
    model = derive.SemiMarkov(
        {("up", "down"): 1, ("down", "up"): 1}, {"up": derive.Exponential(1), "down": derive.Fixed(0.2)}
    )
    stays = simulate(model, 50, runs=10, rng=1).sojourns["down"]
    assert stays.mean == pytest.approx(0.2) and stays.ks_p_value > 0.99


def test_repairs_that_add_age_may_explode():
    with pytest.raises(AccuracyError, match="explodes"):
        simulate(derive.AgeReduction(derive.Weibull(2, 1), 1.3), 5, rng=1)
