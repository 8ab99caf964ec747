"""How a book lays out sums and products, whatever the notation: order, signs, fractions and line breaks."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.printing.printer import Printer

from derive.model import fresh, text
from derive.symbolic.transforms import InverseLaplace

BREAK = "\x00"
"""Marks a place where a line may be broken."""
_SPELT = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon"
_SPELT += " phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(_SPELT.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_TIMES = {"t", "T", "tau", "s", "u", "v", "x"}
"""Variables, which follow the parameters in a product."""


def is_numeral(expr: sp.Basic) -> bool:
    """Whether it is a symbol that is named after a number, which so stays as it was typed."""
    return bool(expr.is_Symbol and re.fullmatch(r"\d+(\.\d+)?(e[-+]?\d+)?", expr.name))


def indexed(name: str) -> tuple[str, str]:
    """The stem and the index of a name such as p[up, down]."""
    found = re.fullmatch(r"([^\W\d]\w*\*?)\[(.+)\]", name, re.DOTALL)
    return (found[1], found[2]) if found else (name, "")


def ordered_terms(total: sp.Add) -> list[sp.Expr]:
    """Rising powers, then exponentials from the slowest, and no minus sign first if it can be helped."""

    def place(term: sp.Expr) -> tuple[bool, bool, sp.Expr, int]:
        powers = [each.as_base_exp() for each in sp.Mul.make_args(term)]
        decay = sum(abs(power.as_coeff_Mul()[0]) for base, power in powers if base == sp.E)
        degree = sum(
            abs(int(n)) for base, n in powers if base.is_Symbol and n.is_Integer and not is_numeral(base)
        )
        radical = any(power == sp.S.Half and not base.is_number for base, power in powers)
        return term.has(sp.Integral), radical or term.has(sp.exp), decay, degree

    terms = sorted(total.args, key=lambda term: sp.default_sort_key(term.as_coeff_Mul()[1]))
    terms.sort(key=place)
    first = next((term for term in terms if not is_negative(term)), terms[0])
    terms.remove(first)
    return [first, *terms]


def is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def ordered_factors(factors: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Numbers, parameters, their sums, the time, and then whatever depends on it."""

    def place(factor: sp.Expr) -> tuple[int, bool, str]:
        base = factor.base if factor.is_Pow else factor
        timed = any(symbol.name in _TIMES for symbol in base.free_symbols)
        if factor.is_Pow and factor.exp == sp.S.Half:
            return 4, False, ""
        if base.is_Number or is_numeral(base):
            return -2 + factor.is_Pow, False, ""
        if base.is_Symbol:
            return 3 if "[" in base.name else 2 * timed, base.name in GREEK and base.name != "beta", base.name
        kind = 1 + 2 * timed if base.is_Add else 6 if isinstance(base, sp.Integral | sp.Sum) else 4
        return kind + isinstance(base, sp.exp), False, ""

    return sorted(factors, key=place)


def above_and_below(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The factors on each side of the bar, without the sign."""
    number, rest = product.as_coeff_Mul()
    ends = sp.fraction(abs(number)) if number.is_Rational else (abs(number), 1)
    above, below = ([each] if each != 1 else [] for each in ends)
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        elif factor != 1:
            above.append(factor)
    return ordered_factors(_under_one_root(above)), ordered_factors(_under_one_root(below))


def _under_one_root(factors: list[sp.Expr]) -> list[sp.Expr]:
    """SymPy writes sqrt(2 a b) as three roots."""
    roots, others = sp.sift(
        factors,
        lambda f: bool(f.is_Pow and f.exp.is_Rational and f.exp.q == 2 and f.base.is_positive),
        binary=True,
    )
    if len(roots) < 2:
        return factors
    wholes = [root.base ** (root.exp - sp.S.Half) for root in roots if root.exp > 1]
    return [*others, *wholes, sp.Pow(sp.Mul(*(root.base for root in roots)), sp.S.Half, evaluate=False)]


def broken(line: str, width: int, measure: Callable[[str], int]) -> list[str]:
    """The line, cut at its marks where it would be wider than that."""
    lines = [""]
    for piece in line.split(BREAK):
        if lines[-1] and measure(lines[-1] + piece) > width:
            lines.append(piece.lstrip())
        else:
            lines[-1] += piece
    return lines


class Notation(Printer, ABC):
    """A SymPy printer's sums, products and powers. A subclass says how each piece is written."""

    minus = "-"

    @abstractmethod
    def name(self, name: str) -> str: ...

    @abstractmethod
    def brackets(self, inside: str) -> str: ...

    @abstractmethod
    def side_by_side(self, factors: Sequence[sp.Expr]) -> str: ...

    @abstractmethod
    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str: ...

    @abstractmethod
    def raised(self, base: str, exponent: sp.Expr) -> str: ...

    @abstractmethod
    def root(self, inside: sp.Expr) -> str: ...

    def doprint(self, expr: sp.Basic) -> str:
        self._e_is_taken = any(symbol.name == "e" for symbol in expr.free_symbols)
        return str(super().doprint(expr))

    def factor(self, expr: sp.Expr) -> str:
        written = self._print(expr)
        return self.brackets(written) if expr.is_Add or expr.is_Mul or is_negative(expr) else written

    def transform(self, node: InverseLaplace) -> tuple[str, str]:
        """The top and the bottom of a transform, in falling powers of s."""
        s, half = fresh("s", node.free_symbols), len(node.args) // 2

        def polynomial(coefficients: Sequence[sp.Expr]) -> str:
            terms = (sp.Mul(c, s**k) for k, c in enumerate(reversed(coefficients)) if c != 0)
            return self._terms([each for term in [*terms][::-1] for each in sp.Add.make_args(term)])

        return polynomial(node.args[1 : half + 1]), polynomial([sp.S.One, *node.args[half + 1 :]])

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.name(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return self.minus * bool(expr < 0) + self.name(text(abs(expr)).removesuffix(".0"))

    def _print_Add(self, expr: sp.Add) -> str:
        return self._terms(ordered_terms(expr))

    def _terms(self, terms: Sequence[sp.Expr]) -> str:
        first, *others = terms
        signed = (
            f"{BREAK} {self.minus if is_negative(term) else '+'} {self._unsigned(term)}" for term in others
        )
        return self._print(first) + "".join(signed)

    def _print_Mul(self, expr: sp.Expr) -> str:
        return self.minus * is_negative(expr) + self._unsigned(expr)

    _print_Rational = _print_Half = _print_Mul

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr.p).replace("-", self.minus)

    def _unsigned(self, expr: sp.Expr) -> str:
        above, below = above_and_below(expr)
        above = above or [sp.S.One]
        return self.fraction(above, below) if below else self.side_by_side(above)

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Number and exponent < 0:
            return self._unsigned(expr)
        if exponent == sp.S.Half:
            return self.root(base)
        bare = base.is_Symbol or base.is_Integer or (base.is_Function and not isinstance(base, sp.exp))
        written = self._print(base)
        return self.raised(written if bare and not is_negative(base) else self.brackets(written), exponent)

    def _print_exp(self, expr: sp.exp) -> str:
        if self._e_is_taken or expr.args[0].has(sp.exp, sp.Integral):
            return self.name("exp") + self.brackets(self._print(expr.args[0]))
        return self.raised("e", expr.args[0])
