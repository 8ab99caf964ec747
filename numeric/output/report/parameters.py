"""The tables of a model's parameters, and of the values of its symbols."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields

import sympy as sp

from derive.distributions.base import Distribution
from derive.model import Model, Structure, text
from derive.systems.parts import Probability
from derive.systems.system import System
from numeric.output.report.contents import DIGITS, Chapter, Listing

Row = tuple[str, str]
_UNSAID = "chain", "line", "system"
"""Fields whose own fields are clear without them."""


def listings(model: Model, chapter: Chapter) -> list[Listing]:
    own = [("kind", type(model).__name__), *rows("", model), *chapter.given]
    names = sorted({symbol.name for symbol in model.free_symbols} | chapter.values.keys())
    values = [(name, _number(chapter.values[name]) if name in chapter.values else "-") for name in names]
    found = [
        Listing("The model", ("name", "value"), own, 2),
        Listing("Its symbols", ("symbol", "value"), values),
    ]
    return [each for each in found if each.cells]


def _number(value: float) -> str:
    """As it was typed, or else rounded, as an estimate is."""
    return f"{value:.12g}" if float(f"{value:.12g}") == value else f"{value:.{DIGITS}g}"


def rows(name: str, value: object) -> Iterator[Row]:
    """A row for each parameter, named by its path. A life within another model takes one row."""

    def inner(key: object) -> str:
        words = " → ".join(map(str, key)) if isinstance(key, tuple) and len(key) == 2 else _words(key)
        return f"{name}: {words}" if name else words

    if isinstance(value, Probability):
        yield name, f"failed with probability {text(value.failed)}"
    elif isinstance(value, Model) and _is_opened(value, name):
        for each in fields(value):
            if each.repr and each.name != "states":
                path = name if each.name in _UNSAID else inner(each.name.replace("_", " "))
                yield from rows(path, getattr(value, each.name))
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from rows(inner(key), each)
    elif isinstance(value, tuple) and any(isinstance(each, Model | Mapping) for each in value):
        for i, each in enumerate(value, 1):
            yield from rows(f"{name} {i}", each)
    elif value is not None:
        yield name or "definition", _words(value)


def _is_opened(model: Model, name: str) -> bool:
    """A life that is given by a formula or by phases has fields that only its own printing explains."""
    if not isinstance(model, Distribution) or isinstance(model, System):
        return True
    hidden = Structure(model).probed or any(each.name.startswith("_") for each in fields(model))
    return not hidden and not name


def _words(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_words, value))
    if not isinstance(value, Model | sp.Basic):
        return str(value)
    return re.sub(r"\b\d+\.\d{10,}(e[-+]\d+)?", lambda found: _number(float(found[0])), text(value))
