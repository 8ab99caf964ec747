"""What is exported, and its preparation for code."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import ModelError
from derive.model import exact
from numeric.kernels import source
from numeric.kernels.rewrite import stabilise


class Entry(NamedTuple):
    """A formula with its description, or words alone."""

    name: str
    description: str
    value: Any = None
    heading: str = ""
    """The model that it belongs to."""
    required: bool = True
    """Whether it is an error if it cannot be written as code."""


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
        used = {symbol.name: symbol for symbol in exprs.free_symbols}
        args = [used.get(each, sp.Symbol(each)) if isinstance(each, str) else each for each in first]
        args += sorted(exprs.free_symbols - set(args), key=lambda symbol: (symbol.name != "t", symbol.name))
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
    if next(itertools.islice(sp.preorder_traversal(whole), 600, None), None) is None or isinstance(
        value, sp.Eq
    ):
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
