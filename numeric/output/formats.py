"""The one entry point for every format."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive.errors import require_choice
from derive.model import expression
from derive.steps import Step, Steps
from numeric.output import c99, documents, python
from numeric.output.entries import Entry

FORMATS = "text", "latex", "markdown", "python", "c"


def export(
    quantities: Any, format: str = "text", *, args: Sequence[sp.Symbol | str] = (), title: str = ""
) -> str:
    """Write formulas as text, Markdown, a LaTeX document, a Python module or a C99 file.

    Parameters
    ----------
    quantities
        An expression or matrix, a mapping from names to them, or the `steps` of a derivation.
    format
        "text", "latex", "markdown", "python" (it needs NumPy and SciPy) or "c" (it needs libm).
    args
        Symbols that every function of the code takes first. Its other symbols follow, with t first and the
        rest in order of name.

    >>> x = sp.Symbol("x")
    >>> print(export({"cdf": 1 - sp.exp(-x)}))
    cdf:
        1 - exp(-x)
    """
    require_choice("format", format, FORMATS)
    if isinstance(quantities, Steps):
        quantities = {f"step_{i}": step for i, step in enumerate(quantities, 1)}
    entries = []
    for name, value in (quantities if isinstance(quantities, Mapping) else {"formula": quantities}).items():
        reason, value = value if isinstance(value, Step) else (str(name), value)
        value = sp.Matrix(list(value.values())) if isinstance(value, Mapping) else value
        value = value if isinstance(value, sp.MatrixBase | sp.Eq) else expression(str(name), value)
        entries.append(Entry(str(name), reason, value))
    return written(entries, format, title, args)


def written(entries: list[Entry], format: str, title: str, args: Sequence[sp.Symbol | str] = ()) -> str:
    if format in ("python", "c"):
        return (python if format == "python" else c99).write(entries, title, args)
    return documents.write(entries, title, format)
