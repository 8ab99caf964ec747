"""Exact rewrites that keep the usual cancellations and underflows out of double precision.

They are for speed alone: whatever they miss is caught by the error bound, and recomputed in mpmath.
"""

import itertools

import sympy as sp

expm1, log1p, erfcx, log_ndtr = sp.symbols("expm1 log1p erfcx log_ndtr", cls=sp.Function)
gammainc, gammaincc, log_gammaincc = sp.symbols("gammainc gammaincc log_gammaincc", cls=sp.Function)
gamma_density, gamma_hazard = sp.symbols("gamma_density gamma_hazard", cls=sp.Function)
beta_series = sp.Function("beta_series")
erfc = sp.Function("erfc")
"""SymPy's own turns into 2 - erfc(-x) whenever x is so spelt that it looks negative."""


def stabilise(expr: sp.Basic) -> sp.Basic:
    """`expr` in terms of expm1, log1p and the scaled and regularised special functions."""
    expr = expr.replace(lambda e: e.is_Mul and e.has(sp.gamma, sp.uppergamma, sp.erfc), _quotients)
    expr = expr.replace(lambda e: isinstance(e, sp.hyper), _incomplete_beta)
    expr = expr.replace(sp.lowergamma, lambda a, x: sp.gamma(a) * gammainc(a, x))
    expr = expr.replace(sp.uppergamma, lambda a, x: sp.gamma(a) * gammaincc(a, x))
    expr = expr.replace(lambda e: isinstance(e, sp.log) and len(e.args) == 1, lambda e: _log(e.args[0]))
    expr = expr.replace(sp.erfc, erfc).replace(lambda e: e.is_Add and e.has(erfc), _reflected)
    return expr.replace(lambda e: e.is_Add, _differences)


def _reflected(total: sp.Expr) -> sp.Expr:
    """2 c - c erfc(x) is c erfc(-x)."""
    for term in total.args:
        factor, call = term.as_coeff_Mul()
        if call.func == erfc and -2 * factor in total.args:
            return total - term + 2 * factor - factor * erfc(-call.args[0])
    return total


def _quotients(product: sp.Expr) -> sp.Expr:
    """Name the quotients whose parts overflow or underflow together: gamma densities, and hazards."""
    divisors = [factor.base for factor in product.args if factor.is_Pow and factor.exp == -1]
    decays = [-factor.args[0] for factor in product.args if isinstance(factor, sp.exp)]
    for divisor, x in itertools.product(divisors, decays):
        rest = product * divisor * sp.exp(x)
        if isinstance(divisor, sp.erfc) and x == divisor.args[0] ** 2:
            return rest / erfcx(*divisor.args)
        if isinstance(divisor, sp.gamma | sp.uppergamma) and divisor.args[1:] in ((), (x,)):
            a = divisor.args[0]
            if divisor.args[1:] or x ** (a - 1) in product.args:
                return rest / x ** (a - 1) * (gamma_hazard if divisor.args[1:] else gamma_density)(a, x)
    return product


def _incomplete_beta(series: sp.hyper) -> sp.Expr:
    for d, a in itertools.permutations(series.ap) if (len(series.ap), len(series.bq)) == (2, 1) else ():
        if series.bq[0] == a + 1:
            return beta_series(d, a, -series.argument)
    return series


def _log(x: sp.Expr) -> sp.Expr:
    if x.func == gammaincc:
        return log_gammaincc(*x.args)
    if isinstance(2 * x, sp.erfc):
        return log_ndtr(-sp.sqrt(2) * (2 * x).args[0])
    if x.is_Add and isinstance(other := 2 - 2 * x, sp.erfc):
        return log_ndtr(sp.sqrt(2) * other.args[0])
    if x.is_Add and sp.S.One in x.args:
        return log1p(x - 1)
    exponents = [factor.args[0] for factor in sp.Mul.make_args(x) if isinstance(factor, sp.exp)]
    if len(exponents) == 1 and x.is_positive:
        return exponents[0] + _log(x / sp.exp(exponents[0]))
    return sp.log(x)


def _exponential(term: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, x) if the term is c exp(x), counting (1 + u)^b as exp(b log1p(u))."""
    for factor in (factors := sp.Mul.make_args(term)):
        (base, power), rest = factor.as_base_exp(), sp.Mul(*(each for each in factors if each is not factor))
        if isinstance(factor, sp.exp):
            return rest, factor.args[0]
        if power != 1 and base.is_Add and sp.S.One in base.args and base.is_positive:
            return rest, power * log1p(base - 1)
    return None


def _differences(total: sp.Expr) -> sp.Expr:
    """A sum of c exp(x), less the sum of the c, is a sum of c expm1(x)."""
    pairs = {term: pair for term in total.args if (pair := _exponential(term))}
    if not pairs:
        return total
    weight = sp.Add(*(c for c, _ in pairs.values()))
    rest = sp.Add(*(term for term in total.args if term not in pairs))
    # Sums of floats round, so only single ones may be matched.
    if (len(pairs) > 1 and weight.has(sp.Float)) or weight == 0:
        return total
    if set(sp.Add.make_args(-weight)) <= set(sp.Add.make_args(rest)):
        return sp.Add(*(c * expm1(x) for c, x in pairs.values())) + (rest + weight)
    return total
