"""Write files whole or not at all."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from derive.errors import ModelError


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there."""
    data, given = content.encode() if isinstance(content, str) else content, Path(path)
    target = given.resolve()
    draft = target.parent / f".maintmath-{secrets.token_hex(6)}"
    try:
        if given.exists() and not given.is_file():  # a pipe or a device cannot be replaced
            given.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"{path}: cannot be written: {error.strerror}") from None


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula begins with an apostrophe."""

    def cell(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
            else value
        )

    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return stream.getvalue()
