"""The command's verbs. Each imports what it needs when it runs, so that `--help` is quick."""

import sys
from functools import partial
from pathlib import Path

import click

from numeric.cli.common import JSON, MODEL, OUTPUT, PATH, SET, one_line_errors
from numeric.cli.fit import fit
from numeric.cli.report import report
from numeric.cli.watch import watched

_FILE = click.argument("file", type=PATH)


def _write_examples(context: click.Context, option: click.Parameter, folder: Path | None) -> None:
    if folder is not None:
        from numeric.cli.examples import copy_to

        with one_line_errors():
            click.echo("\n".join(map(str, copy_to(folder))))
        context.exit()


class _Verbs(click.Group):
    def invoke(self, context: click.Context) -> object:
        with watched():
            return super().invoke(context)


@click.group(cls=_Verbs, context_settings={"help_option_names": ["-h", "--help"]})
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

    Exit status: 0 done, 1 a verdict is not the expected one, 2 bad input, 3 accuracy out of reach,
    130 interrupted.
    """


@main.command()
@click.argument("file", type=PATH, required=False)
@click.option(
    "--paper", "papers", multiple=True, help="Only this paper: aalrt, hamidi, hokstad, muslewski or pq."
)
@click.option("--id", "patterns", multiple=True, help="Only this claim, or a pattern such as 'pq.eq1*'.")
@click.option("--steps", is_flag=True, help="Show what is derived, and what it is held against.")
@OUTPUT
@JSON
def verify(
    file: Path | None,
    papers: tuple[str, ...],
    patterns: tuple[str, ...],
    steps: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Check the claims in FILE, or else those of the published papers."""
    from numeric.cli import model_file, own_claims, verification
    from numeric.cli.output import distinct, show

    with one_line_errors(file):
        distinct(file, output)
        claims = (
            own_claims.read(model_file.read(file, needs_models=False)) if file else verification.published()
        )
        rows = verification.run(verification.select(claims, papers, patterns), steps)
        show(rows, partial(verification.render, of_papers=not file), as_json, output)
    if not all(row["as_expected"] for row in rows):
        raise SystemExit(1)


def _shows_greek() -> bool:
    return (getattr(sys.stdout, "encoding", None) or "utf").lower().startswith("utf")


@main.command()
@_FILE
@click.option(
    "--format", "form", type=click.Choice(["text", "latex", "markdown", "python", "c"]), default="text"
)
@MODEL
@click.option("--quantity", "quantities", multiple=True, metavar="ID", help="Only this result, such as sf.")
@click.option("--steps", is_flag=True, help="Show how the results are derived.")
@click.option(
    "--small", multiple=True, metavar="NAME", help="Approximate for this parameter, or t, being small."
)
@click.option("--large", multiple=True, metavar="NAME", help="The same for its being large.")
@click.option(
    "--terms", type=click.IntRange(1, 12), help="The orders in each approximation. The default is 1."
)
@click.option("--plain", is_flag=True, help="Print each formula in ASCII and whole, for pasting.")
@OUTPUT
@JSON
def derive(
    file: Path,
    form: str,
    models: tuple[str, ...],
    quantities: tuple[str, ...],
    steps: bool,
    small: tuple[str, ...],
    large: tuple[str, ...],
    terms: int | None,
    plain: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Print the equations and closed forms of the models in FILE."""
    if as_json and form != "text":
        raise click.UsageError("--json has text and LaTeX, and takes no --format")
    if plain and form != "text":
        raise click.UsageError("--plain is for text, and takes no --format")
    if terms and not (small or large):
        raise click.UsageError("--terms needs --small or --large")
    from numeric.cli import derivation, model_file
    from numeric.cli.approximation import Regime
    from numeric.cli.output import deliver, distinct
    from numeric.output.formats import written
    from numeric.output.saving import json_text

    with one_line_errors(file):
        distinct(file, output)
        found = model_file.read(file, models)
        if form == "text" and not (plain or as_json) and (output or _shows_greek()):
            form = "terminal"
        request = derivation.Request(
            "json" if as_json else form, quantities, steps, Regime(small, large, terms or 1)
        )
        entries = derivation.run(found, request)
        deliver(
            json_text(derivation.report(found, entries))
            if as_json
            else written(entries, form, found.document.title),
            output,
        )


@main.command()
@_FILE
@MODEL
@SET
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="NAME=VALUES",
    help="Vary a parameter over a,b,c or over first:last:count.",
)
@click.option("--details", is_flag=True, help="Print every table, with more digits.")
@click.option("--plot", type=PATH, help="Draw the results in this .png, .svg or .pdf file.")
@click.option("--csv", type=PATH, help="Save the tables in this file.")
@OUTPUT
@JSON
def solve(
    file: Path,
    models: tuple[str, ...],
    settings: tuple[str, ...],
    sweeps: tuple[str, ...],
    details: bool,
    plot: Path | None,
    csv: Path | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Compute the models in FILE, and say what they come to."""
    if len(sweeps) > 1:
        raise click.UsageError("--sweep varies one parameter; numeric.sweep takes several")
    from numeric.cli import model_file, options, pictures, solution
    from numeric.cli.output import distinct, show
    from numeric.core.files import write_whole

    with one_line_errors(file):
        distinct(file, plot, csv, output)
        pictures.prepare(plot)
        given, varied = options.settings(settings), options.sweep(*sweeps) if sweeps else None
        found = model_file.read(file, models, given | ({varied[0]: min(varied[1])} if varied else {}))
        solved = solution.run(found, varied)
        if plot:
            pictures.write(plot, {each.name: each.answer.plot for each in solved if each.answer.plot})
        if csv:
            write_whole(csv, solution.as_csv(solved))
        show(
            solution.report(found, solved), lambda _: solution.render(found, solved, details), as_json, output
        )


main.add_command(fit)
main.add_command(report)
