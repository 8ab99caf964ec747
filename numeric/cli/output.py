"""Print a report as text or as JSON. Users' names are never read as markup."""

import io
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from derive.errors import ModelError
from numeric.core.files import write_whole
from numeric.output.documents import printable
from numeric.output.saving import json_text

Render = Callable[[Any], Iterable[RenderableType]]


def _rendered(report: Any, render: Render, as_json: bool, terminal: bool) -> str:
    if as_json:
        return json_text(report)
    fits = terminal and sys.stdout.isatty()
    unused = io.TextIOWrapper(
        io.BytesIO(), getattr(sys.stdout, "encoding", None)
    )  # it decides the rules' look
    console = Console(
        file=unused,
        markup=False,
        highlight=False,
        emoji=False,
        width=None if fits else 10_000,
        force_terminal=fits,
    )
    with console.capture() as capture:
        for part in render(report):
            console.print(_plain(part) if isinstance(part, str) else part, soft_wrap=isinstance(part, str))
    return "\n".join(line.rstrip() for line in capture.get().rstrip().split("\n"))


def deliver(words: str, path: Path | None = None) -> None:
    """Print, or write to a file."""
    if path:
        write_whole(path, words + "\n")
        return
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(words, flush=True)
    except BrokenPipeError:  # click ends quietly
        raise
    except OSError as error:
        with suppress(OSError):  # or the interpreter would try again as it exits
            sys.stdout.close()
        raise ModelError(f"the output cannot be written: {error.strerror}") from None


def show(report: Any, render: Render, as_json: bool, path: Path | None) -> None:
    deliver(_rendered(report, render, as_json, terminal=not path), path)


def distinct(*paths: Path | None) -> None:
    """Raise if one output would replace the input, or another output."""
    given = [path.resolve() for path in paths if path]
    for path in (path for path in given if given.count(path) > 1):
        raise ModelError(f"{path.name}: is named twice, and would be overwritten")


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """A table whose columns after the first `text_columns` hold numbers."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, header in enumerate(headers):
        result.add_column(_plain(header), justify="left" if i < text_columns else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(_plain, row))
    return result


def indented(part: RenderableType) -> RenderableType:
    """Text is wrapped to the terminal's width."""
    return Padding.indent(_plain(part) if isinstance(part, str) else part, 2)


def _plain(words: str) -> Text:
    return Text("\n".join(map(printable, words.split("\n"))))
