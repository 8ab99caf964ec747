"""From a model file and a data file to the fits."""

import gc
from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

import numeric
from derive import Distribution, InspectedChain, MarkovChain, ModelError
from derive.errors import suggest
from derive.likelihood.readings import Readings
from derive.likelihood.terms import forgets_failures
from derive.model import Model
from derive.repair.models import RepairModel
from numeric.cli.data import counts, histories, inspections, lifetimes, roles, units
from numeric.cli.data.reading import DataError, Reading
from numeric.cli.data.records import Records, Understood
from numeric.cli.fits import candidates
from numeric.cli.fits.candidates import filled, names
from numeric.cli.model_file import ModelFile, about
from numeric.core.errors import AccuracyError
from numeric.fitting.result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Arguments = dict[str, Any]
"""The records, as the keyword arguments of a fitting function."""


class Request(NamedTuple):
    """What the flags ask for, beyond the keys of the model file."""

    models: Sequence[str] = ()
    free: Sequence[str] = ()
    time_unit: str | None = None
    method: str = "likelihood"
    limit: float | None = None
    orders: Sequence[float] | None = None


@dataclass(frozen=True)
class Fitted:
    """`file` and `model` are in the fit's own symbols, and `fixed` has the values of the other names."""

    fit: Fit
    file: ModelFile
    model: Model
    fixed: dict[str, float]
    time_unit: str
    horizon: float
    """The greatest age of a repaired unit."""
    medians: dict[str, float]
    """Of each covariate that is a number."""
    records: Hashable
    """Fits can be compared if this is the same."""

    def plot(self, ax: "Axes") -> "Axes":
        return self.fit.plot(ax, time_unit=self.time_unit)


@dataclass(frozen=True)
class Fits:
    """Each fit by its model's name, and the `rivals` that have none."""

    fitted: dict[str, Fitted] = field(default_factory=dict)
    rivals: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def fit_file(file: ModelFile, data: Path, request: Request = Request()) -> Fits:  # noqa: B008 (a tuple)
    """Fit the file's models to the records. Among several, one that has no estimate is only noted."""
    fixed = candidates.fixed_values(file, request.free)
    found = candidates.unknown(file, fixed)
    wanted, fits = candidates.choose(file, found, request.models), Fits()
    refused: dict[str, AccuracyError] = {}
    for kind in dict.fromkeys(map(_kind, wanted.values())):
        group = [name for name, model in wanted.items() if _kind(model) == kind]
        records, understood = read_for(file, data, request, group[0])
        fits.notes.extend(note for note in records.notes if note not in fits.notes)
        given, unit = understood.arguments, records.time_unit
        del records, understood  # the fit of a large file needs their room
        for name in group:
            try:
                with about(name):
                    fits.fitted[name] = _fit(file, name, fixed, given, unit, request)
            except AccuracyError as error:
                refused[name] = error
    if not fits.fitted:
        raise next(iter(refused.values()))
    fits.notes.extend([*(f"Left out, {error}." for error in refused.values()), *_idle(file, fits)])
    fits.rivals.extend(candidates.rivals(found, {name: wanted[name] for name in fits.fitted}))
    return fits


def read_for(file: ModelFile, data: Path, request: Request, name: str = "") -> tuple[Records, Understood]:
    """The records for a model, or for the first, with the covariates of any model of its kind."""
    fixed = candidates.fixed_values(file, request.free)
    found = candidates.unknown(file, fixed)
    name = name or next(iter(candidates.choose(file, found, request.models)))
    alike = [filled(model, fixed) for model in found.values() if _kind(model) == _kind(found[name])]
    symbols = {each for model in alike for each in candidates.possible_covariates(model)}
    try:
        records, understood = read(data, found[name], file.document.data, time_unit(file, request), symbols)
    except DataError:
        for line in (line for line, model in found.items() if _holds_counts(data, model, file)):
            raise DataError(f"holds counts, which are for an inspected chain: say --model {line}") from None
        raise
    for column in records.unused:
        for each in sorted(each for each in names(found[name]) if column.is_headed(each)):
            records.notes.append(f"To read {each} from column {column.header!r}, say --covariate {each}.")
    return records, understood


def _holds_counts(data: Path, model: Model, file: ModelFile) -> bool:
    with suppress(DataError):
        return isinstance(model, InspectedChain) and bool(read(data, model, file.document.data, ""))
    return False


def time_unit(file: ModelFile, request: Request) -> str:
    """The unit of the fit, from the flag and from the model file."""
    given, own = request.time_unit, file.document.time_unit
    if given and units.symbol(own) and units.named(given).per(units.named(own)) != 1:
        raise ModelError(f"--time-unit {given}: must agree with the model's time_unit, {own}")
    return given or own


@contextmanager
def reading() -> Iterator[None]:
    """Blame the data file. Rows make no cycles, and yet would have the collector search all of SymPy."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except ModelError as error:
        blamed = DataError(*error.args)
        blamed.__notes__ = getattr(error, "__notes__", [])
        raise blamed from None
    finally:
        if enabled:
            gc.enable()


@reading()
def read(
    path: Path, model: Model, options: Reading, unit: str, symbols: Collection[str] = ()
) -> tuple[Records, Understood]:
    """The records, and the arguments that they give the model's fit. `symbols` may be columns."""
    if isinstance(model, InspectedChain):
        data = Records(path, roles.COUNTS, options, unit, map(str, model.states))
        return data, counts.understand(data, model.states)
    if isinstance(chain := _chain(model), MarkovChain):
        data = Records(path, roles.panel(chain.states), options, unit, map(str, chain.states), symbols)
        return data, inspections.understand(data, chain.states)
    if isinstance(model, RepairModel):
        data = Records(path, roles.RECURRENT, options, unit, (), symbols)
        return data, histories.understand(data)
    data = Records(path, roles.LIFETIMES, options, unit, (), symbols)
    return data, lifetimes.understand(data)


def _chain(model: Model) -> Model:
    return model.chain if isinstance(model, Readings) else model


def _kind(model: Model) -> Hashable:
    """Models of one kind read the same records."""
    if isinstance(chain := _chain(model), MarkovChain | InspectedChain):
        return isinstance(chain, MarkovChain), frozenset(chain.states)
    return isinstance(model, RepairModel)


def _fit(
    file: ModelFile, name: str, fixed: dict[str, float], given: Arguments, unit: str, request: Request
) -> Fitted:
    model = candidates.unknown(file, fixed)[name]
    columns = {key: each for key, each in given.get("covariates", {}).items() if key in names(model)}
    file = file.with_real(candidates.signed(filled(model, fixed), columns))
    model = candidates.unknown(file, fixed)[name]
    given = given | ({"covariates": columns or None} if "covariates" in given else {})
    fit = _estimate(filled(model, fixed), given, file, request)
    ages = np.concatenate([given["ends"], *given["histories"].values()]) if "histories" in given else [0]
    medians = {key: float(np.median(each)) for key, each in columns.items() if each.dtype == float}
    timed = isinstance(getattr(model, "repair_time", None), Distribution)  # its likelihood has more terms
    return Fitted(fit, file, model, fixed, unit, float(np.nanmax(ages)), medians, (_kind(model), timed))


def _estimate(model: Model, given: Arguments, file: ModelFile, request: Request) -> Fit:
    data, asked = file.document.data, file.document.fit
    if (data.exact_entry or data.repairs or data.misread) and not isinstance(_chain(model), MarkovChain):
        raise ModelError("--exact-entry, --repair and misread: are only for a MarkovChain")
    if isinstance(model, Distribution):
        return numeric.fit_lifetimes(
            model, **given, method=request.method, limit=request.limit, orders=request.orders or None
        )
    if request.method != "likelihood" or request.limit is not None or request.orders:
        raise ModelError("--method, --limit and --order: are only for a distribution")
    if isinstance(model, InspectedChain):
        return numeric.fit_counts(model, **given, law=asked.law, allow_limits=asked.allow_limits)
    if isinstance(model, RepairModel):
        _require_early_failures(model, given)
        return numeric.fit_recurrent(model, **given)
    seen = model if isinstance(model, Readings) else Readings.of(cast(MarkovChain, model), None, None)
    return numeric.fit_panel(seen.chain, **given, misread=seen.misread, start=seen.start or None)


def _require_early_failures(model: RepairModel, given: Arguments) -> None:
    """A log that lists nothing before the entries has lost those failures, on which most models depend."""
    if "entry" not in given or forgets_failures(model):
        return
    firsts = (times[0] if len(times) else np.inf for times in given["histories"].values())
    if all(map(np.greater, firsts, given["entry"])):
        raise ModelError(
            "needs each unit's whole history, and the records have no failure before the start of "
            "observation: list those too, or fit a MinimalRepair, which does not depend on them"
        )


def _idle(file: ModelFile, fits: Fits) -> list[str]:
    """A value under a misspelt name leaves the parameter to be estimated."""
    estimated = sorted({symbol.name for each in fits.fitted.values() for symbol in each.fit.symbols})
    idle = [name for name in file.document.parameters if name not in file.names()]
    return [f"No model uses the parameter {name!r}: {suggest(name, estimated)}" for name in idle]
