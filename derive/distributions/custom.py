"""A user's own distribution, from a survival function or a hazard."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import sympy as sp

from derive.distributions.base import AGE, POINT, Distribution
from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, REAL, Rule, Value, Visitor, expression, fresh, text
from derive.symbolic import precise
from derive.symbolic.integrals import search

_INNER = sp.Symbol("_earlier", positive=True)
_PROBES = [m * 10.0**e for e in range(-12, 13) for m in (1, 2, 3, 5, 7)]


def require_variable(variable: sp.Symbol, *formulas: sp.Expr) -> None:
    if not isinstance(variable, sp.Symbol):
        raise ModelError(f"variable = {variable!r}: must be a SymPy symbol")
    if any(s.name == variable.name for s in sp.Tuple(*formulas).free_symbols - {variable}):
        raise ModelError(f"variable = {variable}: must have the same assumptions as in the formula")


def map_formulas(
    formulas: list[sp.Expr], variable: sp.Symbol, visit: Visitor, rules: dict[sp.Expr, Rule] | None = None
) -> tuple[list[sp.Expr], sp.Symbol]:
    """Visit the parameters of formulas in one variable, which is renamed if a new value would clash."""
    values = {}
    for symbol in sorted(sp.Tuple(*formulas).free_symbols - {variable}, key=sp.default_sort_key):
        rule = POSITIVE if symbol.is_positive else NONNEGATIVE if symbol.is_nonnegative else REAL
        values[symbol] = visit(symbol.name, symbol, (rules or {}).get(symbol, rule))
    new, taken = variable, set().union(*(value.free_symbols for value in values.values()))
    if variable.name in {symbol.name for symbol in taken}:
        new = fresh(variable.name, taken, positive=True)
    return [formula.xreplace(values | {variable: new}) for formula in formulas], new


@dataclass(frozen=True, repr=False)
class Custom(Distribution):
    """A formula in one variable. Its other symbols are the parameters."""

    expr: Value
    variable: sp.Symbol

    _kind = ""
    _proper = _certain = False

    def __post_init__(self) -> None:
        self._set(expr=expression(self._kind, self.expr))
        require_variable(self.variable, self.expr)
        if problem := _diagnose(self):
            raise ModelError(f"{self._kind} = {text(self.expr)}: {problem}")

    @property
    def _formula(self) -> sp.Expr:
        expr = self.expr.xreplace({self.variable: AGE})
        if expr.has(sp.Max, sp.Min, sp.Heaviside):
            expr = expr.rewrite([sp.Max, sp.Min, sp.Heaviside], sp.Piecewise)
        return sp.piecewise_fold(expr) if expr.has(sp.Piecewise) else expr

    def _problem(self, samples: list[tuple[float, float]]) -> str | None:
        """What is wrong with the formula, given its values at rising ages."""
        for age, value in samples:
            if not value >= -1e-14:
                return f"is {value:.6g} at {self.variable} = {age:g}, and must not be negative"
        return None

    def _map(self, visit: Visitor) -> Self:
        (expr,), variable = map_formulas([self.expr], self.variable, visit)
        return replace(self, expr=expr, variable=variable)

    def __repr__(self) -> str:
        return f"Distribution.from_{self._kind}({text(self.expr)}, {self.variable})"

    def _latex(self, printer: object = None) -> str:
        return rf"\operatorname{{{self._kind}}}({sp.latex(self.variable)}) = {sp.latex(self.expr)}"


@lru_cache(maxsize=256)
def _diagnose(life: Custom) -> str | None:
    """Probe the formula over 25 decades. With free parameters, only what is certain is reported."""
    expr, samples = life._formula, []
    if expr.is_negative:
        return "must not be negative"
    for age in _PROBES if expr.free_symbols <= {AGE} and not expr.has(sp.Integral) else ():
        try:
            value, error = precise.evaluate(expr, {AGE: age}, 100)
        except precise.Undefined:
            continue
        except precise.Unsupported:
            break
        if error < 1e-14 * max(1, abs(value)):
            if abs(value.imag) > error:
                return f"is not real at {life.variable} = {age:g}"
            samples.append((age, float(value.real)))
    return life._problem(samples)


@dataclass(frozen=True, repr=False)
class FromSurvival(Custom):
    """Made by `Distribution.from_sf`."""

    _kind = "sf"

    def _problem(self, samples: list[tuple[float, float]]) -> str | None:
        expr = self._formula
        start = expr.xreplace({AGE: sp.S.Zero})
        if start.is_comparable and abs(start - 1) > 1e-12:
            return f"is {text(start)} at {self.variable} = 0, and must start at 1"
        if not expr.has(AGE):
            return f"must depend on {self.variable}"
        pairs = zip([(0, 1.0), *samples], samples, strict=False)
        rise, age = max(((value - earlier, age) for (_, earlier), (age, value) in pairs), default=(0, 0))
        if rise > 1e-12:
            return f"rises by {rise:.3g} on the way to {self.variable} = {age:g}, and must never increase"
        problem = super()._problem(samples)
        return problem and f"{problem} (a life with an end is Max(0, ...))"

    def _sf(self) -> sp.Expr:
        return self._formula

    def _pdf(self) -> sp.Expr:
        hazard = self._hazard()
        return -self._sf().diff(AGE) if hazard.has(sp.Piecewise) else hazard * self._sf()


@dataclass(frozen=True, repr=False)
class FromHazard(Custom):
    """Made by `Distribution.from_hazard`."""

    _kind = "hazard"

    def _problem(self, samples: list[tuple[float, float]]) -> str | None:
        if len(samples) > 1 and samples[0][0] == _PROBES[0]:
            (age, value), (later, after) = samples[:2]
            if age * value >= later * after * (1 - 1e-9) > 0 and self._formula.xreplace({AGE: 0}).has(sp.zoo):
                return f"must have a finite integral near {self.variable} = 0"
        return super()._problem(samples)

    def _hazard(self) -> sp.Expr:
        return self._formula

    def _cumulative_hazard(self) -> sp.Expr:
        return _accumulate(self._formula)


@lru_cache(maxsize=256)
def _accumulate(hazard: sp.Expr) -> sp.Expr:
    total = search(sp.Integral(hazard.xreplace({AGE: _INNER}), (_INNER, 0, POINT)))
    return total.xreplace({POINT: AGE})
