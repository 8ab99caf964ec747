import json

import pytest
from click.testing import CliRunner

from numeric.cli.main import main


@pytest.fixture
def verify(tmp_path):
    def run(claim, *options):
        lines = [f"{key} = {json.dumps(value)}" for key, value in claim.items()]
        (tmp_path / "a.toml").write_text("\n".join(["format = 1", "[claims.mine]", *lines]))
        return CliRunner().invoke(main, ["verify", str(tmp_path / "a.toml"), *options])

    return run


def equal(left, right, **more):
    return {"kind": "equal", "left": left, "right": right, **more}


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (equal("integral((1 + x)^-k, x, 0, inf)", "1 / (k - 1)", assuming=["k > 1"]), "proved"),
        (equal("integral((1 + x)^-k, x, 0, inf)", "1 / (k - 1)"), "refuted"),
        (equal("integral(1 / (1 + t), t, 0, inf)", "inf"), "proved"),
        (equal("sum(2^(2^i), i, 0, 150)", 1), "refuted"),
        (equal("integral(abs(x), x, -1, 1)", 1), "proved"),
        (
            equal("sum(i * binomial(n, i) * p^i * (1 - p)^(n - i), i, 0, n)", "n * p", assuming="0 < p < 1"),
            "proved",
        ),
        (equal("limit(sum(1 / 2^i, i, 1, n), n, inf)", 1), "proved"),
        (equal("limit(abs(x) / x, x, 0, below)", -1), "proved"),
        (equal("diff(integral(1 - F(x), x, 0, t), t, 2)", "-f(t)"), "proved"),
        (equal("diff(k^2, k)", "2 * k"), "proved"),
        ({"kind": "inequality", "formula": "x / (1 + x) <= 1 - exp(-x) < x"}, "proved"),
        ({"kind": "inequality", "formula": "x <= x^2", "assuming": ["x >= 0.99"]}, "refuted"),
        ({"kind": "steps", "lines": ["exp(-a*t) = 0.5", "a*t = log(2)", "t = log(2) / a"]}, "proved"),
    ],
)
def test_verdicts(verify, claim, verdict):
    result = verify(claim, "--json", "--steps")
    assert json.loads(result.stdout)[0]["verdict"] == verdict
    assert result.exit_code == (verdict == "refuted")


def test_the_first_line_that_does_not_follow_is_named(verify):
    lines = ["integral(exp(-a*x), x, 0, t)", "(1 - exp(-a*t)) / a", "1/a + exp(-a*t)/a", "1"]
    words = " ".join(verify({"kind": "steps", "lines": lines}).stdout.split())
    assert "line 3 does not follow from line 2" in words and "sign of the term exp(-a*t)/a" in words


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (equal("integral(x, x)", 1), "integral(formula, x, from, to)"),
        (equal("sum(i, 2, 0, 3)", 1), "sum(formula, i, first, last)"),
        (equal("diff(x, x, 99)", 1), "order from 1 to 4"),
        (equal("factorial(10^9)", 1), "at most 1000"),
        (equal("diff(diff(diff(diff(x, x), x), x), x)", 1), "at most 3 deep"),
        (equal("1 - inf", 1), "inf must stand alone"),
        (equal("x <= 1", 1), 'kind = "inequality"'),
        (equal("x", 1, assuming=["y > 1"]), "is not a name in the claim"),
        (equal("x", 1, assuming=["x"]), "must be a relation"),
        (equal("x", 1, assuming=["x > 2", "x < 1"]), "no values meet"),
        ({"kind": "inequality", "formula": "x"}, "must be a relation"),
        ({"kind": "steps", "lines": ["x", "x = 1"]}, "all be equations"),
    ],
)
def test_mistakes_are_named(verify, claim, message):
    result = verify(claim)
    assert result.exit_code == 2 and message in " ".join(result.output.split())
