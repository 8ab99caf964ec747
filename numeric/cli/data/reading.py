"""What a user says about a data file: the table [data] of a model file, and the flags that override it."""

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict

from derive.errors import ModelError


class DataError(ModelError):
    """A mistake in the data file, and not in the model file."""


def _spelt(value: object) -> object:
    """TOML's dates, numbers and booleans as a cell would hold them."""
    return str(value) if isinstance(value, date | int | float) else value


Cell = Annotated[str, BeforeValidator(_spelt)]
Cells = Annotated[list[Cell], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Reading(BaseModel):
    """The options that settle what a file leaves open."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    columns: dict[str, str] = {}
    ignore: Cells = []
    events: dict[str, str] = {}
    keep: dict[str, Cells] = {}
    skip: dict[str, Cells] = {}
    rows: dict[str, Literal["keep", "skip"]] = {}
    units: dict[str, str] = {}
    covariates: dict[str, str] = {}
    categories: Cells = []
    exact_entry: Cells = []
    repairs: dict[str, Cell] = {}
    misread: list[object] = []
    origin: Cell | None = None
    start: Cell | None = None
    end: Cell | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None

    def overridden(self, flags: Mapping[str, object]) -> "Reading":
        """A flag replaces a key's value, or one entry of a table, or what was said of its column."""
        given = Reading.model_validate({key: flags[key] for key in Reading.model_fields if flags.get(key)})
        named = {*given.columns.values(), *given.ignore} - {""}
        merged = self.model_dump()
        merged |= {
            "columns": {role: header for role, header in self.columns.items() if header not in named},
            "keep": {header: words for header, words in self.keep.items() if header not in given.skip},
            "skip": {header: words for header, words in self.skip.items() if header not in given.keep},
        }
        for key, value in given.model_dump(exclude_defaults=True).items():
            merged[key] = merged[key] | value if isinstance(value, dict) else value
        merged["ignore"] = [header for header in self.ignore if header not in named] + given.ignore
        merged["categories"] = self.categories + given.categories
        return Reading.model_validate(merged)


_FLAGS = {"columns": "column", "events": "event", "rows": "row", "units": "column-unit"}
_FLAGS |= {"covariates": "covariate", "categories": "category", "repairs": "repair"}
_BARE_WORD, _BARE_KEY = r"[\w=.:-]+", r"[A-Za-z0-9_-]+"


class Setting(NamedTuple):
    """One way to settle a doubt: a key of [data] or an `entry` of it, its value, and when it is right."""

    key: str
    value: str | list[str]
    when: str = ""
    entry: str | None = None

    @property
    def flag(self) -> str:
        name = _FLAGS.get(self.key, self.key.replace("_", "-"))
        values = [self.value] if isinstance(self.value, str) else self.value
        prefix = "" if self.entry is None else f"{self.entry}="
        return " ".join(f"--{name} {_quoted(prefix + each, _BARE_WORD)}" for each in values)

    @property
    def line(self) -> str:
        entry = "" if self.entry is None else "." + _quoted(self.entry, _BARE_KEY)
        return f"{self.key}{entry} = {json.dumps(self.value, ensure_ascii=False)}"


def _quoted(text: str, bare: str) -> str:
    return text if re.fullmatch(bare, text) else json.dumps(text, ensure_ascii=False)


def as_role(role: str, header: str, when: str = "") -> Setting:
    return Setting("columns", header, when, role)


def unsettled(cause: str, *settings: Setting) -> ModelError:
    """An error whose notes are the flags, and the lines of a model file, that would settle it."""
    error = ModelError(cause)
    if settings:
        error.add_note("Settle it with a flag, or with the line beside it under [data] in the model file:")
        flags, lines = max(len(each.flag) for each in settings), max(len(each.line) for each in settings)
        for each in settings:
            comment = f"  # {each.when}" if each.when else ""
            error.add_note(f"  {each.flag:{flags}}    {each.line:{lines}}{comment}".rstrip())
    return error
