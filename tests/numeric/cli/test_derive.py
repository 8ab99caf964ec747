"""What `maintmath derive` prints."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner
from sympy.core.function import AppliedUndef

import derive
from derive.steps import Part
from numeric.cli import closed_forms  # noqa: F401 (it registers them)
from numeric.cli.builder import TIME
from numeric.cli.families.chains import Study
from numeric.cli.family import formulas, outlined, steps
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples"
PAIR = """[parameters]
lambda = 1e-3
mu = 0.1
[solve]
times = [100]
[models.Pair]
kind = "MarkovChain"
transitions = [
  ["two", "one", "2*lambda"], ["one", "none", "lambda"], ["one", "two", "mu"], ["none", "one", "mu"],
]
failed = "none"
"""
WEIBULL = '[models.A]\nkind = "Weibull"\nshape = 1.3\nscale = 238'
STAGES = '[parameters]\na = 1\nb = {}\n[models.A]\nkind = "Hypoexponential"\nrates = ["a", "b"]'


@pytest.fixture
def shown(tmp_path):
    def run(content, *flags, status=0):
        path = content if isinstance(content, Path) else tmp_path / "a.toml"
        if path != content:
            path.write_text(f"format = 1\n{content}", "utf-8")
        result = CliRunner().invoke(main, ["derive", str(path), *flags])
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_what_the_user_came_for_leads(shown):
    text = shown(PAIR)
    wanted = [
        "R(t) = (r₁ e^(−r₂t) − r₂ e^(−r₁t))/(r₁ − r₂)",  # noqa: RUF001
        "MTTF = (3λ + μ)/(2λ²)",
        "none: 2λ²/",
        "two -> one:",
    ]
    assert sorted(wanted, key=text.index) == wanted and text.count("r₁ = ") == 1
    assert "MTTF = (3*lambda + mu)/(2*lambda**2)" in shown(PAIR, "--plain", "--quantity", "mttf")


def test_numbers_stay_as_they_were_typed(shown):
    assert "H(t) = (t/238)^1.3\n" in shown(WEIBULL) and "(t/238)**1.3" in shown(WEIBULL, "--plain")
    assert r"\left(\frac{t}{238}\right)^{1.3}" in shown(WEIBULL, "--format", "markdown")
    rail = shown(EXAMPLES / "rail_geometry.toml", "--steps", "--plain")
    assert "Integral(0," not in rail and "0.000" not in rail


def test_a_convolution_stays_where_rates_are_equal(shown):
    assert "Convolution" not in shown(STAGES.format(2))
    assert shown(STAGES.format(1)).count("is the convolution in t of") == 1


def test_what_is_too_large_is_said_once(shown):
    text = shown('[models.A]\nkind = "Erlang"\nstages = 200\nrate = 1')
    assert text.count("too large") == 1 and "MTTF = 200" in text


def test_an_approximation_comes_with_its_error(shown):
    assert "MTTF ≈ μ/(2λ²)" in shown(PAIR, "--small", "lambda", "--quantity", "mttf")
    results = json.loads(shown(PAIR, "--large", "mu", "--json"))["models"][0]["results"]
    found = {each["id"]: each for each in results}
    assert found["mttf_approximation"]["errors"] == [
        {"time": None, "relative_error": pytest.approx(-3 / 103)}
    ]
    assert {"states", "generator", "transition_matrix", "occupancy", "average", "mtbf"} <= found.keys()


def test_the_renewals_of_any_life_are_approximated(shown):
    model = '[solve]\ntimes = [9]\n[models.A]\nkind = "Replacement"\n'
    model += 'life = { kind = "Weibull", shape = 2, scale = 1 }'
    results = json.loads(shown(model, "--large", "t", "--terms", "2", "--json"))["models"][0]["results"]
    (rule,) = (each for each in results if each["id"] == "equation_approximation")
    assert abs(rule["errors"][0]["relative_error"]) < 1e-6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--small", "lamda"], "did you mean 'lambda'"),
        (["--small", "mu", "--large", "mu"], "as --large too"),
        (["--terms", "2"], "needs --small or --large"),
        (["--plain", "--format", "latex"], "takes no --format"),
    ],
)
def test_mistakes(shown, flags, message):
    assert message in shown(PAIR, *flags, status=2)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_steps_and_long_lines_compile(shown, tmp_path):
    shown(
        EXAMPLES / "queue.toml",
        "--steps",
        "--quantity",
        "mttf",
        "--small",
        "arrival",
        "--format",
        "latex",
        "-o",
        str(tmp_path / "a.tex"),
    )
    assert r"\qquad {}" in (tmp_path / "a.tex").read_text()
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-600:]


a, b, c, T = sp.symbols("a b c T", positive=True)
WEAR = derive.MarkovChain({(0, 1): a, (1, 2): b})
MODELS = {
    "stages": Study(WEAR, failed=2),
    "unit": Study(derive.MarkovChain({("up", "down"): a, ("down", "up"): b}), start={"up": 0.5, "down": 0.5}),
    "pair": Study(derive.MarkovChain({(0, 1): 2 * a, (1, 0): b, (1, 2): a}), failed=2),
    "tested": Study(derive.InspectedChain(derive.MarkovChain({(0, 1): a}), [{(1, 0): 0.5}, {(1, 0): 1}], T)),
    "visits": Study(
        derive.SemiMarkov({(0, 1): 1, (1, 0): 0.5, (1, 1): 0.5}, {0: derive.Gamma(2, a), 1: derive.Fixed(b)})
    ),
    "life": derive.Gamma(2, a),
    "by age": derive.AgeReplacement(derive.Gamma(2, a), b, c),
    "periodic": derive.PeriodicReplacement(derive.MinimalRepair(derive.Weibull(2, a)), b, c),
    "limit": derive.RepairLimit(derive.Lomax(2, a), b, c),
}


def is_unknown(expr):
    return isinstance(expr, AppliedUndef) or (expr.is_Symbol and ("[" in expr.name or expr.name == "MTTF"))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_equality_of_the_steps_holds(model):
    worked = list(steps(model))
    lines = [line for step in worked if isinstance(step.expr, sp.Tuple) for line in step.expr]
    solved = {left: right for left, right in (line.args for line in lines) if is_unknown(left)}

    def known(expr):
        while expr.has(*solved):
            expr = expr.xreplace(solved)
        return expr.replace(sp.Derivative, lambda f, *by: f.diff(*by))

    for left, right in (line.args for line in lines):
        if str(left) == "s":  # a pole
            bottoms = [sp.denom(sp.together(value)) for key, value in solved.items() if "*" in str(key)]
            left, right = sp.Mul(*bottoms).xreplace({left: right}), 0
        elif str(left) == "t_opt":
            left, right = model.optimality(right.args[0][0] if right.is_Piecewise else right).args
        assert all(derive.check_steps([known(left), known(sp.S(right))], timeout=30)), (left, right)
    for condition in (step.expr for step in worked if isinstance(step.expr, sp.Eq)):
        assert all(derive.check_steps([sp.Eq(model.derivative(TIME), 0), condition], timeout=30))
    assert len(worked) >= 4


REPAIRS = {
    "renewal": derive.Replacement(derive.Gamma(2, a)),
    "minimal": derive.MinimalRepair(derive.Weibull(b, a)),
    "imperfect": derive.AgeReduction(derive.Distribution.abstract(), sp.S.Half),
}


@pytest.mark.parametrize("model", REPAIRS.values(), ids=REPAIRS)
def test_the_steps_of_a_repair_model_follow(model):
    _, expectation, equation, *solution = (step.expr for step in steps(model))
    assert all(derive.check_steps([expectation, equation], timeout=60))
    for ((name, formula),) in ([line.args for line in lines] for lines in solution):
        solved = equation.rhs.replace(name.func, sp.Lambda(name.args, formula))
        assert all(derive.check_steps([solved, formula], timeout=60))
    assert bool(solution) == (model.closed_form(TIME) is not None)


@pytest.mark.parametrize("last", [0.5, 1])
def test_named_parts_give_the_same_long_run(last):
    line = derive.InspectedChain(WEAR, [{(1, 0): 0.25}, {(1, 0): last, (2, 0): last}], [T, 2 * T])
    point = {a: 0.7, b: 0.2, T: 1.5}
    whole, named = (dict(formulas(m))["average"].expr for m in (Study(line), outlined(Study(line))))
    parts = named.atoms(Part)
    for _ in range(4):
        parts |= sp.Tuple(*(part.definition for part in parts)).atoms(Part)
    equations, parts = [part - part.definition.xreplace(point).evalf() for part in parts], list(parts)
    values = dict(zip(parts, sp.nsolve(equations, parts, [0.5] * len(parts)), strict=True))
    assert [*map(float, named.xreplace(values | point))] == pytest.approx(
        [*map(float, whole.xreplace(point))]
    )


def test_our_names_give_way_to_the_users(shown):
    text = shown(PAIR.replace("mu", "r1").replace("lambda", "e"), "--quantity", "reliability")
    assert "rr1 = " in text and "r₁ = " not in text
    assert "exp(−et)" in shown('[models.A]\nkind = "Exponential"\nrate = "e"')  # noqa: RUF001
