"""Closed forms as a textbook prints them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp

from derive.model import exact, expression
from derive.symbolic.arranging import EFFORT, Arranger
from derive.symbolic.implicit import Passage, Share, keyed, stationary
from derive.symbolic.quotients import Field, Unwieldy, short
from derive.symbolic.transforms import Convolution, Inverse, InverseLaplace, joined_inverses
from derive.table import Table

T = TypeVar("T")
Keep = Callable[[Inverse], bool]

MOST_NODES = 6_000
"""A larger expression is returned as it is: SymPy would take seconds only to rebuild it."""
MOST_TIDIED = 600
"""The same where nobody has asked for it, so that a derivation stays quick."""
MOST_HELD = 300_000
"""The same for one that holds a chain, whose rates are repeated in each `Share`."""
MOST_BY_PARTS = 1_000
"""A larger expression is arranged only as a whole."""
SHORT = 40
"""Operations, beyond which a second search is worth its time."""
MANY_SYMBOLS = 10
"""A polynomial in so many has countless groupings, and the first few are as plain as any."""
MOST_RATES = 7
"""A convolution of n different rates is written out with n (n - 1) differences."""
LEEWAY = 1.25
"""A form that reads better may have so many times the operations of the shortest."""
TYPED_DIGITS = 8
"""A float with no more digits than these was typed, and is the decimal that it looks like."""

_size: Callable[[sp.Basic], int] = lru_cache(maxsize=4096)(sp.count_ops)


def readable(expr: T) -> T:
    """An equal expression, matrix, equation or table of them, in the form that a book would choose.

    Terms are collected by exponential, coefficients are factored, and what cancels is cancelled. The result
    has no more operations than the expression with its convolutions written out. Like a book's, it may be
    0/0 where two rates are equal, so read this form and compile the compact one.

    >>> t, a, b, k = sp.symbols("t a b k", positive=True)
    >>> readable(a / (a + b) - a * sp.exp(-a * t) * sp.exp(-b * t) / (a + b))
    a*(1 - exp(-t*(a + b)))/(a + b)
    >>> readable(b * sp.gamma(1 / k) / k)
    b*gamma(1 + 1/k)
    """
    return _each(expr, _readable)


def readable_within(expr: T, effort: int, keep: Keep) -> T:
    """`readable` with another allowance of effort, which leaves some convolutions as they are."""
    return _each(expr, partial(_readable, keep=keep), _rounded(effort))


def _rounded(effort: int) -> int:
    """To one value in each octave, so that a formula which several results share is arranged once."""
    return 3 * 2 ** effort.bit_length() // 4


def _readable(expr: sp.Basic, effort: int, keep: Keep = lambda node: False) -> sp.Basic:
    if isinstance(expr, sp.Rel):
        return expr.func(*(_readable(side, effort // 2, keep) for side in expr.args), evaluate=False)
    if larger_than(expr, MOST_HELD):
        return expr
    if larger_than(expr, MOST_BY_PARTS) or expr.has(Share):
        return _as_a_whole(expr, effort, keep)
    best = _plainest(written_out(expr, keep), effort)
    if _size(best) > SHORT and _complements(expr):
        best = min(best, _as_a_whole(expr, effort // 2, keep, otherwise=best), key=_size)
    return best


def _as_a_whole(expr: sp.Expr, effort: int, keep: Keep, otherwise: sp.Expr | None = None) -> sp.Expr:
    """One quotient, with no SymPy work on the way, for a long expression in which much may cancel."""
    field, rests = Field(), _complements(expr)
    try:
        for chance, rest in rests.items():
            field.define(chance, field(1 - rest))
        for node in sorted(expr.atoms(Inverse), key=sp.default_sort_key):
            if not keep(node) and (form := _exponentials(node)) is not None:
                field.define(node, field(form))
        for chain, nodes in sp.sift(expr.atoms(Share), lambda node: node.args[1:]).items():
            rates = {edge: short(field(rate)) for edge, rate in keyed(chain).items()}
            shares = stationary(rates, field.number(1), short)
            for node in nodes:
                field.define(node, shares.get(int(node.args[0]), field.number(0)))
        found = Arranger(field, effort // 2)(field(expr)).xreplace({rest: 1 - p for p, rest in rests.items()})
    except (Unwieldy, ZeroDivisionError, OverflowError):
        return expr if otherwise is None else otherwise
    return found if otherwise is not None or _size(found) <= _size(expr) else expr


def _complements(expr: sp.Basic) -> dict[sp.Symbol, sp.Symbol]:
    """A symbol for 1 - p, for each chance p. After n trials there is (1 - p)^n, with n + 1 terms in p."""
    in_rates = sp.Tuple(*expr.atoms(sp.exp, Inverse)).free_symbols
    sums = expr.atoms(sp.Add)
    chances = sorted((p for p in expr.free_symbols - in_rates if 1 - p in sums), key=str)
    return {p: sp.Dummy(p.name, real=p.is_real) for p in chances}


def tidied(expr: T) -> T:
    """A readable form that is as good to compile as `expr`: it holds at equal rates, and subtracts no more.

    So a `Convolution` stays, unless it has two rates of which one is known to be the greater.
    """
    entries = expr.values() if isinstance(expr, Mapping | sp.MatrixBase) else [expr]
    return _each(expr, _without_search if larger_than(sp.Tuple(*entries), MOST_TIDIED) else _tidied)


def _tidied(expr: sp.Basic, effort: int) -> sp.Basic:
    plainer = _plainest(expr, effort // 3) if expr.free_symbols else expr
    return _without_search(plainer if _subtractions(plainer) <= _subtractions(expr) else expr, effort)


def _without_search(expr: sp.Basic, effort: int) -> sp.Basic:
    if larger_than(expr, MOST_TIDIED):
        return expr
    return _replaced(expr, {node: _two_stages(node) for node in expr.atoms(Convolution)})


def _subtractions(expr: sp.Basic) -> int:
    """Sums with terms of both signs, but for such as 1 - q, where there is no rounding error to magnify."""
    sums = (each for each in expr.atoms(sp.Add) if not all(t.as_coeff_Mul()[1].is_Atom for t in each.args))
    return sum(len({term.could_extract_minus_sign() for term in each.args}) > 1 for each in sums)


@lru_cache(maxsize=1024)
def _two_stages(node: Convolution) -> sp.Expr:
    t, *rates = node.args
    for slow, fast in itertools.permutations(rates) if len(rates) == 2 else ():
        if (gap := _plainest(fast - slow, EFFORT // 8)).is_positive:
            return sp.exp(sp.Mul(-1, t, slow)) * (1 - sp.exp(sp.Mul(-1, t, gap))) / gap
    return node


def _each(value: T, work: Callable[[sp.Basic, int], sp.Basic], effort: int = EFFORT) -> T:
    """Apply the work to each entry. They share one allowance of effort."""
    if isinstance(value, Mapping):
        effort = 2 * effort // max(len(value), 2)
        return Table({key: work(expression(repr(key), each), effort) for key, each in value.items()})  # type: ignore[return-value]
    if isinstance(value, sp.MatrixBase):
        effort = 2 * effort // max(len(set(value.values())), 2)
        return value.applyfunc(lambda each: work(each, effort))
    return work(value if isinstance(value, sp.Rel) else expression("expr", value), effort)


def larger_than(expr: sp.Basic, nodes: int) -> bool:
    """Whether the tree has more nodes than that, found without walking the whole of it."""
    waiting = [expr]
    while waiting and nodes >= 0:
        nodes -= 1
        waiting += waiting.pop().args
    return nodes < 0


def written_out(expr: sp.Basic, keep: Keep = lambda node: False) -> sp.Basic:
    """With exponentials in place of each inverse transform whose poles have a short formula."""
    if larger_than(expr, MOST_NODES):
        return expr
    if len(expr.atoms(InverseLaplace)) > 1:
        expr = expr.replace(lambda each: each.is_Add, joined_inverses)
    nodes = [node for node in expr.atoms(Inverse) if not keep(node)]
    forms = {node: form for node in nodes if (form := _exponentials(node)) is not None}
    with_forms = _replaced(expr, forms)
    return expr if larger_than(with_forms, MOST_NODES) else with_forms


@lru_cache(maxsize=1024)
def _exponentials(node: Inverse) -> sp.Expr | None:
    return node.in_exponentials(MOST_RATES)


def _replaced(expr: sp.Basic, parts: Mapping[sp.Expr, sp.Expr]) -> sp.Basic:
    if isinstance(expr, sp.Rel):
        return expr.func(*(side.xreplace(parts) for side in expr.args), evaluate=False)
    return expr.xreplace(parts)


@lru_cache(maxsize=2048)
def _plainest(expr: sp.Basic, effort: int) -> sp.Basic:
    if expr.is_Atom or larger_than(expr, MOST_NODES):
        return expr
    if isinstance(expr, sp.Rel):
        return expr.func(*(_plainest(side, effort // 2) for side in expr.args), evaluate=False)
    if not expr.is_commutative:
        return expr
    if len(expr.free_symbols) >= MANY_SYMBOLS and not any(
        map(_is_intricate, expr.atoms(sp.Function, sp.Pow))
    ):
        effort //= 4
    typed = {each: exact(each) for each in expr.atoms(sp.Float) if is_typed(each)}
    variants = list(dict.fromkeys(_variants(expr.xreplace(typed))))
    found = [_Rewriter(effort // len(variants)).plainest(each) for each in variants]
    found = found if expr.has(sp.gamma) else sorted(found, key=_size)
    if any(
        power.exp.is_Add for power in expr.atoms(sp.Pow)
    ):  # as in a Weibull hazard, which has a value at 0
        found.insert(0, _Rewriter(effort // 2, whole_powers=True).plainest(variants[0]))
    return _choice([*(map(_with_decimals, found) if typed else found), expr])


def _is_intricate(part: sp.Function | sp.Pow) -> bool:
    return not (part.is_Pow and part.base.is_Symbol)


def _choice(forms: list[sp.Basic]) -> sp.Basic:
    """The first that is about as short as any, and no longer than the last."""
    sizes = [_size(form) for form in forms]
    most = min(sizes[-1], LEEWAY * min(sizes) + 1)
    return next(form for form, size in zip(forms, sizes, strict=True) if size <= most)


def is_typed(number: sp.Float) -> bool:
    return 1e-30 < abs(number) < 1e30 and float(f"{float(number):.{TYPED_DIGITS}g}") == float(number)


def _with_decimals(expr: sp.Basic) -> sp.Basic:
    """Fractions that are short decimals as floats again, but for the half of a square root."""
    if expr.is_Rational and not expr.is_Integer:
        return sp.Float(float(expr)) if is_typed(sp.Float(expr)) and exact(sp.Float(expr)) == expr else expr
    if expr.is_Pow and abs(expr.exp) == sp.S.Half:
        return sp.Pow(_with_decimals(expr.base), expr.exp)
    parts = tuple(map(_with_decimals, expr.args))
    if parts == expr.args:
        return expr
    return expr.func(*parts, evaluate=False) if expr.is_Mul or expr.is_Pow else expr.func(*parts)


def _variants(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The expression under each identity of our field that applies to it, the books' favourites first."""
    if expr.has(sp.gamma):
        calls = expr.atoms(sp.gamma)
        yield expr.xreplace({call: _gamma_from(call, 1) for call in calls if _is_ratio(call)})
        yield expr.xreplace({call: _gamma_from(call, 0) for call in calls})
    yield expr
    if expr.has(sp.lowergamma) and expr.has(sp.gamma, sp.uppergamma):
        yield expr.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
    if expr.has(sp.uppergamma) and expr.has(sp.gamma, sp.lowergamma):
        yield expr.replace(sp.uppergamma, lambda a, x: sp.gamma(a) - sp.lowergamma(a, x))
    if expr.has(sp.erf):
        yield expr.replace(sp.erf, lambda x: 1 - sp.erfc(x))
    if expr.has(sp.erfc):
        yield expr.replace(sp.erfc, lambda x: 1 - sp.erf(x))
    if expr.has(sp.log):
        yield expr.replace(
            sp.log, lambda x: sp.expand_log(sp.log(sp.factor_terms(_plainest(x, EFFORT // 8))))
        )
    if expr.has(sp.sinh, sp.cosh, sp.tanh):
        yield expr.rewrite([sp.sinh, sp.cosh, sp.tanh], sp.exp)


def _is_ratio(call: sp.gamma) -> bool:
    return sp.denom(sp.together(call.args[0])) != 1


def _gamma_from(call: sp.gamma, start: int) -> sp.Expr:
    """Gamma(x + n) in terms of Gamma(x + start)."""
    number, x = sp.expand(call.args[0]).as_coeff_Add()
    if not number.is_Rational or abs(number) > 8:
        return call
    whole = number.p // number.q
    x += number - whole
    return sp.gamma(x + start) * sp.rf(x + start, whole - start) if x != 0 else call


class _Rewriter:
    """Takes the plainer of an expression arranged as a whole, and the same with its parts arranged."""

    def __init__(self, effort: int, whole_powers: bool = False) -> None:
        self.field = Field(self._by_parts, whole_powers)
        self.arranger = Arranger(self.field, effort)
        self.found: dict[sp.Basic, sp.Basic] = {}

    def plainest(self, expr: sp.Basic) -> sp.Basic:
        if expr.is_Atom or not isinstance(expr, sp.Expr):
            return expr
        if expr not in self.found:
            forms = self._whole(expr)
            size, before = _size(forms[0]) if forms else math.inf, _size(expr)
            if size > before or (self.arranger.effort > 0 and size > max(SHORT, before / 2)):
                forms.append(self._by_parts(expr))
            self.found[expr] = _choice([*forms, expr])
        return self.found[expr]

    def _whole(self, expr: sp.Expr) -> list[sp.Expr]:
        if self.arranger.effort < -EFFORT:
            return []
        try:
            value = self.field(expr)
            if any(power.exp.is_Rational and power.exp.q == 2 for power in expr.atoms(sp.Pow)):
                value = self.field(self.field.expr(short(value)))  # SymPy knows the square of a root
            return [_joined_powers(self.arranger(value))]
        except (Unwieldy, ZeroDivisionError, OverflowError):
            return []

    def _by_parts(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Piecewise):
            return sp.Piecewise(*((self.plainest(value), when) for value, when in expr.args))
        if isinstance(expr, sp.Integral | sp.Sum):
            body = self.plainest(expr.function)
            definite = all(len(limit) == 3 for limit in expr.limits)
            return body if body == 0 and definite else expr.func(body, *expr.limits)
        if isinstance(expr, Share | Passage):
            return expr
        if expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.Function):
            parts = tuple(map(self.plainest, expr.args))
            return expr if parts == expr.args else expr.func(*parts)
        return expr


def _joined_powers(expr: sp.Expr) -> sp.Expr:
    """x x^k as x^(k + 1), and x^k / y^k as (x / y)^k, where that is shorter."""

    def joined(product: sp.Mul) -> sp.Expr:
        if all(each.exp.is_Integer for each in product.args if each.is_Pow):
            return product
        return min(product, sp.powsimp(product), sp.powsimp(product, combine="exp"), key=_size)

    symbolic = any(not each.exp.is_Rational for each in expr.atoms(sp.Pow))
    return expr.replace(lambda each: each.is_Mul, joined) if symbolic else expr
