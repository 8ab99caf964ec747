"""Write a model file again, with the estimates among its parameters."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from derive.errors import ModelError
from numeric.cli.builder import Builder, dotted
from numeric.cli.model_file import ModelFile
from numeric.core.files import write_whole


def save(path: Path, file: ModelFile, changes: dict[str, object], rivals: Collection[str]) -> list[str]:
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
    for header, table in (tables | {"solve": content.get("solve"), "data": content.get("data")}).items():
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
