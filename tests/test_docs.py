import doctest
import operator
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import derive
import numeric
from numeric.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GENERATED = runpy.run_path(str(ROOT / "docs" / "generate.py"))
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
def test_snippets_print_what_they_show(page):
    test = doctest.DocTestParser().get_doctest(blocks(page, "pycon"), {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert attempted and not failed


@pages_with("console")
def test_commands_print_what_they_show(page):
    commands = re.findall(r"^\$ maintmath (.*)\n((?:[^$\n].*\n|\n)*)", blocks(page, "console"), re.MULTILINE)
    assert commands
    for command, shown in commands:
        result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        assert doctest.OutputChecker().check_output(shown, result.stdout, FLAGS), result.stdout


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_example_scripts_run(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("name", GENERATED["PAGES"])
def test_generated_tables_are_current(name):
    page = (ROOT / "docs" / name).read_text("utf-8")
    assert "<!-- generated -->" in page and page == GENERATED["current"](name), "run docs/generate.py"


def test_the_papers_map_to_names_that_exist():
    section = (ROOT / "docs" / "papers.md").read_text("utf-8").split("## ")[1]
    names = re.findall(r"`([\w.]+)`", section)
    assert len(names) > 20
    for name in names:
        home = numeric if name.startswith("numeric.") else derive
        assert callable(operator.attrgetter(name.removeprefix("numeric."))(home))


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\(([\w./-]+\.\w+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        assert (page.parent / link).exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / link).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
