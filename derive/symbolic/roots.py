"""Inverse Laplace transforms of rational functions, written out as sums of exponentials."""

import sympy as sp

from derive.model import exact, fresh


class RootSum(sp.RootSum):
    """SymPy's sum over a polynomial's roots, mended for polynomials with symbolic coefficients.

    SymPy 1.14 differentiates as if the roots stood still, and fails when a float is substituted.
    """

    def __new__(cls, expr: sp.Expr, func: sp.Lambda, x: sp.Symbol | None = None, **options: bool) -> sp.Expr:
        return super().__new__(cls, exact(expr), exact(func), x, **options)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        (root,), term = self.fun.variables, self.fun.expr
        poly = self.poly.as_expr(root)
        moved = term.diff(symbol) - term.diff(root) * poly.diff(symbol) / poly.diff(root)
        return self.new(self.poly, sp.Lambda(root, moved), self.auto)


def residues(numerator: sp.Expr, factors: dict[sp.Expr, int], s: sp.Symbol, t: sp.Expr) -> sp.Expr:
    """Invert numerator / prod(factor^power), for factors without common or repeated roots.

    A root of multiplicity m gives exp(root t) times a polynomial in t of degree m - 1. The roots of a
    quadratic are written with radicals, as sines and cosines if they are known to be complex, and those
    of higher degrees as a `RootSum`.
    """
    taken = t.free_symbols.union(numerator.free_symbols, *(factor.free_symbols for factor in factors))
    root, terms = fresh("r", taken), []
    for factor, power in factors.items():
        poly = sp.Poly(factor, s)
        # factor / (s - root), given that the factor vanishes at the root
        deflated = sum(c * sum(s**j * root ** (k - 1 - j) for j in range(k)) for (k,), c in poly.terms())
        rest = numerator / deflated**power / sp.Mul(*(f**p for f, p in factors.items() if f != factor))
        weight = sp.S.Zero
        for k in reversed(range(power)):
            weight += rest.xreplace({s: root}) * t**k / (sp.factorial(k) * sp.factorial(power - 1 - k))
            rest = rest.diff(s) if k else rest
        terms.append(_over_roots(poly, weight, root, t))
    return sp.Add(*terms)


def _over_roots(poly: sp.Poly, weight: sp.Expr, root: sp.Symbol, t: sp.Expr) -> sp.Expr:
    """The sum of weight(root) exp(root t) over the roots."""
    if poly.degree() > 2:
        return RootSum(poly.as_expr(root), sp.Lambda(root, weight * sp.exp(root * t)), root)
    a, b, *c = poly.all_coeffs()
    if not c:
        roots = [-b / a]
    else:
        centre, square = sp.factor(-b / (2 * a)), sp.factor((b**2 - 4 * a * c[0]) / (4 * a**2))
        if square.is_negative:
            turn = sp.sqrt(-square)
            real, imaginary = _parts(weight.xreplace({root: centre + sp.I * turn}))
            return 2 * sp.exp(centre * t) * (real * sp.cos(turn * t) - imaginary * sp.sin(turn * t))
        roots = [centre + sp.sqrt(square), centre - sp.sqrt(square)]
    return sp.Add(*(weight.xreplace({root: each}) * sp.exp(each * t) for each in roots))


def _parts(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Real and imaginary parts, taking every symbol to be real."""
    top, bottom = sp.fraction(sp.together(value))
    mirror = bottom.xreplace({sp.I: -sp.I})
    top, bottom = sp.expand(top * mirror), sp.expand(bottom * mirror)
    return sp.factor(top.subs(sp.I, 0) / bottom), sp.factor(top.coeff(sp.I) / bottom)
