"""Closed-form solutions of the repair equations."""

from dataclasses import replace

import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.formulas import AGE, POINT
from derive.errors import ModelError
from derive.model import exact
from derive.repair.conditioning import condition_on_first_failure, terms
from derive.repair.rules import M, RepairRules
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import SECONDS, from_table
from derive.symbolic.roots import residues


def closed_form(model: RepairRules, t: sp.Expr) -> sp.Expr | None:
    """The solution of the model's published equation, if it is one of those known."""
    life, found = model.life, terms(model._map(lambda name, value, rule: exact(value)))
    if found.factor.is_zero:
        return life.cdf(t)
    if not found.repair_time.is_zero:
        return None
    if found.lost.is_zero:
        # Differentiated, the equation is dM = dF + factor F dM.
        factor = model.rate_factor()
        return life.cumulative_hazard(t) if found.factor == 1 else -sp.log(1 - factor * life.cdf(t)) / factor
    if found.kept.is_zero:
        return _renewal_function(model, t)
    # An item that does not age cannot be made younger.
    return None if life.hazard(AGE).has(AGE) else life.cumulative_hazard(t)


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
    s = POINT
    density = _rational_transform(model.life)
    if density is None:
        return None
    equation = transformed(model, s)
    known = {sp.Function("f^*")(s): density, sp.Function("F^*")(s): density / s}
    slope = equation.rhs.diff(equation.lhs)
    image = (equation.rhs.xreplace({equation.lhs: 0}) / (1 - slope)).xreplace(known)

    def invert() -> sp.Expr:
        top, bottom = sp.fraction(sp.cancel(sp.together(image)))
        constant, factors = sp.factor_list(bottom, s)
        constant *= sp.Mul(*(factor**power for factor, power in factors if not factor.has(s)))
        poles = {factor: power for factor, power in factors if factor.has(s)}
        return residues(top / constant, poles, s, t)

    return attempt(invert, 5 * SECONDS)


def _rational_transform(life: Distribution) -> sp.Expr | None:
    """The transform of the density if it is rational, found without a search."""
    template, slots = life._general()
    general = exact(formula(template, "_laplace", (POINT,)).xreplace({k: exact(v) for k, v in slots.items()}))
    found = {each: from_table(each.function, *each.limits[0]) for each in general.atoms(sp.Integral)}
    if None in found.values():
        return None
    transform = general.xreplace(found)
    return transform if transform.is_rational_function(POINT) else None
