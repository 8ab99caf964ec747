"""Prove that an expression keeps its sign: by factors, derivatives, polynomials' roots and intervals.

Values at a few points only say which sign is worth trying to prove. No proof rests on them.
"""

import itertools
import random
from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from derive.checks.intervals import sign_by_intervals
from derive.checks.scaling import rescaled
from derive.symbolic import positivity
from derive.symbolic.asymptotics import tends_to
from derive.symbolic.branches import is_lost, smooth
from derive.symbolic.calculus import written_out
from derive.symbolic.facts import Facts, Unproved, cases, linear_root, put
from derive.symbolic.positivity import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NOT_REAL,
    POSITIVE,
    REAL,
    ZERO,
    Known,
    Signs,
    factors,
)
from derive.symbolic.zero import is_zero

_DEPTHS = 1, 2, 4, 7
"""Rules within rules, in one try after another."""
_PROBES = 14
_LONGEST = 400
"""Operations in an expression that is still worth differentiating."""


def has_signs(expr: sp.Expr, allowed: set[int], facts: Facts) -> bool:
    """Whether `expr` is proved to have no other signs than these."""
    if facts.signs(expr) <= allowed:
        facts.use("signs of terms and factors")
        return True
    prover = _Prover(strict=0 not in allowed)
    inner = facts.inside(written_out(expr, None, facts))
    for forms in [inner], _over_all_lives(inner):
        if forms and all(prover.shows(form, facts.known, allowed) for form in forms):
            facts.rules.update(prover.rules or {"signs of terms and factors": None})
            return True
    return False


def _over_all_lives(expr: sp.Expr) -> list[sp.Expr]:
    """With each value of an abstract cdf taken as 0, as 1, and as anything between."""
    calls = list(sp.ordered(filter(positivity.is_cdf, expr.atoms(sp.Function))))
    if not 0 < len(calls) <= 2 or expr.has(sp.Integral, sp.Sum, sp.Limit):
        return []
    choices = itertools.product(*([sp.S.Zero, sp.S.One, 1 / (1 + sp.Dummy(positive=True))] for _ in calls))
    forms = (expr.xreplace(dict(zip(calls, values, strict=True))) for values in choices)
    return [form for form in forms if not is_lost(form)]


class _Prover:
    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.rules: dict[str, None] = {}
        self.found: dict[tuple[sp.Expr, Known], tuple[Signs, int]] = {}
        self.probed: dict[tuple[sp.Expr, Known], Signs] = {}

    def shows(self, expr: sp.Expr, known: Known, allowed: set[int]) -> bool:
        if not self.probe(expr, known) <= allowed | ZERO:
            return False
        for depth in _DEPTHS:
            if self.signs(expr, known, depth) <= allowed:
                return True
            if depth == _DEPTHS[1] and sign_by_intervals(rescaled(expr)) <= allowed:
                self.rules["interval arithmetic"] = None
                return True
        return False

    def enough(self, signs: Signs) -> bool:
        return len(signs) == 1 or (not self.strict and _one_sided(signs))

    def probe(self, expr: sp.Expr, known: Known) -> Signs:
        """The signs that are certain at some points."""
        if (expr, known) not in self.probed:
            rng, seen = random.Random(0), set[int]()
            symbols = list(sp.ordered(sp.Tuple(expr, *(each for each, _ in known)).free_symbols))
            for i in range(_PROBES):
                point = {x: _draw(x, rng, 0.5 + i % 3) for x in symbols}
                if all(positivity.signs_at(each, point) == {sign} for each, sign in known):
                    seen |= found if len(found := positivity.signs_at(expr, point)) == 1 else set()
            self.probed[expr, known] = frozenset(seen)
        return self.probed[expr, known]

    def signs(self, expr: sp.Expr, known: Known, depth: int) -> Signs:
        best, tried = self.found.get((expr, known), (positivity.signs(expr, known), -1))
        if (
            self.enough(best)
            or depth <= tried
            or expr.has(sp.nan, sp.zoo)
            or self.probe(expr, known) >= {-1, 1}
        ):
            return best
        self.found[expr, known] = best, depth
        for name, rule in self._rules(expr, known, depth):
            before = dict(self.rules)
            try:
                found = best & rule() or best
            except Unproved:
                found = best
            self.rules = self.rules | {name: None} if _one_sided(found) and found != best else before
            best = found
            if self.enough(best):
                break
        self.found[expr, known] = best, depth
        return best

    def _rules(self, expr: sp.Expr, known: Known, depth: int) -> Iterator[tuple[str, Callable[[], Signs]]]:
        def of(part: sp.Expr, cost: int = 0) -> Signs:
            return self.signs(part, known, depth - cost)

        yield "exact algebra", lambda: ZERO if is_zero(expr, known) else ANY
        if len(parts := factors(expr)) > 1 or parts[0][1] != 1:
            yield (
                "signs of terms and factors",
                lambda: positivity.product(positivity.raised(of(base), n) for base, n in parts),
            )
            if sum(base.is_Add and not self.enough(positivity.signs(base, known)) for base, _ in parts) == 0:
                return
        yield "Sturm's theorem", partial(_by_roots, expr)
        yield (
            "Sturm's theorem",
            lambda: _by_roots(positivity.by_ranges(expr, partial(positivity.signs, known=known))),
        )
        if depth <= 0 or expr.count_ops() > _LONGEST:
            return
        if not known and (fewer := rescaled(expr)) != expr:
            yield "a change of scale", partial(of, fewer)
            return
        if (same := positivity.simpler(expr, partial(positivity.signs, known=known))) is not None:
            yield "monotone functions", partial(of, same, 1)
        yield "the sign of an integrand", partial(self._by_integrand, expr, known, depth)
        for x in sp.ordered(expr.free_symbols):
            yield "a discriminant", partial(_by_discriminant, expr, x, partial(of, cost=1))
        if loose := [x for x in sp.ordered(expr.free_symbols) if x.is_integer or not x.is_positive]:
            yield "cases by sign", partial(self._in_positive_reals, expr, loose[0], known, depth)
            return
        for x in sp.ordered(expr.free_symbols):
            for form, side in _forms(expr, x):
                yield "the sign of a derivative", partial(self._by_derivative, form, side, x, depth)
        for switch in self._switches(expr) if depth > 1 else ():
            yield "cases by sign", partial(self._by_cases, expr, switch, known, depth - 1)

    def _by_cases(self, expr: sp.Expr, switch: sp.Expr, known: Known, depth: int) -> Signs:
        found: Signs = frozenset()
        for case in Facts(known=known).split(switch).values():
            if (inner := case.inside(expr)) is not sp.nan and not inner.has(sp.zoo):
                found |= self.signs(inner, case.known, depth)
            else:  # at a pole of one form of it, the sign is not known
                return ANY
            if not _one_sided(found):
                break
        return found or ANY

    def _in_positive_reals(self, expr: sp.Expr, x: sp.Symbol, known: Known, depth: int) -> Signs:
        """For a symbol that is whole, or may be 0 or negative: over the real numbers that hold its values."""
        own, step = positivity.signs(x), sp.Dummy(positive=True)
        if NOT_REAL in own or (x.is_integer and expr.has(sp.Sum, sp.Product)):
            return ANY
        values = [sp.S.Zero] if 0 in own else []
        values += [
            way * size for way in own - ZERO for size in ([sp.S.One, 1 + step] if x.is_integer else [step])
        ]
        parts = [
            (put(expr, {x: value}), tuple((put(each, {x: value}), sign) for each, sign in known))
            for value in values
        ]
        return frozenset().union(*(self.signs(part, given, depth) for part, given in parts))

    def _by_derivative(self, expr: sp.Expr, side: int, x: sp.Symbol, depth: int) -> Signs:
        """The signs of side * expr, which moves one way from its limit at an end."""
        if not smooth(expr, x, Facts()):
            return ANY
        slope = expr.diff(x)
        if self.probe(slope, ()) >= {-1, 1}:
            return ANY
        for end, way in (sp.S.Zero, 1), (sp.oo, -1):
            onwards = positivity.product([self.probe(slope, ()) - ZERO, frozenset({way})])
            if onwards and (here := self.probe(expr, ()) - ZERO) and onwards != here:
                continue
            try:
                limits = list(
                    cases(
                        partial(tends_to, expr, x, end, way),
                        Facts(),
                    )
                )
            except Unproved:
                continue
            start = frozenset().union(
                *(self.signs(case.inside(value), case.known, depth - 1) for case, value in limits)
            )
            if _one_sided(start):
                change = positivity.product([self.signs(slope, (), depth - 1), frozenset({way})])
                if _one_sided(found := positivity.total([start, change])):
                    return positivity.product([found, frozenset({side})])
        return ANY

    def _switches(self, expr: sp.Expr) -> list[sp.Expr]:
        """Where it may turn, or touch zero."""
        symbols = list(sp.ordered(expr.free_symbols))
        found = [
            base
            for x in symbols
            for part in [*(form.diff(x) for form, _ in _forms(expr, x)), *_cofactors(expr, x)]
            for base, _ in factors(part)
            if self.probe(base, ()) >= {-1, 1}
        ]
        found = [positivity.simpler(each, positivity.signs) or each for each in found]
        found = [base for each in found for base, _ in factors(each) if len(positivity.signs(base)) > 1]
        for x, value in itertools.chain(
            itertools.product(symbols, [sp.S.One]), itertools.combinations(symbols, 2)
        ):
            if is_zero(put(expr, {x: value})):
                found.append(x - value)
        return [
            each
            for each in dict.fromkeys(found)
            if any(linear_root(each, x, positivity.signs) for x in symbols)
        ]

    def _by_integrand(self, expr: sp.Expr, known: Known, depth: int) -> Signs:
        """Integrals are taken together, piece by piece. The other terms join the first finite piece."""
        x, step, rest = sp.Dummy(real=True), sp.Dummy(positive=True), sp.S.Zero
        bodies: dict[tuple[sp.Expr, ...], sp.Expr] = {}
        for term in sp.Add.make_args(sp.expand_mul(expr, deep=False) if expr.has(sp.Integral) else expr):
            weight, node = term.as_independent(sp.Integral, as_Add=False)
            if isinstance(node, sp.Integral) and len(node.limits) == 1 and len(node.limits[0]) == 3:
                u, *ends = node.limits[0]
                bodies[tuple(ends)] = bodies.get(tuple(ends), 0) + weight * put(node.function, {u: x})
            else:
                rest += term
        ends = {end for pair in bodies for end in pair}
        order = sorted(ends, key=lambda end: sum(_precedes(other, end, known) for other in ends))
        if (
            not bodies
            or order[0].is_infinite
            or not all(_precedes(*pair, known) for pair in itertools.pairwise(order))
        ):
            return ANY
        parts = []
        for i, (low, high) in enumerate(itertools.pairwise(order)):
            body = sp.Add(
                *(
                    (int(order.index(a) <= i) - int(order.index(b) <= i)) * each
                    for (a, b), each in bodies.items()
                )
            )
            if high != sp.oo:
                body, rest = body + rest / (high - low), sp.S.Zero
            parts.append(put(body, {x: low + (step if high == sp.oo else (high - low) / (1 + step))}))
        return positivity.total(self.signs(part, known, depth - 1) for part in [*parts, rest])


def _precedes(one: sp.Expr, other: sp.Expr, known: Known) -> bool:
    return one != other and (
        other == sp.oo or (one != sp.oo and positivity.signs(other - one, known) == POSITIVE)
    )


def _one_sided(signs: Signs) -> bool:
    return signs <= NONNEGATIVE or signs <= NONPOSITIVE


def _draw(x: sp.Symbol, rng: random.Random, decades: float) -> sp.Rational:
    size = sp.Rational(f"{10 ** rng.uniform(-decades, decades):.3g}")
    return (sp.Integer(rng.randint(1, 9)) if x.is_integer else size) * rng.choice(
        sorted(positivity.signs(x) & {-1, 1}) or [0]
    )


def _cofactors(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """What multiplies each function that differentiation would take away if it stood alone."""
    calls = [
        each
        for each in sp.ordered(expr.atoms(sp.Function, sp.Integral))
        if each.has(x) and not isinstance(each, sp.exp)
    ]
    marked = [expr.xreplace({call: (mark := sp.Dummy())}).diff(mark) for call in calls]
    return [each for each in marked if each != 0 and each.free_symbols <= expr.free_symbols]


def _forms(expr: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, int]]:
    """`expr` over factors of one sign, with that sign, such that a derivative has a term fewer."""
    parts = [term.as_independent(x, as_Add=False)[1] for term in sp.Add.make_args(expr)]
    growing = [
        each
        for part in parts
        for each in sp.Mul.make_args(part)
        if each.as_base_exp()[1].has(x) or not each.as_base_exp()[1].is_Integer
    ]
    forms = []
    for divisor in list(dict.fromkeys([*_cofactors(expr, x), sp.S.One, *growing[:3], *parts[:3]])):
        if (side := positivity.signs(divisor)) in (POSITIVE, NEGATIVE):
            forms.append(
                (
                    sp.Add(*(sp.powsimp(term / divisor, combine="exp") for term in sp.Add.make_args(expr))),
                    min(side),
                )
            )
    return sorted(forms, key=lambda form: len(sp.Add.make_args(sp.powsimp(form[0].diff(x), combine="exp"))))


def _by_roots(expr: sp.Expr) -> Signs:
    """For a rational function of one symbol that is not negative."""
    if len(expr.free_symbols) != 1 or not (x := min(expr.free_symbols)).is_nonnegative:
        return ANY
    parts = []
    for base, n in factors(expr):
        poly = base.as_poly(x) if base.is_polynomial(x) and positivity.expanded_terms(base) < 200 else None
        if poly is None or not (poly.domain.is_ZZ or poly.domain.is_QQ) or poly.degree() > 60:
            parts.append(positivity.raised(positivity.signs(base), n))
        else:
            side = (
                frozenset({1 if poly.LC() > 0 else -1})
                if poly.count_roots(0) == 0
                else positivity.signs(base)
            )
            parts.append(positivity.raised(side, n))
    return positivity.product(parts)


def _by_discriminant(expr: sp.Expr, x: sp.Symbol, of: Callable[[sp.Expr], Signs]) -> Signs:
    if not expr.is_polynomial(x) or expr.diff(x, 3) != 0 or (curve := expr.diff(x, 2)) == 0 or not x.is_real:
        return ANY
    slope, level = (put(each, {x: sp.S.Zero}) for each in (expr.diff(x), expr))
    if (side := of(curve)) not in (POSITIVE, NEGATIVE) or not (
        room := of(2 * curve * level - slope**2)
    ) <= NONNEGATIVE:
        return ANY
    return side | (room & ZERO) if positivity.signs(slope) <= REAL else ANY
