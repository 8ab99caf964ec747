"""Reduce a difference to an exact zero."""

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.fields import field, sfield

from derive.distributions.abstract import F, f
from derive.model import exact
from derive.symbolic.deadline import interruptible
from derive.symbolic.integrals import from_table
from derive.symbolic.transforms import Inverse, image


def prove(lhs: sp.Expr, rhs: sp.Expr, thorough: bool) -> bool:
    """Whether lhs - rhs reduces to zero, by plain algebra or, if `thorough`, by SymPy's heuristics."""
    if not interruptible(sp.Tuple(lhs, rhs)):
        return False
    difference = exact(lhs) - exact(rhs)
    if difference == 0:
        return True
    if difference.has(sp.nan, sp.zoo) or not interruptible(difference):
        return False
    difference = _integrals(
        difference.replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit(deep=False))
    )
    for method in _HEURISTICS if thorough else _ALGEBRA:
        try:
            if method(difference) == 0:
                return True
        except Exception:  # one method's failure leaves the others to try
            continue
    return False


def _numerator(expr: sp.Expr) -> sp.Expr:
    top, bottom = sp.fraction(sp.together(sp.expand(expr, func=True)))
    return sp.nan if sp.expand(bottom) == 0 else sp.expand(top)


def _complements(expr: sp.Expr) -> sp.Expr:
    """One name for each pair of complementary functions."""
    expr = expr.replace(sp.lowergamma, lambda a, x: sp.gamma(a) - sp.uppergamma(a, x))
    return expr.replace(sp.erfc, lambda x: 1 - sp.erf(sp.expand(x)))


def _transformed(expr: sp.Expr) -> sp.Expr | None:
    """A function of time is zero if its Laplace transform is."""
    times = {node.args[0] for node in expr.atoms(Inverse)}
    if len(times) != 1 or not (t := times.pop()).is_Symbol or (found := image(expr, t, sp.Dummy())) is None:
        return None
    return found if sum(sfield(sp.Add.make_args(found))[1]) else sp.S.Zero


def _in_exponentials(expr: sp.Expr) -> sp.Expr | None:
    """Cancel a rational function of symbols and exponentials."""
    if not expr.has(Inverse):
        return None
    expr = expr.xreplace({node: node.doit() for node in expr.atoms(Inverse)})
    names: dict[sp.Expr, sp.Dummy] = {}

    def product(exponent: sp.Expr) -> sp.Expr:
        terms = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(exponent)))
        return sp.Mul(*(names.setdefault(rest / k.q, sp.Dummy()) ** k.p for k, rest in terms))

    expr = expr.replace(sp.exp, product)
    return expr if field(sorted(expr.free_symbols, key=str), sp.QQ)[0].from_expr(expr) else sp.S.Zero


def _logarithms(expr: sp.Expr) -> sp.Expr | None:
    return sp.expand(expr.replace(sp.log, lambda x: sp.log(sp.factor(x)))) if expr.has(sp.log) else None


_ALGEBRA: list[Callable[[sp.Expr], sp.Expr]] = [
    _transformed,
    _in_exponentials,
    sp.expand,
    _logarithms,
    lambda e: _numerator(_complements(e)),
]
_HEURISTICS: list[Callable[[sp.Expr], sp.Expr]] = [
    lambda e: _numerator(e.rewrite(sp.exp)),
    sp.simplify,
    lambda e: sp.simplify(sp.expand(e.doit(), func=True)),
    lambda e: sp.simplify(sp.piecewise_fold(e.rewrite(sp.Piecewise))),
]


def _integrals(expr: sp.Expr, depth: int = 0) -> sp.Expr:
    """Split each integral into terms in a standard variable, and evaluate the easy ones."""
    if not expr.has(sp.Integral):
        return expr
    if not isinstance(expr, sp.Integral):
        return expr.func(*(_integrals(each, depth) for each in expr.args))
    *inner, outer = expr.limits
    if len(outer) != 3:
        return expr
    variable, low, high = outer[0], sp.expand(outer[1]), sp.expand(outer[2])
    sign = (
        "positive"
        if low.is_nonnegative and (high.is_extended_nonnegative or variable.is_positive)
        else "real"
    )
    x = sp.Symbol(f"_x{depth}", **{sign: True})
    body = sp.Integral(expr.function, *inner) if inner else expr.function
    if not all(end.is_extended_real is not False for end in (low, high)):
        return expr
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(_integrals(body.subs(variable, x), depth + 1))):
        constant, rest = term.as_independent(x, as_Add=False)
        total += constant * _one_integral(rest, x, low, high)
    return expr if total.has(sp.nan, sp.zoo) else total


def _one_integral(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    u = sp.Dummy(positive=True)
    # g(G(x)) G'(x) for an abstract G, by the substitution u = G(x), or u = the argument of a logarithm.
    for inner in [*(each.args[0] for each in expr.atoms(sp.log)), *expr.atoms(F, AppliedUndef)]:
        if inner.has(x) and expr.has(f, sp.Derivative):
            outer = sp.cancel(expr.xreplace({inner: u}) / inner.diff(x))
            if not outer.has(x) and outer.xreplace({sp.log(u): u}).is_polynomial(u):
                found = sp.integrate(outer, u)
                return found.subs(u, inner.subs(x, high)) - found.subs(u, inner.subs(x, low))
    if expr == f(x):
        return F(high) - F(low)
    if not sp.Tuple(low, high).has(sp.oo, -sp.oo):  # x^n exp(a x), for any a but 0
        growth = sp.Add(*(each.args[0] for each in sp.Mul.make_args(expr) if isinstance(each, sp.exp)))
        rest, slope = sp.powsimp(expr * sp.exp(-growth)), growth.diff(x)
        if rest.is_polynomial(x) and not slope.has(x) and (growth == 0 or slope.is_zero is False):
            return sp.integrate(expr, (x, low, high))
    found = from_table(expr, x, low, high) if x.is_positive else None
    return sp.Integral(expr, (x, low, high)) if found is None or found.has(sp.oo) else found
