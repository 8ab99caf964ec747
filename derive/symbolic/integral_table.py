"""A short table of integrals over a lifetime, in the forms that a textbook prints."""

import sympy as sp

from derive.symbolic.facts import Facts
from derive.symbolic.primitives import confirmed


def from_table(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The integral over (0, b), (a, oo) or (0, oo), or None if the table lacks it.

    Terms are x^a times one of: 1, exp(-b x^c), exp(quadratic in log x), (1 + b x^c)^-d. The table
    also has the Laplace transform of (1 + b x)^-d.
    """
    low, high = sp.S(low), sp.S(high)
    if not (low.is_nonnegative and high.is_extended_nonnegative):
        return None
    if (whole := _term(expr, x, low, high)) is not None:
        return whole
    terms = [_term(term, x, low, high) for term in sp.Add.make_args(sp.expand_mul(expr, deep=False))]
    if any(term is None for term in terms):
        return None
    total = sp.Add(*terms)
    return None if len(terms) > 1 and total.has(sp.oo, -sp.oo, sp.nan) else total


def _monomial(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(b, c) if `expr` is b x^c."""
    factor, rest = sp.powsimp(sp.expand_power_base(expr), combine="exp").as_independent(x, as_Add=False)
    base, power = rest.as_base_exp()
    return (factor, power) if base == x and not power.has(x) else None


def _term(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    if low != 0 and high != sp.oo:
        return None
    constant, order, exponent, others = sp.S.One, sp.S.One, sp.S.Zero, []  # order is a + 1
    for factor in sp.Mul.make_args(term):
        if not factor.has(x):
            constant *= factor
        elif isinstance(factor, sp.exp):
            exponent += factor.args[0]
        elif monomial := _monomial(factor, x):
            constant, order = constant * monomial[0], order + monomial[1]
        else:
            others.append(factor)
    if constant == 0:
        return sp.S.Zero
    if others:
        found = _binomial(sp.powsimp(sp.Mul(*others), combine="exp"), order, exponent, x, low, high)
    elif exponent == 0:
        found = high**order / order if order.is_positive and low == 0 else None
    elif exponent.has(sp.log(x)):
        found = _gaussian(exponent + order * sp.log(x), x, low, high)
    else:
        found = _gamma(exponent, order, x, low, high)
    if found is None:
        return None
    if isinstance(found, sp.Piecewise):
        return sp.Piecewise(*((_product(constant, each), condition) for each, condition in found.args))
    return _product(constant, found)


def _product(constant: sp.Expr, value: sp.Expr) -> sp.Expr:
    if value == sp.oo:
        return (
            sp.oo
            if constant.is_positive
            else sp.Piecewise((sp.oo, constant > 0), (-sp.oo, constant < 0), (0, True))
        )
    product = constant * value
    return sp.powsimp(product, combine="exp") if product.is_Mul else product


def _gamma(exponent: sp.Expr, order: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """By the substitution u = b x^c."""
    shift, rest = exponent.as_independent(x, as_Add=True)
    inner = sp.collect(-rest, x)
    b, c = _monomial(inner, x) or (sp.nan, sp.nan)
    if not (b.is_positive and c.is_positive and order.is_positive):
        return None
    a = sp.expand(order / c)
    if high == sp.oo:
        part = sp.expand_func(sp.gamma(a)) if low == 0 else sp.uppergamma(a, inner.subs(x, low))
    else:
        part = sp.lowergamma(a, inner.subs(x, high))
    return sp.exp(shift) * sp.powdenest(b**-a).expand(power_exp=False) * part / c


def _gaussian(exponent: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """By the substitution y = log x, and completing the square."""
    y = sp.Dummy(real=True)
    quadratic = exponent.subs(sp.log(x), y)
    if quadratic.has(x) or not quadratic.is_polynomial(y) or sp.degree(quadratic, y) != 2:
        return None
    a, b, _ = sp.Poly(-quadratic, y).all_coeffs()
    if not a.is_positive:
        return None
    centre = sp.expand(-b / (2 * a))
    whole = sp.sqrt(sp.pi) / sp.sqrt(a) * sp.exp(sp.expand(quadratic.subs(y, centre)))
    if (low, high) == (0, sp.oo):
        return whole
    distance = sp.log(low) - centre if high == sp.oo else centre - sp.log(high)
    return whole * sp.erfc(sp.sqrt(a) * distance) / 2


def _binomial(
    factor: sp.Expr, order: sp.Expr, exponent: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> sp.Expr | None:
    """Euler's beta integral, which is infinite when the tail is too heavy, or an exponential integral."""
    base, power = factor.as_base_exp()
    level, rest = base.as_independent(x, as_Add=True)
    b, c = _monomial(rest, x) or (sp.nan, sp.nan)
    if power.is_Integer and power > 0:
        return None  # a polynomial, which goes term by term
    if low != 0 or power.has(x) or not all(each.is_positive for each in (level, b, c, order)):
        return None
    a, d, b = order / c, -power, b / level
    if exponent != 0:
        z = -exponent / (b * x)
        known = a == c == 1 and high == sp.oo and z.is_positive and not z.has(x)
        return level**power * sp.exp(z) * sp.expint(d, z) / b if known else None
    if high == sp.oo:
        if a.is_Integer and a < 20:
            beta = sp.gamma(a) / sp.Mul(*(d - i for i in range(1, a + 1)))
        else:
            beta = sp.gamma(a) * sp.gamma(d - a) / sp.gamma(d)
        return sp.Piecewise((level**power * sp.powdenest(b**-a) * beta / c, d > a), (sp.oo, True))
    u, front = (rest / level).subs(x, high), level**power / (b * c)
    if a == 1:
        general = front * (1 - (1 + u) ** (1 - d)) / (d - 1)
        return sp.Piecewise((front * sp.log(1 + u), sp.Eq(d, 1)), (general, True))
    if d.is_Integer and (2 * a).is_Integer and a + d < 12:  # logarithms and arctangents
        y = sp.Dummy(positive=True)
        primitive = sp.integrate(slope := 2 * y ** (2 * a - 1) / (1 + y**2) ** d, y)
        if not confirmed(primitive, slope, y, Facts()):
            return None
        return front * b ** (1 - a) * (primitive.subs(y, sp.sqrt(u)) - primitive.subs(y, 0))
    return level**power * high**order / order * sp.hyper([d, a], [a + 1], -u)
