"""The command's verbs. Each imports what it needs when it runs, so that `--help` is quick."""

from pathlib import Path

import click

from numeric.cli.common import JSON, PATH, one_line_errors

_FILE = click.argument("file", type=PATH)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="maintmath")
def main() -> None:
    """Derive, verify and solve maintenance and reliability models.

    Exit status: 0 done, 1 a verdict is not the recorded one, 2 bad input, 3 accuracy out of reach.
    """


@main.command()
@JSON
def verify(as_json: bool) -> None:
    """Check the published papers' claims."""
    from numeric.cli import output, verification

    rows = verification.run()
    output.show(rows, verification.render, as_json)
    if any(row["verdict"] != row["expected"] for row in rows):
        raise SystemExit(1)


@main.command()
@_FILE
@JSON
def derive(file: Path, as_json: bool) -> None:
    """Print the equations and closed forms of the models in FILE."""
    from numeric.cli import derivation, model_file, output

    with one_line_errors(file):
        output.show(derivation.run(model_file.read(file)), derivation.render, as_json)


@main.command()
@_FILE
@JSON
def solve(file: Path, as_json: bool) -> None:
    """Compute the models in FILE at the times that it lists."""
    from numeric.cli import model_file, output, solution

    with one_line_errors(file):
        output.show(solution.run(model_file.read(file)), solution.render, as_json)
