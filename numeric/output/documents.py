"""Text, Markdown and LaTeX. Users' names stay text in each."""

import re
import textwrap
from collections.abc import Iterator

import sympy as sp

from derive.model import latex_text, text
from numeric.output import latex, terminal
from numeric.output.entries import Entry, Line, abbreviated, lines

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=18mm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\setcounter{MaxMatrixCols}{200}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
% A line that is still too wide for the page is scaled to fit.
\newcommand{\formula}[1]{\par\sbox0{\hspace{2em}$\displaystyle #1$}%
  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi\par}
\begin{document}"""
_UNBROKEN = 10**9
_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def as_text(value: sp.Basic | sp.MatrixBase) -> list[str]:
    """The lines of a formula, in the plain form that can be pasted."""
    short, parts = abbreviated(value)
    if short.is_Matrix:
        rows = ["[" + ", ".join(map(text, row)) + "]" for row in short.tolist()]
    else:
        formulas = short if isinstance(short, sp.Tuple) else [short]
        rows = [" = ".join(map(text, each.args if isinstance(each, sp.Eq) else [each])) for each in formulas]
    return rows + [f"where {symbol} = {text(part)}" for symbol, part in parts]


def as_latex(value: sp.Basic | sp.MatrixBase) -> list[str]:
    """The same in LaTeX, with no line broken."""
    return ["".join(rows) for rows in _in_latex(Entry("", "", value), _UNBROKEN)]


def write(entries: list[Entry], title: str, format: str) -> str:
    """The format is "text", which is plain, "terminal", which is typeset, "markdown" or "latex"."""
    if format in ("text", "terminal"):
        return "\n".join(_text(entries, title, typeset=format == "terminal")).strip()
    return "\n".join((_markdown if format == "markdown" else _latex)(entries, title)).strip()


def _shortened(entry: Entry) -> list[Line]:
    """An entry's lines, and then those that define its repeated parts if it is very long."""
    if entry.value is None:
        return []
    short, parts = abbreviated(entry.value)
    return lines(entry._replace(value=short)) + [
        Line("where", sp.Eq(*part, evaluate=False)) for part in parts
    ]


def _in_text(entry: Entry, typeset: bool) -> Iterator[str]:
    found = _shortened(entry)
    column = max((len(printable(label)) + 2 for label, _ in found if label not in ("", "where")), default=0)
    for label, formula in found:
        if not typeset:
            rows = as_text(formula)
        elif formula.is_Matrix:
            rows = [
                "[" + ", ".join(terminal.typeset(e, _UNBROKEN)[0] for e in r) + "]" for r in formula.tolist()
            ]
        else:
            rows = terminal.typeset(formula, max(terminal.WIDTH - column, terminal.UNBROKEN))
        first, *others = map(printable, rows)
        first = first.replace(" = ", " ≈ " if typeset else " ~ ", 1) if entry.approximate else first
        yield (
            "where " if label == "where" else f"{printable(label)}:".ljust(column) if label else ""
        ) + first
        yield from (" " * (0 if formula.is_Matrix else column + 2 + 2 * (not column)) + row for row in others)


def _in_latex(entry: Entry, width: int = latex.WIDTH) -> Iterator[list[str]]:
    """The rows of each line. A wide matrix is listed entry by entry."""
    for label, formula in _shortened(entry):
        rows = latex.typeset(formula, width - len(label))
        if formula.is_Matrix and len(rows[0]) > 600:
            for (i, j), each in sorted(formula.todok().items()):
                first, *others = latex.typeset(each, width)
                yield [f"[{i + 1}, {j + 1}] = {first}", *others]
            continue
        words = r" \to ".join(latex_text(printable(each)) for each in label.split(" -> "))
        first = rows[0].replace(" = ", r" \approx ", 1) if entry.approximate else rows[0]
        yield [
            (r"\text{where }" if label == "where" else rf"{words}\colon\quad " if label else "") + first,
            *rows[1:],
        ]


def _with_headings(entries: list[Entry]) -> Iterator[tuple[str, Entry]]:
    """Each entry, after its heading if that is a new one."""
    for last, entry in zip(["", *(each.heading for each in entries)], entries, strict=False):
        yield "" if entry.heading == last else entry.heading, entry


def printable(words: str) -> str:
    """Control characters, which could drive a terminal, are spelt out."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", lambda found: repr(found[0])[1:-1], words)


def _text(entries: list[Entry], title: str, typeset: bool) -> Iterator[str]:
    yield printable(title)
    for heading, entry in _with_headings(entries):
        if heading:
            yield f"\n{printable(heading)}\n{'=' * len(heading)}"
        words = printable(entry.description) + ":" * (entry.value is not None)
        yield textwrap.fill(words, terminal.WIDTH + 4, break_on_hyphens=False) if typeset else words
        yield from (f"    {row}" for row in _in_text(entry, typeset))


def _markdown(entries: list[Entry], title: str) -> Iterator[str]:
    def plain(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>#|$&~!]|^[-+=])", r"\\\1", printable(words))

    yield f"# {plain(title)}\n" if title else ""
    for heading, entry in _with_headings(entries):
        if heading:
            yield f"## {plain(heading)}\n"
        yield plain(entry.description) + ":" * (entry.value is not None) + "\n"
        for rows in _in_latex(entry):
            aligned = "\\begin{aligned}\n&" + " \\\\\n&\\qquad {}".join(rows) + "\n\\end{aligned}"
            yield f"$$\n{aligned if len(rows) > 1 else rows[0]}\n$$\n"


def _latex(entries: list[Entry], title: str) -> Iterator[str]:
    def plain(words: str) -> str:
        marked = (
            f"\\{_NAMED[c]}{{}}" if c in _NAMED else f"\\{c}" if c in "#$%&_{}" else c
            for c in printable(words)
        )
        return latex.in_ascii("".join(marked).replace('"', r'\texttt{"}').replace("--", "-{}-"))

    yield _PREAMBLE
    if title:
        yield rf"\section*{{{plain(title)}}}"
    for heading, entry in _with_headings(entries):
        if heading:
            yield rf"\subsection*{{{plain(heading)}}}"
        yield "\n" + plain(entry.description) + r":\par\nopagebreak" * (entry.value is not None)
        for first, *others in _in_latex(entry):
            for row in first, *(rf"\qquad {{}}{each}" for each in others):
                yield rf"\formula{{{latex.in_ascii(row)}}}"
    yield r"\end{document}"
