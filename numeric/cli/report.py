"""The verb `report`. It imports what it needs when it runs, so that `--help` is quick."""

from pathlib import Path

import click

from numeric.cli.common import MODEL, OUTPUT, PATH, SET, one_line_errors


@click.command()
@click.argument("file", type=PATH)
@click.argument("data", type=PATH, required=False)
@MODEL
@SET
@OUTPUT
def report(
    file: Path, data: Path | None, models: tuple[str, ...], settings: tuple[str, ...], output: Path | None
) -> None:
    """Write the answers, pictures, formulas and verdicts of FILE as one HTML page.

    With DATA, the parameters that have no value are estimated first, as by `fit`. The tables [data] and [fit]
    of FILE say how.
    """
    from numeric.cli import model_file, options, report_models
    from numeric.cli.output import deliver, distinct
    from numeric.core import plotting
    from numeric.output.report import page

    if output and output.suffix.lower() not in (".html", ".htm", ""):
        raise click.UsageError(f"-o {output}: must end in .html; a browser prints the page to PDF")
    with one_line_errors(file, data):
        distinct(file, data, output)
        found = model_file.read(file, models, options.settings(settings), needs_models=data is not None)
        contents = report_models.contents(found, file, data, models)
        written = page.write(contents)
    with one_line_errors():
        deliver(written, output)
    if not plotting.available():
        click.echo(f"note: {page.NO_PLOTS}", err=True)
    if surprises := [each.name for each in contents.verdicts if not each.as_expected]:
        click.echo(f"{file}: not as expected: {', '.join(map(repr, surprises))}", err=True)
        raise SystemExit(1)
