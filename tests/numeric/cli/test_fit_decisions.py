"""Covariates, quantities, decisions and the questions for a log, by the command alone."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, special, stats

from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "fitting"
Z = stats.norm.ppf(0.975)
RATE = 'models.A = {{ kind = "Exponential", rate = "{}" }}\n'
POISSON = 'models.A = {{ kind = "MinimalRepair", life = {{ kind = "Exponential", rate = "{}" }} }}\n'
CHAIN = 'models.A = {{ kind = "MarkovChain", transitions = [["good", "worn", "{}"]] }}\n'
TWO_GROUPS = "hours,event,{}\n100,F,{a}\n300,F,{a}\n400,S,{a}\n20,F,{b}\n30,F,{b}\n50,F,{b}\n"
"""The rates are 2/800 and 3/100."""
LOADS, MAKERS = TWO_GROUPS.format("Load (kW)", a=-1, b=2), TWO_GROUPS.format("Maker", a="Acme", b="Birk")


@pytest.fixture
def run(tmp_path):
    """The report, or the error's message."""

    def invoke(model, data, *options):
        paths = tmp_path / "model.toml", tmp_path / "data.csv"
        paths[0].write_text("format = 1\n" + model, "utf-8")
        paths[1].write_text(data, "utf-8")
        return command("fit", *paths, *options)

    return invoke


def command(*words):
    result = CliRunner().invoke(main, [*map(str, words), "--json"], catch_exceptions=False)
    return result.stderr if result.exit_code else json.loads(result.stdout)


def estimates(report):
    return {name: each["estimate"] for name, each in report["models"][0]["parameters"].items()}


def close(**values):
    return pytest.approx(values, rel=1e-6)


def test_a_column_stands_for_a_name_whose_coefficients_have_any_sign(run):
    slope = math.log(12) / 3
    assert estimates(run(RATE.format("exp(a - b*load)"), LOADS)) == close(a=slope - math.log(400), b=-slope)
    found = run(RATE.format("r * exp(b*abs(z))"), LOADS, "--covariate", "z=Load (kW)")
    assert estimates(found) == close(r=1 / 4800, b=math.log(12))


def test_categories_become_contrasts(run):
    assert estimates(run(RATE.format("r * m^maker"), MAKERS.replace("30,F,Birk", "30,F,BIRK"))) == close(
        r=1 / 400, m_Birk=12
    )
    numbered = TWO_GROUPS.format("line", a=3, b=7)
    found = run(RATE.format("r * exp(b*line)"), numbered, "--category", "line")
    assert estimates(found) == close(r=1 / 400, b_7=math.log(12))


def test_a_parameter_is_not_taken_for_the_column_of_its_name(run):
    found = run(RATE.format("load"), LOADS)
    assert estimates(found) == close(load=5 / 900)
    assert "--covariate load" in found["notes"][-1]
    counted = run(RATE.format("r * exp(n*load)"), "hours,n,load\n400,2,0\n100,1,1\n")
    assert estimates(counted) == close(r=1 / 400, n=math.log(4))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LOADS.replace("30,F,2", "30,F,"), (), "data.csv: row 6, column 'Load (kW)': is empty"),
        (TWO_GROUPS.format("load", a="5 kW", b="9 kW"), (), "must hold plain numbers"),
        (TWO_GROUPS.format("load", a="5 h", b="9 d"), ("--column", "time=hours"), "must be in one unit"),
        (LOADS, ("--at", "lode=3"), "did you mean 'load'"),
        (LOADS, ("--covariate", "lode"), "did you mean 'load'"),
        (MAKERS, ("--covariate", "load=Maker", "--at", "load=Zed"), "is not in the records"),
        (LOADS, ("--quantity", "B100"), "out of range"),
        (LOADS, ("--quantity", "M(3)"), "only for a repair model"),
        (LOADS, ("--quantity", "q"), "'q' is not estimated"),
        (LOADS, ("--repair", "a=b"), "only for a MarkovChain"),
        (LOADS, ("--assess", "--quantity", "B10"), "cannot go with --quantity"),
    ],
)
def test_mistakes_are_named(run, data, options, message):
    assert message in run(RATE.format("r * exp(b*load)"), data, *options)


def test_quantities_have_intervals_at_each_condition(run):
    found = run(RATE.format("r * m^maker"), MAKERS, "--quantity", "B10", "--quantity", "1/h(5)")["models"][0]
    rows = [(q["covariates"]["maker"], q["estimate"], q["low"], q["high"]) for q in found["quantities"]]
    for factor, pair in (-math.log(0.9), rows[:2]), (1, rows[2:]):
        for row, (maker, mean, failures) in zip(pair, [("Acme", 400, 2), ("Birk", 100 / 3, 3)], strict=True):
            right = factor * mean * np.exp(np.array([0, -Z, Z]) / math.sqrt(failures))
            assert (row[0], row[1:]) == (maker, pytest.approx(right, rel=1e-4))


def test_a_profile_interval_of_a_reliability(run):
    found = run(RATE.format("r"), LOADS, "--quantity", "S(72)", "--intervals", "profile")["models"][0]
    for end in "low", "high":
        rate = -math.log(found["quantities"][0][end]) / 72
        assert 2 * (900 * rate - 5 - 5 * math.log(180 * rate)) == pytest.approx(Z**2, rel=1e-5)


def test_rivals_are_ranked_and_one_with_no_estimate_is_noted(run):
    rivals = RATE.format("r") + RATE.format("r * m^maker").replace(".A", ".B")
    rivals += 'models.C = { kind = "Lomax", shape = "k", scale = "s" }\n'
    found = run(rivals, "hours,maker\n4,x\n5,x\n6,y\n7,y\n")
    heights = 4 * math.log(4 / 22) - 4, 2 * math.log(2 / 9 * 2 / 13) - 4
    assert [each["name"] for each in found["comparison"]] == ["A", "B"]
    assert found["comparison"][1]["above_best"] == pytest.approx(2 - 2 * (heights[1] - heights[0]))
    assert "models.C: no finite estimate" in found["notes"][-1]


def test_work_orders_lead_to_a_replacement_age_that_solve_repeats(tmp_path):
    files, saved = (EXAMPLES / "seals.toml", EXAMPLES / "seals.csv"), tmp_path / "saved.toml"
    report = command("fit", *files, "--at", "duty=slurry", "--save", saved)
    values, (decision,) = estimates(report), report["models"][0]["decisions"]
    k, s = values["shape"], values["scale"] * values["ratio_slurry"]

    def cost(age):
        spent = (age / s) ** k
        return (4500 - 3600 * math.exp(-spent)) / (
            s * special.gamma(1 + 1 / k) * special.gammainc(1 / k, spent)
        )

    best = optimize.minimize_scalar(cost, bounds=(50, 500))
    assert (decision["at"]["estimate"], decision["cost"]["estimate"]) == pytest.approx((best.x, best.fun))
    assert decision["at"]["low"] < best.x < decision["at"]["high"]
    assert command("solve", saved, "--model", "Plan")["models"][0]["tables"]["Optimum"][0][
        "at"
    ] == pytest.approx(best.x)
    assert "needs one value" in command("fit", *files, "--model", "Pump", "--save", saved)


def test_the_interval_of_a_decision_is_that_of_the_parameter_that_sets_it(run):
    life = '{ kind = "MinimalRepair", life = { kind = "Weibull", shape = 2, scale = "s" } }'
    plan = f'models.A = {{ kind = "PeriodicReplacement", model = {life}, '
    plan += 'preventive_cost = "c", failure_cost = 4 }\n'
    data = "time\n" + "\n".join(str(100 * math.sqrt(i)) for i in range(1, 41))
    (found,) = run(plan + "parameters.c = 1\n", data, "--intervals", "profile")["models"]
    at, scale = found["decisions"][0]["at"], found["parameters"]["s"]
    assert at == pytest.approx({key: scale[key] / 2 for key in at}, rel=0.015)
    assert "c has no value" in run(plan, data)["models"][0]["notes"][-1]


def test_repaired_units_have_covariates_and_enter_late(run):
    spans = "unit,start,stop,event,Site\nA,10,30,1,N\nA,30,70,1,\nA,70,110,0,N\nB,0,5,1,S\nB,5,20,0,S\n"
    model, entry = POISSON.format("r * m^site"), ("--column", "entry=start")
    assert estimates(run(model, spans, *entry)) == close(r=2 / 100, m_S=2.5)
    assert "time of the row before" in run(model, spans.replace("A,70,110", "A,80,110"), *entry)
    assert "a unit has one value" in run(model, spans.replace("70,1,", "70,1,S"), *entry)
    log = "unit,time\nA,5\nA,30\nA,70\nB,90\n"
    assert estimates(run(POISSON.format("r"), log, "--start", "20", "--end", "100")) == close(r=3 / 160)


def inspections(header, *groups):
    """Units that are good at 0, each with a row at 1. A group is a number of units and their two endings."""
    endings = [pair for size, *pair in groups for _ in range(size)]
    return header + "".join(
        f"\nU{i},0,good{first}\nU{i},1,{second}" for i, (first, second) in enumerate(endings)
    )


def test_inspections_misread_and_have_covariates(run):
    data = inspections("unit,time,state", (6, "", "good"), (4, "", "worn"))
    model = CHAIN.format("w") + 'data.misread = [["worn", "good", "miss"]]\n'
    assert estimates(run(model, data, "--set", "miss=0.2")) == close(w=math.log(2))
    groups = (1, ",0", "good,9"), (1, ",0", "worn,9"), (1, ",1", "good,9"), (3, ",1", "worn,9")
    found = run(CHAIN.format("w * m^bend"), inspections("unit,time,state,bend", *groups))
    assert estimates(found) == close(w=math.log(2), m=2)


def test_inspections_repair_and_time_entries(run):
    data = "unit,time,state,Action\nA,0,good,\nA,1,worn,Ground\nA,2,good,none\nA,3,good,\nA,4,worn,\n"
    model, right = CHAIN.format("w"), close(w=math.log(2))
    assert "--column state_after=Action" in run(model, data)
    assert "--repair Ground=good" in run(model, data, "--column", "state_after=Action")
    assert estimates(run(model, data, "--column", "state_after=Action", "--repair", "ground=good")) == right
    assert estimates(run(model, data, "--ignore", "Action", "--repair", "worn=good")) == right
    timed = "unit,time,state,exact\nA,0,good,\nA,3,worn,yes\nB,0,good,no\nB,5,good,\n"
    assert estimates(run(model, timed)) == close(w=1 / 8)


def test_rates_from_counts(run):
    line = 'models.L = { kind = "InspectedChain", chain = "A", interval = 2, '
    line += 'inspection = [["worn", "good", 1]] }\n'
    model, data = (
        CHAIN.format("w") + line,
        "Year,From,To,Count,Inspections\n2020,worn,good,20,40\n2021,worn,good,30,60\n",
    )
    assert "--model L" in run(model, data)
    assert estimates(run(model, data, "--model", "L")) == close(w=math.log(2) / 2)


def test_a_repair_model_is_held_against_histories(run):
    (found,) = run(
        POISSON.format(0.1), "time,event\n10,failure\n30,failure\n35,failure\n90,end\n", "--assess"
    )["models"]
    assert (found["observed"], found["expected"]) == (2, pytest.approx(8))
    assert "needs a repair model" in run(RATE.format(1), "time\n1\n2\n", "--assess")


def test_a_log_is_classed_row_by_row():
    data = EXAMPLES / "buses.csv"
    found = command("fit", EXAMPLES / "buses.toml", data, "--classify")
    lines, last = data.read_text().splitlines(), {}
    for row in found["failures"]:
        key = row["unit"], row["subsystem"]
        assert lines[row["row"] - 1] == f"{key[0]},{key[1]},{row['time']:.0f}"
        gap, last[key] = row["time"] - last.get(key, -math.inf), row["time"]
        if key[1] == "Doors" or not 200 <= gap < 1000:
            assert (row["class"] == "secondary") == (key[1] == "Brakes" and gap < 200)
    assert {each["name"]: each["secondary"] > 10 for each in found["subsystems"]} == {
        "Brakes": True,
        "Doors": False,
    }


def test_a_typed_life_has_the_profile_intervals_of_its_family(run):
    asked = "--quantity", "B10", "--quantity", "mean", "--intervals", "profile"
    models = RATE.format("r") + 'models.B = { kind = "Custom", sf = "exp(-r*t)" }\n'
    family, typed = (each["quantities"] for each in run(models, LOADS, *asked)["models"])
    for one, other in zip(family, typed, strict=True):
        assert [other["low"], other["high"]] == pytest.approx([one["low"], one["high"]], rel=1e-5)
