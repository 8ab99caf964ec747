import json

import pytest
from click.testing import CliRunner

from numeric.cli.main import main

LIFE = 'format = 1\nparameters.rate = "{}"\nmodels.A = {{ kind = "Exponential", rate = "rate" }}\n'
CHAIN = 'format = 1\n[models.A]\nkind = "MarkovChain"\ntransitions = [["up", "{}", 0.01], ["{}", "up", 1]]\n'


@pytest.fixture
def solve(tmp_path):
    def invoke(text, *options):
        (path := tmp_path / "model.toml").write_text(text, "utf-8")
        result = CliRunner().invoke(main, ["solve", str(path), "--json", *options], catch_exceptions=False)
        return result.stderr if result.exit_code else json.loads(result.stdout)["models"][0]

    return invoke


def test_a_parameter_may_be_a_formula(solve):
    assert solve(LIFE.format("1/8760"))["tables"]["Mean"][0]["mean"] == pytest.approx(8760)
    assert solve(LIFE.format("1/8760"), "--set", "rate=1/4")["tables"]["Mean"][0]["mean"] == pytest.approx(4)


@pytest.mark.parametrize("formula", ["1/0", "1/mtbf", "sqrt(-1)", "exp(1000)", "", "1,5"])
def test_a_formula_with_no_value_is_named(solve, formula):
    assert "parameters.rate: " in solve(LIFE.format(formula))


@pytest.mark.parametrize(
    "names",
    [("down", "down "), ("down", "Down"), ("in repair", "in  repair"), ("a b", "a\u00a0b"), ("d", "d ")],
)
def test_states_that_differ_only_in_case_or_spacing_are_refused(solve, names):
    assert "differ only in case or spacing" in solve(CHAIN.format(*names))


def test_such_states_may_be_meant(solve):
    assert solve(CHAIN.format("d", "D"))["notes"] == ["'d' and 'D' are taken as two states."]
    declared = CHAIN.format("down", "Down") + 'states = ["up", "down", "Down"]\n'
    assert len(solve(declared)["tables"]["Long run"]) == 3
