import json
import subprocess
import sys

import pytest

from numeric.cli.verification import published, render


@pytest.mark.parametrize("claim", published(), ids=lambda claim: claim.id)
def test_each_claim_has_its_recorded_verdict(claim):
    result = claim.test()
    assert result.verdict == claim.expected
    assert (result.values is not None) == (claim.expected == "refuted")


def verify(sabotage, *flags):
    """Run the command in a process of its own, where no derivation is cached."""
    code = f"import derive, sympy\n{sabotage}\nfrom numeric.cli.main import main\nmain()"
    return subprocess.run([sys.executable, "-c", code, "verify", *flags], capture_output=True, text=True)


def test_verify_is_green_and_shows_both_results():
    result = verify("", "--paper", "hamidi")
    assert result.returncode == 0
    assert "printed: M(2) = 0.496" in result.stdout and "right:   M(2) = 0.656" in result.stdout


@pytest.mark.parametrize(
    ("model", "claim"),
    [("RateReduction", "eq7"), ("Replacement", "eq12"), ("AgeReduction", "eq15"), ("MinimalRepair", "eq2")],
)
def test_a_broken_conditional_expectation_turns_verify_red(model, claim):
    sabotage = f"""
right = derive.{model}.conditional_expectation
M = sympy.Function("M")
derive.{model}.conditional_expectation = lambda *a: right(*a).replace(M, lambda u: M(u) * 1001 / 1000)
"""
    result = verify(sabotage, "--json", "--id", f"hamidi.{claim}")
    rows = json.loads(result.stdout)
    assert result.returncode == 1 and [row["verdict"] for row in rows] == ["refuted"]
    assert "1 not as expected" in list(render(rows, of_papers=True))[-1]
