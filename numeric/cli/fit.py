"""The verb `fit`. It imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from numeric.cli.common import JSON, MODEL, OUTPUT, PATH, SET, one_line_errors

if TYPE_CHECKING:
    from numeric.cli.model_file import ModelFile
    from numeric.cli.output import Render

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


def _headers(option: click.Parameter, values: Values) -> dict[str, str]:
    return _pairs(option, tuple(each if "=" in each else f"{each}={each}" for each in values))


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
@click.option("--level", type=click.FloatRange(0, 1, True, True), default=0.95, help="Of confidence; 0.95.")
@click.option("--intervals", type=click.Choice(["wald", "profile"]), default="wald")
@_repeated("--quantity", "FORMULA", _listed, "An interval for this, such as S(720) or B10.", "quantities")
@_repeated("--at", "NAME=VALUE", _lists, "A covariate's value, for quantities, decisions and --save.")
@click.option("--save", type=PATH, help="Write FILE with the estimates, for `solve`.")
@click.option("--plot", type=PATH, help="Draw the fit against the records, as .png, .svg or .pdf.")
@click.option(
    "--show-records", is_flag=True, help="Print the records as they are understood, and fit nothing."
)
@click.option("--assess", is_flag=True, help="Test the repair models, at FILE's values, and fit nothing.")
@click.option("--classify", is_flag=True, help="Class each failure as primary or secondary, and fit nothing.")
@click.option("--time-unit", metavar="UNIT", help="What times are counted in, if FILE has no time_unit.")
@_repeated("--column", "ROLE=HEADER", _pairs, "Name a column.", "columns")
@_repeated("--event", "WORD=MEANING", _pairs, "Such as PM=skip.", "events")
@_repeated("--covariate", "NAME[=HEADER]", _headers, "Read a name of the model from a column.", "covariates")
@_repeated("--category", "NAME", _listed, "A covariate whose numbers name categories.", "categories")
@_repeated("--exact-entry", "STATE", _listed, "A state whose entry is timed exactly.")
@_repeated("--repair", "WORD=STATE", _pairs, "The state in which an inspection leaves a unit.", "repairs")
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
def fit(file: Path, data: Path, as_json: bool, output: Path | None, **options: Any) -> None:
    """Estimate the parameters that have no value in FILE, from DATA (CSV, TSV, xlsx, xls or ods).

    \b
    The columns of DATA, in any order:
      for a distribution     time, [event, count, entry], or low, high for intervals
      for a repair model     time or gap, [unit, event, repair_time, entry]
      for a MarkovChain      unit, time, state, [exact_entry, state_after]
      for an InspectedChain  from, to, count, inspections
      for --classify         unit, time, [subsystem, event]

    A column that is headed by a name in a formula is a covariate. A policy in FILE gets its best decision,
    with an interval. The options from --column on override the table [data] of FILE.
    """
    from numeric.cli import model_file, pictures
    from numeric.cli.options import settings
    from numeric.cli.output import distinct, show

    _require_one_task(options)
    with one_line_errors(file, data):
        distinct(file, data, options["save"], options["plot"], output)
        pictures.prepare(options["plot"])
        given = settings(options["settings"])
        source = model_file.read(file, options["models"], given, not options["classify"], options)
        task = _examine if options["assess"] or options["classify"] else _estimate
        report, render = task(source, data, options)
    with one_line_errors():
        show(report, render, as_json, output)


def _require_one_task(options: dict[str, Any]) -> None:
    fitting = "save", "quantities", "at", "free"
    clashes = {"show_records": ("save", "plot"), "assess": fitting, "classify": (*fitting, "plot", "assess")}
    for task, others in clashes.items():
        for other in (other for other in others if options[task] and options[other]):
            flags = task.replace("_", "-"), other.replace("ities", "ity")
            raise click.UsageError("--{} fits nothing, so it cannot go with --{}".format(*flags))


def _estimate(file: "ModelFile", data: Path, options: dict[str, Any]) -> tuple[object, "Render"]:
    from numeric.cli import pictures
    from numeric.cli.data import preview
    from numeric.cli.fits import estimation, report, saving

    request = estimation.Request(*(options[key] for key in estimation.Request._fields))
    if options["show_records"]:
        return preview.describe(*estimation.read_for(file, data, request)), preview.render
    fits = estimation.fit_file(file, data, request)
    found = report.describe(file, fits, options["level"], options["intervals"])
    with one_line_errors():
        if options["plot"]:
            pictures.write(options["plot"], {name: each.plot for name, each in fits.fitted.items()})
        if options["save"]:
            found["notes"].append(saving.save(options["save"], file, fits))
    return found, report.render


def _examine(file: "ModelFile", data: Path, options: dict[str, Any]) -> tuple[object, "Render"]:
    from numeric.cli import pictures
    from numeric.cli.data import preview
    from numeric.cli.fits import estimation, logs

    unit = estimation.time_unit(file, estimation.Request(time_unit=options["time_unit"]))
    log = logs.read(file, data, unit, subsystems=options["classify"])
    if options["show_records"]:
        return preview.describe(*log), preview.render
    if options["classify"]:
        return logs.classify(file, *log), logs.render_classified
    report, found = logs.assess(file, *log)
    if options["plot"]:
        pictures.write(options["plot"], {name: each.plot for name, each in found.items()})
    return report, logs.render_assessed
