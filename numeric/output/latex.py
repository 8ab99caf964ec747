"""Formulas in LaTeX, with long ones broken into lines. Users' names stay text."""

import re
import unicodedata
from collections.abc import Sequence

import sympy as sp
from sympy.printing.latex import LatexPrinter, translate

from derive.model import latex_text
from derive.symbolic.transforms import InverseLaplace
from numeric.output.layout import BREAK, GREEK, Notation, broken, indexed, is_numeral

WIDTH = 80
"""In characters, roughly, of a line of the page."""
_MACROS = {letter: name for name, letter in GREEK.items()}


def typeset(expr: sp.Basic, width: int = WIDTH) -> list[str]:
    return broken(_Latex(width).doprint(expr), width, _width)


def _width(code: str) -> int:
    """About how many characters wide it is. What is stacked or raised takes less room."""
    stacked = 0.6 if r"\frac" in code or "^" in code else 1
    code = re.sub(r"\\(left|right|[bB]ig[lr]?|frac|mathit|text|operatorname|,)|[{}^_\x00 ]", "", code)
    return round(stacked * len(re.sub(r"\\[A-Za-z]+", "x", code)) + code.count("+") + code.count("-"))


class _Latex(Notation, LatexPrinter):
    def __init__(self, width: int) -> None:
        super().__init__({"ln_notation": True})
        self.width = width

    def name(self, name: str) -> str:
        stem, index = indexed(name)
        if index:
            own = self.name(stem.removesuffix("*"))
            own = f"{{{own}}}" if "_{" in own else own  # LaTeX takes no second subscript
            return f"{own}{'^*' * stem.endswith('*')}_{{{self._words(index)}}}"
        if is_numeral(sp.Symbol(name)):
            return re.sub(r"(.*)e\+?(-?)0*(\d+)", r"{(\1 \\times 10^{\2\3})}", name)
        if not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", name):
            return self._words(name)
        first, _, rest = name.partition("_")
        if len(rest) > 2 and rest.isalpha() and rest not in GREEK and (len(first) == 1 or first in GREEK):
            return f"{self.name(first)}_{{{self._words(rest)}}}"
        words = [word for word in re.findall("[A-Za-z]{2,}", name) if word not in GREEK]
        if name in words or any(translate(word) != word for word in words):  # SymPy would read `labs` as |l|
            return r"\exp" if name == "exp" else r"\mathit{" + name.replace("_", r"\_") + "}"
        return str(self._deal_with_super_sub(name))

    @staticmethod
    def _words(words: str) -> str:
        return latex_text("".join(c if c.isprintable() else "?" for c in words))

    def _fits(self, *parts: str) -> bool:
        return max(map(_width, parts)) <= 0.8 * self.width

    def _whole(self, expr: sp.Basic) -> str:
        return str(self._print(expr)).replace(BREAK, "")

    def _print(self, expr: sp.Basic, **options: object) -> str:
        """What SymPy prints has paired braces, which a line cannot be broken within."""
        if isinstance(expr, InverseLaplace):
            return self.inverse_laplace(expr)
        written = str(super()._print(expr, **options))
        open_ = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Eq | sp.Integral)
        return written if open_ else written.replace(BREAK, "")

    def brackets(self, inside: str) -> str:
        if self._fits(inside):
            return rf"\left({inside.replace(BREAK, '')}\right)"
        return rf"\Bigl({inside}\Bigr)"

    def side_by_side(self, factors: Sequence[sp.Expr]) -> str:
        written = self.factor(factors[0])
        for factor in factors[1:]:
            part = self.factor(factor)
            gap = (
                r" \cdot "
                if re.match(r"\{?\(?\d", part)
                else r"\,"
                if self._fits(written + part)
                else BREAK + r"{}\cdot "
            )
            written += gap + part
        return written

    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        top, bottom = (self._print(s[0]) if len(s) == 1 else self.side_by_side(s) for s in (above, below))
        if self._fits(top, bottom):
            return rf"\frac{{{top}}}{{{bottom}}}".replace(BREAK, "")
        bottom = self.brackets(bottom) if len(below) > 1 else self.factor(below[0])
        return rf"{self.side_by_side(above)}{BREAK} \Big/ {bottom}"

    def raised(self, base: str, exponent: sp.Expr) -> str:
        base = f"{{{base}}}" if "^" in base and BREAK not in base and not base.endswith(")") else base
        return f"{base}^{{{self._whole(exponent)}}}"

    def root(self, inside: sp.Expr) -> str:
        return rf"\sqrt{{{self._whole(inside)}}}"

    def _print_AppliedUndef(self, expr: sp.Function) -> str:
        name = type(expr).__name__
        head = name if re.fullmatch(r"\w\^\*", name) else self.name(name)
        return head + self.brackets(", ".join(map(self._whole, expr.args)))

    def inverse_laplace(self, expr: InverseLaplace) -> str:
        top, bottom = self.transform(expr)
        ratio = rf"\left[\frac{{{top}}}{{{bottom}}}\right]".replace(BREAK, "")
        if not self._fits(top, bottom):
            ratio = rf"\Bigl[{self.brackets(top)}{BREAK} \Big/ {self.brackets(bottom)}\Bigr]"
        return rf"\mathcal{{L}}^{{-1}}{ratio}({self._whole(expr.args[0])})"

    def _print_Integral(self, expr: sp.Integral) -> str:
        written = self.factor(expr.function) if expr.function.is_Add else self._print(expr.function)
        for variable, *ends in expr.limits:
            span = "".join(
                f"{mark}{{{self._whole(end)}}}" for mark, end in zip("_^"[-len(ends) :], ends, strict=False)
            )
            written = rf"\int{span} {written}\,d{self._whole(variable)}"
        return written


def in_ascii(code: str) -> str:
    """Greek as macros, accented letters as text, and whatever else plain LaTeX lacks by its code point."""

    def spelt(match: re.Match[str]) -> str:
        character, parts = match[0], unicodedata.normalize("NFD", match[0])
        if name := _MACROS.get(character) or {"≈": "approx"}.get(character):
            return rf"\ensuremath{{\{name}}}"
        accented = (
            len(parts) == 2
            and parts[0].isascii()
            and "\u0300" <= parts[1] <= "\u030c"
            and parts[1] != "\u0309"
        )
        latin = (character in "øØæÆßłŁ" or accented) and ord(character) < 0x180
        return rf"\mbox{{{character if latin else f'U+{ord(character):04X}'}}}"

    return re.sub(r"[^\x00-\x7f]", spelt, code)
