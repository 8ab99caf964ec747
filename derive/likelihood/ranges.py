"""The range of each free symbol, and its likely size, read from the model's structure."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.distributions.mixture import Mixture
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.phase_type import PhaseType
from derive.model import FRACTION, NONNEGATIVE, POSITIVE, Model, Rule, exact, text
from derive.repair.models import PartialRepair, RepairModel
from derive.symbolic.zero import is_zero


class Range(NamedTuple):
    """`vanishes` says whether the model allows the symbol to equal `low`."""

    low: float = -math.inf
    high: float = math.inf
    vanishes: bool = True


def unknowns(model: Model, covariates: Iterable[sp.Symbol] = ()) -> tuple[sp.Symbol, ...]:
    """The free symbols that are not covariates, by name."""
    return _by_name(model.free_symbols - set(covariates))


@lru_cache(maxsize=256)
def _by_name(symbols: frozenset[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    return tuple(sorted(symbols, key=lambda symbol: (symbol.name, sp.srepr(symbol))))


def parameters(model: Model) -> list[tuple[sp.Expr, Rule]]:
    """The value of each parameter and its rule, in the order of the model's template."""
    return [(value, rule) for _, value, rule in model._parameters]


def formulas(model: Model, symbols: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """The parameters that hold any of the symbols. A user's formula stands for those that it is made of."""
    found = [value for value, _ in parameters(model) if value.free_symbols & symbols]
    if any(value.is_Symbol for value in found):
        found += [each for each in pure_numbers(model) if each.free_symbols & symbols]
    return [each for each in found if not each.is_Symbol]


def solved(value: sp.Expr, low: float, high: float) -> dict[sp.Symbol, tuple[float, float]]:
    """Where its one symbol keeps a linear expression from `low` to `high`. For any other, nothing."""
    if len(value.free_symbols) != 1 or not (slope := value.diff(*value.free_symbols)).is_number:
        return {}
    (symbol,) = value.free_symbols
    offset = float(value.xreplace({symbol: sp.S.Zero}))
    first, second = sorted((end - offset) / float(slope) + 0.0 for end in (low, high))
    return {symbol: (first, second)}


def constraints(model: Model) -> list[tuple[sp.Expr, Rule]]:
    """Each expression in the free symbols that must obey a rule."""
    found = parameters(model)
    if isinstance(model, PartialRepair) and isinstance(model.alpha, sp.Expr):
        # how far above 1 alpha is sought is for the fit to say
        found[max(i for i, (value, _) in enumerate(found) if value == model.alpha)] = model.alpha, NONNEGATIVE
    for name, total, whole in model._sums():
        total = sp.expand(total)
        if whole and not all(is_zero(exact(total).diff(each)) for each in total.free_symbols):
            raise ModelError(f"{name} sum to {text(total)}: write the last as 1 minus the others, to fit")
        found += [] if whole else [(total, FRACTION)]
    return [(value, rule) for value, rule in found if value.free_symbols]


@lru_cache(maxsize=256)
def ranges(model: Model) -> dict[sp.Symbol, Range]:
    """What the assumptions and the rules say of each symbol alone. In rate (1 - p), no factor is negative."""
    found = {
        s: Range(0 if s.is_nonnegative else -math.inf, 0 if s.is_nonpositive else math.inf)
        for s in unknowns(model)
    }
    for value, rule in constraints(model):
        parts = [(value, rule)]
        if len(value.free_symbols) > 1 or not value.is_polynomial():
            factors = sp.Mul.make_args(value) if rule.low >= 0 and value.as_coeff_Mul()[0] > 0 else ()
            parts = [
                (f.base, POSITIVE) if f.is_Pow and f.exp == -1 else (f, POSITIVE if rule.low else NONNEGATIVE)
                for f in factors
            ]
        for part, limit in parts:
            for symbol, (low, high) in solved(
                part, 0 if limit is POSITIVE else limit.low, limit.high
            ).items():
                old = found[symbol]
                vanishes = old.vanishes and not (limit is POSITIVE and -math.inf < low >= old.low)
                found[symbol] = Range(max(low, old.low), min(high, old.high), vanishes)
    for symbol, (low, high, _) in found.items():
        if not low < high:
            raise ModelError(f"{symbol} must lie from {low:g} to {high:g}: that leaves nothing to estimate")
    return found


@lru_cache(maxsize=256)
def pure_numbers(model: Model) -> tuple[sp.Expr, ...]:
    """Expressions in `AGE` that are near 1 at a typical time."""
    return tuple(each for each in _pure_numbers(model) if each.free_symbols - {AGE})


def _pure_numbers(model: object) -> Iterator[sp.Expr]:
    if isinstance(model, MarkovChain):
        yield from (rate * AGE for rate in model.transitions.values())
    elif isinstance(model, Distribution) and not isinstance(model, Mixture | PhaseType):
        yield model.cumulative_hazard(AGE)
    elif isinstance(model, Model | tuple | dict):
        if isinstance(model, RepairModel):
            own = [getattr(model, f.name) for f in fields(model) if f.metadata.get("rule") is NONNEGATIVE]
            yield from (each / AGE for each in {*own, model.repair_time} if isinstance(each, sp.Expr))
        if isinstance(model, Model):
            model = {f.name: getattr(model, f.name) for f in fields(model)}
        for part in model.values() if isinstance(model, dict) else model:
            yield from _pure_numbers(part)


Size = dict[sp.Expr | None, float]
"""The logarithm of a size, as a multiple of each symbol's or its exponential's, and a constant at None."""


@dataclass
class Balance:
    """Dimensional analysis with numbers: sizes at which no term of a sum swamps another, at `time`.

    Each of `equations` should be 0. A symbol that is added to ln t has a place in `centres` instead.
    """

    time: float
    guess: dict[sp.Symbol, float] = field(default_factory=dict)
    """Values for the symbols in exponents, which are otherwise taken as 1."""
    equations: list[Size] = field(default_factory=list)
    powers: set[sp.Symbol] = field(default_factory=set)
    centres: dict[sp.Symbol, float] = field(default_factory=dict)

    def unity(self, expr: sp.Expr) -> None:
        """Ask that the expression be near 1."""
        self.equations.append(self._size(expr))

    def _number(self, expr: sp.Expr) -> float:
        values = self.guess | {AGE: self.time}
        value = expr.xreplace({symbol: sp.Float(values.get(symbol, 1)) for symbol in expr.free_symbols})
        return float(value) if value.is_comparable else math.nan

    def _size(self, expr: sp.Expr) -> Size:
        if isinstance(expr, sp.Integral):
            variable, *_, end = expr.limits[0]
            return self._size(end * expr.function.xreplace({variable: end}))
        if isinstance(expr, sp.Piecewise):
            for relation in expr.atoms(sp.Rel):
                self._size(relation.lhs - relation.rhs)
            return self._level([value for value, _ in expr.args if value.free_symbols])
        if not isinstance(expr, sp.Expr):
            for each in expr.args:
                self.unity(each)
            return {}
        if expr.free_symbols <= {AGE}:
            size = abs(self._number(expr))
            return {None: math.log(size)} if 0 < size < math.inf else {}
        if expr.is_Symbol:
            return {expr: 1.0}
        if isinstance(expr, sp.exp):
            return self._exponential(expr.exp)
        if expr.is_Mul:
            return _sum(*((1.0, self._size(each)) for each in expr.args))
        if expr.is_Pow:
            self.powers |= set() if expr.exp.has(AGE) else expr.exp.free_symbols
            self.unity(expr.exp)
            power = self._number(expr.exp) if not expr.exp.has(AGE) else 0.0
            return _sum((power if math.isfinite(power) else 1.0, self._size(expr.base)))
        if expr.is_Add and any(sp.log(AGE) in sp.Mul.make_args(term) for term in expr.args):
            for term in expr.args:
                weight, symbol = term.as_coeff_Mul()
                if symbol.is_Symbol:
                    self.centres[symbol] = -self._number(expr - term) / float(weight)
            return {}
        if expr.is_Add or isinstance(expr, sp.Max | sp.Min | sp.Abs):
            return self._level(list(expr.args))
        for each in expr.args:
            self.unity(each)
        return {}

    def _exponential(self, exponent: sp.Expr) -> Size:
        """A symbol that is added to an exponent is the logarithm of a size."""
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(exponent)]
        added = {symbol: float(weight) for weight, symbol in terms if symbol.is_Symbol and symbol != AGE}
        rest = exponent.xreplace(dict.fromkeys(added, sp.S.Zero))
        if added and rest.is_number:
            return {sp.exp(symbol): weight for symbol, weight in added.items()} | {None: float(rest)}
        self.unity(rest)
        return {sp.exp(symbol): weight for symbol, weight in added.items()}

    def _level(self, terms: list[sp.Expr]) -> Size:
        first, *others = [self._size(each) for each in terms] or [{}]
        self.equations += [_sum((1.0, first), (-1.0, each)) for each in others]
        return first


def _sum(*parts: tuple[float, Size]) -> Size:
    total: Size = {}
    for weight, size in parts:
        for key, value in size.items():
            total[key] = total.get(key, 0.0) + weight * value
    return total
