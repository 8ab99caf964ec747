"""A data file's records: columns by role, with each row's unit, event and ages."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data import covariates, roles, rows, sheet
from numeric.cli.data.cells import event_word, fold
from numeric.cli.data.quantities import Quantities
from numeric.cli.data.reading import Reading, Setting, as_role, unsettled
from numeric.cli.data.roles import Layout
from numeric.cli.data.table import Column
from numeric.cli.data.vocabulary import ANSWERS, MEANINGS, NO_EVENT, Event
from numeric.core.arrays import Array

_AGES = "time", "gap", "operating_gap", "low", "high"
"""A file needs one of these roles."""
_FAR = 3
"""A placeholder is at least this many times the greatest real time."""


@dataclass(frozen=True)
class Understood:
    """The `arguments` of a fit, and the same for people: a column of `shown` has the rows that are `used`."""

    arguments: dict[str, Any]
    used: Array
    shown: dict[str, Array]
    covariates: dict[str, Array] = field(default_factory=dict)


def _is_known(values: Array) -> Array:
    return np.isfinite(values) if values.dtype == float else np.not_equal(values, np.array(None))


class Records:
    """A data file, read for one kind of fit. `notes` says what was assumed or left out."""

    def __init__(
        self,
        path: Path,
        layout: Layout,
        options: Reading,
        time_unit: str,
        expected: Iterable[str] = (),
        symbols: Collection[str] = (),
    ) -> None:
        """`expected` holds words that the cells may have, and `symbols` the names that may be columns."""
        table = sheet.read(path, roles.names_a_role(layout, options), options, expected)
        table = roles.with_clocks(rows.records_of(table, options), options)
        self.options, self.layout, self.notes = options, layout, table.notes
        self.table, self.covariates = table, covariates.find(table, symbols, layout, options)
        self.columns = roles.assign(table, layout, options, time_unit, self.covariates.values())
        if "time" in layout and not self.columns.keys() & set(_AGES):
            self.need("time")
        self._select()
        roles.prune(self.columns, options, self.repaired)
        self.quantities = Quantities(self.table, self.columns, layout, options, time_unit)
        self.values, self.time_unit = self.quantities.values, self.quantities.time_unit
        self.clock = next((role for role in _AGES if role in self.columns), "")
        self.dated = self.clock in self.quantities.dated

    @property
    def repaired(self) -> bool:
        """Whether a unit's rows are its successive failures."""
        return "repair_time" in self.layout

    def __len__(self) -> int:
        return len(self.table.rows)

    @cached_property
    def unused(self) -> list[Column]:
        used = [*self.columns.values(), *self.covariates.values()]
        return [c for c in self.table.columns if c not in used and not c.blank.all()]

    def need(self, role: str) -> Column:
        if role not in self.columns:
            known = ", ".join(repr(each.header) for each in self.table.columns)
            likely = [c for c in self.unused if self.layout[role].fits(c)]
            raise unsettled(
                f"no column for {role} among {known:.300}: name it with --column {role}=HEADER",
                *(as_role(role, column.header) for column in likely[:6]),
            )
        return self.columns[role]

    def require(self, role: str, good: Array, rule: str, *settings: Setting) -> None:
        """Stop at the first row, among those not passed over, that is not good."""
        if not good.all() and not (good := good | self.passed).all():
            raise self.need(role).mistake(int(np.argmin(good)), rule, *settings)

    def labels(self, role: str, chosen: Array) -> Array:
        """A column's cells in some rows, none of them empty."""
        self.require(
            role, ~np.isin(np.arange(len(self)), chosen) | ~self.columns[role].blank, "must be a name"
        )
        return self.columns[role].labels[chosen]

    def covariate_values(self, needed: Array) -> dict[str, Array]:
        """Each covariate by row, known in those `needed`. Any row of a repaired unit may give it."""
        found = {}
        for name, column in self.covariates.items():
            values = covariates.values(name, column, self.table, self.options)
            if self.repaired:
                values = self._of_unit(column, values)
            for i in np.flatnonzero(needed & ~_is_known(values))[:1]:
                skip = Setting("skip", [column[i]], "to pass over such rows", column.header)
                raise column.mistake(i, f"must give the covariate {name}", *[skip] * (not self.repaired))
            held = "numbers" if values.dtype == float else "categories"
            self.notes.append(f"The covariate {name} is column {column.header!r}, as {held}.")
            found[name] = values
        return found

    def _of_unit(self, column: Column, values: Array) -> Array:
        (units, names), known = self.units, _is_known(values)
        shared = np.full(len(names), np.nan if values.dtype == float else None)
        for stated in known & self.passed, known & ~self.passed:
            shared[units[stated][::-1]] = values[stated][::-1]
        for i in np.flatnonzero(known & ~self.passed & (values != shared[units]))[:1]:
            raise column.mistake(
                i, f"differs from an earlier row of {names[units[i]]!r}: a unit has one value"
            )
        return shared[units]

    def live(self, column: Column) -> Column:
        """Without the rows that are passed over."""
        return column.take(~self.passed) if self.passed.any() else column

    def without(self, used: Array, outside: Array, when: str) -> Array:
        """The `used` rows that are not `outside` the observation."""
        if (lost := used & outside).any():
            self.notes.append(f"Passed over, as {when} of observation: {lost.sum():,} of the rows.")
        if not (used & ~lost).any():
            raise ModelError(f"has no records but those {when} of observation")
        return used & ~lost

    def tally(self, counts: Mapping[str, float]) -> None:
        named = (
            r if fold(r) == fold(c.header) else f"{r} from {c.header!r}" for r, c in self.columns.items()
        )
        listed = ", ".join(f"{name} {count:,.10g}" for name, count in counts.items() if count)
        self.notes.insert(0, f"Read {len(self):,} rows ({', '.join(named)}): {listed}.")
        if self.unused:
            self.notes.append(f"Columns not used: {', '.join(repr(c.header) for c in self.unused)}.")

    def _select(self) -> None:
        """Apply `keep` and `skip`. A choice among units removes them. A choice among a unit's rows leaves
        it in the fleet with its start and its end, so the other rows stay too, as `passed`."""
        removed, self.passed = np.zeros((2, len(self)), bool)
        unit = self.columns.get("unit") if self.repaired else None
        events = self.columns.get(self.event_role)
        meant = self._meanings(self.event_role) if events else np.zeros(len(self), np.int8)
        bounds = np.isin(meant, [Event.start, Event.censored])
        for column, passed in rows.selections(self.table, self.options):
            if unit and (column is events or not unit.refines(passed)):
                self.passed |= passed & ~unit.blank & (column is events or ~bounds)
                passed = passed & unit.blank
            removed |= passed
        if (skipped := (meant == Event.skip) & ~removed).any():
            self.notes.append(f"Passed over, as asked: {skipped.sum():,} of the rows, by their event.")
            self.passed |= skipped
            removed |= skipped & (unit.blank if unit else True)
        if (removed | self.passed).all():
            raise ModelError("has no rows but those that are passed over")
        whole, self.table, self.passed = self.table, self.table.take(~removed), self.passed[~removed]
        taken = dict(zip(whole.columns, self.table.columns, strict=True))
        self.columns = {role: taken[column] for role, column in self.columns.items()}
        self.covariates = {name: taken[column] for name, column in self.covariates.items()}

    @cached_property
    def units(self) -> tuple[Array, Array]:
        """Each row's unit as an index, and the names. Names that differ only in case or spacing are one."""
        if (column := self.columns.get("unit")) is None:
            return np.zeros(len(self), int), np.array(["the unit"])
        self.require("unit", ~column.blank, "must name a unit")
        if column.groups is column.codes:
            return column.codes, column.words
        groups = np.empty(len(column.words), int)
        groups[column.codes] = column.groups
        for group in np.flatnonzero(np.bincount(groups) > 1)[:3]:
            self.notes.append(f"Taken as one unit: {', '.join(map(repr, column.words[groups == group]))}.")
        return column.groups, column.words[np.unique(groups, return_index=True)[1]]

    @property
    def event_role(self) -> str:
        return "censored" if "censored" in self.columns and "event" not in self.columns else "event"

    @cached_property
    def _own_events(self) -> dict[str, Event]:
        known = MEANINGS | {"skip": Event.skip}
        for meaning in set(self.options.events.values()) - known.keys():
            hint = suggest(meaning, Event.__members__)
            raise ModelError(f"--event ...={meaning}: is not a meaning; {hint}")
        return {event_word(word): known[meaning] for word, meaning in self.options.events.items()}

    @cached_property
    def events(self) -> Array:
        """Each row's `Event`. With no column for it, each is a failure."""
        found = [self._known_meanings(role) for role in ("event", "censored") if role in self.columns]
        found = found or [np.full(len(self), Event.failure, np.int8)]
        self.require("censored", found[0] == found[-1], "contradicts the event")
        return np.where(self.passed, np.int8(Event.skip), found[0])

    def _meanings(self, role: str) -> Array:
        """Each row's `Event`, or -1 for a word that is not known."""
        known = MEANINGS | (ANSWERS if role == "censored" else {}) | self._own_events
        return self.columns[role].map(lambda word: known.get(event_word(word), -1), np.int8)

    def _known_meanings(self, role: str) -> Array:
        column, found = self.columns[role], self._meanings(role)
        for i in np.flatnonzero((found < 0) & ~self.passed)[:1]:
            ways = {"failure": "", "censored": "if the unit had not failed, and its record ends here"}
            ways["skip"] = "to pass over such rows"
            order = reversed(ways) if NO_EVENT.search(column[i].casefold()) else ways
            settings = [Setting("events", way, ways[way], column[i]) for way in order]
            leave = [as_role(role, "", "if the column is about something else")] * bool((found < 0).all())
            raise column.mistake(i, "must be a known event", *settings, *leave)
        return found

    @cached_property
    def counts(self) -> Array:
        counts = self.values["count"] if "count" in self.values else np.ones(len(self))
        self.require("count", (counts >= 0) & (counts < np.inf), "must be a count, 0 or more")
        column = self.columns.get("count")
        rising = len(counts) > 2 and (counts == np.arange(1, len(counts) + 1)).all()
        if column and column.name == "n" and rising and "count" not in self.options.columns:
            cause = f"column {column.header!r} seems to number the rows"
            raise unsettled(cause, as_role("count", "", "if so"), as_role("count", column.header))
        return counts

    def ages(self, role: str) -> Array:
        """A column as time since the unit was new."""
        if role not in self.columns:
            return np.broadcast_to(np.nan, len(self))
        dated = role in self.quantities.dated
        if dated and not self.dated and role == "end":
            raise self.columns[role].mistake(
                0, "must be a number, like the times", as_role(role, "", "to leave it out")
            )
        origin = self.origins(dated)
        ages = (self.values[role] - origin) / self.quantities.length(role)
        rule = "must not be before the unit's start" if origin.any() else "must not be negative"
        self.require(role, ~(ages < 0), rule)
        self.require(role, (ages != np.inf) | (role == "high"), "must be finite")
        if role == self.clock and not dated:
            self._require_no_placeholder(role, ages)
        return ages

    def _require_no_placeholder(self, role: str, ages: Array) -> None:
        """A row of nines that is far beyond all other times may stand for "not known"."""
        column, i = self.columns[role], int(np.argmax(np.nan_to_num(ages)))
        if re.fullmatch("9{4,}", column[i].replace(",", "")) and role not in self.options.columns:
            skip = Setting("skip", [column[i]], "to pass over such rows", column.header)
            usual = ages[ages < ages[i]].max(initial=0)
            good = (ages != ages[i]) | (not 0 < _FAR * usual < ages[i])
            self.require(
                role, good, "seems to stand for no time", skip, as_role(role, column.header, "if it is one")
            )

    def age_at(self, key: str) -> Array:
        """Each row's age at the `start` or the `end` of observation, or NaN if that is not given."""
        if (moment := self.quantities.setting(key, self.dated)) is None:
            return np.broadcast_to(np.nan, len(self))
        return (moment - self.origins(self.dated)) / self.quantities.length(self.clock)

    def with_ends(self, ages: Array, running: Array) -> Array:
        """The ages, with that at the end of observation for the rows of units that are still `running`."""
        if not running.any():
            return ages
        ends = np.fmin(self.ages("end"), np.maximum(self.age_at("end"), 0))
        likely = [c for c in self.unused if c.kind == self.columns[self.clock].kind]
        settings = [Setting("end", "2024-12-31" if self.dated else "5000", "or whenever the records end")]
        settings += [as_role("end", column.header, "if it holds each unit's end") for column in likely[:3]]
        known, started = ~running | ~np.isnan(ends), self.events == Event.start
        self.require(self.clock, known | ~started, "starts a unit that has no end of observation", *settings)
        rule = "must be a time, unless the unit is still running at a known end of observation"
        self.require(self.clock, known, rule, *settings)
        return np.where(running, ends, ages)

    def origins(self, dated: bool) -> Array:
        """When each row's unit was new: by its own column, by a row whose event is start, or by `origin`."""
        if not dated and self.quantities.dated:
            return np.zeros(len(self))
        found = self.values["installed"].copy() if "installed" in self.values else np.full(len(self), np.nan)
        if "installed" in self.columns and ("installed" in self.quantities.dated) != dated:
            raise self.columns["installed"].mistake(0, "must be a date, like the times")
        if (starts := self.events == Event.start).any():
            self.need("time")
            found[starts] = self.values["time"][starts]
        known, (units, names) = ~np.isnan(found), self.units
        if "unit" in self.columns or starts.any():
            shared = np.full(len(names), np.nan)
            shared[units[known]] = found[known]
            role = "installed" if "installed" in self.columns else "time"
            self.require(role, ~known | (found == shared[units]), "starts a unit that has another start")
            found = shared[units]
        if (given := self.quantities.setting("origin", dated)) is not None:
            found[np.isnan(found)] = given
        clock = self.columns[self.clock]
        if dated or known.any() or (clock.unit and roles.is_years(clock)):
            self._require_starts(~np.isnan(found), dated)
        return np.nan_to_num(found, copy=False)

    def _require_starts(self, known: Array, dated: bool) -> None:
        settings = [Setting("origin", "2020-01-31" if dated else "0", "or whenever the units were new")]
        settings += [as_role("installed", c.header) for c in self.unused if dated and c.kind == "date"]
        if clock := self.columns[self.clock].clock:
            settings.append(as_role("time", clock.header, "if it holds ages, and not times of day"))
        rule = (
            "needs the unit's start: add a column installed or a row whose event is start, or give --origin"
        )
        self.require(self.clock, known, rule, *settings)
