"""Build models from a file's tables. A table's keys are the arguments of the class that its `kind` names."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

import derive
from derive.errors import ModelError, suggest
from derive.model import Model
from numeric.cli.formula import parse

Key = tuple[str | int, ...]
_AGE = sp.Symbol("t", positive=True)


def _custom(sf: sp.Expr | None = None, hazard: sp.Expr | None = None) -> derive.Distribution:
    if (sf is None) == (hazard is None):
        raise ModelError("needs one of sf and hazard, as a formula in t")
    return (
        derive.Distribution.from_hazard(hazard, _AGE) if sf is None else derive.Distribution.from_sf(sf, _AGE)
    )


KINDS: dict[str, Callable[..., Model]] = {
    **{
        name: kind
        for name, kind in vars(derive).items()
        if name in derive.__all__
        and isinstance(kind, type)
        and issubclass(kind, Model)
        and name != "Distribution"
    },
    "Custom": _custom,
    "Abstract": derive.Distribution.abstract,
}


def dotted(*parts: str | int) -> str:
    """A key as TOML writes it, with list positions counted from 1."""
    words = (
        f"[{part + 1}]" if isinstance(part, int)
        else "." + (part if re.fullmatch(r"[\w-]+", part, re.ASCII) else json.dumps(part, ensure_ascii=False))
        for part in parts
    )  # fmt: skip
    return "".join(words).removeprefix(".")


class Builder:
    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.parameters = parameters

    def symbol(self, name: str) -> sp.Expr:
        """A name is a positive symbol, unless the file gives it a value that is not."""
        if name in ("pi", "t") and name not in self.parameters:
            return sp.pi if name == "pi" else _AGE
        if name == "t":
            raise ModelError("t stands for time: give the parameter another name")
        value = self.parameters.get(name, 1)
        return sp.Symbol(name, **{"positive" if value > 0 else "nonnegative" if value == 0 else "real": True})

    def model(self, table: Any, key: Key) -> Model:
        if not isinstance(table, dict):
            raise ModelError(
                f'{dotted(*key)} = {table!r:.60}: must be a table, such as {{ kind = "Weibull", ... }}'
            )
        if len(key) > 20:
            raise ModelError(f"{dotted(*key[:3])}: is nested too deeply")
        given = dict(table)
        kind = given.pop("kind", None)
        if not isinstance(kind, str) or kind not in KINDS:
            problem = ": is required" if kind is None else f" = {kind!r:.60}: is not a kind of model"
            raise ModelError(f"{dotted(*key, 'kind')}{problem}; {suggest(kind, KINDS)}")
        known = inspect.signature(KINDS[kind]).parameters
        for name in given:
            if name not in known:
                raise ModelError(f"{dotted(*key, name)}: {kind} has no such key; {suggest(name, known)}")
        for name, argument in known.items():
            if name not in given and argument.default is argument.empty:
                raise ModelError(f"{dotted(*key, name)}: is required for {kind}")
        arguments = {name: self.argument(name, value, (*key, name)) for name, value in given.items()}
        try:
            model = KINDS[kind](**arguments)
            self.check_values(model)
        except ModelError as error:
            named = re.match(r"\w*", str(error))
            raise ModelError(f"{dotted(*key)}{'.' if named and named[0] in known else ': '}{error}") from None
        return model

    def check_values(self, model: Model) -> None:
        """Hold the values under [parameters] to the model's rules too."""
        if given := {s: self.parameters[s.name] for s in model.free_symbols if s.name in self.parameters}:
            model.subs(given)

    def argument(self, name: str, value: Any, key: Key) -> Any:
        if name == "kijima":
            return value
        read = self.model if name in ("life", "components") else self.number
        if name in ("components", "weights"):
            if not isinstance(value, list):
                raise ModelError(f"{dotted(*key)} = {value!r:.60}: must be a list")
            return [read(each, (*key, i)) for i, each in enumerate(value)]
        return read(value, key)

    def number(self, value: Any, key: Key) -> sp.Expr:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ModelError(f"{dotted(*key)} = {value!r:.60}: must be a number, or a formula in quotes")
        try:
            expr = parse(value, self.symbol) if isinstance(value, str) else sp.Number(value)
        except ModelError as error:
            raise ModelError(f"{dotted(*key)}: {error}") from None
        if expr.has(_AGE) and key[-1] not in ("sf", "hazard"):
            raise ModelError(f"{dotted(*key)} = {value!r:.60}: must not depend on the time t")
        return expr
