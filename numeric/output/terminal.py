"""Formulas on one line of Unicode, as (3λ + μ)/(2λ²)."""

import itertools
import re
from collections.abc import Sequence

import sympy as sp
from sympy.printing.str import StrPrinter

from derive.symbolic.transforms import InverseLaplace
from numeric.output.layout import BREAK, GREEK, Notation, broken, indexed, is_negative, is_numeral

WIDTH = 96
UNBROKEN = 52
"""A bracket that is no wider than this stays on one line."""
_RAISED, _LOWERED = (str.maketrans("0123456789", digits) for digits in ("⁰¹²³⁴⁵⁶⁷⁸⁹", "₀₁₂₃₄₅₆₇₈₉"))
_FUNCTIONS = {"gamma": "Γ", "uppergamma": "Γ", "lowergamma": "γ", "log": "ln", "KroneckerDelta": "δ"}  # noqa: RUF001
_RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}


def typeset(expr: sp.Basic, width: int = WIDTH) -> list[str]:
    return broken(_Terminal().doprint(expr), width, len)


class _Terminal(Notation, StrPrinter):
    printmethod = "_unicode"
    minus = "−"  # noqa: RUF001

    def name(self, name: str) -> str:
        stem, index = indexed(name)
        if found := re.fullmatch(r"([^\W\d_]+)_?(\d+)", stem):
            letter = GREEK.get(found[1], found[1])
            stem = letter + found[2].translate(_LOWERED) if len(letter) == 1 else stem
        first, bar, rest = stem.partition("_")
        return (GREEK.get(first, first) + bar + rest + f"[{index}]" * bool(index)).replace(BREAK, r"\x00")

    def brackets(self, inside: str) -> str:
        return f"({inside.replace(BREAK, '') if len(inside) <= UNBROKEN else inside})"

    def side_by_side(self, factors: Sequence[sp.Expr]) -> str:
        written = self.factor(factors[0])
        for before, after in itertools.pairwise(factors):
            gap, part = self._gap(before, after), self.factor(after)
            long = len(written.rpartition(BREAK)[2]) + len(part.partition(BREAK)[0]) > UNBROKEN + 20
            written += (f"{BREAK}·" if long else gap) + part
        return written

    def _gap(self, before: sp.Expr, after: sp.Expr) -> str:
        left, right = self._kind(before), self._kind(after)
        if right == "number" or "word" in (left, right):
            return " " if left == "number" and not self.factor(after)[0].isdigit() else "·"
        return " " if "other" in (left, right) else ""

    def _kind(self, factor: sp.Expr) -> str:
        base = factor.base if factor.is_Pow else factor
        if base.is_Number or is_numeral(base):
            return (
                "other"
                if factor.is_Pow and factor.exp == sp.S.Half
                else "word"
                if factor.is_Pow
                else "number"
            )
        if factor.is_Pow and not factor.exp.is_Integer:
            return "other"
        if base.is_Symbol:
            return "letter" if re.fullmatch(r"[^\W\d][₀-₉]*", self.name(base.name)) else "word"
        return "bracket" if base.is_Add else "other"

    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        top, bottom = self.side_by_side(above), self.side_by_side(below)
        gap = BREAK * (len(top) + len(bottom) > UNBROKEN)
        return f"{top}{gap}/{self.brackets(bottom) if len(below) > 1 else bottom}"

    def raised(self, base: str, exponent: sp.Expr) -> str:
        written = self._print(exponent)
        if exponent.is_Integer and exponent > 0:
            return base + written.translate(_RAISED)
        bare = (exponent.is_Symbol or exponent.is_Float) and not is_negative(exponent)
        return f"{base}^{written if bare else self.brackets(written)}"

    def root(self, inside: sp.Expr) -> str:
        written = self._print(inside)
        return "√" + (written if inside.is_Atom and "/" not in written else self.brackets(written))

    def _print_Function(self, expr: sp.Function) -> str:
        name = type(expr).__name__
        return (_FUNCTIONS.get(name) or self.name(name)) + self.brackets(
            ", ".join(map(self._print, expr.args))
        )

    def _print_InverseLaplace(self, expr: InverseLaplace) -> str:
        top, bottom = (self.brackets(each) if BREAK in each else each for each in self.transform(expr))
        return f"L⁻¹[{top}{BREAK}/{bottom}]({self._print(expr.args[0])})"

    def _print_Integral(self, expr: sp.Integral) -> str:
        written = self.factor(expr.function) if expr.function.is_Add else self._print(expr.function)
        for variable, *ends in expr.limits:
            span = f"[{', '.join(map(self._print, ends))}]".replace(BREAK, "") * bool(ends)
            written = f"∫{span} {written} d{self._print(variable)}"
        return written

    def _print_Sum(self, expr: sp.Sum) -> str:
        spans = (f"Σ[{self._print(k)} = {self._print(a)}…{self._print(b)}] " for k, a, b in expr.limits)
        return "".join(spans) + self.factor(expr.function)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        steps = "".join(f"d/d{self._print(variable)} " for variable in expr.variables)
        return steps + self.factor(expr.expr)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = (
            self._print(value) + (" otherwise" if when == sp.true else f" if {self._print(when)}")
            for value, when in expr.args
        )
        return "{" + f";{BREAK} ".join(cases) + "}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {_RELATIONS.get(expr.rel_op, expr.rel_op)} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(
            f"({self._print(e)})" if isinstance(e, sp.Or) else self._print(e) for e in expr.args
        )

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(map(self._print, expr.args))

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "∞"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "e"
