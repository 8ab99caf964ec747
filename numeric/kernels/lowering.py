"""Turn SymPy expressions into one list of operations."""

import math
from collections.abc import Sequence
from functools import partial, reduce

import sympy as sp

from numeric.kernels import stable
from numeric.kernels.program import Builder, Program

LIBRARY = {
    **{name: f"numpy.{name}" for name in ("tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"numpy.arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: f"scipy.special.{name}" for name in ("gamma", "beta", "erfinv", "erfcinv")},
    **{
        "loggamma": "scipy.special.gammaln",
        "Ei": "scipy.special.expi",
        "digamma": "scipy.special.psi",
        "probit": "scipy.special.ndtri",
    },
}
"""The SymPy functions that are left to NumPy and SciPy."""
_RENAMED = {"Abs": "absolute", "Convolution": "convolution"}
_LONGEST_PRODUCT = 16
"""Whole powers up to this are multiplied out."""


def lower(exprs: Sequence[sp.Expr], args: Sequence[sp.Symbol]) -> tuple[Program, list[sp.Expr]]:
    """The program, and its constants that no double holds exactly, which are the inputs after `args`.

    A function with no array form becomes the operation "unknown", whose value is NaN.
    """
    lowering = _Lowering(args)
    return lowering.program([lowering(each) for each in exprs]), lowering.constants


def is_double(number: sp.Expr) -> bool:
    if number.is_Rational:
        return abs(number.p) <= 2**53 and number.q < 2**900 and number.q & (number.q - 1) == 0
    return bool(
        number.is_Float and math.isfinite(float(number)) and sp.Float(float(number))._mpf_ == number._mpf_
    )


class _Lowering(Builder):
    def __init__(self, args: Sequence[sp.Symbol]) -> None:
        super().__init__()
        self.known = {symbol: self.add("input", label=str(i)) for i, symbol in enumerate(args)}
        self.count = len(args)
        self.constants: list[sp.Expr] = []

    def __call__(self, expr: sp.Basic) -> int:
        if expr not in self.known:
            self.known[expr] = self.node(expr)
        return self.known[expr]

    def node(self, expr: sp.Basic) -> int:
        if not isinstance(expr, sp.Expr):
            return self.condition(expr)
        if expr.is_number:
            return self.constant(expr)
        if expr.is_Add:
            return self.sum(expr)
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Rational and expr.exp < 0):
            return self.product(expr)
        if expr.is_Pow:
            return self.power(expr.base, expr.exp)
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr.args)
        return self.function(expr)

    def constant(self, number: sp.Expr) -> int:
        if is_double(number) or number in (sp.oo, -sp.oo, sp.nan):
            return self.number(float(number))
        self.constants.append(number)
        return self.add("input", label=str(self.count + len(self.constants) - 1))

    def sum(self, total: sp.Add) -> int:
        minus = [term for term in total.args if term.as_coeff_Mul()[0].is_extended_negative]
        first, *plus = [term for term in total.args if term not in minus] or [minus.pop(0)]
        place = reduce(partial(self.add, "add"), map(self, plus), self(first))
        return reduce(partial(self.add, "subtract"), (self(-term) for term in minus), place)

    def product(self, product: sp.Expr) -> int:
        """A quotient of products. Factors that may underflow come last, when the rest is known."""
        coefficient, factors = product.as_coeff_mul()
        numbers = sp.Mul(abs(coefficient), *(each for each in factors if each.is_number))
        short = numbers.is_Rational and not is_double(numbers) and max(numbers.p, numbers.q) < 2**53
        top, bottom = ([n] if n != 1 else [] for n in (numbers.as_numer_denom() if short else (numbers, 1)))
        above, below = [self(n) for n in top], [self(n) for n in bottom]
        last: list[int] = []
        for factor in (each for each in factors if not each.is_number):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(self.power(factor.base, -factor.exp))
            else:
                (last if type(factor).__name__ in ("exp", "erfc", "gammaincc") else above).append(
                    self(factor)
                )
        multiply = partial(self.add, "multiply")
        if last and len(above) == len(top) and (len(below) == len(bottom) or not top):
            above.append(last.pop(0))  # Python would round a quotient of two literals unseen
        place = reduce(multiply, above or [self.number(1)])
        if coefficient < 0:
            place = self.add("negative", place)
        return reduce(multiply, last, self.add("divide", place, reduce(multiply, below)) if below else place)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if not (exponent.is_Rational and exponent.q <= 2 and 0 < exponent <= _LONGEST_PRODUCT):
            return self.add("power", self(base), self(exponent))
        if exponent.q == 2:
            root = self.add("sqrt", self(base))
            return self.add("multiply", self.power(base, exponent // 1), root) if exponent > 1 else root
        if exponent == 1:
            return self(base)
        half = self.power(base, exponent // 2)
        square = self.add("multiply", half, half)
        return self.add("multiply", square, self(base)) if exponent % 2 else square

    def cases(self, pairs: Sequence[tuple[sp.Expr, sp.Basic]]) -> int:
        place = self.number(math.nan)
        for value, condition in reversed(pairs):
            place = (
                self(value)
                if condition == sp.true
                else self.add("where", self(condition), self(value), place)
            )
        return place

    def compare(self, operation: str, left: sp.Expr, right: sp.Expr) -> int:
        """A constant is taken as its nearest double, so that the argument 0.1 meets the limit 1/10."""
        if left == 0 or right == 0:
            shift = (left + right).as_coeff_Add()[0]
            left, right = left - shift, right - shift
        sides = (self.number(float(x)) if x.is_Number else self(x) for x in (left, right))
        return self.add(operation, *sides)

    def condition(self, condition: sp.Basic) -> int:
        no, yes = self.number(0), self.number(1)
        if condition in (sp.true, sp.false):
            return yes if condition else no
        if isinstance(condition, sp.Eq | sp.Ne):
            same = self.compare("equal", *condition.args)
            return same if isinstance(condition, sp.Eq) else self.add("where", same, no, yes)
        if isinstance(condition, sp.Rel):
            return self.compare(
                "less_equal" if "=" in condition.rel_op else "less", condition.lts, condition.gts
            )
        if isinstance(condition, sp.And):
            return reduce(lambda x, y: self.add("where", x, y, no), map(self, condition.args))
        if isinstance(condition, sp.Or):
            return reduce(lambda x, y: self.add("where", x, yes, y), map(self, condition.args))
        if isinstance(condition, sp.Not):
            return self.add("where", self(condition.args[0]), no, yes)
        if isinstance(condition, sp.ITE):
            return self.add("where", *map(self, condition.args))
        return self.add("unknown", label=type(condition).__name__)

    def stepped(self, x: sp.Expr, *values: sp.Expr) -> int:
        """The values for x below, at and above 0."""
        below, middle, above = map(self, values)
        rest = self.add("where", self.compare("less", sp.S.Zero, x), above, middle)
        return self.add("where", self.compare("less", x, sp.S.Zero), below, rest)

    def function(self, call: sp.Expr) -> int:
        name, args = type(call).__name__, call.args
        if name == "Heaviside":
            return self.stepped(args[0], sp.S.Zero, args[1], sp.S.One)
        if name == "sign":
            return self.stepped(args[0], -sp.S.One, sp.S.Zero, sp.S.One)
        if name == "ceiling":
            return self.add("negative", self.add("floor", self(-args[0])))
        if name in ("Max", "Min"):
            return reduce(partial(self.add, f"{name.lower()}imum"), map(self, args))
        if name == "InverseLaplace":
            return self.inverse(args[0], args[len(args) // 2 : 0 : -1], args[len(args) // 2 + 1 :])
        if name == "integral":
            return self.add("integral", *map(self, args[1:]), label=args[0].name)
        if name == "factorial":
            name, args = "gamma", (args[0] + 1,)
        if name == "polygamma" and args[0] == 0:
            name, args = "digamma", args[1:]
        if name == "loggamma":  # below 0 it is complex, and the libraries give its real part
            args = (sp.Piecewise((args[0], sp.Gt(args[0], 0, evaluate=False)), evaluate=False),)
        if name in LIBRARY:
            return self.add("library", *map(self, args), label=LIBRARY[name])
        if (name := _RENAMED.get(name, name)) in stable.__all__:
            return self.add(name, *map(self, args))
        return self.add("unknown", label=name)

    def inverse(self, t: sp.Expr, rising: Sequence[sp.Expr], denominator: Sequence[sp.Expr]) -> int:
        """A combination of the responses, which the entries of one cycle share."""

        def response(j: int) -> int:
            """To s^j. A factor s that the denominator shares is cancelled, since its constant would not."""
            kept = list(denominator)
            while j and kept[-1] == 0:
                j, kept = j - 1, kept[:-1]
            return self.add("item", self.add("responses", self(t), *map(self, kept)), label=str(j))

        terms = [(response(j), n) for j, n in enumerate(rising) if n != 0]
        weighted = (item if n == 1 else self.add("multiply", self(n), item) for item, n in terms)
        return reduce(partial(self.add, "add"), weighted)
