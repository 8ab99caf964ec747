"""Sums over whole numbers: the geometric, Poisson and binomial series, and sums that telescope."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp
from sympy.concrete.gosper import gosper_term

from derive.symbolic.asymptotics import tends_to
from derive.symbolic.branches import BRANCHING, is_lost, settle
from derive.symbolic.facts import Facts, Unproved, put
from derive.symbolic.integration import added, scaled
from derive.symbolic.positivity import NONNEGATIVE, POSITIVE, REAL, factors
from derive.symbolic.terms import terms

_MOST_TERMS = 200
"""Of a sum that is written out."""


def summed(body: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr, facts: Facts) -> sp.Expr:
    """The sum from `first` to `last`, which may be infinite. What no rule finishes stays a sum."""
    if not first.is_integer or not (last.is_integer or last == sp.oo):
        raise Unproved("the ends of a sum must be whole numbers")
    count = last - first + 1
    if count.is_Integer and 0 <= count <= _MOST_TERMS:
        return sp.Add(*(put(body, {index: first + j}) for j in range(count)))
    if last != sp.oo and not facts.signs(count) <= NONNEGATIVE and facts.sign(count) < 0:
        raise Unproved("a sum that runs backwards")
    later = first + sp.Dummy(integer=True, positive=True)
    if facts.signs(count) == POSITIVE and put(body, {index: later}) == 0:  # a power series at 0
        return put(body, {index: first})
    i = sp.Dummy("i", integer=True, nonnegative=facts.signs(first) <= NONNEGATIVE or None)
    inside = facts.between(i, first - 1, last + 1)
    body = put(body, {index: i})
    if is_lost(body):
        return sp.nan
    if body.has(*BRANCHING):
        body = settle(body, lambda expr: _one_sign(expr, i, inside))
    series = _Sum(i, first, last, facts, inside)
    parts = [scaled(term.weight, series.classical(term.shape), facts) for term in terms(body, i, inside)]
    if (
        any(part.has(sp.Sum, sp.oo, -sp.oo) for part in parts)
        and (found := series.telescoped(body)) is not None
    ):
        return found
    return added(parts)


def multiplied(body: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr, facts: Facts) -> sp.Expr:
    """A finite product of powers and of linear factors that are positive."""
    if not (first.is_integer and last.is_integer) or facts.sign(last - first + 1) < 0:
        raise Unproved("a product that is infinite or runs backwards")
    found = sp.S.One
    for base, power in factors(body):
        base, n = base.as_base_exp()
        slope = base.diff(index)
        if not base.has(index) and facts.signs(base) == POSITIVE:
            found *= base ** summed(n * power, index, first, last, facts)
        elif not base.is_polynomial(index) or sp.Tuple(slope, n).has(index) or facts.signs(slope) != POSITIVE:
            raise Unproved("a product of other factors")
        elif facts.sign(start := put(base, {index: first}) / slope) > 0:
            count = last - first + 1
            found *= (slope**count * sp.gamma(start + count) / sp.gamma(start)) ** (n * power)
        else:
            raise Unproved("a factor that is not positive")
    return found


def _one_sign(expr: sp.Expr, i: sp.Symbol, inside: Facts) -> int:
    if expr.has(i) and len(inside.signs(expr)) > 1:
        raise Unproved("a summand with branches")
    return inside.sign(expr)


@dataclass
class _Hypergeometric:
    """weight * i^degree * ratio^i * the product of gamma(z)^n, where each z moves by 1 with i."""

    weight: sp.Expr = sp.S.One
    degree: int = 0
    ratio: sp.Expr = sp.S.One
    gammas: Counter[sp.Expr] = field(default_factory=Counter)


@dataclass(frozen=True)
class _Sum:
    i: sp.Symbol
    first: sp.Expr
    last: sp.Expr
    facts: Facts
    inside: Facts

    def classical(self, shape: sp.Expr) -> sp.Expr:
        try:
            term = self._parsed(shape)
            z = sp.Dummy("z", positive=self.facts.signs(term.ratio) == POSITIVE or None)
            found = self._generating_function(term, z)
        except Unproved:
            return sp.Sum(shape, (self.i, self.first, self.last))
        if found.is_infinite:
            return scaled(term.weight, found, self.facts)
        for _ in range(term.degree):
            found = z * sp.powsimp(found.diff(z), combine="exp")
        if is_lost(found := put(found, {z: term.ratio})):  # the formula has a gap there, and the sum has none
            raise Unproved("a removable singularity")
        return term.weight * found

    def _parsed(self, shape: sp.Expr) -> _Hypergeometric:
        i, term = self.i, _Hypergeometric()
        for factor in sp.Mul.make_args(shape):
            base, n = factor.as_base_exp()
            if not factor.has(i):
                term.weight *= factor
            elif not base.has(i) and not (slope := sp.expand_mul(n).diff(i)).has(i):
                if not (self.facts.signs(base) == POSITIVE or (slope.is_integer and n.is_integer)):
                    raise Unproved("a power that may not be real")
                if self.facts.is_zero(base):
                    raise Unproved("a power of zero")
                term.weight *= base ** n.subs(i, 0)
                term.ratio *= base**slope
            elif base == i and n.is_Integer and n > 0:
                term.degree += int(n)
            elif n.has(i):
                raise Unproved("not a hypergeometric term")
            else:
                for z, power in self._as_gammas(base):
                    if z.has(i):
                        term.gammas[sp.expand(z)] += power * n
                    else:
                        term.weight *= sp.gamma(z) ** (power * n)
        return term

    def _as_gammas(self, base: sp.Expr) -> list[tuple[sp.Expr, int]]:
        if isinstance(base, sp.gamma | sp.factorial):
            return [(base.args[0] + int(isinstance(base, sp.factorial)), 1)]
        if isinstance(base, sp.binomial) and self.inside.signs(base.args[0] + 1) == POSITIVE:
            n, k = base.args
            return [(n + 1, 1), (k + 1, -1), (n - k + 1, -1)]
        if base.diff(self.i) == 1 and self.inside.signs(base) == POSITIVE:
            return [(base + 1, 1), (base, -1)]
        raise Unproved("not a hypergeometric term")

    def _generating_function(self, term: _Hypergeometric, z: sp.Symbol) -> sp.Expr:
        """The sum for a ratio z, without the weight and the power of i that are left in `term`."""
        i = self.i
        gammas = {argument: n for argument, n in term.gammas.items() if n != 0}
        rising = {argument - i: n for argument, n in gammas.items() if not (argument - i).has(i)}
        falling = {argument + i: n for argument, n in gammas.items() if not (argument + i).has(i)}
        above, below = ([a for a, n in rising.items() if n == sign] for sign in (1, -1))
        if len(rising) + len(falling) < len(gammas):
            raise Unproved("not a classical series")
        if not gammas:
            return self._geometric(term, z)
        if len(gammas) == len(below) == 1:
            return self._poisson(below[0], term.ratio, z)
        if len(gammas) == 2 and len(below) == 1 and list(falling.values()) == [-1]:
            return self._binomial(below[0], next(iter(falling)), term.ratio, z)
        if len(rising) == len(gammas) == 2 and (found := self._zeta(rising, term, z)) is not None:
            return found
        if len(gammas) == 2 and len(above) == len(below) == 1:
            return self._negative_binomial(above[0], below[0], term.ratio, z)
        raise Unproved("not a classical series")

    def _converges(self, ratio: sp.Expr) -> bool:
        """Whether |ratio| < 1. If not, the ratio is at least 1."""
        if self.facts.sign(ratio + 1) <= 0:
            raise Unproved("a series that alternates")
        return self.facts.sign(1 - ratio) > 0

    def _geometric(self, term: _Hypergeometric, z: sp.Symbol) -> sp.Expr:
        self.facts.use("the geometric series")
        if self.last == sp.oo:
            return z**self.first / (1 - z) if self._converges(term.ratio) else sp.oo
        if self.facts.signs(term.ratio) <= REAL and self.facts.sign(term.ratio - 1) == 0:
            n, term.degree = term.degree + 1, 0
            return (sp.bernoulli(n, self.last + 1) - sp.bernoulli(n, self.first)) / n
        return (z**self.first - z ** (self.last + 1)) / (1 - z)

    def _head(self, count: sp.Expr, term: sp.Lambda) -> sp.Expr:
        """The first terms of a series that starts at 0 and whose terms before that are zero."""
        if not (count.is_Integer and count <= _MOST_TERMS):
            raise Unproved("a part of a series")
        return sp.Add(*(term(j) for j in range(count)))

    def _poisson(self, b: sp.Expr, ratio: sp.Expr, z: sp.Symbol) -> sp.Expr:
        """Of z^i / gamma(i + b)."""
        j = sp.Dummy()

        def before(start: sp.Expr) -> sp.Expr:
            a = start + b - 1
            if a.is_Integer:
                return self._head(a, sp.Lambda(j, z**j / sp.factorial(j)))
            if self.facts.signs(ratio) != POSITIVE:
                raise Unproved("an incomplete gamma function off its range")
            return sp.exp(z) * sp.uppergamma(a, z) / sp.gamma(a) if self.facts.sign(a) else sp.S.Zero

        self.facts.use("the exponential series")
        return z ** (1 - b) * (
            (sp.exp(z) if self.last == sp.oo else before(self.last + 1)) - before(self.first)
        )

    def _binomial(self, b: sp.Expr, c: sp.Expr, ratio: sp.Expr, z: sp.Symbol) -> sp.Expr:
        """Of z^i / (gamma(i + b) gamma(c - i))."""
        n, j = b + c - 2, sp.Dummy()
        if not (b.is_integer and c.is_integer and self.facts.signs(n) <= NONNEGATIVE):
            raise Unproved("not a binomial sum")

        def onwards(k: sp.Expr) -> sp.Expr:
            if k == sp.oo:
                return sp.S.Zero
            if k.is_Integer:
                return (1 + z) ** n - self._head(k, sp.Lambda(j, sp.binomial(n, j) * z**j))
            if (n - k).is_Integer:
                return self._head(n - k + 1, sp.Lambda(j, sp.binomial(n, j) * z ** (n - j)))
            if (
                self.facts.signs(ratio) != POSITIVE
                or self.facts.sign(k) <= 0
                or self.facts.sign(n - k + 1) <= 0
            ):
                raise Unproved("a part of a binomial sum")
            return (1 + z) ** n * sp.betainc(k, n - k + 1, 0, z / (1 + z)) / sp.beta(k, n - k + 1)

        self.facts.use("the binomial theorem")
        return z ** (1 - b) * (onwards(self.first + b - 1) - onwards(self.last + b)) / sp.factorial(n)

    def _negative_binomial(self, a: sp.Expr, b: sp.Expr, ratio: sp.Expr, z: sp.Symbol) -> sp.Expr:
        """Of z^i gamma(i + a) / gamma(i + b)."""
        r, j = a - b + 1, sp.Dummy()
        if self.last != sp.oo or self.facts.sign(r) <= 0 or not self._converges(ratio):
            raise Unproved("not a negative binomial series")
        head = self._head(self.first + b - 1, sp.Lambda(j, sp.gamma(j + r) / sp.factorial(j) * z**j))
        self.facts.use("the binomial series")
        return z ** (1 - b) * (sp.gamma(r) / (1 - z) ** r - head)

    def _zeta(self, rising: dict[sp.Expr, sp.Expr], term: _Hypergeometric, z: sp.Symbol) -> sp.Expr | None:
        """Of z^i / (i + a)^s."""
        for a, s in rising.items():
            if rising.get(a + 1) != -s or s.has(self.i) or self.facts.signs(self.first + a) != POSITIVE:
                continue
            start, j = self.first + a, sp.Dummy()
            if self.facts.is_zero(term.ratio - 1) and not term.degree:
                self.facts.use("the harmonic and zeta series")
                if self.last == sp.oo:
                    return sp.zeta(s, start) if self.facts.sign(s - 1) > 0 else sp.oo
                if s == 1:
                    return sp.polygamma(0, self.last + a + 1) - sp.polygamma(0, start)
            elif s == 1 and self.last == sp.oo and self._converges(term.ratio):
                self.facts.use("the logarithmic series")
                return z**-a * (-sp.log(1 - z) - self._head(start - 1, sp.Lambda(j, z ** (j + 1) / (j + 1))))
        return None

    def telescoped(self, body: sp.Expr) -> sp.Expr | None:
        """By a G with G(i + 1) - G(i) = body, which is checked."""
        i = self.i
        for guess in self._antidifferences(body):
            if self._defined(guess) and self.inside.is_zero(put(guess, {i: i + 1}) - guess - body):
                end = (
                    tends_to(guess, i, sp.oo, 1, self.facts)
                    if self.last == sp.oo
                    else put(guess, {i: self.last + 1})
                )
                self.facts.use("a sum that telescopes")
                return added([end, -put(guess, {i: self.first})])
        return None

    def _antidifferences(self, body: sp.Expr) -> Iterator[sp.Expr]:
        parts = sp.Add.make_args(sp.expand_mul(body))
        for part in parts if len(parts) > 1 else ():
            yield -part
            yield put(part, {self.i: self.i - 1})
        if not body.has(sp.Sum, sp.Integral) and body.count_ops() < 40:
            try:
                factor = gosper_term(body, self.i)
            except (sp.PolynomialError, ValueError, TypeError, ZeroDivisionError):
                return
            if factor is not None:
                yield sp.factor(factor * body)

    def _defined(self, guess: sp.Expr) -> bool:
        """Whether it has no pole from the first index to one past the last."""
        wider = self.facts.between(self.i, self.first - 1, self.last + 2)
        below = [each.base for each in guess.atoms(sp.Pow) if not each.exp.is_nonnegative]
        poles = [
            each.args[0] + int(isinstance(each, sp.factorial))
            for each in guess.atoms(sp.gamma, sp.factorial, sp.log)
        ]
        return all(0 not in wider.signs(each) for each in below) and all(
            wider.signs(each) == POSITIVE for each in poles
        )
