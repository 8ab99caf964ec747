import json
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import ModelError
from numeric.cli.formula import parse
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"
RAIL = (EXAMPLES / "rail_geometry.toml").read_text()


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def solve(tmp_path):
    def solve(content, *flags):
        path = tmp_path / "model.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("solve", path, *flags)

    return solve


def test_the_rail_example(solve):
    rows = [line.split() for line in solve(RAIL).stdout.splitlines()]
    assert [row[-3:-1] for row in rows if "730" in row] == [
        ["3.060763", "1.948292"],
        ["3.121912", "1.955722"],
        ["5.703005", "2.021153"],
    ]


@pytest.mark.parametrize("verb", ["derive", "solve"])
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_runs(path, verb):
    text, report = run(verb, path), json.loads(run(verb, path, "--json").stdout)
    assert text.exit_code == 0 and report["models"]
    assert all(model["name"] in text.stdout for model in report["models"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_saved_on_windows_read_the_same(solve, encoding):
    assert solve(RAIL.replace("\n", "\r\n").encode(encoding)).stdout == solve(RAIL).stdout


def test_names_are_not_markup(solve):
    assert "[red]x" in solve(RAIL.replace("models.DIP", 'models."[red]x"')).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format: is required"),
        ("format = 1", "format = 2", "format = 2: this version reads only"),
        ("format = 1", "format = ", "not valid TOML"),
        ("title", "titel", "titel: unknown key; did you mean 'title'?"),
        ("shape = 1.5", "shape = -1", "models.DIP.life.shape = -1: must be positive"),
        ("shape = 1.5", "shap = 1.5", "models.DIP.life.shap: Weibull has no such key; did you mean 'shape'?"),
        ("shape = 1.5, ", "", "models.DIP.life.shape: is required"),
        ("shape = 1.5", "shape = true", "must be a number"),
        ("shape = 1.5", 'shape = "9^9^9^9"', "an exponent must be at most"),
        ("shape = 1.5", "shape = \"__import__('os')\"", "is not a function"),
        ("shape = 1.5", 'shape = "alpah"', "alpah has no value under [parameters]: did you mean 'alpha'?"),
        ('"Weibull"', '"weibul"', "did you mean 'Weibull'?"),
        ("alpha = 0.8", "alpha = 1.8", "alpha = 1.8: must be between 0 and 1"),
        ("[730]", "[730, -1]", "solve.times[2] = -1: must be greater than or equal to 0"),
    ],
)
def test_a_mistake_gets_one_line(solve, old, new, message):
    result = solve(RAIL.replace(old, new))
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_a_missing_file_and_a_hopeless_tolerance(solve, tmp_path):
    assert "cannot be read" in run("derive", tmp_path / "none.toml").stderr
    assert solve(RAIL + "tol = 1e-20").exit_code == 3


def test_help_does_not_import_sympy():
    code = "import sys; from numeric.cli.main import main\n"
    code += "main(['--help'], standalone_mode=False); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "solve" in words and "sympy" not in words


def test_formulas_follow_the_usual_precedence():
    a, E = sp.symbols("lambda E")
    assert parse("-lambda^2^3 / 4*E - 1e-1", sp.Symbol) == -(a**8) / 4 * E - 0.1


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"0129ab+-*/^(),. '", "exp(", "log(", "gamma(", "max(", "1e308"]), max_size=12)
)
def test_any_formula_is_parsed_or_refused(tokens):
    try:
        expr = parse("".join(tokens), sp.Symbol)
    except ModelError as error:
        assert str(error).startswith("formula")
    else:
        assert isinstance(expr, sp.Expr) and not expr.has(sp.nan, sp.zoo)
