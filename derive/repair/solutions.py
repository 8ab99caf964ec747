"""Closed-form solutions of the repair equations."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.decimals import decimals
from derive.distributions.formulas import AGE, POINT
from derive.errors import ModelError
from derive.model import exact, fresh
from derive.repair.conditioning import condition_on_first_failure
from derive.repair.cycles import cycle
from derive.repair.rules import M, RepairRules
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import search
from derive.symbolic.readable import readable
from derive.symbolic.roots import residues

_SECONDS = 10
"""A last guard on factoring the denominator, which takes a fraction of a second for a life of ten phases."""


def closed_form(model: RepairRules, t: sp.Expr) -> sp.Expr | None:
    """The solution of the model's published equation, if it is one of those known."""
    life, factor = model.life, sp.S(model.rate_factor())
    rule = cycle(model._map(lambda name, value, rule: exact(value)))
    if factor.is_zero:
        return life.cdf(t)
    if not rule.repair_time.is_zero:
        return None
    if rule.worked.is_zero and (factor - 1).is_zero:
        return _renewal_function(model, t)
    if model._poisson:
        return life.cumulative_hazard(t)
    if life.point_masses():
        return None
    if (rule.worked - 1).is_zero:  # differentiated, the equation is dM = dF + factor F dM
        return (
            life.cumulative_hazard(t) if (factor - 1).is_zero else -sp.log(1 - factor * life.cdf(t)) / factor
        )
    return life.cumulative_hazard(t) if (factor - 1).is_zero and is_ageless(life) else None


def is_ageless(life: Distribution) -> bool:
    """Whether the hazard is known to be constant, so that no repair can make the item younger."""
    return not (life.hazard(AGE).has(AGE) or life.point_masses())


def transformed(model: RepairRules, s: sp.Symbol) -> sp.Eq:
    """The Laplace transform of the model's equation (Eq. 18), in M*, F* and f*."""
    life, t = Distribution.abstract(), sp.Dummy(positive=True)
    rhs = exact(condition_on_first_failure(replace(model, life=life), t)[-1].expr.rhs)
    M_, F_, f_ = (sp.Function(f"{name}^*")(s) for name in "MFf")
    images = {life.cdf(t): F_}
    for integral in rhs.atoms(sp.Integral):
        (u,) = integral.variables
        if integral == sp.Integral(M(t - u) * life.pdf(u), (u, 0, t)):
            images[integral] = M_ * f_  # the convolution theorem
    if (image := rhs.xreplace(images)).has(t):
        raise ModelError(f"{model!r}: its equation is not a convolution")
    return sp.Eq(M_, image)


def _renewal_function(model: RepairRules, t: sp.Expr) -> sp.Expr | None:
    """By residues, where the transform of the density is rational; and for a fixed life."""
    s, masses = POINT, model.life.point_masses()
    if list(masses.values()) == [1]:
        return sp.floor(decimals(t) / decimals(next(iter(masses))))
    if masses or (density := _rational_transform(model.life)) is None:
        return None
    equation = transformed(replace(model, life=Distribution.abstract()), s)
    known = {sp.Function("f^*")(s): density, sp.Function("F^*")(s): density / s}
    slope = equation.rhs.diff(equation.lhs)
    image = (equation.rhs.xreplace({equation.lhs: 0}) / (1 - slope)).xreplace(known)
    time = fresh("t", density.free_symbols, positive=True)
    found = attempt(lambda: _inverse(image, s, time), _SECONDS)
    return None if found is None else found.xreplace({time: t})


@lru_cache(maxsize=64)
def _inverse(image: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr:
    top, bottom = sp.fraction(sp.cancel(sp.together(image)))
    constant, factors = sp.factor_list(bottom, s)
    constant *= sp.Mul(*(factor**power for factor, power in factors if not factor.has(s)))
    poles = {factor: power for factor, power in factors if factor.has(s)}
    return readable(residues(top / constant, poles, s, t))


def _rational_transform(life: Distribution) -> sp.Expr | None:
    """The transform of the density, if it is rational.

    Only whole numbers can make it so. The others stay symbols until that is known: as exact fractions in
    an exponent, they could take SymPy hours.
    """
    template, slots = life._general()
    values = {slot: exact(value) for slot, value in slots.items()}
    general = formula(template, "_laplace", (POINT,))
    if not general.is_rational_function(POINT):
        general = search(
            general.xreplace({slot: value for slot, value in values.items() if value.is_Integer})
        )
    if general.has(sp.Integral) or not general.is_rational_function(POINT):
        return None
    return exact(general.xreplace(values))
