import json
import subprocess
import sys

import pytest
import sympy as sp

from derive.papers import hokstad, muslewski, pq
from numeric.cli.verification import published, render
from numeric.papers.tables import compare, confirm, every


@pytest.mark.parametrize("claim", published(), ids=lambda claim: claim.id)
def test_each_claim_has_its_recorded_verdict(claim):
    result = claim.test()
    assert result.verdict == claim.expected
    assert (result.values is not None) == (claim.expected == "refuted")


def test_each_refutation_has_a_companion_that_confirms_our_side():
    claims = {claim.id: claim for claim in published()}
    assert len(claims) == len(published())
    for name in (name for name, claim in claims.items() if claim.expected == "refuted"):
        companion = claims[f"{name}_corrected"]
        assert companion.expected in ("proved", "supported") and companion.statement.startswith("Ours")


@pytest.mark.parametrize(
    ("claim", "model"),
    [(hokstad.pi3, hokstad.LINE), (muslewski.eq2, muslewski.GAPS), (pq.eq14_middle, pq.PQ(*pq.SAMPLE))],
    ids=["pi3", "eq2", "eq14_middle"],
)
def test_a_counterexample_is_one_that_the_model_allows(claim, model):
    point = claim.test().counterexample
    assert model.subs({key: value for key, value in point.items() if key in model.free_symbols})
    assert all(value <= 1 for key, value in point.items() if isinstance(key, sp.Symbol) and "pi" in key.name)


def test_a_table_is_supported_to_half_a_printed_digit():
    verdicts = [compare(["a"], ours, 9.2, decimals=1).verdict for ours in (9.151, 9.249, 9.251, float("nan"))]
    assert verdicts == ["supported", "supported", "refuted", "refuted"]
    assert every(compare(["a"], 1, 1, 1), confirm(["b"], 1, 1.001, "counting")).counterexample == {
        "entry": "b"
    }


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
