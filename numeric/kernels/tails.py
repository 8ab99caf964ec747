"""A second form of an expression, for far tails, where exponentials underflow or overflow together.

Each part is written m exp(g), with g kept as an expression. The exponents of a quotient then cancel
exactly, a logarithm is ln m + g, and a sum is scaled by its largest term. No precision could do the same
for exp(-exp(1000)).
"""

from functools import cache, reduce

import sympy as sp

from numeric.kernels import rewrite
from numeric.kernels.rewrite import OPAQUE, nearby, rebuilt, stabilise

exprel, logrel, minimum, maximum = sp.symbols("exprel logrel minimum maximum", cls=sp.Function)
_MOST_SWITCHES = 4
"""Cases are brought to the top of an expression that has at most so many, since they multiply."""
_MOST_EXPONENTS = 12
"""A sum with more is left unscaled, since each is compared with each."""


def far_form(expr: sp.Expr) -> sp.Expr:
    """An equal expression, stabilised, in which no exponential is taken before it has to be."""
    extremes = {each for each in expr.atoms(sp.Min, sp.Max) if each.has(sp.exp) and len(each.args) == 2}
    if 0 < len(extremes) + len(expr.atoms(sp.Piecewise)) <= _MOST_SWITCHES:
        expr = sp.piecewise_fold(expr.xreplace({each: _cases(each) for each in extremes}), evaluate=False)
    return _Scaler().whole(stabilise(expr, late=True))


def _cases(extreme: sp.Expr) -> sp.Expr:
    one, other = extreme.args
    smaller = sp.Lt(*(one, other)[:: 1 if isinstance(extreme, sp.Min) else -1], evaluate=False)
    return sp.Piecewise((one, smaller), (other, True), evaluate=False)


class _Scaler:
    def __init__(self) -> None:
        self.parts = cache(self._parts)

    def whole(self, node: sp.Basic) -> sp.Basic:
        if not isinstance(node, sp.Expr):
            return rebuilt(node, tuple(map(self.whole, node.args)))
        m, g = self.parts(node)
        return m if g == 0 else m * _exp(g)

    def _parts(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """m and g, such that the node is m exp(g)."""
        if node.is_Atom or node.is_number or isinstance(node, OPAQUE):
            return node, sp.S.Zero
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            ms, gs = zip(*map(self.parts, node.args), strict=True)
            return sp.Mul(*ms), sp.Add(*gs)
        if node.is_Pow:
            (m, g), n = self.parts(node.base), self.whole(node.exp)
            return m**n, sp.Add(*(n * term for term in sp.Add.make_args(g)))
        if isinstance(node, sp.log):
            m, g = self.parts(node.args[0])
            return g + (sp.log(m, evaluate=False) if m != 1 else 0), sp.S.Zero
        if node.func in (rewrite.expm1, rewrite.log1p) and self.parts(node.args[0])[1] != 0:
            m, g = self.parts(node.args[0])
            return m * (exprel if node.func == rewrite.expm1 else logrel)(self.whole(node.args[0])), g
        if node.func == nearby and not isinstance(node.args[2], sp.log) and self.parts(node.args[0])[1] != 0:
            return self.parts(node.args[1])
        return _function(rebuilt(node, tuple(map(self.whole, node.args))))

    def _sum(self, total: sp.Add) -> tuple[sp.Expr, sp.Expr]:
        terms = list(map(self.parts, total.args))
        exponents = sorted({g for _, g in terms}, key=sp.default_sort_key)
        if 0 in exponents or len(exponents) > _MOST_EXPONENTS:
            return sp.Add(*map(self.whole, total.args)), sp.S.Zero
        gaps = {(g, h): sp.factor_terms(g - h) for g in exponents for h in exponents}
        rivals = [g for g in exponents if not any(_is_behind(gaps[g, h]) for h in exponents)] or exponents
        behind = {g: reduce(minimum, (gaps[g, h] for h in rivals)) for g in exponents}
        return sp.Add(*(m * _exp(behind[g]) for m, g in terms)), reduce(maximum, rivals)


def _is_behind(gap: sp.Expr) -> bool:
    return gap != 0 and bool(gap.is_nonpositive)


def _exp(g: sp.Expr) -> sp.Expr:
    return sp.exp(g, evaluate=False) if g != 0 else sp.S.One


def _function(call: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """m and g for the functions that decay."""
    if isinstance(call, sp.exp):
        return sp.S.One, _same_signs(call.args[0])
    if call.func == rewrite.erfc:
        return rewrite.erfcx(*call.args), _same_signs(-(call.args[0] ** 2))
    if call.func in (rewrite.gammaincc, rewrite.gamma_density):
        a, x = call.args
        m = x ** (a - 1) / sp.gamma(a)
        return m / rewrite.gamma_hazard(a, x) if call.func == rewrite.gammaincc else m, -x
    if type(call).__name__ == "Convolution":
        t, *rates = call.args
        if 0 not in rates:
            slowest = reduce(minimum, rates)
            return call.func(t, *(rate - slowest for rate in rates)), -slowest * t
    return call, sp.S.Zero


def _same_signs(g: sp.Expr) -> sp.Expr:
    """Spell (a - b)^2 and (b - a)^2 alike."""
    squares = (each for each in g.atoms(sp.Pow) if each.exp == 2 and each.base.is_Add)
    return g.xreplace({each: (-each.base) ** 2 for each in squares if each.base.could_extract_minus_sign()})
