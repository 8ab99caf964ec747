"""Definite integrals, by rules whose conditions are checked. What no rule finishes stays an integral."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.symbolic import positivity
from derive.symbolic.asymptotics import tends_to
from derive.symbolic.branches import is_lost, settle, smooth, switches
from derive.symbolic.classical import classical, last_of_several
from derive.symbolic.facts import Facts, Unproved, linear_root, put
from derive.symbolic.positivity import (
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    REAL,
    Signs,
    is_abstract,
    is_cdf,
)
from derive.symbolic.primitives import primitive
from derive.symbolic.substitutions import in_terms_of, inner_functions
from derive.symbolic.terms import Term, terms

_LONGEST_PATH = 3
"""Substitutions and integrations by parts, one within another."""
_SHIFT, _SUBSTITUTION, _PARTS, _STANDARD = "shift", "substitution", "parts", "standard form"
_SIMPLER_SLOPE = sp.erfc, sp.uppergamma, sp.expint, sp.log, sp.atan, sp.Ei


class _Breakpoint(Exception):
    def __init__(self, at: sp.Expr) -> None:
        self.at = at


def order(low: sp.Expr, high: sp.Expr, facts: Facts) -> int:
    """The sign of high - low, for ends that may be infinite."""
    if low == high:
        return 0
    if low.is_infinite or high.is_infinite:
        return 1 if low == -sp.oo or high == sp.oo else -1
    return facts.sign(high - low)


def scaled(weight: sp.Expr, value: sp.Expr, facts: Facts) -> sp.Expr:
    """The weight of an integrand or a summand, times the integral or the sum, which may be infinite."""
    if value not in (sp.oo, -sp.oo):
        return weight * value
    return side * value if (side := facts.sign(weight)) else sp.S.Zero


def added(parts: list[sp.Expr]) -> sp.Expr:
    """The sum, unless an infinite part may be cancelled by another."""
    total = sp.Add(*parts)
    infinite = [part for part in parts if part in (sp.oo, -sp.oo)]
    unknown = [part for part in parts if part.has(sp.Integral, sp.Sum)]
    if total.has(sp.nan, sp.zoo) or (infinite and not _same_sign(map(positivity.signs, infinite + unknown))):
        raise Unproved("infinities that may cancel")
    return infinite[0] if infinite else total


def _same_sign(parts: Iterable[Signs]) -> bool:
    return (found := frozenset().union(*parts)) <= NONNEGATIVE or found <= NONPOSITIVE


def definite(
    body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Facts, path: tuple[str, ...] = ()
) -> sp.Expr:
    """The integral of a body that holds no integral which these rules could take."""
    way = order(low, high, facts)
    if way <= 0:
        return -definite(body, x, high, low, facts, path) if way else sp.S.Zero
    new = sp.Dummy("x", **{"positive" if facts.signs(low) <= NONNEGATIVE else "real": True})
    return _Range(new, low, high, facts, facts.between(new, low, high), path).integral(put(body, {x: new}))


@dataclass(frozen=True)
class _Range:
    """An open interval that is not empty."""

    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    facts: Facts
    inside: Facts
    path: tuple[str, ...]
    """The steps that led to it. Those of a search are given up as soon as a term is left over."""
    cancels: bool = False
    """Whether the integrand has terms of both signs, whose integrals may diverge and cancel."""

    def integral(self, body: sp.Expr) -> sp.Expr:
        if body.has(sp.DiracDelta):
            return self._with_masses(body)
        try:
            body = settle(body, self._sign)
            self._find_poles(body)
        except _Breakpoint as cut:
            self.facts.use("splitting at breakpoints")
            pieces = (self.low, cut.at), (cut.at, self.high)
            return added([definite(body, self.x, *ends, self.facts, self.path) for ends in pieces])
        if is_lost(body) or body.is_infinite:
            return sp.nan if is_lost(body) else body
        if body.has(sp.nan, sp.zoo):
            raise Unproved("an integrand with no value")
        antiderivative, rest = sp.S.Zero, []
        parts = terms(body, self.x, self.inside)
        if (found := last_of_several(parts, self.low, self.high, self.facts)) is not None:
            return found
        for term in parts:
            if (found := self._primitive(term)) is not None:
                antiderivative += term.weight * found
            else:
                rest.append(term)
        sides = (self.inside.signs(term.weight * term.shape) for term in rest)
        among = replace(self, cancels=len(rest) > 1 and not _same_sign(sides))
        values = [scaled(term.weight, among._term(term), self.facts) for term in rest]
        return added([self._rise(antiderivative), *values])

    def _sign(self, expr: sp.Expr) -> int:
        """The sign almost everywhere in the range."""
        if not expr.has(self.x):
            return self.facts.sign(expr)
        if len(found := self.inside.signs(expr)) == 1:
            return min(found)
        parts = positivity.factors(expr)
        if parts != ((expr, 1),) and len(parts) + abs(parts[0][1]) > 2:
            return int(sp.Mul(*(self._sign(base) ** abs(n) for base, n in parts)))
        if (same := positivity.simpler(expr, self.inside.signs)) is not None:
            return self._sign(same)
        if (
            expr.is_polynomial(self.x)
            and sp.degree(expr, self.x) == 1
            and not self.facts.sign(expr.diff(self.x))
        ):
            return self.facts.sign(expr.subs(self.x, 0))
        root, slope = self._crossing(expr)
        if order(self.low, root, self.facts) <= 0:
            return slope
        if order(root, self.high, self.facts) <= 0:
            return -slope
        raise _Breakpoint(root)

    def _find_poles(self, body: sp.Expr) -> None:
        for power in sp.ordered(body.atoms(sp.Pow)):
            if power.exp.is_negative and power.base.has(self.x) and power.base.is_polynomial(self.x):
                with contextlib.suppress(Unproved):
                    self._sign(power.base)

    def _crossing(self, expr: sp.Expr) -> tuple[sp.Expr, int]:
        """The one zero of a function that is linear in x or in log x, and the sign of its slope."""
        if found := linear_root(expr, self.x, lambda slope: frozenset({self.facts.sign(slope)})):
            return found
        in_logs = expr.xreplace({sp.log(self.x): (u := sp.Dummy(real=True))})
        if not in_logs.has(self.x) and (found := linear_root(in_logs, u, self.facts.signs)):
            return sp.exp(found[0]), found[1]
        raise Unproved(f"where {expr} changes its sign is not known")

    def _with_masses(self, body: sp.Expr) -> sp.Expr:
        delta = next(sp.ordered(body.atoms(sp.DiracDelta)))
        marked = body.xreplace({delta: (mark := sp.Dummy())})
        weight, found = marked.diff(mark), linear_root(delta.args[0], self.x, self.facts.signs)
        if len(delta.args) > 1 or found is None or weight.has(mark, sp.DiracDelta):
            raise Unproved("a point mass out of reach")
        (root, slope), rest = found, self.integral(marked.xreplace({mark: sp.S.Zero}))
        place = order(self.low, root, self.facts) * order(root, self.high, self.facts)
        if place < 0:
            return rest
        if place == 0 or any(not self.facts.sign(put(each, {self.x: root})) for each in switches(weight)):
            raise Unproved("a point mass at an end or at a jump, where conventions differ")
        self.facts.use("point masses")
        return added(
            [rest, settle(put(weight, {self.x: root}), self.facts.sign) * slope / delta.args[0].diff(self.x)]
        )

    def _primitive(self, term: Term) -> sp.Expr | None:
        found = primitive(term, self.facts, self.inside, self.high == sp.oo)
        if found is not None:
            self.facts.use("an antiderivative confirmed by differentiation")
        return found

    def _ends(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return self._end(expr, self.low, 1), self._end(expr, self.high, -1)

    def _end(self, expr: sp.Expr, end: sp.Expr, side: int) -> sp.Expr:
        anywhere = sp.Dummy(real=True)
        continuous = not end.is_infinite and smooth(put(expr, {self.x: anywhere}), anywhere, self.facts)
        value = put(expr, {self.x: end}) if continuous else sp.nan
        return tends_to(expr, self.x, end, side, self.facts) if value.has(sp.nan, sp.zoo) else value

    def _rise(self, expr: sp.Expr) -> sp.Expr:
        first, last = self._ends(expr)
        return added([last, -first])

    def _term(self, term: Term) -> sp.Expr:
        """The integral of a shape that has no antiderivative in the table."""
        if (found := classical(term, self.low, self.high, self.facts)) is not None:
            return found
        changes = [partial(self._substituted, term, inner) for inner in inner_functions(term)]
        parts = [
            partial(self._by_parts, term, base) for base in term.others if isinstance(base, _SIMPLER_SLOPE)
        ]
        searches = [*parts, *changes] if len(term.others) == 1 and term.exponent == 0 else [*changes, *parts]
        for search in searches if len(self.path) - self.path.count(_STANDARD) < _LONGEST_PATH else ():
            before = len(self.facts.rules)
            try:
                return search()
            except Unproved:
                self.facts.forget(before)
        if {*self.path} - {_STANDARD}:
            raise Unproved("a dead end")
        try:
            return self._abstract(term)
        except Unproved:
            return self._left(term.shape)

    def _left(self, shape: sp.Expr) -> sp.Integral:
        return sp.Integral(shape, (self.x, self.low, self.high))

    def _substituted(self, term: Term, inner: sp.Expr) -> sp.Expr:
        """With u = inner. It is not tried where it could only undo or rescale the step before."""
        slope, last = inner.diff(self.x), self.path[-1] if self.path else None
        step = _SUBSTITUTION if slope.has(self.x) else _SHIFT
        if last in (step, _SUBSTITUTION) or (step == _SHIFT and not inner.is_Add):
            raise Unproved("nothing to gain")
        side, values = self.inside.signs(slope), self.inside.signs(inner)
        u = sp.Dummy(**{"positive" if values == POSITIVE else "real": True})
        real = values <= REAL or isinstance(inner, AppliedUndef)
        body = in_terms_of(term.shape / slope, inner, self.x, u, side) if real else None
        if body is None or not smooth(inner, self.x, self.inside):
            raise Unproved("no function of it")
        first, last_end = self._ends(inner)
        found = sp.nan
        if (
            any(map(_is_unknown, inner.atoms(sp.Function)))
            and (anti := self._everywhere(body, u)) is not None
        ):
            found = put(anti, {u: last_end}) - put(anti, {u: first})
        if found.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            if not (side <= NONNEGATIVE or side <= NONPOSITIVE or smooth(body, u, self.facts)):
                raise Unproved("it may leave the range between its ends")
            found = definite(body, u, first, last_end, self.facts, (*self.path, step))
        self.facts.use("substitution")
        return found

    def _everywhere(self, body: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
        """An antiderivative for all u, with which the order of the ends does not matter."""
        parts = [
            (term.weight, primitive(term, self.facts, self.facts, False))
            for term in terms(body, u, self.facts)
        ]
        return (
            None
            if any(found is None for _, found in parts)
            else sp.Add(*(weight * found for weight, found in parts))
        )

    def _by_parts(self, term: Term, base: sp.Expr) -> sp.Expr:
        n = term.others[base]
        simpler = n.is_Integer and n > 0 and smooth(base, self.x, self.inside)
        if not simpler or (other := self._primitive(term.without(base))) is None:
            raise Unproved("no part to integrate")
        if any(end.is_infinite for end in self._ends(base**n * other)):
            other -= self._end(other, self.low, 1)
        if other.has(sp.oo, -sp.oo) or (rise := self._rise(base**n * other)).is_infinite:
            raise Unproved("an infinite boundary term")
        return self._parts(base**n, other, rise, _PARTS)

    def _parts(self, factor: sp.Expr, other: sp.Expr, rise: sp.Expr, step: str = _STANDARD) -> sp.Expr:
        """The integral of factor * d(other), given the rise of their product."""
        rest = replace(self, path=(*self.path, step)).integral(factor.diff(self.x) * other)
        self.facts.use("integration by parts")
        return added([rise, -rest])

    def _abstract(self, term: Term) -> sp.Expr:
        """A standard form for an integral of functions that are not given."""
        x, shape = self.x, term.shape
        calls = [each for each in shape.atoms(sp.Function) if each.has(x) and _is_unknown(each)]
        if not calls or len(self.path) > _LONGEST_PATH or shape.has(sp.Integral, sp.Subs):
            return self._left(shape)
        for slope in (base for base, n in term.others.items() if isinstance(base, sp.Derivative) and n == 1):
            factor = term.without(slope).shape
            if (
                slope.variables == (x,)
                and not factor.has(sp.Derivative, slope.expr)
                and smooth(factor * slope, x, self.inside)
            ):
                return self._parts(factor, slope.expr, self._rise(factor * slope.expr))
        first = min(
            calls,
            key=lambda call: (
                not is_abstract(call),
                is_cdf(call),
                call.func.__name__,
                call.args != (x,),
                str(call),
            ),
        )
        argument = first.args[0]
        if argument != x and len(first.args) == 1 and (found := linear_root(argument, x, self.facts.signs)):
            if self.cancels and not self._converges(term):  # as in Frullani's integral
                return self._left(shape)
            u, slope = sp.Dummy(real=True), argument.diff(x)
            body = put(shape, {x: found[0] + u / slope}) / slope
            return definite(body, u, *self._ends(argument), self.facts, (*self.path, _STANDARD))
        if is_abstract(first) and term.others.get(first) == 1 and first.args == (x,) and not is_cdf(first):
            return self._without_density(term, first)
        return self._left(shape)

    def _converges(self, term: Term) -> bool:
        """Whether it is a density alone, or is bounded but for densities on a finite range."""
        densities = [
            base for base, n in term.others.items() if n == 1 and is_abstract(base) and not is_cdf(base)
        ]
        rest = term.shape / sp.Mul(*densities)
        if self.low.is_infinite or self.high.is_infinite:
            return rest == 1 and len(densities) == 1
        anywhere = sp.Dummy(real=True)
        return smooth(put(rest, {self.x: anywhere}), anywhere, self.facts)

    def _without_density(self, term: Term, density: sp.Function) -> sp.Expr:
        """g S^n f by parts. Towards infinity that is Tonelli's theorem, for a monotone g."""
        rest = term.without(density)
        survival = next(
            (base for base in rest.others if is_cdf(1 - base) and (1 - base).args == (self.x,)), None
        )
        n = rest.others.get(survival, sp.S.Zero)
        factor, cdf = rest.without(survival).shape, density.cdf() if survival is None else 1 - survival
        if any(map(_is_unknown, factor.atoms(sp.Function))) or n.has(self.x):
            return self._left(term.shape)
        if not smooth(factor, self.x, self.inside) or self.facts.sign(n + 1) <= 0:
            return self._left(term.shape)
        other = -((1 - cdf) ** (n + 1)) / (n + 1)
        start = self._end(factor, self.low, 1)
        if start.is_infinite or self.low.is_infinite:
            return self._left(term.shape)
        start *= put(other, {self.x: self.low})
        if self.high != sp.oo:
            end = self._end(factor, self.high, -1)
            return (
                self._left(term.shape)
                if end.is_infinite
                else self._parts(factor, other, end * put(other, {self.x: self.high}) - start)
            )
        side = self.inside.signs(factor.diff(self.x))
        if side <= NONNEGATIVE or side <= NONPOSITIVE or not self._end(factor, sp.oo, -1).is_infinite:
            return self._parts(factor, other, -start)
        return self._left(term.shape)


def _is_unknown(call: sp.Function) -> bool:
    return is_abstract(call) or isinstance(call, AppliedUndef)
