"""The search for the plainest way to write a quotient: as a product, or as one of a few kinds of sum."""

import math
from collections.abc import Iterator

import sympy as sp
from flint import fmpq, fmpq_mpoly

from derive.symbolic.forms import BRACKETS, Form, added, leaf, least, multiplied
from derive.symbolic.quotients import (
    MOST_DEGREE,
    MOST_TERMS,
    Field,
    Powers,
    Quotient,
    Unwieldy,
    at_root,
    by_power,
    factorised,
    grouped,
)

EFFORT = 6_000
"""Terms to look at before settling for the first idea at each choice; half a second or so."""
DEEPEST = 7
EXPONENT = 0.8
"""The share of its cost that an exponent has, being set small."""
GROWTH = 5.0
"""The cost of an exponential that may grow: books write exp(-r t), and it cannot overflow."""
TOGETHER = BRACKETS + 0.3
"""What it is worth to keep 1 - exp(-r t) together."""
FROM_ONE = 1.5
"""What it is worth that a sum in brackets starts from 1, as a series does."""
UNLIKE = 3.0
"""The cost of a partial fraction with symbols above the bar, which books seldom split off."""


class Arranger:
    """Arranges quotients of one field. Its effort is counted in terms, so the result is the same anywhere."""

    def __init__(self, field: Field, effort: int = EFFORT) -> None:
        self.field, self.effort = field, effort
        self._best: dict[str, Form] = {}
        self._sums: dict[str, Form] = {}
        self._brackets: dict[str, tuple[fmpq, Quotient, Form]] = {}
        self._exponentials: dict[str, Form] = {}
        self._probes = Probe(field, 1), Probe(field, -1)

    def __call__(self, value: Quotient) -> sp.Expr:
        degree = max(value.top.degrees() + value.bottom.degrees())
        if len(value) > MOST_TERMS or degree > MOST_DEGREE:
            raise Unwieldy
        return self._arranged(value, 0).build(1) if value else sp.S.Zero

    def _arranged(self, value: Quotient, depth: int) -> Form:
        if value.key not in self._best:
            value = value.within(self.field.context)
            forms = list(self._products(value, depth))
            if len(value.top) > 1 and depth < DEEPEST and (self.effort > 0 or depth == 0):
                self._best[value.key] = least(forms)  # for a search that comes round to it again
                if len(self._by_decay(value.bottom)) == 1:
                    forms.append(self._as_sum(value, depth).dearer(BRACKETS))
                if depth == 0 and (rest := value - 1):  # 1 less the probability of the opposite
                    forms.append(added([multiplied(fmpq(1), []), least(self._products(rest, 1))]))
            self._best[value.key] = least(forms)
        return self._best[value.key]

    def _products(self, value: Quotient, depth: int) -> Iterator[Form]:
        """In irreducible factors, and with some of the factors multiplied out again."""
        self.effort -= len(value)
        (above, tops), (below, bottoms) = factorised(value.top), factorised(value.bottom)
        factors = [*tops, *((poly, -n) for poly, n in bottoms)]
        yield self._product(above / below, factors, depth)
        for side in (1, -1) if self.effort > 0 else ():
            sums = [(poly, n) for poly, n in factors if len(poly) > 1 and n * side > 0]
            decaying = [(poly, n) for poly, n in sums if len(self._by_decay(poly)) > 1]
            if len(joined := decaying if len(decaying) > 1 else sums) > 1:
                power = math.gcd(*(n for _, n in joined))
                whole = math.prod(poly ** (abs(n) // power) for poly, n in joined)
                others = [each for each in factors if each not in joined]
                yield self._product(above / below, [*others, (whole, power * side)], depth)

    def _product(self, number: fmpq, factors: list[tuple[fmpq_mpoly, int]], depth: int) -> Form:
        exponent, turnable = self.field.number(0), None
        forms: list[tuple[Form, int]] = []
        for poly, n in factors:
            if len(poly) > 1:
                if (key := str(poly)) not in self._brackets:
                    self._brackets[key] = self._bracket(poly, depth)
                scale, shift, form = self._brackets[key]
                number, exponent = number * scale**n, exponent + shift * n
                if (
                    n % 2
                    and depth == 0
                    and len(self._by_decay(poly)) == 1
                    and self._sign(Quotient(poly)) == 0
                ):
                    turnable = len(forms)
                forms.append((form, n))
            elif isinstance(meaning := self.field.meanings[poly.degrees().index(1)], Quotient):
                exponent += meaning * n
            else:
                forms.append((leaf(meaning), n))
        if exponent:
            forms.append((self._exponential(exponent), 1))
        return multiplied(number, forms, turnable)

    def _exponential(self, exponent: Quotient) -> Form:
        if exponent.key not in self._exponentials:
            inner = self._arranged(exponent, 2)
            cost = 1 + EXPONENT * inner.cost + GROWTH * (self._sign(exponent) >= 0)
            self._exponentials[exponent.key] = Form(cost, lambda sign: sp.exp(inner.build(1)))
        return self._exponentials[exponent.key]

    def _bracket(self, poly: fmpq_mpoly, depth: int) -> tuple[fmpq, Quotient, Form]:
        """A sum as scale exp(shift) (form), where the form is positive and its exponentials decay."""
        groups, size = self._by_decay(poly), self._probes[0]
        slowest = max(groups, key=lambda powers: size(self._exponent(powers)))
        if any(self._sign(self._exponent(p) - self._exponent(slowest)) == 0 for p in groups if p != slowest):
            slowest = tuple(0 for _ in slowest)  # which is slowest depends on the rates
        value = Quotient(poly, poly.context().term(1, slowest))
        scale = fmpq(-1 if size(value) < 0 else 1)
        form, first = self._as_sum(value * scale, depth + 1), poly[slowest]
        if len(groups) == 2 and first and poly.coeffs() in ([1, -1], [-1, 1]):
            form = form.dearer(-TOGETHER)._replace(depth=0)
        elif first * scale > 1 and len(poly) > 2 and all((c / first).p == 1 for c in poly.coeffs()):
            series = self._as_sum(value / first, depth + 1).dearer(-FROM_ONE)
            scale, form = (first, series) if series.cost < form.cost else (scale, form)
        return scale, self._exponent(slowest), form

    def _as_sum(self, value: Quotient, depth: int) -> Form:
        if value.key not in self._sums:
            forms = []
            for cost, parts in self._splits(value, depth):
                if len(parts := [part for part in parts if part]) > 1:
                    forms.append(added([self._arranged(part, depth + 1) for part in parts]).dearer(cost))
                    if self.effort <= 0:
                        break
            self._sums[value.key] = least(forms)
        return self._sums[value.key]

    def _splits(self, value: Quotient, depth: int) -> Iterator[tuple[float, list[Quotient]]]:
        """Ways to take a quotient apart into a sum, the likeliest first, each with any cost of its own."""
        if len(self._by_decay(value.top)) > 1:
            yield from ((0, parts) for parts in self._by_exponential(value, depth))
            return
        if len(value.bottom) > 1 and depth < DEEPEST and self.effort > 0:
            poles = _poles(value)
            self.effort -= (1 + len(poles)) * len(value)
            if simple := list({pole.key: pole for pole in poles if pole.top.is_constant()}.values()):
                rest = value - sum(simple, self.field.number(0))
                yield UNLIKE * (not rest.top.is_constant()), [*simple, rest]
            yield from ((UNLIKE, [pole, value - pole]) for pole in poles[:2])
        yield from ((0, parts) for parts in _by_variable(value))
        yield 0, [part * c for c, part in value.terms()]

    def _by_exponential(self, value: Quotient, depth: int) -> Iterator[list[Quotient]]:
        """A term for each exponential; the same with each less 1; and like terms together."""
        groups, term = self._by_decay(value.top), value.top.context().term
        parts = [Quotient(group, value.bottom) for group in groups.values()]
        yield parts
        if depth >= DEEPEST:
            return
        (lowest,) = self._by_decay(value.bottom)
        weights = [a * Quotient(term(1, lowest), term(1, p)) for a, p in zip(parts, groups, strict=True)]
        at_first = sum(weights, self.field.number(0))
        if lowest in groups and len(at_first.top) < len(Quotient(groups[lowest], value.bottom).top):
            yield [at_first, *(part - weight for part, weight in zip(parts, weights, strict=True))]
        if 2 < len(parts) <= 12:
            alike: dict[str, Quotient] = {}
            for part, weight in zip(parts, weights, strict=True):
                key = (weight / weight.top.leading_coefficient()).key
                alike[key] = part + alike.get(key, 0)
            yield list(alike.values())
        if len(value.top) <= 10:
            yield from _by_variable(value)

    def _by_decay(self, poly: fmpq_mpoly) -> dict[Powers, fmpq_mpoly]:
        """The terms that share each product of exponentials."""
        meanings = self.field.meanings
        decays = {i for i, n in enumerate(poly.degrees()) if n > 0 and isinstance(meanings[i], Quotient)}
        if not decays:
            return {(0,) * poly.context().nvars(): poly}
        return grouped(poly, lambda powers: tuple(int(n) if i in decays else 0 for i, n in enumerate(powers)))

    def _exponent(self, powers: Powers) -> Quotient:
        return sum((self.field.meanings[i] * n for i, n in enumerate(powers) if n), self.field.number(0))

    def _sign(self, value: Quotient) -> int:
        """The sign that a value usually has, or 0 if it is a difference such as a - b or t - t^3."""
        if len({c > 0 for c in value.top.coeffs()}) > 1:
            common = value.top.term_content()
            rest = value.top / common
            used = {i: self.field.meanings[i] for i, n in enumerate(rest.degrees()) if n}
            radical = any(getattr(each, "exp", None) == sp.S.Half for each in used.values())
            from_a_number = not any(rest.monoms()[-1]) and not any(common.degrees()[i] for i in used)
            if not (radical or from_a_number):
                return 0
        return round(sum(math.copysign(0.5, probe(value)) for probe in self._probes))


class Probe:
    """Values at a point where each symbol is a fraction below 1. They guide the search, and prove nothing."""

    def __init__(self, field: Field, order: int) -> None:
        self.field, self.order = field, order
        self._sizes: dict[int, float] = {}

    def __call__(self, value: Quotient) -> float:
        top, bottom = (
            sum(float(c) * math.prod(self._size(i) ** int(n) for i, n in enumerate(p) if n) for p, c in terms)
            for terms in (value.top.terms(), value.bottom.terms())
        )
        return top / bottom if bottom else top

    def _size(self, i: int) -> float:
        if i not in self._sizes:
            meaning = self.field.meanings[i]
            exponent = isinstance(meaning, Quotient)
            self._sizes[i] = math.exp(max(-9, min(9, self(meaning)))) if exponent else self._typical(meaning)
        return self._sizes[i]

    def _typical(self, expr: sp.Expr) -> float:
        """The symbols differ a little by their place in the alphabet, so that a - b has a sign."""
        if expr.is_Symbol:
            rank = sum(min(ord(c), 127) / 128 ** (i + 1) for i, c in enumerate(expr.name[:6]))
            return -0.3 if expr.is_negative else 3 * bool(expr.is_integer) + 0.35 - self.order * rank / 10
        if expr.is_Number or expr.is_NumberSymbol:
            return max(-1e3, min(float(expr), 1e3))
        if expr.is_Pow and expr.exp.is_Rational:
            return abs(self._typical(expr.base) or 1) ** self._typical(expr.exp)
        if expr.is_Add or expr.is_Mul:
            return (sum if expr.is_Add else math.prod)(map(self._typical, expr.args))
        return 0.5


def _by_variable(value: Quotient) -> Iterator[list[Quotient]]:
    """Collected by the powers of each of the commonest variables."""
    counts = {i: len(value.top.derivative(i)) for i, n in enumerate(value.top.degrees()) if n}
    for i in sorted(counts, key=lambda i: -counts[i])[: 4 if len(value.top) <= 16 else 2]:
        parts = [Quotient(group, value.bottom) for _, group in sorted(by_power(value.top, i).items())]
        yield parts
        if len(parts) > 2:
            yield [parts[0], value - parts[0]]


def _poles(value: Quotient) -> list[Quotient]:
    """The partial fractions at factors of the bottom that bring in no new factor, simplest first."""
    found = []
    for factor, n in value.bottom.factor()[1]:
        others = value.bottom / factor**n
        for i in [i for i, degree in enumerate(factor.degrees()) if degree == 1][:3]:
            try:
                weight = at_root(value.top, factor, i) / at_root(others, factor, i)
            except Unwieldy:
                continue
            if (others % weight.bottom).is_zero() and len(weight.top) <= len(value.top):
                found.append(weight / Quotient(factor**n))
    return sorted(found, key=lambda pole: (len(pole.top), pole.top.total_degree(), len(pole.bottom)))
