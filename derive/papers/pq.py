"""The equations of the P/Q paper.

"Optimizing repair/replacement policy if cumulative distribution function of time-to-repair is rational
function". Each claim returns what the models derive, then what the paper prints.
"""

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.abstract import F, f
from derive.distributions.base import Distribution
from derive.distributions.families import Lomax
from derive.distributions.rational import PQ, AddedRate, PolyLogPQ
from derive.policies.base import of_life
from derive.policies.quantities import Quantities
from derive.policies.replacement import RepairLimit

CLAIMS: list[Claim] = []

x, L, k, c, R, beta, gamma, delta = sp.symbols("x L k c R beta gamma delta", positive=True)
w, v = sp.symbols("w v", cls=sp.Function, positive=True)
ANY = Distribution.abstract()
RATIONAL, POLYLOG = PQ(w(x), v(x), beta, x), PolyLogPQ(w(x), v(x), beta, x)
POLICY = RepairLimit(ANY, c, R)
SAMPLE = x**3 + k * x**2, c * x, beta, x
"""A w and a v that Eq. 12 and condition 15 allow, for counterexamples."""
y = sp.log(x + 1)


def letters(at: sp.Expr, life: PQ = RATIONAL) -> list[sp.Expr]:
    """w, v, w' and v'."""
    return [each.subs(x, at) for each in (life.w, life.v, life.w.diff(x), life.v.diff(x))]


def middle_form(at: sp.Expr, sign: int, life: PQ = RATIONAL) -> sp.Expr:
    W, V, dW, dV = letters(at, life)
    return (dW * W + dW * V + dW * beta) / (W + V + beta) ** 2 + sign * (W * dW + W * dV) / (
        W + V + beta
    ) ** 2


def last_form(at: sp.Expr) -> sp.Expr:
    W, V, dW, dV = letters(at)
    return (dW * (V + beta) - W * dV) / (W + V + beta) ** 2


def rate(at: sp.Expr) -> sp.Expr:
    W, V, dW, dV = letters(at)
    return (dW - W * dV / (V + beta)) / (W + V + beta)


def same_curve(ours: sp.Expr, printed: sp.Expr) -> list[Sides]:
    """Two functions of L are equal if their slopes are, and their values at 0."""
    return [(ours.diff(L), printed.diff(L)), (ours.subs(L, 0).doit(), printed.subs(L, 0).doit())]


@claim(CLAIMS, "pq.eq6")
def eq6() -> list[Sides]:
    """Lemma 1: the curtailed moment is the integral of k x^(k-1) S(x)."""
    by_definition = sp.Integral(x**k * ANY.pdf(x), (x, 0, L)) + L**k * ANY.sf(L)
    printed = sp.Integral(k * x ** (k - 1) * (1 - F(x)), (x, 0, L))
    return [*same_curve(by_definition, printed), (ANY.curtailed_moment(k, L), printed)]


@claim(CLAIMS, "pq.eq10")
def eq10() -> list[Sides]:
    """Eq. 10 is the expected cost of a failure."""
    by_cases = sp.Integral(c * x * ANY.pdf(x), (x, 0, L)) + (c * L + R) * ANY.sf(L)
    printed = c * sp.Integral(1 - F(x), (x, 0, L)) + R * (1 - F(L))
    return [*same_curve(by_cases, printed), (POLICY.cost(L), printed)]


@claim(CLAIMS, "pq.eq3")
def eq3() -> list[Sides]:
    """Eq. 3: a repair is completed if T <= L, and otherwise the system is replaced."""
    shares = {name: of_life(ANY, share, L) for name, share in POLICY.figures(Quantities()).items()}
    return [(shares["share repaired"], F(L)), (shares["share replaced"], 1 - F(L))]


@claim(CLAIMS, "pq.eq11")
def eq11() -> list[Sides]:
    """Eq. 11 is the slope of that cost, which is zero where r(L) = c / R."""
    printed = c * (1 - F(L)) - R * f(L)
    condition = sp.Eq(c / R, f(L) / (1 - F(L)))
    return [
        (POLICY.cost(L).diff(L), printed),
        (POLICY.derivative(L), printed),
        (POLICY.optimality(L), condition),
    ]


@claim(CLAIMS, "pq.lemma2")
def lemma2() -> list[Sides]:
    """The proof of Lemma 2: the cost has the slope R S(L) (c / R - r(L)), and runs from R to c E[T]."""
    slope = R * (1 - F(L)) * (c / R - f(L) / (1 - F(L)))
    mean = sp.Integral(1 - F(x), (x, 0, sp.oo))
    return [(POLICY.cost(L).diff(L), slope), (POLICY.cost(0), R), (POLICY.cost(sp.oo), c * mean)]


@claim(CLAIMS, "pq.eq13")
def eq13() -> list[Sides]:
    """Eq. 13 is the survival function of Eq. 12."""
    printed = (v(x) + beta) / (w(x) + v(x) + beta)
    return [(1 - RATIONAL.cdf(x), printed), (RATIONAL.sf(x), printed)]


@claim(CLAIMS, "pq.eq14")
def eq14() -> list[Sides]:
    """The last form of Eq. 14 is the density."""
    return [(RATIONAL.cdf(x).diff(x), last_form(x)), (RATIONAL.pdf(x), last_form(x))]


@claim(CLAIMS, "pq.eq14_middle", "refuted")
def eq14_middle() -> Sides:
    """The middle form of Eq. 14 is the density. (As printed in our copy, it has + for -.)"""
    return PQ(*SAMPLE).pdf(x), middle_form(x, +1, PQ(*SAMPLE))


@claim(CLAIMS, "pq.eq14_middle_corrected")
def eq14_middle_corrected() -> list[Sides]:
    """Ours: with the minus sign it is the density, and the slope of Eq. 12."""
    eq12 = w(x) / (w(x) + v(x) + beta)
    return [(RATIONAL.pdf(x), middle_form(x, -1)), (eq12.diff(x), middle_form(x, -1))]


@claim(CLAIMS, "pq.eq16")
def eq16() -> Sides:
    """Eq. 16 is the repair rate."""
    return RATIONAL.hazard(x), rate(x)


@claim(CLAIMS, "pq.eq18")
def eq18() -> list[Sides]:
    """The last form of Eq. 18 is the density of Eq. 17."""
    return [(POLYLOG.cdf(x).diff(x), last_form(y) / (x + 1)), (POLYLOG.pdf(x), last_form(y) / (x + 1))]


@claim(CLAIMS, "pq.eq18_middle", "refuted")
def eq18_middle() -> Sides:
    """The middle form of Eq. 18 is that density. (As printed in our copy, it has + for -.)"""
    return PolyLogPQ(*SAMPLE).pdf(x), middle_form(y, +1, PolyLogPQ(*SAMPLE)) / (x + 1)


@claim(CLAIMS, "pq.eq18_middle_corrected")
def eq18_middle_corrected() -> list[Sides]:
    """Ours: with the minus sign it is the density, and the slope of Eq. 17."""
    eq17, right = w(y) / (w(y) + v(y) + beta), middle_form(y, -1) / (x + 1)
    return [(POLYLOG.pdf(x), right), (eq17.diff(x), right)]


@claim(CLAIMS, "pq.eq19")
def eq19() -> Sides:
    """Eq. 19 is its repair rate."""
    return POLYLOG.hazard(x), rate(y) / (x + 1)


@claim(CLAIMS, "pq.eq20", "refuted")
def eq20() -> Sides:
    """Eq. 20 is the survival function for w = y^k. (Its denominator lacks + beta.)"""
    return PolyLogPQ(x**k, 0, beta, x).sf(x), beta / y**k


@claim(CLAIMS, "pq.eq20_corrected")
def eq20_corrected() -> Sides:
    """Ours: with that term it is."""
    return PolyLogPQ(x**k, 0, beta, x).sf(x), beta / (y**k + beta)


@claim(CLAIMS, "pq.eq21")
def eq21() -> Sides:
    """Eq. 21 is the repair rate for w = y^k."""
    return PolyLogPQ(x**k, 0, beta, x).hazard(x), k * y ** (k - 1) / ((x + 1) * (y**k + beta))


@claim(CLAIMS, "pq.eq33")
def eq33() -> Sides:
    """The Pareto distribution of Eq. 33 with shape 1 is P/Q, with w = x."""
    return Lomax(1, beta).sf(x), PQ(x, 0, beta, x).sf(x)


@claim(CLAIMS, "pq.lemma3_edge")
def lemma3_edge() -> list[Sides]:
    """Lemma 3 at its edge, for w = x^3 + x and v = x: the moment of order 2 is infinite, but not 1.9."""
    life = PQ(x**3 + x, x, 2, x)
    finite = [life.moment(order) != sp.oo for order in (2, sp.Rational(19, 10))]
    return [(int(ours), printed) for ours, printed in zip(finite, (0, 1), strict=True)]


@claim(CLAIMS, "pq.eq37")
def eq37() -> Sides:
    """Eq. 37 is the curtailed moment of order k for w = x^k."""
    return PQ(x**k, 0, beta, x).curtailed_moment(k, L), beta * sp.log((L**k + beta) / beta)


@claim(CLAIMS, "pq.eq42")
def eq42() -> list[Sides]:
    """Eq. 42 is the survival function for the rate of Eq. 40."""
    added = AddedRate(RATIONAL, gamma, delta)
    printed = (
        (v(x) + beta)
        / (w(x) + v(x) + beta)
        * sp.exp(-gamma * x)
        * sp.exp(gamma * delta * sp.log((delta + x) / delta))
    )
    return [
        (added.sf(x), printed),
        (added.cdf(x), 1 - printed),
        (added.hazard(x), rate(x) + gamma * x / (delta + x)),
    ]
