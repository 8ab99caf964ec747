"""Parse the formulas of a model file. Text never reaches `eval` or SymPy's own parsers."""

import re
from collections.abc import Callable

import sympy as sp

from derive.distributions.abstract import F, f
from derive.errors import ModelError, suggest
from derive.symbolic.signs import expanded_terms

MOST_CHARACTERS = 2000
MOST_NESTING = 40
LARGEST_EXPONENT = 1000
MOST_TERMS = 5000
MOST_ARGUMENTS = 20

_FUNCTIONS = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt, "abs": sp.Abs, "erf": sp.erf,
    "erfc": sp.erfc, "gamma": sp.gamma, "sin": sp.sin, "cos": sp.cos, "min": sp.Min, "max": sp.Max,
    "atan": sp.atan, "F": F, "f": f,
}  # fmt: skip
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")


def parse(formula: str, symbol: Callable[[str], sp.Expr]) -> sp.Expr:
    """Read arithmetic on numbers, names and a few functions. `symbol` gives the meaning of a name."""
    if len(formula) > MOST_CHARACTERS:
        raise ModelError(f"a formula must have at most {MOST_CHARACTERS} characters")
    parser = _Parser(_TOKEN.findall(formula), symbol)
    try:
        expr = parser.sum(0)
        parser.expect("")
        if expr.has(sp.zoo, sp.nan, sp.I):
            raise ModelError("has no real value")
        if expanded_terms(expr) > MOST_TERMS:
            raise ModelError(f"must have at most {MOST_TERMS:,} terms when multiplied out")
    except (ValueError, TypeError, OverflowError) as error:  # SymPy's refusals too
        raise ModelError(f"formula {formula!r:.60}: {error}") from None
    return expr


class _Parser:
    def __init__(self, tokens: list[str], symbol: Callable[[str], sp.Expr]) -> None:
        self.tokens, self.symbol = ["", *reversed(tokens)], symbol

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            self.fail(repr(token) if token else "an operator")

    def fail(self, wanted: str) -> None:
        raise ModelError(f"expected {wanted} at " + (repr(self.tokens[-1]) if self.tokens[-1] else "the end"))

    def sum(self, depth: int) -> sp.Expr:
        total = self.product(depth)
        while operator := self.take("+", "-"):
            total += self.product(depth) * (1 if operator == "+" else -1)
        return total

    def product(self, depth: int) -> sp.Expr:
        total = self.power(depth)
        while operator := self.take("*", "/"):
            factor = self.power(depth)
            if operator == "/" and factor.is_zero:
                raise ModelError("divides by zero")
            total = _modest(total * factor if operator == "*" else total / factor)
        return total

    def power(self, depth: int) -> sp.Expr:
        if depth > MOST_NESTING:
            raise ModelError(f"must nest at most {MOST_NESTING} deep")
        if sign := self.take("+", "-"):
            return self.power(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth)
        return _modest(base ** _exponent(self.power(depth + 1))) if self.take("^", "**") else base

    def atom(self, depth: int) -> sp.Expr:
        if self.take("("):
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            self.tokens.pop()
            return _modest(sp.Integer(token) if token.isdigit() else sp.Float(float(token)))
        if not token.isidentifier():
            self.fail("a number, a name or '('")
        self.tokens.pop()
        if not self.take("("):
            return self.symbol(token)
        if token not in _FUNCTIONS:
            raise ModelError(f"{token!r} is not a function: {suggest(token, _FUNCTIONS)}")
        arguments = [self.sum(depth + 1)]
        while token in ("min", "max") and self.take(","):
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        if (
            sum(len(each.args) if isinstance(each, sp.Min | sp.Max) else 1 for each in arguments)
            > MOST_ARGUMENTS
        ):
            raise ModelError(f"{token} must have at most {MOST_ARGUMENTS} arguments")
        if token in ("exp", "gamma"):
            _exponent(arguments[0])
        return _modest(_FUNCTIONS[token](*arguments))


def _exponent(expr: sp.Expr) -> sp.Expr:
    """Refuse an exponent of which SymPy could compute a giant power."""
    for term in sp.Add.make_args(expr):
        size = term if term.is_number else term.as_coeff_Mul()[0] if term.has(sp.log) else 0
        if not abs(complex(size)) <= LARGEST_EXPONENT:
            raise ModelError(f"an exponent must be at most {LARGEST_EXPONENT} in size")
    return expr


def _modest(expr: sp.Expr) -> sp.Expr:
    for number in expr.atoms(sp.Rational, sp.Float):
        if abs(number) > 1e308 or (number.is_Rational and max(abs(number.p), number.q) > 10**400):
            raise ModelError("a number must be within the range of double precision")
    for power in expr.atoms(sp.Pow):
        _exponent(power.exp)
    if expr.has(sp.oo, -sp.oo):
        raise ModelError("a number must be within the range of double precision")
    return expr
