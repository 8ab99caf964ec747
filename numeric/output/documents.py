"""Text, Markdown and LaTeX. Users' names stay text in each."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.latex import translate

from derive.model import latex_text, text
from numeric.kernels import source
from numeric.output.entries import Entry, abbreviated

_PREAMBLE = r"""\documentclass{article}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\setcounter{MaxMatrixCols}{200}
\setlength{\parindent}{0pt}
% A formula that is too wide for the page is scaled to fit.
\newcommand{\formula}[1]{\sbox0{$\displaystyle #1$}%
  \[\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi\]}
\begin{document}"""
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK += " upsilon phi chi psi omega Upsilon Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def as_text(value: Any) -> list[str]:
    """The lines of a formula."""
    short, parts = abbreviated(value)
    if short.is_Matrix:
        lines = ["[" + ", ".join(map(text, row)) + "]" for row in short.tolist()]
    else:
        lines = [" = ".join(map(text, short.args if isinstance(short, sp.Eq) else [short]))]
    return lines + [f"where {symbol} = {text(part)}" for symbol, part in parts]


def as_latex(value: Any) -> list[str]:
    """The same in LaTeX. A wide matrix is listed entry by entry."""
    short, parts = abbreviated(value)
    symbols = sp.Tuple(sp.Tuple(*short) if short.is_Matrix else short, *parts).atoms(sp.Symbol)
    odd = {s: latex_text(s.name) for s in symbols if not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", s.name)}
    for s in symbols - odd.keys():  # SymPy would read `labs` as |l|, and set `rate` as a product
        words = [word for word in re.findall("[A-Za-z]{2,}", s.name) if word not in _GREEK.split()]
        if s.name in words or any(translate(word) != word for word in words):
            odd[s] = r"\mathit{" + s.name.replace("_", r"\_") + "}"

    def show(expr: Any) -> str:
        return str(sp.latex(expr, symbol_names=odd, mul_symbol=r"\,"))

    lines = [show(short)]
    if short.is_Matrix and len(lines[0]) > 600:
        lines = [rf"[{i + 1}, {j + 1}] = {show(each)}" for (i, j), each in sorted(short.todok().items())]
    return lines + [rf"\text{{where }} {show(symbol)} = {show(part)}" for symbol, part in parts]


def write(entries: list[Entry], title: str, format: str) -> str:
    return "\n".join({"text": _text, "markdown": _markdown, "latex": _latex}[format](entries, title)).strip()


def _with_headings(entries: list[Entry]) -> Iterator[tuple[str, Entry]]:
    """Each entry, after its heading if that is a new one."""
    for last, entry in zip(["", *(each.heading for each in entries)], entries, strict=False):
        yield "" if entry.heading == last else entry.heading, entry


def printable(words: str) -> str:
    """Control characters, which could drive a terminal, are spelt out."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", lambda found: repr(found[0])[1:-1], words)


def _text(entries: list[Entry], title: str) -> Iterator[str]:
    yield printable(title)
    for heading, entry in _with_headings(entries):
        if heading:
            yield f"\n{printable(heading)}\n{'=' * len(heading)}"
        yield printable(entry.description) + ":" * (entry.value is not None)
        yield from (
            f"    {printable(line)}" for line in (() if entry.value is None else as_text(entry.value))
        )


def _markdown(entries: list[Entry], title: str) -> Iterator[str]:
    def plain(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>#|$&~!]|^[-+=])", r"\\\1", printable(words))

    yield f"# {plain(title)}\n" if title else ""
    for heading, entry in _with_headings(entries):
        if heading:
            yield f"## {plain(heading)}\n"
        yield plain(entry.description) + ":" * (entry.value is not None) + "\n"
        yield from (f"$$\n{line}\n$$\n" for line in (() if entry.value is None else as_latex(entry.value)))


def _latex(entries: list[Entry], title: str) -> Iterator[str]:
    def plain(words: str) -> str:
        marked = (
            f"\\{_NAMED[c]}{{}}" if c in _NAMED else f"\\{c}" if c in "#$%&_{}" else c
            for c in printable(words)
        )
        return _ascii("".join(marked).replace('"', r'\texttt{"}'))

    yield _PREAMBLE
    if title:
        yield rf"\section*{{{plain(title)}}}"
    for heading, entry in _with_headings(entries):
        if heading:
            yield rf"\subsection*{{{plain(heading)}}}"
        yield "\n" + plain(entry.description) + ":" * (entry.value is not None)
        yield from (
            rf"\formula{{{_ascii(line)}}}" for line in (() if entry.value is None else as_latex(entry.value))
        )
    yield r"\end{document}"


def _ascii(code: str) -> str:
    """Greek as macros, accented letters as text, and whatever else plain LaTeX lacks by its code point."""

    def spelt(match: re.Match[str]) -> str:
        name, parts = source.spelt(match[0]), unicodedata.normalize("NFD", match[0])
        if name in _GREEK.split():
            return rf"\ensuremath{{\{name}}}"
        latin = match[0] in "øØæÆßłŁ" or (
            len(parts) == 2
            and parts[0].isascii()
            and "\u0300" <= parts[1] <= "\u030c"
            and parts[1] != "\u0309"
        )
        return rf"\mbox{{{match[0] if latin and ord(match[0]) < 0x180 else f'U+{ord(match[0]):04X}'}}}"

    return re.sub(r"[^\x00-\x7f]", spelt, code)
