"""The report, from the command and from Python, as text and in a browser."""

import json
import os
import re
import shutil
import subprocess
import sys
from html import escape, unescape
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner

import derive as d
import numeric as n
from numeric.cli.main import main
from numeric.output.entries import Entry
from numeric.output.report import markup

EXAMPLES = Path(__file__).parents[3] / "examples"
k, s = sp.symbols("k s", positive=True)
CHAIN = d.MarkovChain({("up", "down"): k, ("down", "up"): 3})
WEAR = d.MarkovChain({("up", "down"): 1e-3})
MARKUP = "<img src=x onerror=alert(1)>&amp;$x$\\frac{</svg>"
MARKED = f"""format = 1
title = '{MARKUP}'
time_unit = '{MARKUP}'
[parameters]
a = 0.01
[models.'{MARKUP}']
kind = "InspectedChain"
chain = {{ kind = "MarkovChain", transitions = [["轴承", '{MARKUP}', "a"], ['{MARKUP}', "<b>", 0.5]] }}
inspection = [["<b>", "轴承", 1], ['{MARKUP}', "轴承", 0.5]]
interval = 10
[solve]
times = [25]
[claims.'{MARKUP}']
kind = "equal"
left = "x"
right = "x"
"""


def run(path, *arguments, status=0):
    result = CliRunner().invoke(main, ["report", *map(str, arguments), "-o", str(path)])
    assert result.exit_code == status, (result.output, result.exception)
    return path.read_text() if status < 2 else result.output


def words(page):
    return unescape(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page, flags=re.DOTALL))


def answer(page):
    return words(re.search(r'<section id="answer">.*?</section>', page)[0])


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    (folder / "marked.toml").write_text(MARKED, "utf-8")
    run(folder / "marked.html", folder / "marked.toml")
    run(folder / "policies.html", EXAMPLES / "policies.toml", "--model", "By age", "--model", "Repair limit")
    run(folder / "bearings.html", EXAMPLES / "fitting/bearings.toml", EXAMPLES / "fitting/bearings.csv")
    return folder


def test_the_order_of_the_page(pages):
    page = (pages / "policies.html").read_text()
    marks = [
        "Answer",
        'class="diagram"',
        "Assumptions",
        "Parameters",
        "<math",
        "<details>",
        "Plots",
        "How accurate",
    ]
    places = [page.index(each, page.index("<body>")) for each in marks]
    assert places == sorted(places)
    assert "493 hours" in answer(page) and "within 1% of the best: 436 to 558" in words(page)


def test_a_fit_is_drawn_on_paper_and_then_solved(pages):
    page = (pages / "bearings.html").read_text()
    assert '"Weibull" fits the records best' in answer(page) and "992.1 hours" in answer(page)
    assert "on Weibull paper" in page and "on lognormal paper" in page


@pytest.mark.parametrize("name", ["marked", "policies", "bearings"])
def test_it_is_self_contained(pages, name):
    page = (pages / f"{name}.html").read_text()
    tags = " ".join(re.findall("<[^>]+>", page))
    ids, links = re.findall(r' id="([^"]*)"', tags), re.findall(r'(?: href="|url\()([^")]*)', tags)
    assert len(set(ids)) == len(ids) and {each.removeprefix("#") for each in links} <= set(ids)
    assert page.isascii() and not re.search("<(script|img|link|b)[ >]|http://|https://|@import", page)


def test_users_text_stays_text(pages):
    page = (pages / "marked.html").read_text()
    assert MARKUP in unescape(re.search("<h1>([^<]*)</h1>", page)[1]) and "轴承" in words(page)
    assert "left out" not in page


@pytest.mark.parametrize("name", ["<b>", "&#x3c;i&gt;", r"}\href{x}{y}", "50% $", "a_b^c"])
def test_a_name_in_a_formula_stays_text(name):
    found = markup.formula(Entry("x", "x", sp.Symbol(f"p1[{name}]") + 1))
    shown = "".join(found.find(".//msub").itertext())
    assert all(c in shown for c in name if c.isalnum() or c in "<>&#%$;")
    assert not any("href" in each.attrib or each.tag in ("b", "i") for each in found.iter())


def test_verdicts_and_exit_status(tmp_path):
    (file := tmp_path / "a.toml").write_text(
        'format = 1\n[claims.slip]\nkind = "equal"\nleft = "(x + 1)^2"\nright = "x^2 + 1"'
    )
    assert "1 refuted. Not as expected: slip." in answer(run(tmp_path / "a.html", file, status=1))


def test_a_model_without_values_or_times_is_still_described(tmp_path):
    (file := tmp_path / "a.toml").write_text(
        'format = 1\n[models.A]\nkind = "Exponential"\nrate = "r"\n'
        '[models.B]\nkind = "MinimalRepair"\nlife = { kind = "Exponential", rate = 2 }'
    )
    page = run(tmp_path / "a.html", file)
    assert "no value for r" in answer(page) and "needs times" in answer(page) and "<math" in page


def test_a_mistake_leaves_the_old_report(tmp_path):
    (old := tmp_path / "a.html").write_text("old")
    assert "must be" in run(old, EXAMPLES / "fault_tree.toml", "--set", "sensor=2", status=2)
    assert "cannot be read" in run(old, EXAMPLES / "fitting/bearings.toml", tmp_path / "none.csv", status=2)
    assert "must end in .html" in run(tmp_path / "a.pdf", EXAMPLES / "fault_tree.toml", status=2)
    assert old.read_text() == "old" and list(tmp_path.iterdir()) == [old]


def test_without_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    page = run(tmp_path / "a.html", EXAMPLES / "fault_tree.toml")
    assert "The plots need matplotlib" in page and page.count("<svg") == 1


@pytest.mark.parametrize(
    ("make", "options", "said"),
    [
        (
            lambda: CHAIN,
            {"params": {k: 1}, "failed": "down", "times": [9]},
            "is 0.25, with 0.75 failures per day",
        ),
        (lambda: CHAIN, {}, "no value for k"),
        (lambda: n.long_run(CHAIN, {k: 1}), {}, '75% of the time is spent in "up"'),
        (lambda: d.Exponential(0.5), {"times": [1]}, "mean life is 2 days"),
        (lambda: d.MinimalRepair(d.Weibull(2, 1)), {"times": [3, 1]}, "By 3 days, 9 failures"),
        (lambda: d.System(fails=sp.Or(*sp.symbols("a b")), parts={"a": 0.1, "b": 0.2}), {}, '0.28, and "b"'),
        (lambda: d.SafetyFunction(1, 1, 1e-6, 1000), {}, "0.0004998, which is in the band of SIL 3"),
        (lambda: n.optimize(d.AgeReplacement(d.Weibull(2.5, s), 1, 5), {s: 1000}), {}, "age 493.047 days"),
        (
            lambda: d.InspectionLimit(d.InspectedChain(WEAR, {("down", "up"): 1}, s), "down", 0.01),
            {},
            "20.1345 days",
        ),
        (lambda: d.LimitedFailure(d.Exponential(1), 0.05), {}, "95% never fail"),
        (lambda: n.fit_lifetimes(d.Exponential(k), [1, 2, 3, 4]), {}, "k = 0.4 (0.1501 to 1.066)"),
        (lambda: {"Mine": d.check_steps([(k + 1) ** 2, k**2 + 2 * k + 1, k**2])}, {}, "1 proved, 1 refuted"),
    ],
)
def test_from_python(tmp_path, make, options, said):
    n.report(make(), tmp_path / "a.html", time_unit="days", **options)
    page = (tmp_path / "a.html").read_text()
    assert said in answer(page) and "left out" not in page


def test_a_formula_has_names_for_long_numbers(tmp_path):
    n.report(d.Weibull(np.pi, 1000 / 3), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "333.333" in words(page) and not re.search(r"\d{8}", words(page))
    assert "scale" in "".join(words(re.search("<math.*?</math>", page)[0]).split())


def test_a_fleet_has_its_table(tmp_path):
    n.report(n.optimize(d.AgeReplacement(d.Weibull(2.5, s), 1, 5), {s: [1000, 2000]}), tmp_path / "a.html")
    assert "986.094" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("subjects", "options", "message"),
    [
        ("model.toml", {}, "maintmath report"),
        ([], {}, "must be a model"),
        (CHAIN, {"params": {"kk": 1}}, "not a free parameter"),
        (CHAIN, {"params": {k: np.ones(2)}}, "k"),
        (CHAIN, {"failed": ["dwn"]}, "dwn"),
    ],
)
def test_mistakes_in_python(tmp_path, subjects, options, message):
    with pytest.raises(d.ModelError, match=message):
        n.report(subjects, tmp_path / "a.html", **options)
    assert not list(tmp_path.iterdir())


PROBE = """<body><script>
const found = {};
onload = () => {
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    const box = element => element.getBoundingClientRect();
    const shown = selector => all(selector).filter(each => !each.closest("details"));
    found[frame.title] = {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      stacked: shown("mfrac").map(each => box(each.children[0]).bottom <= box(each.children[1]).top),
      pictures: shown("svg").map(each => box(each).height),
      open: all("details[open]").length,
      foreign: all("img, script, b, merror").length,
    };
  }
  document.body.textContent = JSON.stringify(found);
};
</script>"""


def browse(page, *flags):
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags = [
        *(f"--{each}" for each in [*quiet.split(), "disable-component-update", "disable-sync"]),
        f"--user-data-dir={page}.profile",
        *flags,
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    return subprocess.run(
        [browser, *flags, page.as_uri()], capture_output=True, text=True, timeout=200
    ).stdout


def test_in_a_browser_wide_and_narrow(pages):
    texts = {
        name: escape((pages / f"{name}.html").read_text()) for name in ("marked", "policies", "bearings")
    }
    frames = [
        f'<iframe title="{name} {width}" width={width} srcdoc="{texts[name]}"></iframe>'
        for name in texts
        for width in (360, 1200)
    ]
    (probe := pages / "probe.html").write_text(PROBE + "".join(frames))
    found = json.loads(re.search("<body>(.*)</body>", browse(probe, "--dump-dom"))[1])
    assert len(found) == len(frames)
    for name, each in found.items():
        assert each["overflow"] == each["open"] == each["foreign"] == 0, name
        assert each["stacked"] and all(each["stacked"]) and min(each["pictures"]) > 25, name


def test_it_prints(pages):
    browse(pages / "policies.html", f"--print-to-pdf={pages / 'policies.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (pages / "policies.pdf").read_bytes())) <= 5
