"""The cost of one small call, and of starting up."""

import subprocess
import sys
from pathlib import Path

import sympy as sp
from harness import Row, measure
from scipy import stats

import derive
import numeric

RAIL = Path(__file__).parents[2] / "examples" / "rail_geometry.toml"


def python(code, *arguments):
    return measure(
        lambda: subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True),
        4,
        False,
    )


def rows(scale):
    if scale > 1:
        return
    t, k = sp.symbols("t k", positive=True)
    hazard, frozen = (
        numeric.kernel(derive.Weibull(k, 238).hazard(t), [t, k]),
        stats.weibull_min(1.3, scale=238),
    )
    life, peer = numeric.distribution(derive.Weibull(1.3, 238)), measure(lambda: frozen.sf(100.0))
    yield Row("One value of a kernel", 0, measure(lambda: hazard(100.0, 1.3)), "none", None)
    yield Row("One value of sf", 0, measure(lambda: life.sf(100.0)), "scipy.stats", peer)
    ours = python("from numeric.cli.main import main; main()", "solve", RAIL)
    yield Row(
        "`solve` of the rail example, from start",
        0,
        ours,
        "import SymPy and SciPy",
        python("import sympy, scipy.special, scipy.linalg"),
    )
