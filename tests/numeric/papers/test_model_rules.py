"""A claim in a model file assumes the rules of its model."""

import json

import pytest
from click.testing import CliRunner

from numeric.cli.main import main

FILE = """format = 1
[models.Life]
kind = "Mixture"
components = [{ kind = "Exponential", rate = 1 }, { kind = "Exponential", rate = 2 }]
weights = ["p", "1 - p"]
[claims.mine]
kind = "quantity"
model = "Life"
quantity = "mean"
"""


def verify(tmp_path, lines):
    (tmp_path / "a.toml").write_text(FILE + lines)
    return CliRunner().invoke(main, ["verify", str(tmp_path / "a.toml"), "--json"])


@pytest.mark.parametrize(("bound", "verdict"), [("1", "proved"), ("0.9", "refuted")])
def test_a_weight_is_at_most_1(tmp_path, bound, verdict):
    (row,) = json.loads(verify(tmp_path, f'relation = "<="\nformula = {bound}').stdout)
    assert row["verdict"] == verdict
    if verdict == "refuted":
        top, _, bottom = row["point"]["p"].partition("/")
        assert 0.8 < float(top) / float(bottom or 1) <= 1


def test_a_value_that_the_model_forbids_is_refused(tmp_path):
    result = verify(tmp_path, "formula = 1\nwhere = { p = 2 }")
    assert result.exit_code == 2 and "claims.mine" in result.stderr
