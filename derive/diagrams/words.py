"""Short labels for parameters and lives."""

import re
import textwrap
from dataclasses import fields

import sympy as sp
from sympy.printing.pretty.pretty_symbology import greek_unicode
from sympy.printing.str import StrPrinter

from derive.model import Model, Structure
from derive.systems.parts import Probability

_WIDTH, _MOST_LINES = 26, 4
"""Of a label. The table of parameters in a report has the rest."""


class _Printer(StrPrinter):
    def _print_Float(self, expr: sp.Float) -> str:
        return re.sub(r"e(-?)\+?0*", r"e\1", f"{float(expr):.6g}")

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        stem, rest = re.split(r"(?=[\d_]|$)", expr.name, maxsplit=1)
        return f"{greek_unicode.get('lamda' if stem == 'lambda' else stem, stem)}{rest}"


def formula(value: object) -> str:
    """With Greek letters, and six digits."""
    if isinstance(value, sp.Mul):
        value = sp.factor_terms(value)  # SymPy makes 2 (1 - beta) into 2 - 2 beta
    return _Printer().doprint(value).replace("**", "^").replace("*", "\N{MIDDLE DOT}")


def amount(value: Model | sp.Expr) -> str:
    """A parameter, or a life by its kind and its parameters."""
    if isinstance(value, Probability):
        return f"q = {formula(value.failed)}"
    if not isinstance(value, Model):
        return formula(value)
    parts = Structure(value)
    simple = not parts.inner and not parts.probed and len(parts.parameters) == len(fields(value))
    listed = ", ".join(formula(each) for _, each, _ in parts.parameters)
    return type(value).__name__ + f"({listed})" * simple


def wrapped(words: object) -> list[str]:
    """The lines of a label, with no character that XML forbids or that turns the text around."""
    plain = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in str(words))
    return textwrap.wrap(plain, _WIDTH, max_lines=_MOST_LINES, placeholder=" ...") or [""]
