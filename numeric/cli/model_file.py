"""Read a TOML model file: its text, and the keys around the models."""

import codecs
import tomllib
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import sympy as sp
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from derive.errors import ModelError, suggest
from derive.model import Model
from numeric.cli.builder import Builder, dotted
from numeric.cli.data.reading import Cells, Reading
from numeric.cli.options import constant
from numeric.core.errors import AccuracyError

FORMAT = 1
MOST_BYTES = 10_000_000

Number = Annotated[float, Field(allow_inf_nan=False)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Solve(_Table):
    times: list[Annotated[Number, Field(ge=0)]] = []
    tol: Annotated[Number, Field(gt=0)] | None = None


class Fitting(_Table):
    quantities: Cells = []
    at: dict[str, Cells] = {}
    law: Literal["poisson", "multinomial"] = "poisson"
    allow_limits: bool = False

    def overridden(self, flags: Mapping[str, Any]) -> "Fitting":
        given = {
            "quantities": flags.get("quantities") or self.quantities,
            "at": self.at | flags.get("at", {}),
        }
        return self.model_copy(update=given)


class Document(_Table):
    format: int
    title: str = ""
    time_unit: str = ""
    parameters: dict[str, Number] = {}
    models: dict[str, dict[str, Any]] = {}
    claims: dict[str, dict[str, Any]] = {}
    solve: Solve = Solve()
    data: Reading = Reading()
    fit: Fitting = Fitting()


_TABLES: dict[tuple[str | int, ...], type[BaseModel]] = {
    ("solve",): Solve,
    ("data",): Reading,
    ("fit",): Fitting,
}


@dataclass(frozen=True)
class ModelFile:
    document: Document
    models: dict[str, Model]
    builder: Builder
    misread: dict[tuple[Hashable, Hashable], sp.Expr]

    @classmethod
    def of(cls, document: Document, only: Collection[str] = (), real: Collection[str] = ()) -> "ModelFile":
        covariates = [name for name, header in document.data.covariates.items() if header]
        builder = Builder(document.parameters, {*real, *covariates})
        for name, table in document.models.items():
            builder.models[name] = builder.build(table, ("models", name))
        for name in set(only) - builder.models.keys():
            raise ModelError(f"--model {name}: there is no such model; {suggest(name, builder.models)}")
        models = {name: model for name, model in builder.models.items() if not only or name in only}
        misread = builder.pairs(document.data.misread, ("data", "misread"))
        return cls(document, models, builder, dict(misread.items()))

    def with_real(self, names: Collection[str]) -> "ModelFile":
        """The file read again, so that no formula is simplified as if these names were positive."""
        return ModelFile.of(self.document, self.models, names) if names else self

    def names(self, chosen: bool = False) -> list[str]:
        """Of the symbols in all the models, or in those `chosen`, and in `misread`."""
        used = (*(self.models if chosen else self.builder.models).values(), *self.misread.values())
        return sorted({symbol.name for each in used for symbol in each.free_symbols})

    def params(self, model: Model, overrides: Mapping[str, float] | None = None) -> dict[str, float]:
        """The file's values for the model's symbols."""
        given, names = (
            {**self.document.parameters, **(overrides or {})},
            sorted(symbol.name for symbol in model.free_symbols),
        )
        for name in names:
            if name not in given:
                hint = suggest(name, given)
                raise ModelError(f"{name} has no value under [parameters]" + (f": {hint}" if given else ""))
        return {name: given[name] for name in names}


@contextmanager
def about(name: str) -> Iterator[None]:
    """Say which model an error concerns."""
    try:
        yield
    except (ModelError, AccuracyError) as error:
        raise type(error)(f"{dotted('models', name)}: {error}") from None


def read(
    path: Path,
    only: Sequence[str] = (),
    overrides: Mapping[str, float] | None = None,
    needs_models: bool = True,
    flags: Mapping[str, object] | None = None,
) -> ModelFile:
    """With `only` the named models, if any are named. The builder keeps them all.

    `flags` override the keys of [data] and [fit].
    """
    text = _text(path)
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"not valid TOML: {error}") from None
    if "format" not in content:
        raise ModelError(f"format: is required; put `format = {FORMAT}` on the first line")
    if content["format"] != FORMAT:
        raise ModelError(f"format = {content['format']!r}: this version reads only format = {FORMAT}")
    if isinstance(content.get("parameters"), dict):
        content["parameters"] = {
            name: constant(dotted("parameters", name), value) if isinstance(value, str) else value
            for name, value in content["parameters"].items()
        }
    try:
        document = Document.model_validate(content)
    except ValidationError as error:
        raise ModelError(_explain(error)) from None
    if needs_models and not document.models:
        raise ModelError("models: is required; add [models.NAME] with a kind")
    document.parameters |= overrides or {}
    if flags:
        document.data, document.fit = document.data.overridden(flags), document.fit.overridden(flags)
    file = ModelFile.of(document, only)
    used = file.names(chosen=True)
    for name in (overrides or {}).keys() - used:
        raise ModelError(
            f"{name}: no {'chosen ' * bool(only)}model has this parameter; {suggest(name, used)}"
        )
    return file


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot be read: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise ModelError(f"must be at most {MOST_BYTES:,} bytes")
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"
    try:
        text = data.decode(next((name for mark, name in marks.items() if data.startswith(mark)), unmarked))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not UTF-8 text: save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _explain(error: ValidationError) -> str:
    """The first mistake. A misspelt key goes before the missing one that it causes."""
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = dotted(*first["loc"])
    if first["type"] == "extra_forbidden":
        known = _TABLES.get(first["loc"][:-1], Document).model_fields
        return f"{key}: unknown key; {suggest(first['loc'][-1], known)}"
    if first["type"] == "missing":
        return f"{key}: is required"
    if first["type"] in ("dict_type", "model_type"):
        return f"{key} = {first['input']!r:.60}: must be a table" + (
            ", as in [models.NAME]" * key.startswith("models")
        )
    rule = first["msg"].replace("Input should", "must").replace(" after validation", "")
    return f"{key} = {first['input']!r:.60}: {rule}"
