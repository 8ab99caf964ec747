"""How covariates enter a model: the linear predictors in its formulas, and contrasts for categories."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.likelihood.ranges import Range, formulas, ranges
from derive.model import Model, fresh

Symbols = frozenset[sp.Symbol]


class Effect(NamedTuple):
    """The term `coefficient` times `regressor`. It vanishes where `symbol` is `neutral`."""

    symbol: sp.Symbol
    neutral: int
    coefficient: sp.Expr
    regressor: sp.Expr
    """An expression in the covariates alone."""


class Predictor(NamedTuple):
    """A sum of `baseline` and effects: a parameter, or with `logarithmic` the logarithm of a product."""

    baseline: sp.Expr
    effects: tuple[Effect, ...]
    logarithmic: bool


class Centring(NamedTuple):
    """The same model, with each regressor measured from a centre.

    The records then tell an intercept and a slope apart, however far from 0 the covariate lies.
    """

    predictors: tuple[Predictor, ...]
    centres: dict[sp.Expr, sp.Symbol]
    """A symbol for the centre of each regressor."""
    intercepts: dict[sp.Symbol, sp.Expr]
    """Each intercept, in terms of its value at the centres, for which its own symbol stands."""
    centred: frozenset[sp.Symbol]
    """The symbols of the effects that an intercept makes up for."""


@lru_cache(maxsize=256)
def centring(model: Model, covariates: Symbols) -> Centring:
    """Find the predictors, and for each a symbol that can take up a constant."""
    found = tuple(each for expr in formulas(model, covariates) for each in _predictors(expr, covariates))
    regressors = dict.fromkeys(effect.regressor for each in found for effect in each.effects)
    centres = {each: sp.Symbol(f"_centre{i}", real=True) for i, each in enumerate(regressors)}
    intercepts: dict[sp.Symbol, sp.Expr] = {}
    taken, centred = {effect.symbol for each in found for effect in each.effects}, set()
    for each in found:
        total = sp.Add(*(effect.coefficient * centres[effect.regressor] for effect in each.effects))
        for symbol in sorted(each.baseline.free_symbols - taken - {AGE}, key=str):
            moved = _made_up(symbol, ranges(model)[symbol], each.baseline, total)
            if moved is not None and not moved.free_symbols & intercepts.keys():
                intercepts[symbol] = moved
                taken |= moved.free_symbols
                centred |= {effect.symbol for effect in each.effects}
                break
    return Centring(found, centres, intercepts, frozenset(centred))


def _made_up(symbol: sp.Symbol, span: Range, baseline: sp.Expr, total: sp.Expr) -> sp.Expr | None:
    """The value of the symbol that lowers the baseline by `total`, if its range always holds one."""
    scales = span.low == 0
    weight = baseline.diff(symbol) * (symbol if scales else 1)
    if span.high < sp.oo or span.low not in (0, -float("inf")) or weight == 0 or weight.has(symbol, AGE):
        return None
    shift = sp.expand_mul(total / weight)
    if shift.has(symbol):
        return None
    return symbol * sp.exp(-shift) if scales else symbol - shift


def _predictors(expr: sp.Basic, covariates: Symbols) -> Iterator[Predictor]:
    if not expr.free_symbols & covariates or expr.free_symbols <= covariates:
        return
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp):
        for each in expr.args:
            yield from _predictors(each, covariates)
        return
    terms = _terms(expr if expr.is_Add else _logarithm(expr), covariates)
    baseline, effects = sp.Add(*(each for each in terms if not each.free_symbols & covariates)), []
    for term in terms:
        coefficient, regressor = term.as_independent(*covariates, as_Add=False)
        if not regressor.free_symbols <= covariates:
            for inner in [term] if expr.is_Add else _arguments(term):
                yield from _predictors(inner, covariates)
        elif regressor != 1 and len(own := coefficient.free_symbols - baseline.free_symbols) == 1:
            (symbol,) = own
            neutral = [x for x in (0, 1) if coefficient.xreplace({symbol: sp.Integer(x)}) == 0]
            if neutral and not coefficient.has(AGE):
                effects.append(Effect(symbol, neutral[0], coefficient, regressor))
    if effects:
        yield Predictor(baseline, tuple(effects), not expr.is_Add)


def _arguments(term: sp.Expr) -> Iterator[sp.Basic]:
    """What lies inside the factors of a term."""
    for factor in sp.Mul.make_args(term):
        yield from [factor] if isinstance(factor, sp.exp) and factor != term else factor.args


def _logarithm(product: sp.Expr) -> sp.Expr:
    factors = (each.as_base_exp() for each in sp.Mul.make_args(product))
    return sp.Add(
        *(
            power * (_logarithm(base) if base.is_Mul or isinstance(base, sp.exp) else sp.log(base))
            for base, power in factors
            if base.free_symbols or power.free_symbols
        )
    )


def _terms(total: sp.Expr, covariates: Symbols) -> list[sp.Expr]:
    """Multiplied out, but only as far as parts the covariates from the other symbols."""
    found = []
    for term in sp.Add.make_args(total):
        outside, inside = term.as_independent(*covariates, as_Add=False)
        sums = [each for each in sp.Mul.make_args(inside) if each.is_Add and each.free_symbols - covariates]
        for part in sums[0].args if sums else ():
            found += _terms(outside * (inside / sums[0]) * part, covariates)
        found += [] if sums else [term]
    return found


def contrasts(
    model: Model, category: sp.Symbol, levels: Sequence[Hashable], covariates: Symbols
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Symbol]]:
    """What to put in the model so that each level but the first has its own effects, and its indicator.

    The term b g becomes b_B g_B + b_C g_C, and the factor m^g becomes m_B^g_B m_C^g_C.
    """
    taken, exprs = set(model.free_symbols), formulas(model, frozenset([category]))

    def named(stem: sp.Symbol, level: Hashable, **assumptions: bool) -> sp.Symbol:
        taken.add(symbol := fresh(f"{stem.name}_{level}", taken, **assumptions))
        return symbol

    absent = sp.Tuple(*exprs).xreplace({category: sp.S.Zero})
    own = sorted(sp.Tuple(*exprs).free_symbols - absent.free_symbols - covariates - {category}, key=str)
    powers = {each.base for each in sp.Tuple(*exprs).atoms(sp.Pow) if each.exp.has(category)}
    neutral = {symbol: sp.Integer(symbol in powers) for symbol in own}
    if not own or 0 in absent or sp.Tuple(*exprs).xreplace(neutral | {category: sp.S.One}) != absent:
        raise ModelError(
            f"covariates[{category.name!r}] holds categories, so it must enter the model as b*{category} or "
            f"m**{category}, with a symbol b or m used nowhere else, beside one for the first category"
        )
    indicators = [named(category, level, real=True) for level in levels[1:]]
    changes: dict[sp.Symbol, sp.Expr] = {category: sp.S.One}
    for symbol in own:
        pairs = list(zip(levels[1:], indicators, strict=True))
        if symbol in powers:
            changes[symbol] = sp.Mul(*(named(symbol, level, positive=True) ** on for level, on in pairs))
        else:
            changes[symbol] = sp.Add(*(named(symbol, level, real=True) * on for level, on in pairs))
    return changes, indicators
