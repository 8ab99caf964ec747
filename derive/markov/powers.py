"""A row times the n-th power of a matrix, for a symbolic n, by the z-transform."""

import sympy as sp

from derive.markov.graph import TooLarge
from derive.symbolic.implicit import stationary
from derive.symbolic.quotients import Field, Quotient, Unwieldy, partial_fractions, short
from derive.symbolic.readable import readable, written_out


def after_cycles(row: sp.Matrix, cycle: sp.Matrix, n: sp.Expr) -> tuple[sp.Matrix, sp.Matrix]:
    """row cycle^n, and the sum of row cycle^k over k < n, for a stochastic matrix."""
    field = Field()
    z = field(sp.Dummy())  # the first variable
    try:
        transforms = _resolvent(row, cycle, field, z)
        rows = [
            [_inverse(each * weight, field, n) for each in transforms] for weight in (z**0, (z - 1) ** -1)
        ]
    except Unwieldy:
        raise TooLarge("the powers of the cycle's matrix have too many terms") from None
    return sp.Matrix([rows[0]]), sp.Matrix([rows[1]])


def _resolvent(row: sp.Matrix, cycle: sp.Matrix, field: Field, z: Quotient) -> list[Quotient]:
    """row (z I - cycle)^-1. Times z - 1, it is the long run of a chain that starts again at that rate."""
    states = range(cycle.rows)
    rates = {
        (i, j): field(written_out(cycle[i, j])) + (z - 1) * field(row[j])
        for i in states
        for j in states
        if i != j
    }
    shares = stationary(rates, field.number(1), short)
    return [shares.get(j, field.number(0)) / (z - 1) for j in states]


def _inverse(transform: Quotient, field: Field, n: sp.Expr) -> sp.Expr:
    """The sum of the residues of z^n transform."""
    if (fractions := partial_fractions(transform)) is None:
        raise TooLarge("the cycle's matrix has eigenvalues that need roots")
    terms = []
    for root, k, weight in fractions:
        base = readable(field.expr(root))
        power = sp.expand_func(sp.binomial(n, k)) * base ** (n - k) if root else sp.KroneckerDelta(n, k)
        terms.append(readable(field.expr(weight)) * power)
    return sp.Add(*terms)
