import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from numeric.cli import tables
from numeric.cli.main import main
from numeric.cli.phrases import Unit, figure, percent, rounded_down, within

ROOT = Path(__file__).parents[3]
AGE = 'kind = "AgeReplacement"\npreventive_cost = 1\nfailure_cost = 5\nlife = '
UNIFORM = AGE + '{ kind = "Uniform", low = 0, high = "b" }\n[parameters]\nb = 10'
CHAIN = 'kind = "MarkovChain"\nfailed = "F"\ntransitions = '
TESTED = 'kind = "SafetyFunction"\nneeded = 1\nchannels = 1\nundetected = 3e-7\ninterval = 8760\n'


@pytest.fixture
def solve(tmp_path):
    def solve(model, *flags):
        (path := tmp_path / "a.toml").write_text(f'format = 1\ntime_unit = "hours"\n[models.A]\n{model}')
        result = CliRunner().invoke(main, ["solve", str(path), *flags], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["models"][0] if "--json" in flags else result.stdout

    return solve


@pytest.mark.parametrize(
    ("model", "phrases"),
    [
        # The cost is (1 + 0.4 x) / (x - x^2 / 20): 0.8 at x = 5, and 1 without a plan.
        (UNIFORM, ["Replace at age 5 hours. The cost is then 0.8 per hour.", "20% less than the 1 of"]),
        (AGE + '{ kind = "Exponential", rate = 0.1 }', ["Replace only at failure. The cost is then 0.5"]),
        (AGE + '{ kind = "Fixed", time = 49999.7 }', ["at an age just under 49,999.7 hours", "80% less"]),
        (
            'kind = "Exponential"\nrate = 0.01\n[solve]\ntimes = [100]',
            ["mean life is 100 hours", "by 10.54 hours", "half by 69.31 hours", "100 hours is 36.8%"],
        ),
        (
            'kind = "LimitedFailure"\nfraction = 0.3\nlife = { kind = "Exponential", rate = 1 }',
            ["never failing is 70%"],
        ),
        (CHAIN + '[["OK", "F", 0.01], ["F", "OK", 0.09]]', ["unavailability is 0.1:", "111.1 hours"]),
        (CHAIN + '[["OK", "D", 0.1], ["D", "F", 0.5]]', ["for good is 100%", "until then is 12 hours"]),
        (
            'kind = "System"\nfails = "a | (b & c)"\nparts = { a = 0.1, b = 0.1, c = 0.1 }',
            ["is 0.109.", "a matters most", "90.8% less", "A failure of a is enough"],
        ),
        (
            # The count is Poisson with mean 2, whose cdf is 0.947 at 4 and 0.983 at 5.
            'kind = "FailureProcess"\n'
            'model = { kind = "MinimalRepair", life = { kind = "Exponential", rate = 1 } }\n'
            "[solve]\ntimes = [2, 1]",
            ["Expect 2 failures by 2 hours.", "95% sure", "stock 5."],
        ),
        # The PFD is x/2 - x^2/6 + ..., which is 1e-3 at 6671.12 hours.
        (TESTED + "target = 1e-3", ["0.001313, in the band of SIL 2", "misses", "every 6671 hours"]),
    ],
)
def test_the_answer_is_said_with_its_units(solve, model, phrases):
    said = " ".join(solve(model, "--json")["headline"])
    assert [phrase for phrase in phrases if phrase not in said] == [], said


def test_the_rest_is_behind_a_flag_and_whole_in_json(solve):
    brief, full, model = solve(UNIFORM), solve(UNIFORM, "--details"), solve(UNIFORM, "--json")
    assert all(sentence in brief and sentence in full for sentence in model["headline"])
    assert "cost of failure" in full and "cost of failure" not in brief
    assert not re.search(r"\binf\b|continually", brief + full)
    (best,) = model["tables"][model["table_ids"]["optimum"]]
    assert [best[key] for key in ("at", "cost per unit of time", "saving_percent")] == pytest.approx(
        [5, 0.8, 20]
    )
    assert {"figure": "saving against 'replace continually'", "value": "inf"} in model["tables"][
        "At the optimum"
    ]


def test_a_sweep_has_a_row_for_each_value(solve):
    rows = [line.split() for line in solve(UNIFORM, "--sweep", "b=10,20,40").splitlines()]
    assert [row[4:] for row in rows if row[1:2] == ["replace"]] == [
        ["5", "0.8", "20"],
        ["10", "0.4", "20"],
        ["20", "0.2", "20"],
    ]


def test_each_table_has_its_own_documented_id():
    page = (ROOT / "docs" / "solving.md").read_text("utf-8")
    assert len(set(tables.IDS.values())) == len(tables.IDS)
    assert [each for each in tables.IDS.values() if f"`{each}`" not in page] == []


@given(st.floats(1e-300, 1e300))
def test_a_figure_keeps_four_digits_and_a_limit_is_not_rounded_up(x):
    assert float(figure(x).replace(",", "")) == pytest.approx(x, rel=5.1e-4, abs=0)
    assert x * 0.999 < float(figure(rounded_down(x)).replace(",", "")) <= x * (1 + 1e-9)


@given(st.floats(1e-12, 0.5))
def test_a_risk_is_not_rounded_away(risk):
    assert 100 - float(percent(1 - risk).removesuffix("%")) == pytest.approx(100 * risk, rel=0.06)


def test_units_and_errors():
    names = "hours", "ms", "km", "passes", "", "1000 hours"
    assert [Unit(name).one for name in names] == ["hour", "ms", "km", "pass", "", "1000 hours"]
    assert (Unit("years").span(1), Unit().moment(2.5)) == ("1 year", "time 2.5")
    assert (within(3.14159, 1e-9), within(3.14159, 0.02)) == ("3.142", "3.142 (give or take 0.02)")
