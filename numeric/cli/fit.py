"""The verb `fit`. It imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from numeric.cli.common import JSON, MODEL, OUTPUT, PATH, SET, one_line_errors

Values = tuple[str, ...]
Command = Callable[..., None]


def _lists(option: click.Parameter, values: Values) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for key, equals, rest in (value.partition("=") for value in values):
        if not equals:
            raise click.BadParameter(f"{key!r} must be {option.metavar}")
        found.setdefault(key.strip(), []).append(rest.strip())
    return found


def _pairs(option: click.Parameter, values: Values) -> dict[str, str]:
    return {key: rests[-1] for key, rests in _lists(option, values).items()}


def _rows(option: click.Parameter, values: Values) -> dict[str, str]:
    for way in set((found := _pairs(option, values)).values()) - {"keep", "skip"}:
        raise click.BadParameter(f"{way!r} must be keep or skip")
    return found


def _listed(option: click.Parameter, values: Values) -> list[str]:
    return list(values)


def _repeated(
    flag: str, metavar: str, read: Callable[[click.Parameter, Values], object], help: str, *key: str
) -> Callable[[Command], Command]:
    """An option that may be repeated, and is gathered as the `key` of [data] is."""
    return click.option(
        flag, *key, metavar=metavar, multiple=True, callback=lambda _, *given: read(*given), help=help
    )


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
    "--show-records", is_flag=True, help="Print the records as they are understood, and fit nothing."
)
@click.option("--time-unit", metavar="UNIT", help="What times are counted in, if FILE has no time_unit.")
@_repeated("--column", "ROLE=HEADER", _pairs, "Name a column.", "columns")
@_repeated("--event", "WORD=MEANING", _pairs, "Such as PM=skip.", "events")
@_repeated("--ignore", "HEADER", _listed, "A column that has no bearing on the fit.")
@_repeated("--keep", "HEADER=WORD", _lists, "Fit only the rows with such a cell.")
@_repeated("--skip", "HEADER=WORD", _lists, "Pass over the rows with such a cell.")
@_repeated("--row", "NUMBER=keep|skip", _rows, "Whether one row is a record.", "rows")
@_repeated("--column-unit", "HEADER=UNIT", _pairs, "The unit of a column's numbers.", "units")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="The order of a date's parts.")
@click.option("--origin", metavar="DATE", help="When the units were new, if DATA does not say.")
@click.option("--start", metavar="DATE", help="When observation began, if units were in service before.")
@click.option("--end", metavar="DATE", help="When observation ended. Units still running are censored there.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.")
@click.option("--delimiter", metavar="CHARACTER", help="What parts the cells.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.")
@OUTPUT
@JSON
def fit(
    file: Path,
    data: Path,
    as_json: bool,
    show_records: bool,
    save: Path | None,
    plot: Path | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Estimate the parameters that have no value in FILE, from DATA (CSV, TSV, xlsx, xls or ods).

    \b
    The columns of DATA, in any order:
      for a distribution  time, [event, count, entry], or low, high for intervals
      for a repair model  time or gap, [unit, event, repair_time]
      for a MarkovChain   unit, time, state

    The options from --column on override the table [data] of FILE.
    """
    from numeric.cli import model_file, pictures
    from numeric.cli.data import estimation, preview
    from numeric.cli.options import settings
    from numeric.cli.output import distinct, show

    if show_records and (save or plot):
        raise click.UsageError("--show-records fits nothing, so it cannot go with --save or --plot")
    how = {"method": options["method"], "limit": options["limit"], "orders": options["orders"] or None}
    results, reports, notes = {}, [], list[str]()
    with one_line_errors(file):
        distinct(file, data, save, plot, output)
        pictures.prepare(plot)
        source = model_file.read(file, options["models"], settings(options["settings"]))
        models, rivals = estimation.candidates(source, options["free"], options["models"])
        reading = source.document.data.overridden(options)
        unit = estimation.time_unit(options["time_unit"], source.document.time_unit)
    for name, model in models.items():
        with one_line_errors(data):
            records, understood = estimation.read(data, model, reading, unit)
        if show_records:
            with one_line_errors():
                return show(preview.describe(records, understood), preview.render, as_json, output)
        notes += [note for note in records.notes if note not in notes]
        given, counted_in = understood.arguments, records.time_unit
        del records, understood  # the fit of a large file needs their room
        with one_line_errors(file), model_file.about(name):
            results[name] = found = estimation.run(model, given, counted_in, options["exact_entry"], **how)
            reports.append(estimation.describe(name, found.fit, options["level"], options["intervals"]))
    notes += estimation.unused(source, models)
    report = estimation.Report(
        title=source.document.title,
        time_unit=found.time_unit,
        notes=notes,
        level=options["level"],
        intervals=options["intervals"],
        models=reports,
    )
    with one_line_errors():
        if plot:
            pictures.write(plot, {name: each.plot for name, each in results.items()})
        if save:
            notes.append(estimation.save(save, source, results, rivals))
        show(report, estimation.render, as_json, output)
