"""Build models from a file's tables. A table's keys are the arguments of the class that its `kind` names."""

import inspect
import json
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import sympy as sp

from derive.distributions.abstract import F, f
from derive.errors import ModelError, suggest
from derive.model import Model, Structure
from numeric.cli import families
from numeric.cli.formula import parse

TIME = sp.Symbol("t", positive=True)
"""What t stands for in a formula."""
Key = tuple[str | int, ...]
Reader = Callable[["Builder", object, Key], Any]
"""Turns the TOML value at a key into a constructor's argument."""


class Kind(NamedTuple):
    """A table's keys are the arguments of `build`. One without a reader is a number or a formula."""

    build: Callable[..., Any]
    readers: dict[str, Reader]


KINDS: dict[str, Kind] = {}


def kind(name: str, build: Callable[..., Model], **readers: Reader) -> None:
    """Let model files say `kind = name`."""
    KINDS[name] = Kind(build, readers)


def dotted(*parts: str | int) -> str:
    """A key as TOML writes it, with list positions counted from 1."""
    words = (
        f"[{part + 1}]" if isinstance(part, int)
        else "." + (part if re.fullmatch(r"[\w-]+", part, re.ASCII) else json.dumps(part, ensure_ascii=False))
        for part in parts
    )  # fmt: skip
    return "".join(words).removeprefix(".")


class Builder:
    def __init__(self, parameters: Mapping[str, float], real: Collection[str] = ()) -> None:
        self.parameters, self.real = parameters, frozenset(real)
        self.models: dict[str, Model] = {}

    def symbol(self, name: str) -> sp.Expr:
        """A name is a positive symbol, unless it is among `real` or the file's value for it is not."""
        if name in ("pi", "t") and name not in self.parameters:
            return sp.pi if name == "pi" else TIME
        if name == "t":
            raise ModelError("t stands for time: give the parameter another name")
        value = -1 if name in self.real else self.parameters.get(name, 1)
        return sp.Symbol(name, **{"positive" if value > 0 else "nonnegative" if value == 0 else "real": True})

    def model(self, value: object, key: Key) -> Model:
        """A model inside another, which answers no questions of its own there."""
        model = self.whole(value, key)
        if isinstance(value, dict) and (asked := getattr(model, "asked", None)):
            raise ModelError(f"{dotted(*key, asked[0])}: has no effect in a model that is inside another")
        return Structure(model).subject

    def whole(self, value: object, key: Key) -> Model:
        """A table, or the name of an earlier model, with its start and the like."""
        if isinstance(value, str) and value not in self.models:
            raise mistake(
                key, value, f"must be a table, or an earlier model's name; {suggest(value, self.models)}"
            )
        return self.models[value] if isinstance(value, str) else self.build(value, key)

    def build(self, table: object, key: Key) -> Model:
        name = table.get("kind") if isinstance(table, dict) else None
        families.load(lambda: isinstance(name, str) and name in KINDS)
        return self.call(table, key, KINDS, "model")

    def call(self, table: object, key: Key, kinds: Mapping[str, Kind], noun: str) -> Any:
        """Call what the table's `kind` names, with its other keys as the arguments."""
        if not isinstance(table, dict):
            raise ModelError(
                f'{dotted(*key)} = {table!r:.60}: must be a table, such as {{ kind = "Weibull", ... }}'
            )
        if len(key) > 20:
            raise ModelError(f"{dotted(*key[:3])}: is nested too deeply")
        given = dict(table)
        kind = given.pop("kind", None)
        if not isinstance(kind, str) or kind not in kinds:
            problem = ": is required" if kind is None else f" = {kind!r:.60}: is not a kind of {noun}"
            raise ModelError(f"{dotted(*key, 'kind')}{problem}; {suggest(kind, kinds)}")
        build, readers = kinds[kind]
        known = inspect.signature(build).parameters
        for name in given:
            if name not in known:
                raise ModelError(f"{dotted(*key, name)}: {kind} has no such key; {suggest(name, known)}")
        for name, argument in known.items():
            if name not in given and argument.default is argument.empty:
                raise ModelError(f"{dotted(*key, name)}: is required for {kind}")
        arguments = {k: readers.get(k, Builder.number)(self, value, (*key, k)) for k, value in given.items()}
        try:
            model = build(**arguments)
            if isinstance(model, Model):
                self.check_values(model)
        except ModelError as error:
            named = re.match(r"\w*", str(error))
            raise ModelError(f"{dotted(*key)}{'.' if named and named[0] in known else ': '}{error}") from None
        return model

    def check_values(self, model: Model) -> None:
        """Hold the values under [parameters] to the model's rules too."""
        if given := {s: self.parameters[s.name] for s in model.free_symbols if s.name in self.parameters}:
            model.subs(given)

    def literal(self, value: object, key: Key) -> Any:
        """A value as it is, for the constructor to judge."""
        return value

    def function(self, value: object, key: Key) -> sp.Expr:
        """A number, or a formula that may depend on the time t."""
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise mistake(key, value, "must be a number, or a formula in quotes")
        try:
            expr = parse(value, self.symbol) if isinstance(value, str) else sp.Number(value)
        except ModelError as error:
            raise ModelError(f"{dotted(*key)}: {error}") from None
        if expr.has(F, f) and (key[0], len(key)) != ("claims", 3):
            raise mistake(key, value, "must not use F or f, which are for a claim's own formulas")
        return expr

    def number(self, value: object, key: Key) -> sp.Expr:
        """A number, or a formula in the parameters."""
        if (expr := self.function(value, key)).has(TIME):
            raise mistake(key, value, "must not depend on the time t")
        return expr

    def state(self, value: object, key: Key) -> str:
        """A state's name. A whole number is read as its digits, as it is when it is a table's key."""
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise mistake(key, value, "must be the name of a state, in quotes")
        return str(value)

    def pairs(self, value: object, key: Key) -> dict[tuple[str, str], sp.Expr]:
        """A list of [from, to, value]."""
        found = {}
        for i, row in enumerate(list_of(Builder.literal)(self, value, key)):
            if not (isinstance(row, list) and len(row) == 3):
                raise mistake((*key, i), row, "must be [from, to, value]")
            pair = self.state(row[0], (*key, i, 0)), self.state(row[1], (*key, i, 1))
            if pair in found:
                raise mistake((*key, i), row, "repeats an earlier pair of states")
            found[pair] = self.number(row[2], (*key, i, 2))
        return found


def mistake(key: Key, value: object, rule: str) -> ModelError:
    return ModelError(f"{dotted(*key)} = {value!r:.60}: {rule}")


def list_of(read: Reader) -> Callable[[Builder, object, Key], list[Any]]:
    def each(builder: Builder, value: object, key: Key) -> list[Any]:
        if not isinstance(value, list):
            raise mistake(key, value, "must be a list")
        return [read(builder, item, (*key, i)) for i, item in enumerate(value)]

    return each


def table_of(read: Reader) -> Reader:
    def each(builder: Builder, value: object, key: Key) -> dict[str, object]:
        if not isinstance(value, dict):
            raise mistake(key, value, "must be a table, such as { up = 1, down = 0 }")
        return {name: read(builder, item, (*key, name)) for name, item in value.items()}

    return each


def one_or(several: Callable[[Reader], Reader], read: Reader, single: Reader | None = None) -> Reader:
    """A list or table of values, or just one."""

    def either(builder: Builder, value: object, key: Key) -> Any:
        return (several(read) if isinstance(value, list | dict) else single or read)(builder, value, key)

    return either
