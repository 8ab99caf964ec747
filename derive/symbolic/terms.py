"""An integrand or a summand multiplied out, into terms c x^p exp(g(x)) times other factors."""

import itertools
from dataclasses import dataclass, field
from functools import reduce

import sympy as sp

from derive.symbolic.facts import Facts, Unproved
from derive.symbolic.positivity import POSITIVE, is_cdf

_MOST_TERMS = 600
_HIGHEST_POWER = 30


@dataclass(frozen=True)
class Term:
    """weight * x^power * exp(exponent) * the product of base^n over the others."""

    x: sp.Symbol
    weight: sp.Expr = sp.S.One
    power: sp.Expr = sp.S.Zero
    exponent: sp.Expr = sp.S.Zero
    others: dict[sp.Expr, sp.Expr] = field(default_factory=dict)

    def __mul__(self, other: "Term") -> "Term":
        powers = {
            base: self.others.get(base, 0) + other.others.get(base, 0) for base in self.others | other.others
        }
        others = {base: n for base, n in powers.items() if n != 0}
        return Term(
            self.x,
            self.weight * other.weight,
            self.power + other.power,
            self.exponent + other.exponent,
            others,
        )

    @property
    def shape(self) -> sp.Expr:
        """The term without its weight."""
        return sp.Mul(
            self.x**self.power, sp.exp(self.exponent), *(base**n for base, n in self.others.items())
        )

    def without(self, base: sp.Expr) -> "Term":
        others = {each: n for each, n in self.others.items() if each != base}
        return Term(self.x, sp.S.One, self.power, self.exponent, others)


def terms(expr: sp.Expr, x: sp.Symbol, facts: Facts) -> list[Term]:
    """Unlike terms whose sum is `expr`. A function that tends to a constant is written by its tail."""
    return _combined(_Expander(x, facts)(expr), x, facts)


def _combined(parts: list[Term], x: sp.Symbol, facts: Facts) -> list[Term]:
    like: dict[sp.Expr, list[Term]] = {}
    for term in parts:
        term = Term(x, term.weight, sp.expand(term.power), _collected(term.exponent, x), term.others)
        like.setdefault(term.shape, []).append(term)
    weights = [(group[0], sp.Add(*(term.weight for term in group)), len(group)) for group in like.values()]
    return [
        Term(x, weight, term.power, term.exponent, term.others)
        for term, weight, count in weights
        if weight != 0 and not (count > 1 and facts.is_zero(weight))
    ]


def coefficients(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The weight of each function of x in a sum that is already multiplied out."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        weight, shape = term.as_independent(x, as_Add=False)
        found[shape] = found.get(shape, 0) + weight
    return {shape: weight for shape, weight in found.items() if sp.expand(weight) != 0}


def _collected(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(sp.Mul(weight, shape) for shape, weight in coefficients(expr, x).items()))


class _Expander:
    def __init__(self, x: sp.Symbol, facts: Facts) -> None:
        self.x, self.facts = x, facts

    def __call__(self, expr: sp.Expr) -> list[Term]:
        x = self.x
        if x not in expr.free_symbols:
            return [Term(x, expr)]
        if expr == x:
            return [Term(x, power=sp.S.One)]
        if expr.is_Add:
            return [term for part in expr.args for term in self(part)]
        if expr.is_Mul:
            return reduce(_product, map(self, expr.args))
        if isinstance(expr, sp.exp):
            return [self._exponential(expr.args[0])]
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.sinh | sp.cosh):
            return self(expr.rewrite(sp.exp, deep=False))
        if is_cdf(expr):
            return [Term(x), Term(x, sp.S.NegativeOne, others={1 - _tidied(expr): sp.S.One})]
        if isinstance(expr, sp.erf):
            return [
                Term(x),
                Term(x, sp.S.NegativeOne, others={sp.erfc(*expr.args, evaluate=False): sp.S.One}),
            ]
        if isinstance(expr, sp.lowergamma) and not expr.args[0].has(x):
            return self(sp.gamma(expr.args[0]) - sp.uppergamma(*expr.args))
        if isinstance(expr, sp.log) and (apart := self._logarithm(expr.args[0])) != expr:
            return self(apart)
        return [Term(x, others={_tidied(expr): sp.S.One})]

    def _logarithm(self, expr: sp.Expr) -> sp.Expr:
        parts = [each.as_base_exp() for each in sp.Mul.make_args(expr)]
        if all(self.facts.signs(base) == POSITIVE and self.facts.signs(n) <= {-1, 0, 1} for base, n in parts):
            return sp.Add(*(n * sp.log(base) for base, n in parts))
        return sp.log(expr)

    def _exponential(self, exponent: sp.Expr) -> Term:
        found = Term(self.x)
        for part in terms(exponent, self.x, self.facts):
            if part.shape == 1:
                found *= Term(self.x, sp.exp(part.weight))
            elif part.shape == sp.log(self.x):
                found *= Term(self.x, power=part.weight)
            elif isinstance(part.shape, sp.log):
                found *= Term(self.x, others={part.shape.args[0]: part.weight})
            else:
                found *= Term(self.x, exponent=part.weight * part.shape)
        return found

    def _power(self, base: sp.Expr, n: sp.Expr) -> list[Term]:
        x, positive = self.x, self.facts.signs(base) == POSITIVE
        if n.has(x):
            if positive and not base.has(x):
                return [self._exponential(n * sp.log(base))]
            return [Term(x, others={base: n})]
        if n.is_Integer and 0 < n <= _HIGHEST_POWER:
            return reduce(lambda a, b: _combined(_product(a, b), x, self.facts), [self(base)] * int(n))
        parts = terms(base, x, self.facts)
        if len(parts) != 1:
            return [Term(x, others={_sum(parts): n})]
        (part,) = parts
        bases = [part.weight, *([x] if part.power != 0 else []), *part.others, sp.exp(part.exponent)]
        if not n.is_integer and not all(self.facts.signs(each) <= {0, 1} for each in bases):
            return [Term(x, others={base: n})]
        others = {each: m * n for each, m in part.others.items()}
        return [Term(x, part.weight**n, part.power * n, sp.expand_mul(part.exponent * n), others)]


def _sum(parts: list[Term]) -> sp.Expr:
    return sp.Add(*(part.weight * part.shape for part in parts))


def _tidied(call: sp.Expr) -> sp.Expr:
    if not isinstance(call, sp.Function) or isinstance(call, sp.Piecewise):
        return call
    return call.func(*(sp.expand_mul(each) if isinstance(each, sp.Expr) else each for each in call.args))


def _product(one: list[Term], other: list[Term]) -> list[Term]:
    if len(one) * len(other) > _MOST_TERMS:
        raise Unproved("too many terms")
    return [a * b for a, b in itertools.product(one, other)]
