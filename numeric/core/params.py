"""The share of a model's `params` that one of its parts takes."""

from collections.abc import Mapping
from typing import Any

from derive.model import Model


def share(params: Mapping[Any, Any] | None, part: Model) -> dict[Any, Any]:
    names = {symbol.name for symbol in part.free_symbols}
    return {key: value for key, value in (params or {}).items() if str(key) in names}
