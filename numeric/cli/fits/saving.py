"""Write a model file again, with the estimates among its parameters."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from derive.errors import ModelError
from numeric.cli.builder import Builder, dotted
from numeric.cli.fits.conditions import choices, where
from numeric.cli.fits.estimation import Fits, Fitted
from numeric.cli.model_file import ModelFile
from numeric.core.files import write_whole


def save(path: Path, file: ModelFile, fits: Fits) -> str:
    """Write the file with the estimates, and return a note of it."""
    values: dict[str, float] = {}
    for fitted in fits.fitted.values():
        if shared := sorted(values.keys() & set(map(str, fitted.fit.symbols))):
            raise ModelError(f"--save: several models estimate {', '.join(shared)}; choose one with --model")
        values |= _values(fitted)
    document, results = file.document, list(fits.fitted.values())
    changes: dict[str, object] = {"parameters": document.parameters | values}
    if unit := results[0].time_unit:
        changes["time_unit"] = unit
    if (horizon := max(each.horizon for each in results)) and not document.solve.times:
        changes["solve"] = document.solve.model_dump(exclude_defaults=True) | {"times": [horizon]}
    if columns := {name: name for each in results for name in map(str, each.fit.covariates)}:
        declared = {"covariates": columns | document.data.covariates}
        changes["data"] = document.data.model_dump(exclude_defaults=True) | declared
    dropped = _write(path, file, changes, fits.rivals)
    at = {name: value for each in results for name, (value,) in choices(each).items()}
    return where(f"Saved as {path}", at) + f", without {', '.join(map(repr, dropped))}" * bool(dropped) + "."


def _values(fitted: Fitted) -> dict[str, float]:
    """The model's own names, at one value of each covariate. A category's coefficient holds its contrast."""
    fit, asked = fitted.fit, choices(fitted)
    for name in (name for name, values in asked.items() if len(values) > 1):
        raise ModelError(f"--save: needs one value of the covariate; say --at {name}={asked[name][0]}")
    at = {name: value for name, (value,) in asked.items()}
    symbols = sorted((s for s in fitted.model.free_symbols if s.name not in fitted.fixed), key=str)
    return {s.name: float(fit.apply(s, at).subs(fit.values)) for s in symbols}


def _write(path: Path, file: ModelFile, changes: dict[str, object], rivals: Collection[str]) -> list[str]:
    """Write the file with `changes` to its keys, and without the `rivals` or what is built on them.

    Returns the names of the models and claims left out.
    """
    content: dict[str, Any] = file.document.model_dump(exclude_defaults=True) | changes
    builder = Builder(content["parameters"])
    for name, table in content["models"].items():
        try:
            if name not in rivals:
                builder.models[name] = builder.build(table, ("models", name))
        except ModelError:
            if not rivals:
                raise
    content["models"] = {name: content["models"][name] for name in builder.models}
    lines = _pairs({key: value for key, value in content.items() if not isinstance(value, dict)})
    tables = {"parameters": content["parameters"]}
    tables |= {dotted("models", name): table for name, table in content["models"].items()}
    dropped, claims = (
        [name for name in file.builder.models if name not in builder.models],
        content.get("claims", {}),
    )
    dropped += [name for name, table in claims.items() if _mentions(table, dropped)]
    tables |= {dotted("claims", name): table for name, table in claims.items() if name not in dropped}
    for header, table in (tables | {key: content.get(key) for key in ("solve", "data", "fit")}).items():
        lines += ["", f"[{header}]", *_pairs(table)] if table else []
    write_whole(path, "\n".join(lines).replace("\x7f", "\\u007f") + "\n")
    return dropped


def _mentions(value: object, names: list[str]) -> bool:
    if isinstance(value, dict):
        value = [each for key, each in value.items() if key != "kind"]
    return any(_mentions(each, names) for each in value) if isinstance(value, list) else value in names


def _pairs(table: dict[str, object]) -> list[str]:
    return [f"{dotted(key)} = {_toml(value)}" for key, value in table.items()]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
