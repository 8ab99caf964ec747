"""Save any result as CSV or as strict JSON."""

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from derive.errors import ModelError
from numeric.core.files import csv_text, write_whole

_ALSO = (
    "decision",
    "entries",
    "entry_rate",
    "before",
    "after",
    "params",
    "standard_errors",
    "log_likelihood",
    "aic",
    "p_value",
    "at_bound",
    "limits",
    "undetermined",
    "notes",
    "fussell_vesely",
    "mean_up_time",
    "mean_down_time",
    "deviation",
)
"""Figures that results compute on demand."""


def json_text(value: Any) -> str:
    """JSON has no infinity, so it is spelt "inf" or "-inf". NaN is null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not hasattr(value, "free_symbols"):
        own = [each.name for each in dataclasses.fields(value)]
        names = [name for name in (*own, *(n for n in _ALSO if hasattr(type(value), n))) if name[0] != "_"]
        value = {name: getattr(value, name) for name in names}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {
            " -> ".join(map(str, k)) if isinstance(k, tuple) else str(k): _plain(v) for k, v in value.items()
        }
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)


def _rows(value: Any, keys: tuple[str, ...], index: tuple[int, ...]) -> Iterator[list[Any]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _rows(each, (*keys, key), index)
    elif isinstance(value, list):
        for i, each in enumerate(value):
            yield from _rows(each, keys, (*index, i))
    else:
        number = float(value) if value in ("inf", "-inf") else value
        yield [keys[0] if keys else "", " / ".join(keys[1:]), " ".join(map(str, index)), number]


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result, whole or not at all, to a file whose name ends in .json or .csv.

    The CSV has a row for each number, with the columns quantity, key (such as a state), index and value.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv"):
        raise ModelError(f"path = {str(path)!r}: must end in .json or .csv")
    if isinstance(plain := _plain(result), str):
        raise ModelError(f"result = {result!r:.80}: must be the result of one of numeric's functions")
    rows = _rows(plain, (), ())
    write_whole(
        path,
        json_text(plain) + "\n"
        if suffix == ".json"
        else csv_text(["quantity", "key", "index", "value"], rows),
    )
