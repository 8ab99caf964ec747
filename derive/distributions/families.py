"""The standard families, each by its one defining formula."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE, POINT
from derive.model import POSITIVE, REAL, Value, parameter
from derive.symbolic.integrals import from_table


@dataclass(frozen=True, repr=False)
class Exponential(Distribution):
    """A constant failure rate: H(t) = rate t."""

    rate: Value = parameter(POSITIVE)

    _peaks = 0

    def _cumulative_hazard(self) -> sp.Expr:
        return self.rate * AGE


@dataclass(frozen=True, repr=False)
class Weibull(Distribution):
    """H(t) = (t / scale)^shape.

    >>> Weibull(shape=2, scale=2).cdf(sp.Symbol("t"))
    1 - exp(-t**2/4)
    """

    shape: Value = parameter(POSITIVE)
    scale: Value = parameter(POSITIVE)

    _peaks = 0

    def _cumulative_hazard(self) -> sp.Expr:
        return sp.Pow(AGE / self.scale, self.shape)


@dataclass(frozen=True, repr=False)
class Lomax(Distribution):
    """A tail that falls as a power: H(t) = shape ln(1 + t / scale)."""

    shape: Value = parameter(POSITIVE)
    scale: Value = parameter(POSITIVE)

    _peaks = 0

    def _cumulative_hazard(self) -> sp.Expr:
        return self.shape * sp.log(1 + AGE / self.scale)


@dataclass(frozen=True, repr=False)
class Fixed(Distribution):
    """A time that does not vary, as that of a repair or a test often does not."""

    time: Value = parameter(POSITIVE)

    def _sf(self) -> sp.Expr:
        return sp.Piecewise((1, self.time > AGE), (0, True))


@dataclass(frozen=True, repr=False)
class ByDensity(Distribution):
    """A distribution that states `_pdf`, in a form that the table of integrals knows."""

    def _sf(self) -> sp.Expr:
        return from_table(self._pdf(), AGE, POINT, sp.oo).xreplace({POINT: AGE})  # type: ignore[union-attr]

    def _cdf(self) -> sp.Expr:
        return from_table(self._pdf(), AGE, 0, POINT).xreplace({POINT: AGE})  # type: ignore[union-attr]

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()


@dataclass(frozen=True, repr=False)
class Gamma(ByDensity):
    """f(t) = rate (rate t)^(shape - 1) exp(-rate t) / Gamma(shape)."""

    shape: Value = parameter(POSITIVE)
    rate: Value = parameter(POSITIVE)

    _peaks = 0

    def _pdf(self) -> sp.Expr:
        z = self.rate * AGE
        return self.rate * z ** (self.shape - 1) * sp.exp(-z) / sp.gamma(self.shape)


@dataclass(frozen=True, repr=False)
class Lognormal(ByDensity):
    """ln X is normal, with mean `mu` and standard deviation `sigma`."""

    mu: Value = parameter(REAL)
    sigma: Value = parameter(POSITIVE)

    _peaks = 1

    def _pdf(self) -> sp.Expr:
        z = (sp.log(AGE) - self.mu) / self.sigma
        return sp.exp(-(z**2) / 2) / (AGE * self.sigma * sp.sqrt(2 * sp.pi))
