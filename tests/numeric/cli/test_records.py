"""Files as maintenance systems and engineers write them: the right records, or a refusal to settle."""

import json
import re
import shlex
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from numeric.cli.data import packing, sources, units
from numeric.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "fitting"
WEIBULL = 'kind = "Weibull", shape = "shape", scale = "scale"'
LIFE = f'format = 1\ntime_unit = "hours"\nmodels.Life = {{ {WEIBULL} }}\n'
REPAIR = f'format = 1\nmodels.Pump = {{ kind = "MinimalRepair", life = {{ {WEIBULL} }} }}\n'
CHAIN = 'format = 1\ntime_unit = "years"\n'
CHAIN += 'models.A = { kind = "MarkovChain", transitions = [["good", "worn", "w"]] }\n'

TAGS = [f"P-10{i}" for i in range(8)]
HOURS = [4250, 2980, 12400, 6120, 8730, 3560, 9910, 7480]
STATUS = list("FFSFSFSF")
PUMPS = ["P1"] * 5 + ["P2"] * 5
AGES = [410, 760, 980, 1240, 1390, 520, 830, 1100, 1210, 1330]
GAPS = [410, 350, 220, 260, 150, 520, 310, 270, 110, 120]
DATES = [date(2020, 1, 1) + timedelta(age) for age in AGES]
ORIGIN = "--origin", "2020-01-01"
ALL_FAILED, CENSORED, REPAIRED = (2.43271, 7849.72), (1.62883, 9817.71), (2.50278, 715.188)


def csv(header, *columns, mark=","):
    """A shorter column is repeated."""
    rows = (mark.join(str(c[i % len(c)]) for c in columns) for i in range(max(map(len, columns))))
    return "\n".join([header, *rows, ""])


def by_status(failed, running):
    return [failed if each == "F" else running for each in STATUS]


def workbook(*rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


@pytest.fixture
def run(tmp_path):
    """The report, or the error's message."""

    def invoke(model, data, *options):
        paths = tmp_path / "model.toml", tmp_path / "data"
        paths[0].write_text(model, "utf-8")
        if isinstance(data, str):
            paths[1].write_text(data, "utf-8")
        elif data:
            data.save(paths[1])
        result = CliRunner().invoke(
            main, ["fit", *map(str, paths), "--json", *options], catch_exceptions=False
        )
        return result.stderr if result.exit_code else json.loads(result.stdout)

    return invoke


@pytest.fixture
def shown(run):
    """Some fields of each record, as understood."""

    def invoke(fields, *arguments):
        report = run(*arguments, "--show-records")
        assert isinstance(report, dict), report
        return [tuple(row[key] for key in fields.split()) for row in report["records"]]

    return invoke


def estimates(report):
    assert isinstance(report, dict), report
    return [report["models"][0]["parameters"][name]["estimate"] for name in ("shape", "scale")]


CLOCKS = "08:15:00 14:30:00 09:05:00 22:10:00 06:45:00 11:20:00 16:00:00 03:35:00 13:10:00 19:55:00"
PACKED = "Asset,Installed,End\nP1,20190301,20200615\nP2,20190420,20191230\nP3,20190511,20210130\n"
PACKED += "P4,20191201,20200115\nP5,20190814,20201122\n"
ORACLE = re.sub(r"\d{8}", lambda day: f"{date.fromisoformat(day[0]):%d-%b-%y}".upper(), PACKED)
DITTO = 'Asset\tDescription\tHours\tStatus\nP1\tseal leak\t4250\tF\nP2\t"\t2980\tF\nP3\t"\t12400\tS\n'
DITTO += "P4\tbearing\t6120\tF\nP5\tx\t8730\tS\nP6\tx\t3560\tF\n"
ORDERS = csv("Work Order,Asset,Type,Date", range(10), PUMPS, ["CM", "PM", "CM", "PM", "CM"], DATES)


@pytest.mark.parametrize(
    ("model", "data", "options", "right"),
    [
        (LIFE, csv("Pump,Hours", TAGS, HOURS) + ",55430\n", [], ALL_FAILED),
        (LIFE, csv("Pump,Hours", TAGS, HOURS) + "Gesamt,55430\nMean,6929\nMax,12400\n", [], ALL_FAILED),
        (LIFE, csv("Pump,Hours", TAGS, HOURS) + "8 rows selected.\n", [], ALL_FAILED),
        (
            LIFE,
            workbook(
                [], [None, "Asset", "Hours"], *zip([None] * 9, [*TAGS, "Total"], [*HOURS, 55430], strict=True)
            ),
            [],
            ALL_FAILED,
        ),
        (
            LIFE,
            workbook(
                ["Equipment:", "Pumps", "Date:", date(2024, 1, 1), "Status:", "Final"],
                [],
                ["Hours", "Status"],
                *zip(HOURS, STATUS, strict=True),
            ),
            [],
            CENSORED,
        ),
        (
            LIFE,
            csv(
                "Hours,Condition", HOURS, ["Failed" if i in (0, 1, 5) else "Still running" for i in range(8)]
            ),
            [],
            (1.23552, 15688.5),
        ),
        (LIFE, csv("Hours,Still running?", HOURS, by_status("No", "Yes")), [], CENSORED),
        (
            LIFE,
            csv("Hours,Status,Number of units", HOURS, STATUS, [1, 2, 30, 1, 20, 1, 10, 2]),
            [],
            (1.20664, 66477.1),
        ),
        (LIFE, csv("Installed,Hours,Status", [2015, 2016, 2014], HOURS, STATUS), [], CENSORED),
        (LIFE, csv("Hours to date,Status", HOURS, STATUS), [], CENSORED),
        (LIFE, csv("Hours to date,Status", HOURS, STATUS), ["--column", "time=Hours to date"], CENSORED),
        (LIFE, csv("Hours,Status", [f"{each} h" for each in HOURS], STATUS), [], CENSORED),
        (LIFE, csv("Life,Status\n(days),", [each / 24 for each in HOURS], STATUS), [], CENSORED),
        (
            LIFE,
            csv("Life,Unit,Status", [4250, 2980 * 60, *HOURS[2:]], ["h", "min", *"hhhhhh"], STATUS),
            [],
            CENSORED,
        ),
        (
            LIFE,
            csv(
                "Hours;Status;Cost", [f"{h:_}".replace("_", ".") for h in HOURS], STATUS, ["12,50"], mark=";"
            ),
            [],
            CENSORED,
        ),
        (
            LIFE,
            csv("Hours,Status,Site,Cost,Notes", HOURS, STATUS, "NS", [1, 2, 9], ["ok now", "PM due"]),
            [],
            CENSORED,
        ),
        (LIFE, PACKED, [], (1.69819, 9902.39)),
        (LIFE, ORACLE, [], (1.69819, 9902.39)),
        (LIFE, DITTO, [], (1.47037, 8861.32)),
        (LIFE, "Duration\n2:30\n1:15\n26:36\n3:00\n0:45\n", [], (0.749525, 5.50225)),
        (
            LIFE,
            workbook(["Duration"], *([timedelta(hours=h)] for h in (2.5, 1.25, 26.6, 3, 0.75))),
            [],
            (0.749525, 5.50225),
        ),
        (REPAIR, csv("TBF (h)", [410, 350, 220, 260, 150, 180, 90, 110, 60, 75]), [], (2.32074, 706.314)),
        (REPAIR, csv("Asset,Days between failures", PUMPS, GAPS), [], REPAIRED),
        (REPAIR, csv("ID,Asset No,Hours", range(5001, 5011), PUMPS, AGES), [], REPAIRED),
        (REPAIR, csv("Asset,Date,End date", PUMPS, DATES, DATES), ORIGIN, REPAIRED),
        (REPAIR, csv("Asset,Date,Time", PUMPS, DATES, CLOCKS.split()), ORIGIN, (2.50403, 715.704)),
        (
            REPAIR,
            csv("Asset,Date,Downtime (h)", PUMPS, DATES, [48, 36, 72, 24, 96, 60, 48, 12, 72, 30]),
            ORIGIN,
            (2.51704, 713.718),
        ),
        (
            REPAIR,
            workbook(["Asset", "Hours"], *zip(PUMPS, AGES, strict=True), merged=["A2:A6", "A7:A11"]),
            [],
            REPAIRED,
        ),
        (REPAIR, ORDERS, [*ORIGIN, "--event", "PM=skip"], (2.21742, 828.891)),
        (REPAIR, ORDERS, [*ORIGIN, "--skip", "Type=PM"], (2.21742, 828.891)),
        (REPAIR + '[data]\norigin = 2020-01-01\nkeep.Type = "CM"\n', ORDERS, [], (2.21742, 828.891)),
    ],
)
def test_a_file_whose_meaning_is_plain_gives_the_right_fit(run, model, data, options, right):
    assert estimates(run(model, data, *options)) == pytest.approx(right, rel=5e-6)


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (LIFE, csv("Hours,Zustand", HOURS, by_status("defekt", "läuft")), "which rows are failures"),
        (LIFE, csv("Hours,Failure mode", HOURS, by_status("seal", "")), "which rows are failures"),
        (LIFE, csv("Hours,Notes", HOURS, by_status("", "OK")), "which rows are failures"),
        (LIFE, "Pump,Hours\nP1,100\nP2,200\nP3,300\nAll,600\n", "the sum of the others"),
        (LIFE, csv("Hours,Code", HOURS, by_status(1, 2)), "which rows are failures"),
        (LIFE, csv("Hours,Remarks", HOURS, by_status("leak", "still running")), "which rows are failures"),
        (LIFE, csv("Hours,Status,WO type", HOURS, STATUS, ["CM", "PM", "CM"]), "'PM' in some rows"),
        (LIFE, csv("Hours,Status,Sample size", HOURS, STATUS, [3, 20]), "how many units"),
        (LIFE, csv("Hours,Status,Hours at install", HOURS, STATUS, [0, 200]), "a unit's start"),
        (LIFE, csv("Hours,Status,Hours since overhaul", HOURS, STATUS, [10, 200]), "second time"),
        (LIFE, csv("Hours\tStatus", [f"{h / 1000:.3f}" for h in HOURS], STATUS, mark="\t"), "ambiguous"),
        (LIFE, csv("Hours", HOURS) + "55430\n", "the sum of the others"),
        (LIFE, csv("Pump,Hours", TAGS, HOURS) + "Fleet,6929\n", "the mean of the others"),
        (LIFE, csv("Pump,Hours", TAGS, HOURS) + "MTBF,9510\n", "is a summary"),
        (LIFE, csv("km,Status", HOURS, STATUS), "cannot be converted to hours"),
        (LIFE, csv("Time (m),Status", HOURS, STATUS), "needs its unit"),
        (LIFE, csv("Lives in days\nTime,Status", HOURS, STATUS), "the title speaks of days"),
        (LIFE, "Installed,End\n43525,44000\n43600,44100\n", "dates that are written as numbers"),
        (LIFE, "Installed,Failure date\n2019-03-01,2020-06-15\n2019-04-20,\n", "still running"),
        (LIFE, csv("ID,Asset No,Hours", range(10), PUMPS, AGES), "fit a repair model"),
        (REPAIR, csv("Asset,Hours", PUMPS, GAPS), "goes up and down"),
        (REPAIR, csv("Asset,TBF,Downtime", PUMPS, GAPS, [4]), "may or may not include"),
        (REPAIR, csv("Asset,Date,TBF", PUMPS, DATES[::-1], GAPS), "is not in order"),
        (REPAIR, csv("ID,Anlage,Hours", range(10), PUMPS, AGES), "may tell units apart"),
        (REPAIR, csv("Asset,Hours,Total hours", PUMPS, AGES, [1500] * 5 + [1400] * 5), "second time"),
        (REPAIR, csv("Asset,Hours,Outage (h)", PUMPS, AGES, [4, 7]), "the length of each repair"),
        (REPAIR, csv("WO,Asset,Hours", [1, 2, 2], ["P1"], [5, 9, 9]), "again in row 4"),
        (REPAIR, csv("Asset,Type,Status,Hours", PUMPS, ["CM"], ["CLOSE", "CAN"], AGES), "'CAN' in some rows"),
        (REPAIR + "data.origin = 2020-01-01\n", ORDERS, "'PM' must be a known event"),
        (
            REPAIR + "data.origin = 2020-01-01\n",
            csv("Asset,Date,Downtime", PUMPS, DATES, [4]),
            "needs its unit",
        ),
        (CHAIN, csv("Asset,Years,State,Repaired", "A", [0, 1], ["good", "worn"], "NY"), "record repairs"),
    ],
)
def test_a_doubt_is_settled_alike_by_the_flag_and_by_the_line_that_it_prints(run, model, data, cause):
    message = run(model, data)
    assert cause in message
    settled = 0
    for flag, line in re.findall(r"(?m)^  (--.*?) {4,}(\S.*)$", message):
        by_flag = run(model, data, "--show-records", *shlex.split(flag))
        assert by_flag == run(f"{model}data.{line}\n", data, "--show-records")
        assert by_flag != message
        settled += isinstance(by_flag, dict)
    assert settled


REGISTER = "Asset,Installed,Failure date\nA,2020-01-01,2020-01-11\nB,2020-01-05,{}\nC,2020-01-02,2020-02-20\n"


@pytest.mark.parametrize("nothing", ["", "-", "N/A", "still running", "9999-12-31", "1900-01-01"])
def test_a_register_censors_running_units_at_the_end(shown, nothing):
    found = shown("unit event time", LIFE, REGISTER.format(nothing), "--end", "2020-01-31")
    assert found == [("A", "failure", 240), ("B", "censored", 26 * 24), ("C", "censored", 29 * 24)]


def test_units_older_than_the_start_of_observation_enter_late(run, shown):
    window = "--start", "2020-01-15", "--end", "2020-03-01"
    found = shown("unit entry time", LIFE, REGISTER.format(""), *window)
    assert found == [("B", 240, 56 * 24), ("C", 13 * 24, 49 * 24)]
    renewed, later = REPAIR.replace("MinimalRepair", "Replacement"), REGISTER.format("").replace("-11", "-21")
    assert "whole history" in run(renewed, later, *window)


def test_passing_over_rows_leaves_a_unit_in_the_fleet_but_passing_over_units_does_not(run):
    data = "Asset,Site,Mode,Event,Hours\nA,N,seal,failure,5\nA,N,shaft,failure,7\nA,N,,end,8\n"
    data += "B,N,shaft,failure,6\nC,S,seal,failure,4\n"
    model = 'format = 1\nmodels.A = { kind = "MinimalRepair", life = { kind = "Exponential", rate = "r" } }\n'
    report = run(model, data, "--keep", "Mode=seal", "--keep", "Site=N", "--end", "10")
    assert report["models"][0]["parameters"]["r"]["estimate"] == pytest.approx(1 / (8 + 10))


def test_gaps_with_and_without_the_repairs(shown):
    data = "TBF,Downtime\n10,2\n20,3\n5,1\n"
    assert shown("time", REPAIR, data, "--column", "gap=TBF") == [(10,), (30,), (35,)]
    assert shown("time", REPAIR, data, "--column", "operating_gap=TBF") == [(10,), (32,), (40,)]


def test_inspections_are_converted_and_find_their_states(shown):
    data = csv("ID,Asset No,Status,Months,Rating", range(4), "AABB", ["Closed"], [0, 18], ["good", "worn"])
    assert shown("unit time state", CHAIN, data)[2:] == [("B", 0, "good"), ("B", 1.5, "worn")]


def test_flags_override_the_table_and_saving_keeps_it(run, shown, tmp_path):
    data = "a,b,Site\n1,10,N\n2,30,S\n4,50,N\n"
    model = LIFE + '[data]\ncolumns.time = "a"\nignore = "b"\nunits.a = "days"\nkeep.Site = ["N"]\n'
    assert shown("time", model, data) == [(24,), (96,)]
    assert shown("time", model, data, "--column", "time=b", "--ignore", "a", "--keep", "Site=S") == [(30,)]
    report = run(model, data, "--save", str(saved := tmp_path / "saved.toml"))
    assert "Column 'a' was converted from days to hours." in report["notes"]
    assert shown("time", saved.read_text("utf-8"), data, "--free", "shape") == [(24,), (96,)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("colums = {}", "data.colums: unknown key; did you mean 'columns'?"),
        ('date_order = "dym"', "data.date_order = 'dym': must be 'dmy', 'mdy' or 'ymd'"),
        ('columns.time = "Huors"', "did you mean 'Hours'?"),
        ('keep.Status = "G"', "No cell of column 'Status' is 'G'"),
        ('rows.99 = "skip"', "must be the number of a row"),
        ('end = "soon"', "must be a number"),
        ('events.F = "broke"', "is not a meaning"),
    ],
)
def test_a_mistake_in_the_table_is_named(run, line, message):
    assert message in run(f"{LIFE}[data]\n{line}\n", csv("Hours,Status", HOURS, STATUS))


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Life (days)", 24), ("TTF_DAYS", 24), ("RunHours", 1), ("Hour(s)", 1), ("Time (s)", 1 / 3600),
        ("t/min", 1 / 60), ("Hours (x1000)", 1e3), ("Life (1000 h)", 1e3), ("Life [kh]", 1e3),
        ("Hours ('000)", 1e3), ("thousands of hours", 1e3), ("Hours at 100 C", 1),
        ("Life (h) at 1000 rpm", 1),
        ("Hours (P-100)", 1), ("Hours (1000 rpm)", 1), ("Hours per day", None), ("Min temp", None),
    ],
)  # fmt: skip
def test_units_in_headers(header, hours):
    unit = units.within(header)
    assert (unit and unit.per(units.named("hours"))) == pytest.approx(hours)


def test_a_workbook_cell_that_has_no_value_is_not_taken_for_an_empty_one(run, shown):
    rows = ["Installed", "Failure date", "Time"], [date(2020, 1, 1), date(2020, 1, 3), time(6)]
    assert shown("time", LIFE, workbook(*rows)) == [(54,)]
    for cell in "#REF!", "=B2+1":
        book = workbook(*rows, [date(2020, 1, 1), cell])
        assert f"row 3, column 'Failure date': '{cell}'" in run(LIFE, book, "--end", "2021-01-01")
    assert shown("time", LIFE, workbook(["Hours", "Site"], [4.125, "N"], [2.375, "N"])) == [
        (4.125,),
        (2.375,),
    ]


def test_an_ods_file_with_merged_cells(shown, tmp_path):
    def cell(text, more=""):
        kind = f'"float" office:value="{text}"' if text.isdigit() else '"string"'
        return f"<table:table-cell office:value-type={kind}{more}><text:p>{text}</text:p></table:table-cell>"

    rows = [cell("Asset") + cell("Hours"), cell("P1", ' table:number-rows-spanned="2"') + cell("4")]
    rows += ["<table:covered-table-cell/>" + cell("9"), cell("P2") + cell("5")]
    names = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "data", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(names)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert shown("unit time", REPAIR, None) == [("P1", 4), ("P1", 9), ("P2", 5)]


@pytest.mark.parametrize(
    "data",
    [
        "Hours\n100\n200\n300\n600\n",
        "Fitter,Failed,Hours\nAnn,1,100\nMax,1,200\nBo,0,300\nMax,1,600\n",
        "Notes,Hours\ntotal loss of flow,100\nok,200\n,300\nnoise,600\n",
    ],
)
def test_a_record_that_resembles_a_summary_is_kept(shown, data):
    assert shown("time", LIFE, data) == [(100,), (200,), (300,), (600,)]


def test_a_stray_quote_swallows_no_row(run):
    assert "row 2: has a quote" in run(LIFE, 'Hours,Note\n4,"6 pipe\n5,x\n7,valve 2"\n8,y\n')


@pytest.mark.parametrize("hashed", [hash, len])
def test_blocks_join_up_even_if_hashes_collide(shown, run, monkeypatch, hashed):
    monkeypatch.setattr(sources, "BLOCK", 30)
    monkeypatch.setattr(packing, "hash", hashed, raising=False)
    times = np.random.default_rng(0).integers(1, 150, 300).tolist()
    data = csv("Hours,Notes", times, ['"two\nlines"', "", "one"])
    rows = [2 + i + (i + 2) // 3 for i in range(300)]
    assert shown("row time", LIFE, data) == list(zip(rows, times, strict=True))
    assert "row 402: 'x' is beyond" in run(LIFE, data + "5,,x\n")


def test_the_records_are_shown_as_text():
    files = [str(EXAMPLES / f"work_orders.{suffix}") for suffix in ("toml", "csv")]
    text = CliRunner().invoke(main, ["fit", *files, "--show-records"]).stdout
    assert re.search(r"Downtime \(h\) +number +repair_time", text) and "estimate" not in text
    assert "fits nothing" in CliRunner().invoke(main, ["fit", *files, "--show-records", "--save", "x"]).stderr


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (
            LIFE,
            csv("Tag,Hours,Scrap date", TAGS, HOURS, by_status("2023-04-05", "")),
            "which rows are failures",
        ),
        (
            LIFE,
            csv("Hours,Failure code", HOURS, [110, 117, "", 131, "", 145, "", 9]),
            "which rows are failures",
        ),
        (LIFE, csv("Hours,Warranty claim", HOURS, by_status("Y", "N")), "which rows are failures"),
        (LIFE, csv("Tag,Fitted at,Hours", TAGS, [100, 2000, 50], HOURS), "may be a unit's start"),
        (LIFE, csv("Tag,Hours", TAGS, HOURS) + "Target,8000\n", "a remark on the others"),
        (LIFE, csv("Tag,Hours", TAGS, HOURS) + "\nForm,2.6\n", "a remark on the others"),
        (LIFE, csv("Hours", [*HOURS, 99999]), "stand for no time"),
        (REPAIR, csv("Asset,Age", ["007", "7", *["8"] * 8], AGES), "spell them alike"),
        (REPAIR, csv("Asset,Age,Work class", PUMPS, AGES, ["Breakdown", "Preventive"]), "--skip"),
        (REPAIR, csv("Asset,Age,Description", PUMPS, AGES, ["Seal leak", "Annual PM service"]), "--skip"),
    ],
    ids=range(10),
)
def test_what_could_change_the_result_stops_the_fit(run, model, data, message):
    assert message in run(model, data)


@pytest.mark.parametrize(
    ("model", "data", "right"),
    [
        (REPAIR, csv("Pump,Odometer\n,km", PUMPS, AGES), REPAIRED),
        (LIFE, csv("time,age", HOURS, [34, 51, 47]), ALL_FAILED),
        (LIFE, csv("Hours,Blend", HOURS, ["A", "B"]), ALL_FAILED),
        (LIFE, csv("Hours,Seat", HOURS, ["front", "back"]), ALL_FAILED),
        (LIFE, csv("Hours,Cumulative failures", sorted(HOURS), range(1, 9)), ALL_FAILED),
        (REPAIR, csv("unit,time,Feed", PUMPS, AGES, ["brine"] * 5 + ["acid"] * 5), REPAIRED),
        (REPAIR, csv("unit,time,Notes", PUMPS, AGES, ["Found during PM", "Seal leak"]), REPAIRED),
    ],
    ids=range(7),
)
def test_what_only_describes_a_unit_stops_nothing(run, model, data, right):
    assert estimates(run(model, data)) == pytest.approx(right, rel=5e-6)
