"""Parse the formulas of a model file. Text never reaches `eval` or SymPy's own parsers."""

import itertools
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
MOST_OPERATORS = 3
"""Integrals, sums, limits and derivatives, one within another."""
HIGHEST_DERIVATIVE = 4
LARGEST_ORDER = 100
"""Of an incomplete gamma function, which SymPy writes out term by term."""

_FUNCTIONS = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt, "abs": sp.Abs, "erf": sp.erf,
    "erfc": sp.erfc, "gamma": sp.gamma, "sin": sp.sin, "cos": sp.cos, "min": sp.Min, "max": sp.Max,
    "atan": sp.atan, "F": F, "f": f,
}  # fmt: skip
_IN_CLAIMS = {
    "factorial": sp.factorial, "floor": sp.floor, "ceiling": sp.ceiling,
    "binomial": sp.binomial, "uppergamma": sp.uppergamma, "lowergamma": sp.lowergamma,
}  # fmt: skip
_OF_TWO = "binomial", "uppergamma", "lowergamma"
_OPERATORS = {
    "integral": "integral(formula, x, from, to)",
    "sum": "sum(formula, i, first, last)",
    "limit": "limit(formula, x, to), or limit(formula, x, to, below)",
    "diff": "diff(formula, x), or diff(formula, x, order)",
}
_RELATIONS = {"=": sp.Eq, "==": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")


def parse(formula: str, symbol: Callable[[str], sp.Expr]) -> sp.Expr:
    """Read arithmetic on numbers, names and a few functions. `symbol` gives the meaning of a name."""
    return _read(formula, lambda tokens: _Parser(tokens, symbol))


def parse_claim(formula: str, symbol: Callable[[str], sp.Expr]) -> sp.Basic:
    """Read calculus too, left unevaluated. Relations, such as 0 < p <= 1, give a `Tuple` of them."""
    return _read(formula, lambda tokens: _ClaimParser(tokens, symbol))


def _read(formula: str, reader: Callable[[list[str]], "_Parser"]) -> sp.Basic:
    if len(formula) > MOST_CHARACTERS:
        raise ModelError(f"a formula must have at most {MOST_CHARACTERS} characters")
    parser = reader(_TOKEN.findall(formula))
    try:
        expr = parser.whole()
        parser.expect("")
        if expr.has(sp.zoo, sp.nan, sp.I):
            raise ModelError("has no real value")
        if expanded_terms(expr) > MOST_TERMS:
            raise ModelError(f"must have at most {MOST_TERMS:,} terms when multiplied out")
    except (ValueError, TypeError, OverflowError) as error:  # SymPy's refusals too
        raise ModelError(f"formula {formula!r:.60}: {error}") from None
    return expr


class _Parser:
    functions = _FUNCTIONS

    def __init__(self, tokens: list[str], symbol: Callable[[str], sp.Expr]) -> None:
        self.tokens, self.symbol = ["", *reversed(tokens)], symbol

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            self.fail(repr(token) if token else "an operator")

    def fail(self, wanted: str) -> None:
        raise ModelError(f"expected {wanted} at " + (repr(self.tokens[-1]) if self.tokens[-1] else "the end"))

    def whole(self) -> sp.Basic:
        return self.sum(0)

    def sum(self, depth: int) -> sp.Expr:
        total = self.product(depth)
        while operator := self.take("+", "-"):
            total += self.product(depth) * (1 if operator == "+" else -1)
        return total

    def product(self, depth: int) -> sp.Expr:
        total = self.power(depth)
        while operator := self.take("*", "/"):
            factor = self.power(depth)
            if operator == "/" and not factor.has(sp.Integral, sp.Sum) and factor.is_zero:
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
        return self.call(token, depth) if self.take("(") else self.symbol(token)

    def call(self, token: str, depth: int) -> sp.Expr:
        if token not in self.functions:
            advice = (
                "only claims have it" if token in _IN_CLAIMS | _OPERATORS else suggest(token, self.functions)
            )
            raise ModelError(f"{token!r} is not a function: {advice}")
        arguments = [self.sum(depth + 1)]
        if token in _OF_TWO:
            self.expect(",")
            arguments.append(self.sum(depth + 1))
        while token in ("min", "max") and self.take(","):
            arguments.append(self.sum(depth + 1))
        self.expect(")")
        if (
            sum(len(each.args) if isinstance(each, sp.Min | sp.Max) else 1 for each in arguments)
            > MOST_ARGUMENTS
        ):
            raise ModelError(f"{token} must have at most {MOST_ARGUMENTS} arguments")
        if token in ("exp", "gamma", "factorial", *_OF_TWO):
            _exponent(arguments[0])
        if token == "binomial":
            _exponent(arguments[1])
        if token.endswith("ergamma") and arguments[0].is_number and abs(arguments[0]) > LARGEST_ORDER:
            raise ModelError(f"the order of {token} must be at most {LARGEST_ORDER} in size")
        return _modest(self.functions[token](*arguments))


class _ClaimParser(_Parser):
    functions = _FUNCTIONS | _IN_CLAIMS | dict.fromkeys(_OPERATORS)
    operators = 0

    def whole(self) -> sp.Basic:
        sides = [self.end(0)]
        signs: list[str] = []
        while sign := self.take(*_RELATIONS):
            sides, signs = [*sides, self.end(0)], [*signs, sign]
        pairs = zip(signs, itertools.pairwise(sides), strict=True)
        return (
            sp.Tuple(*(_RELATIONS[sign](*pair, evaluate=False) for sign, pair in pairs))
            if signs
            else sides[0]
        )

    def end(self, depth: int) -> sp.Expr:
        """A formula, or infinity standing alone."""
        for words, value in (["inf"], sp.oo), (["inf", "-"], -sp.oo):
            if self.tokens[-len(words) :] == words and self.tokens[-len(words) - 1] in (
                "",
                ",",
                ")",
                *_RELATIONS,
            ):
                del self.tokens[-len(words) :]
                return value
        return self.sum(depth)

    def atom(self, depth: int) -> sp.Expr:
        if self.tokens[-1] == "inf":
            raise ModelError("inf must stand alone, as a whole side or as an end")
        return super().atom(depth)

    def call(self, token: str, depth: int) -> sp.Expr:
        if token not in _OPERATORS:
            return super().call(token, depth)
        if self.operators == MOST_OPERATORS:
            raise ModelError(f"must nest {', '.join(_OPERATORS)} at most {MOST_OPERATORS} deep")
        name, outer = self.variable(token), self.symbol
        x = (
            outer(name)
            if token == "diff"
            else sp.Symbol(name, **{"integer" if token == "sum" else "real": True})
        )
        self.operators, self.symbol = self.operators + 1, lambda each: x if each == name else outer(each)
        body = self.sum(depth + 1)
        self.symbol = outer
        rest: list[sp.Expr | str] = []
        self.expect(",")
        self.expect(name)
        while self.take(","):
            rest.append("-" if token == "limit" and rest and self.take("below") else self.end(depth + 1))
        self.expect(")")
        self.operators -= 1
        return _operator(token, body, x, rest)

    def variable(self, operator: str) -> str:
        """The name after the first comma, which is needed before the formula that uses it."""
        level = 0
        for token, following in itertools.pairwise(reversed(self.tokens)):
            level += (token == "(") - (token == ")")
            if level < 0 or (level == 0 and token == ","):
                if level == 0 and following.isidentifier():
                    return following
                break
        raise ModelError(f"write {_OPERATORS[operator]}")


def _operator(name: str, body: sp.Expr, x: sp.Expr, rest: list[sp.Expr | str]) -> sp.Expr:
    if name in ("integral", "sum") and len(rest) == 2:
        return (sp.Integral if name == "integral" else sp.Sum)(body, (x, *rest))
    if name == "limit" and rest and rest[1:] in ([], ["-"]):
        return sp.Limit(body, x, *rest)
    if name == "diff" and x.is_Symbol and rest in ([], *([order + 1] for order in range(HIGHEST_DERIVATIVE))):
        return sp.Derivative(body, (x, *(rest or [1])))
    raise ModelError(
        f"write {_OPERATORS[name]}" + f" with an order from 1 to {HIGHEST_DERIVATIVE}" * (name == "diff")
    )


def _exponent(expr: sp.Expr) -> sp.Expr:
    """Refuse an exponent of which SymPy could compute a giant power."""
    for term in sp.Add.make_args(expr):
        plain = term.is_number and not term.has(sp.Integral, sp.Sum, sp.Limit)
        size = term if plain else term.as_coeff_Mul()[0] if term.has(sp.log) else 0
        if not abs(complex(size)) <= LARGEST_EXPONENT:
            raise ModelError(f"an exponent must be at most {LARGEST_EXPONENT} in size")
    return expr


def _modest(expr: sp.Expr) -> sp.Expr:
    for number in expr.atoms(sp.Rational, sp.Float):
        if abs(number) > 1e308 or (number.is_Rational and max(abs(number.p), number.q) > 10**400):
            raise ModelError("a number must be within the range of double precision")
    for power in expr.atoms(sp.Pow):
        _exponent(power.exp)
    if expr.has(sp.oo, -sp.oo) and not expr.has(sp.Integral, sp.Sum, sp.Limit):
        raise ModelError("a number must be within the range of double precision")
    return expr
