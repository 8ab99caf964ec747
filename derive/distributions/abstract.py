"""The cdf and the density that stand for any others."""

import sympy as sp

from derive.stored import stored


@stored
class f(sp.Function):
    """The density of the abstract distribution."""

    is_nonnegative = _abstract = True

    def cdf(self) -> sp.Expr:
        """The abstract life's cdf, at the same argument."""
        return F(*self.args)


@stored
class F(sp.Function):
    """The cdf of the abstract distribution. It knows that F' = f, F(0) = 0 and F(oo) = 1."""

    is_nonnegative = _abstract = True

    @classmethod
    def eval(cls, t: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if t.is_zero else sp.S.One if t == sp.oo else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return f(self.args[0])
