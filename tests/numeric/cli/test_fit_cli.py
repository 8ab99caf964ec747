import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from numeric.cli.data import cells
from numeric.cli.fit import fit
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "fitting"
EXPONENTIAL = 'format = 1\n[models.Life]\nkind = "Exponential"\nrate = "rate"\n'
REPAIRED = 'format = 1\n[models.A]\nkind = "MinimalRepair"\nlife = { kind = "Exponential", rate = "rate" }\n'
CHAIN = 'format = 1\n[models.A]\nkind = "MarkovChain"\ntransitions = [["świeży", "zużyty", "rate"]]\n'
CLEAN = "time,event\n1200.5,failure\n30,censored\n7.25,failure\n"
RATE = 2 / 1237.75


@pytest.fixture
def run(tmp_path):
    """The estimate of `rate`, or the error's message."""

    def invoke(data, *options, model=EXPONENTIAL):
        paths = tmp_path / "model.toml", tmp_path / "data"
        paths[0].write_text(model, "utf-8")
        if isinstance(data, openpyxl.Workbook):
            data.save(paths[1])
        else:
            paths[1].write_bytes(data.encode() if isinstance(data, str) else data)
        result = CliRunner().invoke(fit, [*map(str, paths), "--json", *options], catch_exceptions=False)
        if result.exit_code:
            return result.stderr
        invoke.report = json.loads(result.stdout)
        return invoke.report["models"][0]["parameters"]["rate"]["estimate"]

    return invoke


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace(",", "   "),
        "sep=|\r\n" + CLEAN.replace(",", "|"),
        "März\n;\n EVENT ; Time (h) ;Ort\nF;1.200,5;Köln\n;;\n s ;30\nFailed;7,25;\n".encode("cp1252"),
        'Time,Censored?,Note\n"1,200.5",no,"two\nlines"\n3e1,YES,\n7.25,0,\n',
        "status,hours,qty\n1,1\u00a0200.5,1\n0,15,2\n1.0,7.25,1\n",
        "entry,time,event\n100,1300.5,failure\n,30,right-censored\n0,7.25,failure\n",
        "low,high\n1200.5,1200.5\n30,\n7.25,7.25\n",
        "installed,date,event\n2020-01-01,2023-04-15 12:00,f\n"
        "1 Mar 2020,31/03/2020,s\n2020-01-01,2020-01-08T07:00+01:00,f\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(run, data):
    assert run(data) == pytest.approx(RATE, rel=1e-9)


@pytest.mark.parametrize(
    ("data", "message", "options", "rate"),
    [
        ("time\n1,234\n", "row 2, column 'time': '1,234' is ambiguous", ["--decimal", "point"], 1 / 1234),
        ("id;time\nA;1.234\n", "1234 with --decimal comma", ["--decimal", "point"], 1 / 1.234),
        (
            "installed,date\n01/02/2020,01/03/2020\n",
            "02 January 2020 with --date-order mdy",
            ["--date-order", "dmy"],
            1 / 29,
        ),
        ("date\n2020-01-11\n", "give --origin", ["--origin", "2020-01-01", "--time-unit", "hours"], 1 / 240),
        ("time,event\n4,failure\n6,PM\n", "row 3, column 'event': 'PM'", ["--event", "pm=censored"], 0.1),
        ("time,kaputt\n4,1\n6,0\n", "--column event=kaputt", ["--column", "event=kaputt"], 0.1),
        (
            "Zeit;Art\n4;failure\n6;end\n",
            "'Zeit', 'Art'",
            ["--column", "time=zeit", "--column", "event=Art"],
            0.1,
        ),
        ("hours,km\n4,9\n", "--column time=HEADER", ["--column", "time=km"], 1 / 9),
        ("unit,time\nA,4\nA,6\n", "row 3, column 'unit'", ["--column", "unit="], 0.2),
        ("start,end\n4,6\n", "'start' is ambiguous", ["--column", "entry=start"], 0.5),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(run, data, message, options, rate):
    assert message in run(data)
    assert run(data, *options) == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Title\n\ntime,event\n4,f\nn/a,f\n", "row 5, column 'time': 'n/a' must be a number"),
        ("time,event\n4,f\n,f\n", "row 3, column 'time': is empty"),
        ("time,event\n4,f\n5,\n", "row 3, column 'event': is empty"),
        ("time\n4\n-5\n", "row 3, column 'time': '-5' must not be negative"),
        ("time\n4.5\n6.5\n2,5\n", "row 4, column 'time': '2,5' must be a number, written like the others"),
        ("event,time\nf,4\nf,5\nf,1,5\n", "row 4: '5' is beyond the last header"),
        ('time,note\n4,"open\n5,x\n', "row 2: has a quote that is not closed"),
        ("id,time\nA,4\nTotal,4\n", "row 3: 'Total' is a summary"),
        ("low,high\n5,4\n", "row 2, column 'high'"),
        ("4,f\n5,s\n", "row 1: must be a header"),
        ("time\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(run, data, message):
    assert message in run(data)


def test_what_is_left_out_is_reported(run):
    assert run("Seals\ntime,colour\n4,red\ntime,colour\n6,blue\n") == pytest.approx(0.2)
    assert "rows 1, 4" in run.report["notes"][1] and "'colour'" in run.report["notes"][2]
    assert run("4\n\n6\n") == pytest.approx(0.2) and "skipped: 1" in run.report["notes"][1]


def test_workbooks(run):
    book, new = openpyxl.Workbook(), datetime(2020, 1, 1)
    book.active.append(["About these records"])
    rows = [[new, new + timedelta(days), days != 30] for days in (1200.5, 30, 7.25)]
    sheet = book.create_sheet("Seals")
    for row in [["Seal lives"], [], ["Installed", "Date", "Failed"], *rows]:
        sheet.append(row)
    assert run(book) == pytest.approx(RATE, rel=1e-9)
    book.copy_worksheet(sheet).append(["=A4", "=B4", "=C4"])
    assert "--sheet" in run(book)
    assert run(book, "--sheet", "Seals") == pytest.approx(RATE, rel=1e-9)
    assert "row 7, column 'Installed': '=A4'" in run(book, "--sheet", "Seals Copy")


def test_histories_in_any_order(run):
    data = "event,time,unit,downtime\nend,20,A,\nfailure,9,a,1\nfailure,4,A,2\nfailure,13,B,5\n"
    assert run(data, model=REPAIRED) == pytest.approx(3 / 30, rel=1e-9)
    assert "row 6, column 'time': '21' is after the end" in run(data + "failure,21,A,1\n", model=REPAIRED)


def test_the_chains_states_settle_the_code_page(run):
    data = "unit;date;state\n1;13.01.2020;Świeży\n1;15.01.2020;świeży\n1;17.01.2020;ZUŻYTY\n".encode("cp1250")
    assert run(data, model=CHAIN) == pytest.approx(math.log(2) / 2, rel=1e-9)
    assert run(data, "--exact-entry", "zużyty", model=CHAIN) == pytest.approx(1 / 4, rel=1e-9)


@given(st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)), st.integers(0, 10**11))
def test_dates_and_numbers_read_back(moment, hundredths):
    moment = moment.replace(second=0, microsecond=0)
    forms = {"%d.%m.%y %H:%M": "dmy", "%m/%d/%Y %I:%M %p": "mdy", "%a, %b %d, %Y %H:%M": "ymd"}
    for form, order in forms.items():
        assert cells.instant(moment.strftime(form), order) == (moment - datetime(1970, 1, 1)).total_seconds()
    text = f"{hundredths / 100:,.2f}"
    assert (
        cells.number(text, "point")
        == cells.number(text.translate({44: 46, 46: 44}), "comma")
        == hundredths / 100
    )


def test_values_in_the_file_are_fixed_unless_freed_and_mu_has_any_sign(run):
    model = "format = 1\n[parameters]\nrate = 5\nsd = 1\n"
    model += '[models.A]\nkind = "Lognormal"\nmu = "rate"\nsigma = "sd"\n'
    assert "--free NAME" in run("time\n0.1\n0.4\n", model=model)
    assert run("time\n0.1\n0.4\n", "--free", "rate", model=model) == pytest.approx(math.log(0.2), rel=1e-9)


def test_the_saved_model_is_solved(run, tmp_path):
    saved = str(tmp_path / "fitted.toml")
    run("time\n4\n10\n", "--save", saved, model=REPAIRED)
    (row,) = json.loads(CliRunner().invoke(main, ["solve", saved, "--json"]).stdout)["models"][0]["tables"][
        "Expected failures"
    ]
    assert [row["time"], row["exact"]] == pytest.approx([10, 2], rel=1e-8)
    assert "would be overwritten" in run("time\n4\n", "--save", str(tmp_path / "data"))
    rivals = EXPONENTIAL + '[models."Two \\"stages\\""]\nkind = "Gamma"\nshape = 2\nrate = "rate"\n'
    assert "choose one with --model" in run("time\n4\n", "--save", saved, model=rivals)
    run("time\n4\n", "--save", saved, "--model", 'Two "stages"', model=rivals)
    (model,) = json.loads(CliRunner().invoke(main, ["solve", saved, "--json"]).stdout)["models"]
    assert model["tables"]["Mean"][0]["mean"] == pytest.approx(4, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        ("bearings", [], {"shape": 2.2, "scale": 1200}),
        ("pumps", [], {"shape": 2.5, "scale": 300, "alpha": 0.5}),
        ("rails", ["--exact-entry", "broken"], {"wear": 0.3, "fracture": 0.5}),
    ],
)
def test_the_examples_recover_the_values_that_made_them(name, options, truth, tmp_path):
    files = [str(EXAMPLES / f"{name}.{suffix}") for suffix in ("toml", "csv")]
    result = CliRunner().invoke(fit, [*files, *options, "--plot", str(tmp_path / "fit.svg")])
    rows = {row[0]: row[1:] for row in map(str.split, result.stdout.splitlines()) if row}
    assert all(float(rows[key][2]) < value < float(rows[key][3]) for key, value in truth.items())
    assert "<svg" in (tmp_path / "fit.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("data", "model", "message", "options", "rate"),
    [
        (
            "time,censor\n10,0\n20,0\n70,1\n",
            EXPONENTIAL,
            "censored=censor",
            ["--column", "censored=censor"],
            0.02,
        ),
        ("pump,time\nA,10\nB,20\nA,30\n", REPAIRED, "unit=pump", ["--column", "unit=pump"], 3 / 50),
        ("100,1\n200,0\n", EXPONENTIAL, "one number or two", ["--decimal", "comma"], 2 / 300.1),
        ("time to failure\n30\n50\n", REPAIRED, "gaps", ["--column", "time=time to failure"], 2 / 50),
        ("n,time\n1,10\n2,20\n3,70\n", EXPONENTIAL, "number the rows", ["--column", "count="], 0.03),
        ("time,suspensions\n10,3\n40,2\n", EXPONENTIAL, "which rows", ["--column", "event="], 0.04),
        ("time,result\n10,F\n20,S\n20,PM\n", EXPONENTIAL, "which rows", ["--column", "event="], 0.06),
    ],
)
def test_a_file_that_would_be_misread_names_the_option(run, data, model, message, options, rate):
    assert message in run(data, model=model)
    assert run(data, *options, model=model) == pytest.approx(rate)


def test_a_record_is_not_taken_for_the_header(run):
    assert "row 2, column 'life of pumps': '>500'" in run("life of pumps\n>500\n10\n20\n")


def test_the_origin_must_read_one_way(run):
    data = "unit,date\nA,1/15/20\nA,2/25/20\n"
    assert "only one way" in run(data, "--origin", "01/01/20", model=REPAIRED)
    assert run(data, "--origin", "01/01/2020", model=REPAIRED) == pytest.approx(2 / 55)


def test_saving_keeps_the_claims_and_spares_the_input(run, tmp_path):
    model = (
        EXPONENTIAL + '[models.Other]\nkind = "Weibull"\nshape = "k"\nscale = "s"\n[parameters]\nrte = 1\n'
    )
    for name in "Life", "Other":
        model += (
            f'[claims.of{name}]\nkind = "quantity"\nmodel = "{name}"\nquantity = "mean"\nformula = "1/rate"\n'
        )
    assert "overwritten" in run(CLEAN, "--save", str(tmp_path / "model.toml"), model=model)
    run(CLEAN, "--model", "Life", "--save", saved := str(tmp_path / "saved.toml"), model=model)
    assert (
        "did you mean 'rate'" in run.report["notes"][-2] and "'Other', 'ofOther'" in run.report["notes"][-1]
    )
    assert "1 proved" in CliRunner().invoke(main, ["verify", saved]).stdout
    run(CLEAN, "--model", "Life", "--model", "Other", "--set", "k=1", model=model)
    assert run.report["models"][1]["parameters"]["s"]["estimate"] == pytest.approx(1 / RATE)


def test_a_column_that_only_sounds_like_censoring_is_passed_over(run):
    assert run("time,license plate,suspension type\n10,AB 1,leaf\n40,CD 2,coil\n") == pytest.approx(0.04)
