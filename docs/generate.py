"""The tables in docs/ that are made from the code. Run this file to rewrite them."""

import inspect
import re
from pathlib import Path

import derive
import numeric
from numeric.cli import families
from numeric.cli.builder import KINDS
from numeric.cli.verification import published

DOCS = Path(__file__).parent


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def arguments(function, mark):
    listed = inspect.signature(function).parameters.values()
    return [p.name + ("" if p.default is p.empty else mark) for p in listed if p.kind is not p.VAR_KEYWORD]


def api():
    rows = []
    for module in derive, derive.papers, numeric, numeric.papers:
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                plain = isinstance(value, type) and issubclass(value, Exception | derive.Convolution)
                call = "" if plain else f"({', '.join(arguments(value, '='))})"
                rows.append([f"`{module.__name__}.{name}{call}`", inspect.getdoc(value).splitlines()[0]])
    return table(["Name", "What it is"], rows)


def kinds():
    families.load()
    rows = [[f"`{name}`", ", ".join(arguments(kind.build, "?"))] for name, kind in sorted(KINDS.items())]
    return table(["`kind`", "Keys"], rows)


def claims():
    rows = [[f"`{c.id}`", c.expected, c.statement.replace("*", "\\*")] for c in published()]
    return table(["Claim", "Verdict", "Statement"], rows)


PAGES = {"api.md": api, "model-files.md": kinds, "papers.md": claims}


def current(name):
    """The page as it should be."""
    block = f"<!-- generated -->\n{PAGES[name]()}\n<!-- end -->"
    return re.sub(
        r"<!-- generated -->.*<!-- end -->",
        lambda _: block,
        (DOCS / name).read_text("utf-8"),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(current(page), "utf-8")
