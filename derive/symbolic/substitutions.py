"""Changes of variable in an integrand."""

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.symbolic.facts import put
from derive.symbolic.positivity import is_abstract, is_cdf
from derive.symbolic.terms import Term


def inner_functions(term: Term) -> list[sp.Expr]:
    """What may be worth taking as the variable."""
    x = term.x
    inner = [base for base in term.others if not isinstance(base, sp.Function) or isinstance(base, sp.log)]
    inner += [
        base.args[-1]
        for base in term.others
        if isinstance(base, sp.Function) and isinstance(base.args[-1], sp.Expr)
    ]
    nested = sp.Tuple(term.exponent, *term.others)
    inner += sp.ordered(nested.atoms(sp.exp, sp.log))
    inner += sp.ordered(each for each in nested.atoms(sp.Pow) if each.base == x and term.others)
    inner += sp.ordered(each.base for each in term.exponent.atoms(sp.Pow))
    inner += [term.exponent] if not term.exponent.is_polynomial(x) or term.others else []
    inner += sp.ordered(nested.atoms(AppliedUndef) if nested.has(sp.Derivative) else ())
    inner += [
        each.cdf() for each in sp.ordered(nested.atoms(sp.Function)) if is_abstract(each) and not is_cdf(each)
    ]
    return [each for each in dict.fromkeys(inner) if each.has(x) and each != x]


def in_terms_of(
    expr: sp.Expr, inner: sp.Expr, x: sp.Symbol, u: sp.Symbol, side: frozenset[int]
) -> sp.Expr | None:
    """`expr` as a function of u = inner alone."""
    if expr.has(sp.Derivative, sp.Subs):
        return None
    if not (found := sp.powsimp(expr).xreplace({inner: u})).has(x):
        return found
    level, varying = inner.as_independent(x, as_Add=True)
    weight, shape = varying.as_independent(x, as_Add=False)
    value, (base, n) = (u - level) / weight, shape.as_base_exp()
    if len(side) == 1:
        if base == x and not n.has(x) and (n == 1 or x.is_positive):
            return put(expr, {x: value ** (1 / n)})
        if shape == sp.log(x):
            return put(expr, {x: sp.exp(value)})
        if base is sp.E and not (n / x).has(x):
            return put(expr, {x: sp.log(value) / (n / x)})
    found = sp.factor_terms(sp.cancel(found)).xreplace({shape: value})
    return None if found.has(x) else found
