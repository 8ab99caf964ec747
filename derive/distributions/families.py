"""The standard families, each by its one defining formula."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE, POINT
from derive.distributions.pieces import branchwise
from derive.errors import ModelError
from derive.model import NONNEGATIVE, POSITIVE, REAL, Value, parameter, text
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
class LogLogistic(Distribution):
    """S(t) = 1 / (1 + (t / scale)^shape), so that `scale` is the median."""

    shape: Value = parameter(POSITIVE)
    scale: Value = parameter(POSITIVE)

    def _cumulative_hazard(self) -> sp.Expr:
        return sp.log(1 + sp.Pow(AGE / self.scale, self.shape))

    def _cdf(self) -> sp.Expr:
        return sp.Pow(AGE / self.scale, self.shape) * self._sf()


@dataclass(frozen=True, repr=False)
class Gompertz(Distribution):
    """A failure rate that grows exponentially: h(t) = rate exp(growth t)."""

    rate: Value = parameter(POSITIVE)
    growth: Value = parameter(POSITIVE)

    _peaks = 0

    def _cumulative_hazard(self) -> sp.Expr:
        return self.rate * (sp.exp(self.growth * AGE) - 1) / self.growth

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        ratio = self.rate / self.growth
        return sp.exp(ratio) * sp.expint(1, ratio * sp.exp(self.growth * age)) / self.growth

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        return self._area_beyond(sp.S.Zero) if (order, limit) == (1, sp.oo) else self._area(order, limit)


@dataclass(frozen=True, repr=False)
class Uniform(Distribution):
    """Each age between `low` and `high` is as likely as any other."""

    low: Value = parameter(NONNEGATIVE)
    high: Value = parameter(POSITIVE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.high - self.low).is_positive is False:
            raise ModelError(f"high = {text(self.high)}: must be above low = {text(self.low)}")

    @property
    def _doubts(self) -> list[sp.Expr]:
        return [] if (self.high - self.low).is_positive else [self.high - self.low]

    def _sf(self) -> sp.Expr:
        left = (self.high - AGE) / (self.high - self.low)
        return sp.Piecewise((1, self.low > AGE), (left, self.high > AGE), (0, True))

    def _cdf(self) -> sp.Expr:
        return branchwise(lambda sf: sp.together(1 - sf), self._sf())

    def _point_masses(self) -> sp.Tuple:
        return sp.Tuple()

    def _support(self) -> sp.Tuple:
        return sp.Tuple(self.low, self.high)

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        late = (self.high - age) ** 2 / (2 * (self.high - self.low))
        return sp.Piecewise(
            ((self.low + self.high) / 2 - age, age < self.low), (late, age < self.high), (0, True)
        )

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        def until(end: sp.Expr) -> sp.Expr:
            failed = (end ** (order + 1) - self.low ** (order + 1)) / (order + 1)
            return (failed + end**order * (self.high - end)) / (self.high - self.low)

        whole = sp.cancel(until(self.high)) if order.is_Integer else until(self.high)
        if limit == sp.oo:
            return whole
        return sp.Piecewise(
            (limit**order, limit <= self.low), (until(limit), limit < self.high), (whole, True)
        )

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        spread = s * (self.high - self.low)
        return sp.exp(-s * self.low) * (1 - sp.exp(-spread)) / spread


@dataclass(frozen=True, repr=False)
class Fixed(Distribution):
    """A time that does not vary, as that of a repair or a test often does not."""

    time: Value = parameter(POSITIVE)

    def _sf(self) -> sp.Expr:
        return sp.Piecewise((1, self.time > AGE), (0, True))

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        return sp.Min(self.time, limit) ** order

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.time - age, self.time > age), (0, True))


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


def _upper(z: sp.Expr) -> sp.Expr:
    """The upper tail of the standard normal distribution."""
    return sp.erfc(z / sp.sqrt(2)) / 2


def _bell(z: sp.Expr) -> sp.Expr:
    """Its density."""
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


@dataclass(frozen=True, repr=False)
class TruncatedNormal(Distribution):
    """A normal distribution of mean `mu` and standard deviation `sigma`, given that it is above 0."""

    mu: Value = parameter(REAL)
    sigma: Value = parameter(POSITIVE)

    _peaks = 0

    def _z(self, t: sp.Expr) -> sp.Expr:
        return (t - self.mu) / self.sigma

    def _sf(self) -> sp.Expr:
        return (2 * _upper(self._z(AGE))) / (2 * _upper(self._z(sp.S.Zero)))

    def _cumulative_hazard(self) -> sp.Expr:
        return sp.log(_upper(self._z(sp.S.Zero))) - sp.log(_upper(self._z(AGE)))

    def _pdf(self) -> sp.Expr:
        return _bell(self._z(AGE)) / (self.sigma * _upper(self._z(sp.S.Zero)))

    def _hazard(self) -> sp.Expr:
        return _bell(self._z(AGE)) / (self.sigma * _upper(self._z(AGE)))

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        z = self._z(age)
        return self.sigma * (_bell(z) - z * _upper(z)) / _upper(self._z(sp.S.Zero))

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        mean = self.mu + self.sigma**2 * self._hazard().xreplace({AGE: 0})
        if limit == sp.oo and order in (1, 2):
            return mean if order == 1 else self.sigma**2 + self.mu * mean
        return mean - self._area_beyond(limit) if order == 1 else self._area(order, limit)


@dataclass(frozen=True, repr=False)
class InverseGaussian(Distribution):
    """The time in which wear with drift and noise first reaches a limit.

    Its mean is `mu`, and its variance mu^3 / `shape`.
    """

    mu: Value = parameter(POSITIVE)
    shape: Value = parameter(POSITIVE)

    def _z(self, t: sp.Expr, sign: int = -1) -> sp.Expr:
        return sp.sqrt(self.shape / t) * (t / self.mu + sign)

    def _returned(self, t: sp.Expr) -> sp.Expr:
        """The chance that the wear has reached the limit by t, and is below it again."""
        return sp.exp(2 * self.shape / self.mu) * _upper(self._z(t, 1))

    def _sf(self) -> sp.Expr:
        return _upper(self._z(AGE)) - self._returned(AGE)

    def _cdf(self) -> sp.Expr:
        return _upper(-self._z(AGE)) + self._returned(AGE)

    def _pdf(self) -> sp.Expr:
        return sp.sqrt(self.shape / AGE**3) * _bell(self._z(AGE))

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._from_the_smaller()

    def _mass_at_infinity(self) -> sp.Expr:
        return sp.S.Zero

    def _final_hazard(self) -> sp.Expr:
        return self.shape / (2 * self.mu**2)

    def _area_beyond(self, age: sp.Expr) -> sp.Expr:
        return (self.mu - age) * _upper(self._z(age)) + (self.mu + age) * self._returned(age)

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        if limit == sp.oo and order in (1, 2):
            return self.mu if order == 1 else self.mu**2 + self.mu**3 / self.shape
        if order != 1:
            return self._area(order, limit)
        failed = self.mu * (_upper(-self._z(limit)) - self._returned(limit))
        return failed + limit * self._sf().xreplace({AGE: limit})

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-2 * self.mu * s / (1 + sp.sqrt(1 + 2 * self.mu**2 * s / self.shape)))
