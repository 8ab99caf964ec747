"""The verb `fit`. It imports what it needs when it runs, so that `--help` is quick."""

from pathlib import Path
from typing import Any

import click

from numeric.cli.common import JSON, MODEL, OUTPUT, PATH, SET, one_line_errors


def _pairs(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"{value!r} must be {option.metavar}")
    return {key.strip(): rest.strip() for key, _, rest in (value.partition("=") for value in values)}


@click.command()
@click.argument("file", type=PATH)
@click.argument("data", type=PATH)
@MODEL
@SET
@click.option(
    "--free", metavar="NAME", multiple=True, help="Estimate this too, though FILE gives it a value."
)
@click.option(
    "--method",
    type=click.Choice(["likelihood", "rank_x", "rank_y", "moments"]),
    default="likelihood",
    help="For a distribution: maximum likelihood, median-rank regression or curtailed moments.",
)
@click.option("--limit", type=float, help="The time at which moments are curtailed.")
@click.option("--order", "orders", type=float, multiple=True, help="The order of a moment to match.")
@click.option("--exact-entry", metavar="STATE", multiple=True, help="A state whose entry is timed exactly.")
@click.option("--level", type=click.FloatRange(0, 1, True, True), default=0.95, help="Of confidence; 0.95.")
@click.option("--intervals", type=click.Choice(["wald", "profile"]), default="wald")
@click.option("--save", type=PATH, help="Write FILE with the estimates, for `solve`.")
@click.option("--plot", type=PATH, help="Draw the fit against the records, as .png, .svg or .pdf.")
@click.option(
    "--column", "columns", metavar="ROLE=HEADER", multiple=True, callback=_pairs, help="Name a column."
)
@click.option(
    "--event", "events", metavar="WORD=MEANING", multiple=True, callback=_pairs, help="Such as PM=censored."
)
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="The order of a date's parts.")
@click.option("--origin", metavar="DATE", help="When the units were new, if DATA does not say.")
@click.option("--time-unit", metavar="UNIT", help="What dates are counted in; FILE's time_unit, or days.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.")
@click.option("--delimiter", metavar="CHARACTER", help="What parts the cells.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.")
@OUTPUT
@JSON
def fit(
    file: Path,
    data: Path,
    as_json: bool,
    save: Path | None,
    plot: Path | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Estimate the parameters that have no value in FILE, from DATA (CSV, TSV or xlsx).

    \b
    The columns of DATA, in any order:
      for a distribution  time, [event, count, entry], or low, high for intervals
      for a repair model  time, [unit, event, repair_time]
      for a MarkovChain   unit, time, state
    """
    from numeric.cli import model_file, pictures
    from numeric.cli.data import estimation
    from numeric.cli.data.sheet import Reading
    from numeric.cli.options import settings
    from numeric.cli.output import distinct, show

    reading = Reading(**{name: options[name] for name in Reading.__dataclass_fields__})
    how = {"method": options["method"], "limit": options["limit"], "orders": options["orders"] or None}
    results, reports = {}, []
    with one_line_errors(file):
        distinct(file, data, save, plot, output)
        pictures.prepare(plot)
        source = model_file.read(file, options["models"], settings(options["settings"]))
        models, rivals = estimation.candidates(source, options["free"], options["models"])
    for name, model in models.items():
        with one_line_errors(data):
            records = estimation.read(data, model, reading, source.document.time_unit)
        with one_line_errors(file), model_file.about(name):
            results[name] = found = estimation.run(model, *records, options["exact_entry"], **how)
            reports.append(estimation.describe(name, found.fit, options["level"], options["intervals"]))
    notes = list(dict.fromkeys(note for each in results.values() for note in each.data.notes))
    notes += estimation.unused(source, models)
    report: dict[str, Any] = {
        "title": source.document.title,
        "time_unit": found.data.time_unit,
        "notes": notes,
    }
    report |= {"level": options["level"], "intervals": options["intervals"], "models": reports}
    with one_line_errors():
        if plot:
            pictures.write(plot, {name: each.plot for name, each in results.items()})
        if save:
            notes.append(estimation.save(save, source, results, rivals))
        show(report, estimation.render, as_json, output)
