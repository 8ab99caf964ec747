"""The public names, and which folder may import which."""

import ast
import graphlib
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import derive
import numeric

ROOT = Path(__file__).parents[1]
PATHS = [*ROOT.glob("derive/**/*.py"), *ROOT.glob("numeric/**/*.py")]
FILES = {".".join(p.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): p for p in PATHS}
FOLDERS = {
    "derive": "symbolic distributions checks markov repair systems policies likelihood diagrams papers",
    "numeric": "core kernels linalg distributions markov repair simulation "
    "systems policies fitting papers output cli",
}
"""A folder may import those before it."""
NAMES = {
    derive: """
        Action AddedRate AgeReduction AgeReplacement AgeSetback AtLeast BlockReplacement Check
        ConditionBasedPolicy Convolution DelayTime Distribution Exponential Family Fixed Gamma Gompertz
        InspectedChain InspectionLimit InspectionPolicy InverseGaussian LifePolicy LimitedFailure
        LogLogistic Lognormal Lomax LongRun MarkovChain MinimalRepair Mixture ModelError OverhaulPolicy PQ
        PeriodicReplacement PhaseType PolyLogPQ RateReduction RepairLimit RepairModel RepairOutlay
        RepairedSystem Replacement SafetyFunction SemiMarkov Shifted Standby System SystemLongRun Transient
        TruncatedNormal Uniform Weibull Wording approximate check check_steps connected diagram expand
        papers parameter readable
    """,
    numeric: """
        AccuracyError Assessment Classification Comparison CompiledDistribution CountFit Course Estimate
        FailureProcess Fit Fleet Importance InspectedRun Integrity Kernel MeanCumulative Optimum Propagation
        Run SemiRun SimulatedChain SimulatedFailures Subsystem Sweep assess_repair assess_safety
        classify_failures compare_models distribution expected_failures export failure_process fit_counts
        fit_lifetimes fit_panel fit_phase_type fit_recurrent importance kernel long_run mean_cumulative
        optimize papers probability_paper propagate report save simulate sweep transient transition_matrix
        zero_failure_bound
    """,
}
"""Each is a promise. Add to these lists; never take from them."""


def imports(name):
    """Those inside functions count, and so do those for types alone."""
    for node in ast.walk(ast.parse(FILES[name].read_text("utf-8"))):
        for each in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            module = getattr(node, "module", each.name)
            yield inner if (inner := f"{module}.{each.name}") in FILES else module


@pytest.fixture(scope="module")
def needs():
    return {name: set(imports(name)) for name in FILES}


@pytest.mark.parametrize("package", NAMES)
def test_the_public_names(package):
    assert sorted(package.__all__) == NAMES[package].split()
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_no_import_cycles(needs):
    """But for `Distribution.from_sf` and its kin, which import a subclass when they are called."""
    base = "derive.distributions.base"
    made = {f"derive.distributions.{name}" for name in ("altered", "counterparts", "custom")}
    needs = needs | {base: needs[base] - made}
    order = list(graphlib.TopologicalSorter(needs).static_order())  # raises on a cycle, and names it
    assert order.index("derive.model") < order.index("numeric.core.arrays") < order.index("numeric.cli.main")


@pytest.mark.parametrize("package", FOLDERS)
def test_imports_between_folders_go_one_way(package, needs):
    order = FOLDERS[package].split()
    assert sorted(order) == sorted(path.parent.name for path in ROOT.glob(f"{package}/*/__init__.py"))

    def rank(name):
        top, folder, *_ = f"{name}.".split(".")
        return order.index(folder) if top == package and folder in order else -1

    own = [name for name in FILES if name.startswith(f"{package}.")]
    assert not [(name, each) for name in own for each in needs[name] if rank(each) > rank(name)]


def test_derive_has_no_numerics_and_only_the_command_has_its_libraries(needs):
    for name in FILES:
        barred = {"numpy", "scipy", "matplotlib", "numeric"} if name.startswith("derive") else set()
        barred |= (
            set() if name.startswith("numeric.cli") else {"click", "rich", "pydantic", "python_calamine"}
        )
        assert not barred & {each.partition(".")[0] for each in needs[name]}, name


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    examples = {
        f"numeric.{'.'.join(p.parent.relative_to(ROOT).parts)}" for p in ROOT.glob("examples/**/*.toml")
    }
    assert set(listed) == {".".join(path.parent.relative_to(ROOT).parts) for path in PATHS} | examples


def test_a_model_draws_itself_with_nothing_else_imported():
    code = "import derive; print(derive.MarkovChain({('up', 'down'): 1})._repr_svg_())"
    assert "<svg" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
