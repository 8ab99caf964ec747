"""The command's verbs. Each imports what it needs when it runs, so that `--help` is quick."""

from pathlib import Path

import click

from numeric.cli.common import JSON, PATH, one_line_errors
from numeric.cli.fit import fit

_FILE = click.argument("file", type=PATH)
_MODEL = click.option(
    "--model", "models", multiple=True, metavar="NAME", help="Only this model. May be repeated."
)
_OUTPUT = click.option("-o", "--output", type=PATH, help="Write to this file instead of printing.")
_PICTURES = ".png", ".svg", ".pdf"


def _write_examples(context: click.Context, option: click.Parameter, folder: Path | None) -> None:
    if folder is not None:
        from numeric.cli.examples import copy_to

        with one_line_errors():
            click.echo("\n".join(map(str, copy_to(folder))))
        context.exit()


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="maintmath")
@click.option(
    "--examples",
    type=PATH,
    metavar="FOLDER",
    callback=_write_examples,
    expose_value=False,
    help="Write the examples to FOLDER and exit.",
)
def main() -> None:
    """Derive, verify, solve and fit maintenance and reliability models.

    Exit status: 0 done, 1 a verdict is not the expected one, 2 bad input, 3 accuracy out of reach.
    """


@main.command()
@click.argument("file", type=PATH, required=False)
@click.option(
    "--paper", "papers", multiple=True, help="Only this paper: aalrt, hamidi, hokstad, muslewski or pq."
)
@click.option("--id", "patterns", multiple=True, help="Only this claim, or a pattern such as 'pq.eq1*'.")
@click.option("--steps", is_flag=True, help="Show what is derived, and what it is held against.")
@JSON
def verify(
    file: Path | None, papers: tuple[str, ...], patterns: tuple[str, ...], steps: bool, as_json: bool
) -> None:
    """Check the claims in FILE, or else those of the published papers."""
    from numeric.cli import model_file, output, own_claims, verification

    with one_line_errors(file):
        claims = (
            own_claims.read(model_file.read(file, needs_models=False)) if file else verification.published()
        )
        rows = verification.run(verification.select(claims, papers, patterns), steps)
    output.show(rows, verification.render, as_json)
    if not all(row["as_expected"] for row in rows):
        raise SystemExit(1)


@main.command()
@_FILE
@click.option(
    "--format", "form", type=click.Choice(["text", "latex", "markdown", "python", "c"]), default="text"
)
@_MODEL
@click.option("--quantity", "quantities", multiple=True, metavar="ID", help="Only this result, such as sf.")
@click.option("--steps", is_flag=True, help="With --quantity, also the results that lead up to it.")
@_OUTPUT
@JSON
def derive(
    file: Path,
    form: str,
    models: tuple[str, ...],
    quantities: tuple[str, ...],
    steps: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Print the equations and closed forms of the models in FILE."""
    from numeric.cli import derivation, model_file
    from numeric.cli.output import deliver, distinct
    from numeric.exports.formats import written
    from numeric.saving import json_text

    with one_line_errors(file):
        distinct(file, output)
        found = model_file.read(file).only(models)
        entries = derivation.run(found, quantities, steps)
        deliver(
            json_text(derivation.report(found, entries))
            if as_json
            else written(entries, form, found.document.title),
            output,
        )


@main.command()
@_FILE
@_MODEL
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a parameter.")
@click.option("--sweep", metavar="NAME=VALUES", help="Vary a parameter over a,b,c or over first:last:count.")
@click.option("--plot", type=PATH, help="Draw the results in this .png, .svg or .pdf file.")
@click.option("--csv", type=PATH, help="Save the tables in this file.")
@_OUTPUT
@JSON
def solve(
    file: Path,
    models: tuple[str, ...],
    settings: tuple[str, ...],
    sweep: str | None,
    plot: Path | None,
    csv: Path | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Compute the models in FILE."""
    from derive import ModelError
    from numeric import plotting
    from numeric.cli import model_file, options, solution
    from numeric.cli.output import deliver, distinct, rendered
    from numeric.files import write_whole

    with one_line_errors(file):
        distinct(file, plot, csv, output)
        if plot and plot.suffix.lower() not in _PICTURES:
            raise ModelError(f"--plot {plot}: must end in {', '.join(_PICTURES)}")
        if plot:
            plotting.panels(0)  # to learn of a missing matplotlib before the work
        given, varied = options.settings(settings), options.sweep(sweep) if sweep else None
        found = model_file.read(file, given | ({varied[0]: min(varied[1])} if varied else {})).only(models)
        solved = solution.run(found, varied)
        if plot:
            write_whole(plot, solution.picture(solved, plot))
        if csv:
            write_whole(csv, solution.as_csv(solved))
        deliver(
            rendered(solution.report(found, solved), solution.render, as_json, terminal=not output), output
        )


main.add_command(fit)
