"""Definite integrals that are confirmed for every value of the parameters."""

import contextlib

import sympy as sp

from derive.symbolic.asymptotics import tends_to
from derive.symbolic.calculus import SECONDS, closed_form
from derive.symbolic.facts import Facts, Unproved
from derive.symbolic.integral_table import from_table
from derive.symbolic.lifting import lifted
from derive.symbolic.primitives import confirmed
from derive.symbolic.zero import is_zero

__all__ = ["SECONDS", "decay", "elementary", "from_table", "integrate", "search"]


def integrate(expr: sp.Expr, x: sp.Symbol, low: sp.Expr | int, high: sp.Expr | int) -> sp.Expr:
    """The integral from `low` to `high`, which may be infinite. If it is not confirmed, an `Integral`.

    Where it depends on the parameters, it has cases.

    >>> x, k = sp.symbols("x k", positive=True)
    >>> integrate(x**-k, x, 1, sp.oo)
    Piecewise((1/(k - 1), k > 1), (oo, True))
    """
    return search(sp.Integral(expr, (x, low, high)))


def search(expr: sp.Expr) -> sp.Expr:
    """Evaluate those integrals in `expr` that the table or the rules can."""
    return expr.xreplace({each: _one(each) for each in expr.atoms(sp.Integral)})


def _one(integral: sp.Integral) -> sp.Expr:
    general, numbers = lifted(integral)
    if (
        len(integral.limits) == 1
        and len(integral.limits[0]) == 3
        and all(n.is_Float for n in numbers.values())
    ):
        x, low, high = general.limits[0]
        positive = sp.Dummy(positive=True)
        found = from_table(general.function.xreplace({x: positive}), positive, low, high)
        if found is not None:
            return found.xreplace(numbers)
    return closed_form(integral)


def decay(exponent: sp.Expr) -> sp.Expr:
    """exp(-exponent), with terms c log(b) written as powers of b."""
    if isinstance(exponent, sp.Piecewise):
        return sp.Piecewise(*((decay(branch), condition) for branch, condition in exponent.args))
    powers, rest = sp.S.One, sp.S.Zero
    for term in sp.Add.make_args(exponent):
        logs = [each for each in sp.Mul.make_args(term) if isinstance(each, sp.log)]
        if len(logs) == 1:
            powers *= logs[0].args[0] ** (-term / logs[0])
        else:
            rest -= term
    return powers * sp.exp(rest)


def elementary(expr: sp.Expr) -> sp.Expr:
    """Write out each hypergeometric series that its parameters' values have made a logarithm."""
    whole = [h for h in expr.atoms(sp.hyper) if all(p.is_Integer and p < 12 for p in (*h.ap, *h.bq))]
    return expr.xreplace({each: _written_out(each) for each in whole})


def _written_out(series: sp.hyper) -> sp.Expr:
    """For an incomplete beta integral. SymPy's form is kept only if its slope and its start are confirmed."""
    z, top = sp.Dummy(positive=True), list(series.ap)
    if len(top) == 1 and not series.bq:
        return (1 - series.argument) ** -top[0]
    if (len(top), len(series.bq)) != (2, 1) or (a := series.bq[0] - 1) not in top or a <= 0:
        return series
    form = sp.hyperexpand(sp.hyper(top, series.bq, -z))
    area, slope = z**a * form / a, z ** (a - 1) / (1 + z) ** (sum(top) - a)
    with contextlib.suppress(Unproved):
        if confirmed(area, slope, z, Facts()) and is_zero(tends_to(area, z, sp.S.Zero, 1, Facts())):
            return form.subs(z, -series.argument)
    return series
