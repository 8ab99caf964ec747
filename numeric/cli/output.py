"""Print a report as text or as JSON. Users' names are never read as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text


def show(report: Any, render: Callable[[Any], Iterable[RenderableType]], as_json: bool) -> None:
    if as_json:
        print(json.dumps(_strict(report), indent=2, allow_nan=False))
        return
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 10_000
    )
    with console.capture() as capture:
        for part in render(report):
            console.print(_plain(part) if isinstance(part, str) else part, soft_wrap=isinstance(part, str))
    print("\n".join(line.rstrip() for line in capture.get().rstrip().split("\n")))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """A table whose columns after the first `text_columns` hold numbers."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, header in enumerate(headers):
        result.add_column(_plain(header), justify="left" if i < text_columns else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(_plain, row))
    return result


def _plain(words: str) -> Text:
    return Text("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in words))


def _strict(value: Any) -> Any:
    """JSON has no infinity, so it is spelt "inf"."""
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value
