from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import numeric
from derive import Distribution, Exponential, MarkovChain, MinimalRepair, ModelError, Replacement, Weibull
from numeric import expected_failures, sweep

k = sp.Symbol("k", positive=True)
MODEL = MinimalRepair(Weibull(k, 2))


def test_symbols_parameters_and_keywords_make_a_grid():
    over = {k: [1, 3], "life.scale": [1, 2, 4], "initial_age": [0, 1]}
    found = sweep(expected_failures, MODEL, over, [4, 8], params={"k": 2})
    shape, scale, age, t = np.meshgrid(*over.values(), [4, 8], indexing="ij")
    assert_allclose(found.value, ((age + t) / scale) ** shape - (age / scale) ** shape)
    assert (found.collect("method") == "exact").all()


def test_a_rate_of_a_chain_with_any_quantity():
    chain = MarkovChain({("up", "down"): 1, ("down", "up"): 1})
    found = sweep(numeric.long_run, chain, {("down", "up"): [1, 3, 9]})
    assert_allclose(found.collect(lambda run: run.average["down"]), [0.5, 0.25, 0.1])
    with pytest.raises(ModelError, match="quantity = 'value'"):
        found.collect()


def test_a_parameter_changes_every_mode_that_has_it():
    modes = [MinimalRepair(Weibull(2, 1)), MinimalRepair(Weibull(2, 2)), MinimalRepair(Exponential(1))]
    assert_allclose(sweep(expected_failures, modes, {"shape": [1, 3]}, 2).value, [5, 11])


def test_one_seed_serves_every_point_whatever_the_workers():
    def run(executor):
        options = {"rng": np.random.default_rng(1), "runs": 500, "executor": executor}
        return sweep(numeric.simulate, MODEL, {"k": [1, 2, 1]}, 3, **options).value

    with ThreadPoolExecutor(3) as threads:
        assert_array_equal(alone := run(None), run(threads))
    assert alone[0] == alone[2] != alone[1]


def test_the_plot_has_a_curve_for_each_time():
    ax = sweep(expected_failures, MODEL, {"k": [2, 1]}, [4, 6]).plot(Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["t = 4", "t = 6"]
    assert_allclose(ax.lines[1].get_ydata(), [3, 9])


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"shap": [1]}, "did you mean 'shape'"),
        ({"shape": [1]}, "names 2 parameters"),
        ({"life.shape": [-1]}, "shape = -1"),
        ({"life.shape": 2}, "must be a list"),
        ({}, "must map"),
    ],
)
def test_bad_input_is_named(over, message):
    with pytest.raises(ModelError, match=message):
        sweep(expected_failures, Replacement(Weibull(2, 1), repair_time=Weibull(3, 1)), over, 1)


def test_a_swept_symbol_is_checked_and_joins_the_solvers_own_params():
    x, s = sp.symbols("x s", positive=True)
    with pytest.raises(ModelError, match="must start at 1"):
        sweep(expected_failures, Replacement(Distribution.from_sf(k * sp.exp(-x), x)), {k: [0.5]}, 1)
    found = sweep(partial(expected_failures, params={s: 2}), MinimalRepair(Weibull(k, s)), {k: [1, 2]}, 10)
    assert_allclose(found.value, [5, 25])
