"""A seeded sample of the cells. `python -m tests.conformance.run` runs them all."""

import random

import numpy as np
import pytest

import derive

from . import oracles, run
from .cells import Cell, cells, judge
from .columns import OF_LIVES, OF_SOLVERS
from .zoo import ZOO, Animal


@pytest.mark.parametrize("cell", random.Random(0).sample(cells(OF_LIVES), 60), ids=str)
def test_a_life_is_right_however_it_is_written(cell):
    assert judge(cell, seconds=120) == ("right", "")


@pytest.mark.parametrize(
    "cell", [random.Random(each.name).choice(cells([each])) for each in OF_SOLVERS], ids=str
)
def test_no_solver_is_wrong(cell):
    verdict, why = judge(cell, seconds=1.5)
    if verdict == "slow":
        pytest.skip("too long for the sample on this machine")
    assert verdict != "wrong", why


@pytest.mark.parametrize("column", OF_LIVES[3:7], ids=lambda column: column.name)
def test_a_life_that_is_off_by_a_millionth_is_caught(column):
    impostor = Animal("impostor", lambda t: np.exp(-t), {"off": lambda u: derive.Exponential(1.000001 / u)})
    assert judge(Cell(impostor, "off", "one", column), seconds=120)[0] == "wrong"


def test_the_lattice_brackets_the_renewal_function_of_an_erlang_life():
    times, low, high = oracles.renewals(Animal("erlang", lambda t: np.exp(-t) * (1 + t), {}), 4)
    right = times[1000::1000] / 2 + np.expm1(-2 * times[1000::1000]) / 4
    assert (low[1000::1000] - 1e-9 <= right).all() and (right <= high[1000::1000] + 1e-9).all()
    assert (high - low).max() < 1e-4


def test_the_command_counts_the_cells(capsys):
    assert run.main(["--life", ZOO[0].name, "--solver", "functions", "--unit", "one"]) == 0
    assert capsys.readouterr().out.split()[-5:] == ["all", "3", "0", "0", "0"]
