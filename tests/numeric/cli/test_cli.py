import csv
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import ModelError
from numeric.cli.formula import parse
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples"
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
    assert "Cross level\n  Expect 3.061 failures by 730 days.\n" in solve(RAIL).stdout
    assert "published" not in solve(RAIL).stdout
    rows = [line.split() for line in solve(RAIL, "--details").stdout.splitlines()]
    assert [row[1:3] for row in rows if row[:1] == ["730"]] == [
        ["3.060763", "1.948292"],
        ["3.121912", "1.955722"],
        ["5.703005", "2.021153"],
    ]


@pytest.mark.parametrize("verb", ["derive", "solve"])
@pytest.mark.parametrize(
    "path", sorted(set(EXAMPLES.glob("*.toml")) - {EXAMPLES / "claims.toml"}), ids=lambda path: path.stem
)
def test_every_example_runs(path, verb):
    text = run(verb, path)
    assert text.exit_code == 0
    assert all(name in text.stdout for name in tomllib.loads(path.read_text())["models"])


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
        ("shape = 1.5", 'shape = "(a+b+c+d+e)^200"', "terms when multiplied out"),
        ('"Weibull"', '"weibul"', "did you mean 'Weibull'?"),
        ("alpha = 0.8", "alpha = -0.8", "alpha = -0.8: must be"),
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


ODD = """format = 1
[parameters]
"λ" = 2
E = 1
[models."=A1"]
kind = "MarkovChain"
transitions = [["OK*", 'a"b $x_ \\', "λ"], ['a"b $x_ \\', "=A1", "E"], ["=A1", "[red]", 0]]
[solve]
times = [1]
"""


def test_outputs_keep_names_as_text(solve, tmp_path):
    result = solve(ODD, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.svg", "--set", "E=1/2")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines()))
    assert "[red]" in result.stdout and (tmp_path / "a.svg").stat().st_size
    assert [row["state"] for row in rows[:4]] == ["OK*", 'a"b $x_ \\', "'=A1", "[red]"] and rows[0][
        "model"
    ] == "'=A1"
    assert float(rows[5]["probability"]) == pytest.approx(
        float((sp.exp(-0.5) - sp.exp(-2)) * 4 / 3), rel=1e-13
    )


def test_a_sweep_in_strict_json(solve, tmp_path):
    policy = """format = 1
    [models.a]
    kind = "AgeReplacement"
    life = { kind = "Weibull", shape = "k", scale = 1 }
    preventive_cost = 1
    failure_cost = 5"""
    result = solve(policy, "--sweep", "k=1:2.5:2", "--json", "--plot", tmp_path / "a.png")
    rows = json.loads(result.stdout, parse_constant=pytest.fail)["models"][0]["tables"]["Optimum"]
    assert [(row["k"], row["at"]) for row in rows] == [(1, "inf"), (2.5, pytest.approx(0.4930469576))]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "alpah=1"], "did you mean 'alpha'"),
        (["--set", "alpha"], "must be NAME=VALUE"),
        (["--set", "alpha=x"], "'x' is not a number"),
        (["--sweep", "alpha=0.5,-2"], "alpha = -2"),
        (["--sweep", "alpha=0:1:1e9"], "first:last:count"),
        (["--model", "dip"], "did you mean 'DIP'"),
        (["--plot", "a.doc"], "must end in .png"),
        (["-o", "model.toml"], "would be overwritten"),
        (["-o", "none/a.txt"], "cannot be written"),
    ],
)
def test_a_bad_option_writes_nothing(solve, flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = solve(RAIL, *flags)
    assert result.exit_code == 2 and message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [RAIL]


def test_a_missing_matplotlib_is_one_line(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = solve(RAIL, "--plot", "a.png")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1) and "need matplotlib" in result.stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "content",
    [ODD.replace("[red]", "Ås é 軌 <%&#~^{|"), (EXAMPLES / "queue.toml").read_text(), RAIL],
    ids=range(3),
)
def test_latex_compiles(content, tmp_path):
    (tmp_path / "a.toml").write_text(content, "utf-8")
    assert run("derive", tmp_path / "a.toml", "--format", "latex", "-o", tmp_path / "a.tex").exit_code == 0
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout[-600:]


@pytest.mark.parametrize(
    ("old", "new", "refuted"),
    [
        ('"1 - exp(-2*a*t)"', '"1 - exp(-2*a*t) + 1e-12"', "identity"),
        ("a / (b - a)", "a / (a - b)", "degraded"),
        (")) / 4", ")) / 2", "renewals"),
        ('{ b = "a" }', '{ b = "inf" }', "erlang"),
        ("a^2 * t *", "a * t *", "density"),
        ("a^2 * t *", "a * (2*a*t - 1) *", "density"),
        ('expect = "refuted"', "", "slip"),
    ],
)
def test_a_wrong_claim_of_your_own_exits_with_1(old, new, refuted, tmp_path):
    (tmp_path / "a.toml").write_text((EXAMPLES / "claims.toml").read_text().replace(old, new))
    result = run("verify", tmp_path / "a.toml", "--json")
    (row,) = (row for row in json.loads(result.stdout) if not row["as_expected"])
    assert (result.exit_code, row["id"], row["verdict"]) == (1, refuted, "refuted") and row["point"]


def test_examples_are_written_out_but_never_over_other_files(tmp_path):
    assert (
        run("--examples", tmp_path).exit_code == 0 and (tmp_path / "rail_geometry.toml").read_text() == RAIL
    )
    (tmp_path / "queue.toml").write_text("mine")
    assert run("--examples", tmp_path).exit_code == 2 and (tmp_path / "queue.toml").read_text() == "mine"
