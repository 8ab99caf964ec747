import ast
import csv
import ctypes
import json
import shutil
import subprocess

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import numeric
from derive import PQ, AgeReplacement, Gamma, Lognormal, MarkovChain, ModelError, Replacement, Weibull

t, a, b, x = sp.symbols("t a b x", positive=True)
SERIES = MarkovChain({(0, 1): a, (1, 2): b, (2, 3): a})
RING = MarkovChain({(0, 1): a, (1, 2): a, (2, 0): b})


def exponential(chain):
    Q = sp.lambdify([a, b], chain.generator(), "mpmath")
    return lambda t, a, b: mp.expm(Q(a, b) * t).tolist()


def normal(t, a, b):
    return (mp.log(t) - a) / b


CASES = {
    "stages": (SERIES.transition_matrix(t), exponential(SERIES)),
    "ring": (RING.transition_matrix(t), exponential(RING)),
    "weibull": (Weibull(a, b).cdf(t), lambda t, a, b: 1 - mp.exp(-((t / b) ** a))),
    "gamma": (Gamma(a, b).cdf(t), lambda t, a, b: mp.gammainc(a, 0, b * t, regularized=True)),
    "total": (
        Gamma(a, b).cumulative_hazard(t),
        lambda t, a, b: -mp.log(mp.gammainc(a, b * t, regularized=True)),
    ),
    "rate": (
        Gamma(a, b).hazard(t),
        lambda t, a, b: b * (b * t) ** (a - 1) * mp.exp(-b * t) / mp.gammainc(a, b * t),
    ),
    "normal": (
        Lognormal(a, b).hazard(t),
        lambda t, *p: mp.npdf(normal(t, *p)) / mp.ncdf(-normal(t, *p)) / t / p[1],
    ),
    "tail": (Lognormal(a, b).cumulative_hazard(t), lambda t, *p: -mp.log(mp.ncdf(-normal(t, *p)))),
    "beta": (
        PQ(t**a, 0, b, t).curtailed_moment(1, t),
        lambda t, a, b: t * mp.hyp2f1(1, 1 / a, 1 + 1 / a, -(t**a) / b),
    ),
    "transform": (
        Weibull(a, 1).laplace(b),
        lambda t, a, b: mp.fp.quad(lambda u: mp.fp.exp(-u - float(b) * u ** (1 / float(a))), [0, 1, 9, 60]),
    ),
    "cases": (
        sp.Piecewise((sp.Max(a, b, 2) / 3, t < 1), (sp.pi, True)),
        lambda t, a, b: max(a, b, 2) / 3 if t < 1 else mp.pi,
    ),
}
POINTS = [(1, 1, 1), (1, 1, 4), (30, 0.1 + 0.2, 0.3), (1e-6, 2.5, 2.5 + 1e-9), (200, 1.5, 1)]
FORMULAS = {name: formula for name, (formula, _) in CASES.items()}
FORMULAS |= {"narrow": Lognormal(a, b).laplace(t), "overflowing": Gamma(a, b).laplace(t)}
UP = (1 - sp.exp(-a * t)) / (a * t)
STAGES = [(a, b, 1), (b, 1, a), (1, a, b)]
FORMULAS["pair"] = 1 - 2 * UP + UP.subs(a, 2 * a)
FORMULAS["textbook"] = sum(y * z / (y - r) / (z - r) * sp.exp(-r * t) for r, y, z in STAGES)
FORMULAS["life"] = sp.Matrix([Lognormal(a, b).cdf(t), Lognormal(a, b).pdf(t), Weibull(a, b).cdf(t)])
FORMULAS["peaks"] = sp.Integral(Lognormal(0, b).pdf(x) + Lognormal(a, b).pdf(x), (x, 0, sp.oo))
FORMULAS["ends"] = sp.Integral((x * (t - x)) ** (a - 1), (x, 0, t))
FORMULAS["slot"] = sp.Integral(sp.Piecewise((1, (x > t) & (x < t + b)), (0, True)), (x, -sp.oo, sp.oo))
FORMULAS["stepped"] = sp.Integral(sp.Piecewise((a, x < b), (sp.exp(x), True)), (x, 0, t))


@pytest.fixture(scope="module")
def in_python():
    code = numeric.export(FORMULAS, "python", args=[t, "a", b], title='a """ title')
    nodes = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).partition(".")[0] for node in nodes}
    assert modules <= {"__future__", "math", "functools", "types", "numpy", "scipy"}
    exec(code, namespace := {})
    return lambda name, point: namespace[name]([point[0]] * 2, *point[1:])[1]


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("c")
    (folder / "a.c").write_text(numeric.export(FORMULAS, "c", args=[t, a, b], title="a */ title"))
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "a.c", "-o", "a.so", "-lm"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "a.so"))

    def call(name, point):
        function, out = getattr(library, f"maintmath_{name}"), np.zeros(getattr(FORMULAS[name], "shape", ()))
        function.restype = ctypes.c_double
        value = function(*map(ctypes.c_double, point), *[ctypes.c_void_p(out.ctypes.data)] * bool(out.ndim))
        return out if out.ndim else value

    return call


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("language", ["in_python", "in_c"])
def test_generated_code_agrees_with_mpmath(language, name, request):
    for point in POINTS:
        with mp.workdps(160):
            right = np.array(CASES[name][1](*map(mp.mpf, point)), dtype=float)
        assert_allclose(request.getfixturevalue(language)(name, point), right, rtol=1e-12, err_msg=str(point))


@pytest.mark.parametrize("language", ["in_python", "in_c"])
def test_a_repeated_root_late_on_and_a_narrow_density(language, request):
    call = request.getfixturevalue(language)
    for point in (10, 1, 4), (1e4, 1, 4 + 1e-9), (8760, 1e-8, 1):
        with mp.workdps(60):
            right = np.array(exponential(RING)(*map(mp.mpf, point)), dtype=float)
        assert_allclose(
            call("ring", point), right, rtol=0, atol=1e-12
        )  # the promise is relative to the largest
    right = mp.quad(lambda z: mp.npdf(z) * mp.exp(-mp.exp(1 + z / 100) / 1000), [-12, 0, 12])
    assert call("narrow", (1e-3, 1, 0.01)) == pytest.approx(float(right), rel=1e-11)
    assert numeric.kernel(FORMULAS["narrow"], [t, a, b])(1e-3, 1, 0.01) == pytest.approx(
        float(right), rel=1e-10
    )
    assert call("stepped", (6, 1, 5)) == pytest.approx(5 + np.exp(6) - np.exp(5), rel=1e-11)
    assert call("overflowing", (1, 300, 100)) == pytest.approx(1.01**-300, rel=1e-12)


@pytest.mark.parametrize("language", ["in_python", "in_c"])
def test_generated_code_is_right_or_nan(language, request):
    call = request.getfixturevalue(language)
    exact = {name: sp.lambdify([t, a, b], FORMULAS[name], "mpmath") for name in ("pair", "textbook")}
    for small in 10.0 ** -np.arange(1, 16):
        for name, point in ("pair", (730, small, 1)), ("textbook", (2, 1 + small, 1 - small)):
            with mp.workdps(100):
                right = float(exact[name](*map(mp.mpf, point)))
            found = call(name, point)
            assert found == pytest.approx(right, rel=1e-10, abs=0) or (np.isnan(found) and small < 1e-9)
    assert np.isnan(call("pair", (1, 1e-25, 1))) and np.isnan(call("textbook", (1, 1, 1)))
    assert call("life", (0, 2, 1)).ravel().tolist() == [0, 0, 0]
    assert call("life", (np.inf, 2, 1)).ravel().tolist() == [1, 0, 1]


@pytest.mark.parametrize("language", ["in_python", "in_c"])
def test_generated_integrals_miss_nothing(language, request):
    call = request.getfixturevalue(language)
    assert call("peaks", (1, 13.37, 1e-3)) == pytest.approx(2, rel=1e-10)
    assert call("ends", (1, 0.2, 1)) == pytest.approx(float(mp.beta(0.2, 0.2)), rel=1e-10)
    assert call("slot", (400, 1, 0.125)) == pytest.approx(0.125, rel=1e-10)
    assert np.isnan(call("ends", (1, 1e-4, 1)))


def test_a_file_holds_only_the_helpers_that_it_needs():
    for language in "python", "c":
        code = numeric.export(a / (a + b), language)
        assert not any(f"_{name}(" in code for name in ("exp", "log", "integral", "convolution"))
    odd = sp.symbols("lambda double mm_add rate")
    assert "(double v_double, double lambda_, double v_mm_add, double rate)" in numeric.export(sum(odd), "c")
    exec(numeric.export(a / (a + b), "python"), namespace := {})
    assert namespace["formula"](b=3, a=[1, 2]).tolist() == [0.25, 0.4]


def test_names_stay_as_they_are():
    assert "def formula(Gamma, gamma):" in numeric.export(sp.Symbol("Γ") / sp.Symbol("γ"), "python")  # noqa: RUF001
    shown = numeric.export(sp.Add(*sp.symbols("labs pmag_2 mu_1")), "markdown")
    assert all(each in shown for each in (r"\mathit{labs}", r"\mathit{pmag\_2}", r"\mu_{1}"))


def test_names_cannot_become_code():
    odd = sp.symbols(["lambda", "λ", "numpy", "_run"]) + [sp.Symbol("x); import os; (")]  # noqa: RUF005
    exec(numeric.export({"max": sp.exp(sum(odd)), "a\nb": odd[0]}, "python"), namespace := {})
    assert namespace["max_"](0, 0, 0, 0, 0) == 1 and namespace["a_b"](3) == 3
    assert "\\[a\\](b) \\*" in numeric.export({"[a](b) *": t}, "markdown")


def test_steps_are_for_reading_and_not_for_code():
    steps = Replacement(Weibull(2, 1)).steps(t)
    assert numeric.export(steps, "markdown").count("$$") == 6
    with pytest.raises(ModelError, match="cannot be written as code"):
        numeric.export(steps, "c")


def test_results_are_saved_as_strict_json_and_csv(tmp_path):
    numeric.save(numeric.optimize(AgeReplacement(Weibull(a, 1), 1, 5), {a: [1, 2.5]}), tmp_path / "a.json")
    saved = json.loads((tmp_path / "a.json").read_text(), parse_constant=pytest.fail)
    assert saved["at"] == ["inf", pytest.approx(0.4930469576)] and saved["local_minima"][0] == [None]
    numeric.save(numeric.long_run(RING, {a: 1, b: 2}), tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert {(row[0], row[1]): row[3] for row in rows}["transition_rate", "2 -> 0"] == "0.4"
    with pytest.raises(ModelError, match="must end in"):
        numeric.save(saved, tmp_path / "a.txt")
