import json

import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats

from numeric.cli.family import Job, answer
from numeric.cli.main import main
from numeric.cli.model_file import read

FILE = """
format = 1
[parameters]
age = 1
[models.wear]
kind = "MinimalRepair"
life = { kind = "Weibull", shape = 2, scale = 1 }
[models.slow]
kind = "RateReduction"
life = { kind = "Exponential", rate = 1 }
alpha = { kind = "Exponential", rate = 1e9 }
[models.both]
kind = "FailureProcess"
model = ["wear", { kind = "AgeSetback", life = { kind = "Exponential", rate = 1 }, setback = 0 }]
initial_age = "age"
service_level = 0.9
[solve]
times = [2]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.toml").write_text(FILE)
    return tmp_path / "model.toml"


def test_a_file_asks_for_spares_and_is_told_what_was_simulated(path):
    report = json.loads(CliRunner().invoke(main, ["solve", str(path), "--json"]).stdout)
    _, slow, both = (model["tables"] for model in report["models"])
    (simulated,), (plan,) = slow["Simulated failures"], both["Failure process"]
    assert abs(simulated["mean"] - stats.expon.cdf(2)) < simulated["error"]
    assert (plan["mean"], plan["sd"] ** 2, plan["intensity"]) == pytest.approx((10, 10, 7))
    assert (plan["spares"], plan["method"]) == (stats.poisson.ppf(0.9, 10), "exact")


def test_the_plot_sets_the_methods_side_by_side(path):
    ax = Figure().subplots()
    answer(read(path).models["wear"], Job({}, [2], 1e-8, "years")).plot(ax)
    assert [line.get_label() for line in ax.lines] == ["exact", "published", "simulation"]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(4) and ax.get_xlabel() == "time (years)"
