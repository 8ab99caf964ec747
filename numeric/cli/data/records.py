"""From a sheet's columns to the arguments of a fit."""

import re
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data import cells, sheet
from numeric.cli.data.sheet import Reading, Roles, fold, words
from numeric.cli.data.vocabulary import ANSWERS, EVENTS, GAPS, MEANINGS, event_word, meanings, state_named
from numeric.core.arrays import Array

_REPEATED = "has an earlier row: fit a repair model, or say --column unit= if each row is a life of its own"
_TELLING = "censor|suspen|^(n|no|num|number)?(of)?fail(ures|ed)$"
_NO_START = "needs the unit's start: add a column installed or a row whose event is start, or give --origin"


class Records:
    """A data file, read for one kind of fit. `notes` says what was assumed or left out."""

    def __init__(self, path: Path, roles: Roles, options: Reading, unit: str, expected: Any = ()) -> None:
        self.options, self.sheet = options, sheet.read(path, roles, options, expected)
        self.columns, self.notes, self.time_unit = self.sheet.columns, self.sheet.notes, unit
        if not self.columns.keys() & {"low", "high"}:
            self.sheet.need("time")
        self.rows = next(iter(self.columns.values())).rows
        timed = {r: c for r, c in self.columns.items() if r not in ("unit", "event", "censored", "state")}
        self.values, self.dated, clocked = cells.read_times(
            timed, options, self.sheet.delimiter, unit or "days"
        )
        if clocked:
            self.time_unit = unit or "days"
            self.notes.append(f"Dates and durations are counted in {self.time_unit}.")
        for role in self.dated & {"count", "repair_time"}:
            raise self.columns[role].mistake(0, "must be a number")
        for role in timed.keys() - self.dated if cells.unit_length(unit) else ():
            named = re.findall(r"[^\W_]+", header := timed[role].header)[-1:]
            if named and cells.unit_length(named[0]) not in (None, cells.unit_length(unit)):
                self.notes.append(f"Column {header!r} was not converted, though the model counts {unit}.")
        if self.sheet.ignored:
            self.notes.append(f"Columns not used: {', '.join(repr(c.header) for c in self.sheet.ignored)}.")

    def lifetimes(self) -> dict[str, Any]:
        """For `fit_lifetimes`."""
        events, kept = self._events, self._events != "start"
        for each in (
            self.sheet.ignored if "installed" not in self.columns.keys() | self.options.columns else ()
        ):
            if fold(each.header) in ("start", "starttime", "begin") and not self.columns.keys() & {
                "low",
                "entry",
            }:
                raise ModelError(
                    f"column {each.header!r} is ambiguous: say --column ROLE={each.header} with the role "
                    "installed, entry or low, or --column installed= to leave it out"
                )
        if "unit" in self.columns:
            rows = np.flatnonzero(kept)
            again = np.delete(rows, np.unique(self._units[0][rows], return_index=True)[1])
            self._require("unit", ~np.isin(np.arange(len(kept)), again), _REPEATED)
        time, low, high, entry = (self._ages(role) for role in ("time", "low", "high", "entry"))
        if self.columns.keys() & {"low", "high"} and "time" not in self.columns:
            self.sheet.need("low"), self.sheet.need("high")
        spanned = np.isnan(time) & ~(np.isnan(low) & np.isnan(high))
        anchor = "time" if "time" in self.columns else "low"
        self._require(anchor, ~np.isnan(time) | spanned | ~kept, "must be a time")
        self._require(
            anchor, spanned | (events != "interval"), "is an interval, which needs columns low and high"
        )
        for role, bound in ("low", low), ("high", high):
            self._require(
                role, spanned | np.isnan(bound) | (bound == time), "must be empty where there is a time"
            )
        self._require(
            "high", ~(spanned & (events == "censored") & np.isfinite(high)), "must be empty if censored"
        )
        stated = np.full(len(kept), "event" in self.columns)
        self._require("high", ~(spanned & stated & (events != "censored") & np.isnan(high)), "must be a time")
        low = np.where(spanned, np.nan_to_num(low), np.where(events == "left", 0, time))
        high = np.where(
            spanned, np.where(np.isnan(high), np.inf, high), np.where(events == "censored", np.inf, time)
        )
        self._require("high", ~(high < low), "must not be less than the interval's low end")
        self._require(
            "entry",
            ~(entry > np.where((low == 0) & (high < np.inf), high, low)),
            "must not be after the row's time",
        )
        kinds = np.select(
            [low == high, high == np.inf, low == 0], ["failures", "censored", "left-censored"], "intervals"
        )
        counts = self._counts()
        self._tally(
            {
                k: counts[kept & (kinds == k)].sum()
                for k in ("failures", "censored", "left-censored", "intervals")
            }
        )
        return {
            "intervals": np.column_stack([low, high])[kept],
            "entry": np.nan_to_num(entry)[kept],
            "counts": counts[kept],
        }

    def recurrent(self) -> dict[str, Any]:
        """For `fit_recurrent`."""
        (units, names), events, time, counts = self._units, self._events, self._ages("time"), self._counts()
        self._doubt(
            "time", fold(self.columns["time"].header) in GAPS, "seems to hold gaps, not ages since new"
        )
        for each in self.sheet.ignored if "unit" not in self.columns.keys() | self.options.columns else ():
            if "" not in each.cells and 1 < len(set(each.cells)) < len(each.cells):
                raise ModelError(
                    f"column {each.header!r} may tell units apart: use it with --column unit={each.header}, "
                    "or say --column unit= if there is one unit"
                )
        self._require("time", ~np.isnan(time), "must be a time")
        self._require("count", counts % 1 == 0, "must be a whole number")
        self._require("count", counts <= 1e6, "must be at most a million")
        self._require(
            self._event_role,
            np.isin(events, ["failure", "censored", "start"]),
            "must be failure, end or start",
        )
        failed, ended = events == "failure", events == "censored"
        self._require("count", ~ended | (counts <= 1), "must be 1 at a unit's end")
        ends = np.full(len(names), np.nan)
        ends[units[ended]] = time[ended]
        self._require("time", ~(ended & (time != ends[units])), "ends a unit that has another end")
        self._require("time", ~(failed & (time > ends[units])), "is after the end of its unit's observation")
        order = np.lexsort((time, units))
        order = np.repeat(order, (counts * failed)[order].astype(int))
        cuts = np.searchsorted(units[order], np.arange(1, len(names)))
        found = {"histories": dict(zip(names, np.split(time[order], cuts), strict=True)), "ends": ends}
        if "repair_time" in self.columns:
            lengths = self.values["repair_time"]
            self._require(
                "repair_time", ~failed | ((lengths >= 0) & (lengths < np.inf)), "must be a length of time"
            )
            found["repair_times"] = dict(zip(names, np.split(lengths[order], cuts), strict=True))
        self._tally(
            {
                "units": len(names),
                "failures": len(order),
                "observed to the last failure": np.isnan(ends).sum(),
            }
        )
        return found

    def panel(self, states: tuple[Any, ...]) -> dict[str, Any]:
        """For `fit_panel`."""
        column, time, (units, names) = self.sheet.need("state"), self.values["time"], self._units
        if "unit" not in self.columns.keys() | self.options.columns and self.sheet.ignored:
            self.sheet.need("unit")
        self._require("time", np.isfinite(time), "must be a time")
        if "time" in self.dated:
            time = (time - time.min()) / cells.unit_seconds(self.time_unit)
        known = {cell: state_named(cell, states) for cell in set(column.cells)}
        for i in (i for i, cell in enumerate(column.cells) if known[cell] is None):
            raise column.mistake(i, f"must be a state of the chain; {suggest(column.cells[i], states)}")
        self._tally({"units": len(names), "inspections": len(time)})
        return {"unit": [names[i] for i in units], "time": time, "state": [known[c] for c in column.cells]}

    def _require(self, role: str, good: Array, rule: str) -> None:
        if not good.all():
            raise self.sheet.need(role).mistake(int(np.argmin(good)), rule)

    def _doubt(self, role: str, doubtful: bool, why: str) -> None:
        """Stop at a column that may not be what its header suggests, unless an option names it."""
        if doubtful and role not in self.options.columns:
            header = self.columns[role].header
            raise ModelError(
                f"column {header!r} {why}: say --column {role}={header} if it is the {role} after all"
                + f", or else --column {role}=" * (role != "time")
            )

    def _tally(self, counts: dict[str, Any]) -> None:
        roles = ", ".join(
            r if fold(r) == fold(c.header) else f"{r} from {c.header!r}" for r, c in self.columns.items()
        )
        listed = ", ".join(f"{name} {count:,.10g}" for name, count in counts.items() if count)
        self.notes.insert(0, f"Read {len(self.rows):,} rows ({roles}): {listed}.")

    def _counts(self) -> Array:
        counts = self.values.get("count", np.ones(len(self.rows)))
        self._require("count", (counts >= 0) & (counts < np.inf), "must be a count, 0 or more")
        rising = len(counts) > 2 and (counts == np.arange(1, len(counts) + 1)).all()
        self._doubt(
            "count", bool(rising) and fold(self.columns["count"].header) == "n", "seems to number the rows"
        )
        return counts

    @cached_property
    def _units(self) -> tuple[Array, list[str]]:
        """Each row's unit as an index, and the names. Names that differ only in case or spacing are one."""
        if "unit" not in self.columns:
            return np.zeros(len(self.rows), int), ["the unit"]
        labels = [words(each) for each in self.columns["unit"].cells]
        self._require("unit", np.array([bool(each) for each in labels]), "must name a unit")
        keys = {label: " ".join(label.casefold().split()) for label in labels}
        for key, _ in [each for each in Counter(keys.values()).items() if each[1] > 1][:3]:
            self.notes.append(
                f"Taken as one unit: {', '.join(repr(a) for a, b in keys.items() if b == key)}."
            )
        names = {key: label for label, key in keys.items()}
        index = {key: i for i, key in enumerate(names)}
        return np.array([index[keys[label]] for label in labels]), list(names.values())

    @property
    def _event_role(self) -> str:
        return "censored" if "censored" in self.columns and "event" not in self.columns else "event"

    @cached_property
    def _events(self) -> Array:
        for meaning in set(self.options.events.values()) - MEANINGS.keys():
            raise ModelError(f"--event ...={meaning}: is not a meaning; {suggest(meaning, EVENTS)}")
        own = {event_word(word): MEANINGS[meaning] for word, meaning in self.options.events.items()}
        found = [
            meanings(self.columns[role], MEANINGS | flipped | own)
            for role, flipped in (("event", {}), ("censored", ANSWERS))
            if role in self.columns
        ]
        if found:
            self._require("censored", found[0] == found[-1], "contradicts the event")
            return found[0]
        for column in self.sheet.ignored if "event" not in self.options.columns else ():
            seen, header = [word for each in column.cells if (word := event_word(each))], fold(column.header)
            known = [word for word in seen if word in MEANINGS]
            if (
                len(known) == len(seen)
                or any(MEANINGS[word] == "censored" and len(word) > 2 for word in known)
                or 2 * sum(not word.isdigit() for word in known) > len(seen)
                or (re.search(_TELLING, header) and all(word[0].isdigit() for word in seen))
            ):
                raise ModelError(
                    f"column {column.header!r} seems to say which rows are failures: use it with --column "
                    f"event={column.header} if 1 or yes is a failure, or --column censored={column.header} "
                    "if it is a survivor; or say --column event= if every row is a failure, "
                    f"with --column count={column.header} if it counts them"
                )
        return np.full(len(self.rows), "failure")

    def _ages(self, role: str) -> Array:
        """A column as time since the unit was new."""
        if role not in self.columns:
            return np.full(len(self.rows), np.nan)
        dated = role in self.dated
        origin = self._origins(dated) if dated or not self.dated else 0
        ages = (self.values[role] - origin) / (cells.unit_seconds(self.time_unit) if dated else 1)
        self._require(
            role,
            ~(ages < 0),
            "must not be before the unit's start" if np.any(origin) else "must not be negative",
        )
        self._require(role, (ages != np.inf) | (role == "high"), "must be finite")
        return ages

    def _origins(self, dated: bool) -> Array:
        """When each row's unit was new: by its own column, by a row whose event is start, or by --origin."""
        found = self.values.get("installed", np.full(len(self.rows), np.nan)).copy()
        if "installed" in self.columns and ("installed" in self.dated) != dated:
            raise self.columns["installed"].mistake(0, "must be a date, like the times")
        if (starts := self._events == "start").any():
            self.sheet.need("time")
            found[starts] = self.values["time"][starts]
        known, (units, names) = ~np.isnan(found), self._units
        if "unit" in self.columns or starts.any():
            shared = np.full(len(names), np.nan)
            shared[units[known]] = found[known]
            role = "installed" if "installed" in self.columns else "time"
            self._require(role, ~known | (found == shared[units]), "starts a unit that has another start")
            found = shared[units]
        if (given := self.options.origin) is not None:
            orders = [self.options.date_order] if self.options.date_order else cells.ORDERS
            read = {cells.instant(given, o) if dated else cells.number(given, "point") for o in orders} - {
                None
            }
            if len(read) != 1:
                rule = "a date that reads only one way, such as 2020-01-31" if dated else "a number"
                raise ModelError(f"--origin {given}: must be {rule}")
            found[np.isnan(found)] = read.pop()
        if dated or known.any():
            self._require("time" if "time" in self.columns else "low", ~np.isnan(found), _NO_START)
        return np.nan_to_num(found)
