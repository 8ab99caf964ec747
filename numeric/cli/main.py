"""The command's verbs. Each imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

_FILE = click.argument("file", type=click.Path(path_type=Path))
_JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="maintmath")
def main() -> None:
    """Derive, verify and solve maintenance and reliability models.

    Exit status: 0 done, 1 a verdict is not the recorded one, 2 bad input, 3 accuracy out of reach.
    """


@contextmanager
def _one_line_errors(file: Path) -> Iterator[None]:
    from derive import ModelError
    from numeric import AccuracyError

    try:
        yield
    except (ModelError, AccuracyError) as error:
        click.echo(" ".join(f"error: {file}: {error}".splitlines()), err=True)
        raise SystemExit(2 if isinstance(error, ModelError) else 3) from None


@main.command()
@_JSON
def verify(as_json: bool) -> None:
    """Check the published papers' claims."""
    from numeric.cli import output, verification

    rows = verification.run()
    output.show(rows, verification.render, as_json)
    if any(row["verdict"] != row["expected"] for row in rows):
        raise SystemExit(1)


@main.command()
@_FILE
@_JSON
def derive(file: Path, as_json: bool) -> None:
    """Print the equations and closed forms of the models in FILE."""
    from numeric.cli import derivation, model_file, output

    with _one_line_errors(file):
        output.show(derivation.run(model_file.read(file)), derivation.render, as_json)


@main.command()
@_FILE
@_JSON
def solve(file: Path, as_json: bool) -> None:
    """Compute the models in FILE at the times that it lists."""
    from numeric.cli import model_file, output, solution

    with _one_line_errors(file):
        output.show(solution.run(model_file.read(file)), solution.render, as_json)
