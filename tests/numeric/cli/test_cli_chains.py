import json

import pytest
from click.testing import CliRunner

from numeric.cli.main import main

CHAIN = 'kind = "MarkovChain", transitions = [["u", "d", "a"], ["d", "u", "b"]]'
STAGES = 'kind = "MarkovChain", transitions = [["a", "b", 1], ["b", "c", 1]], start = "b"'


@pytest.fixture
def run(tmp_path):
    def run(verb, content, *flags):
        (tmp_path / "model.toml").write_text(f"format = 1\n{content}\n")
        return CliRunner().invoke(main, [verb, str(tmp_path / "model.toml"), *flags], catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("transitions", "status"),
    [('["d", "u", "b"], ["u", "d", 1]', 0), ('["d", "u", 1], ["u", "d", "b"]', 1), ('["x", "u", 1]', 2)],
)
@pytest.mark.parametrize("quantity", ["average", "generator"])
def test_a_reduction_matches_states_by_name(run, transitions, status, quantity):
    claim = (
        f'[claims.c]\nkind = "reduces"\nmodel = {{ {CHAIN} }}\nlimit = {{ a = 1 }}\nquantity = "{quantity}"\n'
    )
    assert (
        run("verify", f'{claim}to = {{ kind = "MarkovChain", transitions = [{transitions}] }}').exit_code
        == status
    )


def test_a_claim_over_part_of_a_range(run):
    claim = '[claims.c]\nkind = "quantity"\nmodel = { kind = "Lomax", shape = "k", scale = "s" }\n'
    claim += 'quantity = "mean"\nformula = "s / (k - 1)"\n'
    assert json.loads(run("verify", claim, "--json").stdout)[0]["verdict"] == "refuted"
    assert "1 proved" in run("verify", claim + 'where = { k = "1 + m" }', "-o", "-").stdout
    assert "is not a name in the claim" in run("verify", claim + "where = { q = 1 }").stderr


def test_a_chain_inside_a_model_lends_its_start_and_nothing_else(run):
    life = '[models.A]\nkind = "TimeTo"\ntarget = "c"\nchain = {{ {} }}'
    report = json.loads(run("solve", life.format(STAGES), "--json").stdout)
    assert report["models"][0]["tables"]["Mean"] == [{"mean": 1}]
    assert "chain.failed: has no effect" in run("solve", life.format(STAGES + ', failed = "c"')).stderr


def test_a_long_run_is_derived_though_the_transient_is_too_large(run):
    moves = [[i, i + 1, "r"] for i in range(9)] + [[i + 1, i, "u"] for i in range(9)]
    model = f'[models.A]\nkind = "MarkovChain"\nfailed = 9\ntransitions = {json.dumps(moves)}'
    shown = run("derive", model, "--quantity", "average", "--plain").stdout
    assert "in this order: 0, 1, 2" in shown and "r**9" in shown


@pytest.mark.parametrize(
    ("rate", "flags", "message"),
    [
        ('"f(2)"', [], "must not use F or f"),
        ('"r"', ["--set", "r=F(1)"], "no real value"),
        ("1" * 5001, [], "not valid TOML"),
        (f'"max({",".join(f"a{i}" for i in range(300))})"', [], "at most 20 arguments"),
        ('"r"', ["--sweep", "r=1,2", "--sweep", "r=3,4"], "one parameter"),
        ('"r"', ["--model", "B", "--sweep", "r=1,2"], "no chosen model has"),
    ],
    ids=range(6),
)
def test_mistakes_exit_with_2(run, rate, flags, message):
    models = f'[models.A]\nkind = "Exponential"\nrate = {rate}\n[models.B]\nkind = "Exponential"\nrate = 1'
    result = run("solve", models, *flags)
    assert result.exit_code == 2 and message in result.stderr
