"""What the verbs share. Nothing here imports SymPy until a verb runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

PATH = click.Path(path_type=Path)
JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
MODEL = click.option(
    "--model", "models", multiple=True, metavar="NAME", help="Only this model. May be repeated."
)
SET = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a parameter.")
OUTPUT = click.option(
    "-o",
    "--output",
    type=PATH,
    callback=lambda context, option, path: None if str(path) == "-" else path,
    help="Write to this file instead of printing.",
)


@contextmanager
def one_line_errors(file: Path | None = None, data: Path | None = None) -> Iterator[None]:
    """Report bad input with exit status 2, and accuracy out of reach with 3. An error's notes go below it.

    The line begins with the `file`, or with `data` for a mistake in the records.
    """
    from derive import ModelError
    from numeric import AccuracyError
    from numeric.cli.data.reading import DataError

    try:
        yield
    except (ModelError, AccuracyError) as error:
        file = data if isinstance(error, DataError) else file
        click.echo(" ".join(f"error: {f'{file}: ' if file else ''}{error}".splitlines()), err=True)
        for line in getattr(error, "__notes__", ()):
            click.echo(line, err=True)
        raise SystemExit(2 if isinstance(error, ModelError) else 3) from None
