"""What is exported, and its preparation for code."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import ModelError
from derive.model import exact
from derive.symbolic.readable import larger_than
from numeric.kernels import source
from numeric.kernels.rewrite import stabilise

UNABBREVIATED = 600
"""Nodes in a formula that is still printed in one piece."""


class Entry(NamedTuple):
    """A formula with its description, or words alone."""

    name: str
    description: str
    value: Any = None
    heading: str = ""
    """The model that it belongs to."""
    required: bool = True
    """Whether it is an error if it cannot be written as code."""
    symbol: sp.Expr | None = None
    """What a book calls the value, such as R(t)."""
    labels: tuple[str, ...] = ()
    """The states, for a vector or matrix that has an entry for each."""
    arguments: frozenset[sp.Symbol] = frozenset()
    """Symbols that its code takes even if they cancel, so that a signature does not depend on that."""
    approximate: bool = False
    errors: tuple[tuple[float | None, float], ...] = ()
    """Of an approximation: the relative error at each time, or at none."""


class Line(NamedTuple):
    """One formula of an entry, after the words that label it, if any."""

    label: str
    formula: sp.Basic


def lines(entry: Entry) -> list[Line]:
    """What to show of an entry, in any notation. A labelled matrix is listed without its zeros."""
    value, labels = entry.value, entry.labels
    if value is None:
        return []
    if isinstance(value, sp.Tuple):
        return [Line("", each) for each in value]
    if labels and value.is_Matrix:
        if value.cols == 1:
            return [Line(label, each) for label, each in zip(labels, value, strict=True)]
        return [Line(f"{labels[i]} -> {labels[j]}", each) for (i, j), each in sorted(value.todok().items())]
    if entry.symbol is None or isinstance(value, sp.Eq):
        return [Line("", value)]
    return [Line("", sp.Eq(entry.symbol, value, evaluate=False))]


class Function(NamedTuple):
    name: str
    description: str
    arguments: list[str]
    shape: tuple[int, ...]
    code: str
    """Defines `name`_body, which returns the entries row by row."""


def harmless(words: str) -> str:
    """Words that cannot end the comment or the string that they stand in."""
    return "".join(
        c if c.isalnum() or c in " .,:;()[]-+=_'<>" else "_"
        for c in words.encode("ascii", "replace").decode()
    )


def functions(
    entries: list[Entry],
    first: Sequence[sp.Symbol | str],
    show: Callable[[source.Routine], str],
    taken: Collection[str],
) -> Iterator[Function | str]:
    """A function for each entry, or the reason why there is none."""
    labels = [f"{entry.heading}_{entry.name}" if entry.heading else entry.name for entry in entries]
    for name, entry in zip(source.identifiers(list(map(sp.Symbol, labels)), taken), entries, strict=True):
        value, description = (
            entry.value,
            harmless(f"{entry.heading}: " * bool(entry.heading) + entry.description),
        )
        if value is None:
            yield description
            continue
        if isinstance(value, sp.Eq) and isinstance(value.lhs, AppliedUndef | sp.Symbol):
            value = value.rhs
        exprs = sp.Tuple(*(value if value.is_Matrix else [value]))
        symbols = exprs.free_symbols | entry.arguments
        used = {symbol.name: symbol for symbol in symbols}
        args = [used.get(each, sp.Symbol(each)) if isinstance(each, str) else each for each in first]
        args += sorted(symbols - set(args), key=lambda symbol: (symbol.name != "t", symbol.name))
        try:
            if isinstance(value, sp.Eq) or exprs.atoms(AppliedUndef):
                raise source.NoArrayForm("an equation or an undefined function")
            code = "\n\n\n".join(
                map(show, source.routines(list(stabilise(exact(exprs))), args, f"{name}_body"))
            )
        except source.NoArrayForm as error:
            if entry.required:
                raise ModelError(f"{entry.name}: cannot be written as code, since it holds {error}") from None
            yield f"Left out, since it holds {error}. {description}"
        else:
            yield Function(name, description, source.identifiers(args), getattr(value, "shape", ()), code)


def abbreviated(value: Any) -> tuple[Any, list[tuple[sp.Symbol, sp.Expr]]]:
    """A long formula with names for its repeated parts, and what they stand for."""
    whole = sp.Tuple(*(value if value.is_Matrix else [value]))
    if isinstance(value, sp.Eq | sp.Tuple) or not larger_than(whole, UNABBREVIATED):
        return value, []
    parts, (short,) = sp.cse(value, sp.numbered_symbols("u"), order="none")
    inline: dict[sp.Symbol, sp.Expr] = {}
    named = []
    for symbol, part in parts:
        part = part.xreplace(inline)
        if len(str(part)) < 16:
            inline[symbol] = part
        else:
            named.append((symbol, part))
    return short.xreplace(inline), named
