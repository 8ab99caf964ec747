import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_notebook_prints_what_it_shows(capsys):
    """A notebook is JSON, and this one is plain Python, so running it needs no Jupyter."""
    from matplotlib import pyplot

    cells = json.loads((ROOT / "docs" / "tour.ipynb").read_text("utf-8"))["cells"]
    code, names = [cell for cell in cells if cell["cell_type"] == "code"], {}
    try:
        for cell in code:
            exec("".join(cell["source"]), names)
            shown = "".join("".join(output.get("text", "")) for output in cell["outputs"])
            assert capsys.readouterr().out == shown
    finally:
        pyplot.close("all")
    assert any(cell["outputs"] for cell in code)


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert listed == {page.name for page in (ROOT / "docs").glob("*.md")}
