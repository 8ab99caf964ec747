import json
from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner

import derive
from numeric.cli.logic import parse
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples"
NETWORK = """format = 1
[models.N]
kind = "System"
works = { links = { a = ["in", "x"], b = ["x", "out"], c = ["in", "out"] }, source = "in", target = "out" }
parts = { a = 0.1, b = 0.2, c = "1/2" }
"""


def tables(path):
    result = CliRunner().invoke(main, ["solve", str(path), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return [model["tables"] for model in json.loads(result.stdout)["models"]]


def test_a_block_diagram():
    loop, repaired = tables(EXAMPLES / "block_diagram.toml")
    assert loop["Mean"][0]["mean"] == pytest.approx(3 / 2.05e-4 - 2 / 3.05e-4, rel=1e-11)
    assert [row["cut set"] for row in loop["Minimal cut sets"]][:2] == ["exchanger", "p1 & p2"]
    assert repaired["Long-run summary"][0]["unavailability"] == pytest.approx(1e-4 + 6 * 0.002**2, rel=0.01)


def test_a_fault_tree():
    (tree,), own = tables(EXAMPLES / "fault_tree.toml"), 0.0095
    inlet = 1 - 0.996 * 0.9995 * (1 - 3 * own**2 + 2 * own**3)
    assert tree["Top event"][0]["probability"] == pytest.approx(1e-4 + 0.9999 * 0.02 * inlet, rel=1e-11)
    assert tree["Importance"][0]["part"] == "power"


def test_a_safety_function():
    (found,) = tables(EXAMPLES / "safety_2oo3.toml")
    pfd = found["Safety function"][0]
    assert pfd["SIL"] == 3 and pfd["exact"] == pytest.approx(pfd["simplified"], rel=0.02)
    assert found["Longest interval"][0]["interval"] == pytest.approx(8760 * 1e-4 / pfd["exact"], rel=0.05)


def test_a_network(tmp_path):
    (path := tmp_path / "a.toml").write_text(NETWORK)
    assert tables(path)[0]["Top event"][0]["probability"] == pytest.approx(0.28 / 2)


def test_and_binds_closer_than_or():
    a, b, c = sp.symbols("a b c")
    assert parse("a | b & c | a & (b | c)") == a | (b & c) | (a & (b | c))
    assert parse("AtLeast(2, a, b | c, 'c')") == derive.AtLeast(2, a, b | c, c)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a and b", "needs & or | before 'and'"),
        ("a & (b | c", "closing bracket at its end"),
        ("a && b", "needs a name before '&'"),
        ("~a", "needs a name"),
        ("open(a)", "the one function is AtLeast"),
        ("AtLeast(3, a, b)", "from 1 to 2"),
        ("(" * 999 + "a", "brackets open"),
    ],
)
def test_mistakes_in_a_structure_are_named(text, message):
    with pytest.raises(derive.ModelError) as error:
        parse(text)
    assert message in str(error.value)
