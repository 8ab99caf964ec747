"""The values of the columns that hold times and numbers, all in one unit."""

import re
from collections.abc import Mapping

import numpy as np

from derive.errors import ModelError
from numeric.cli.data import cells, conventions, units
from numeric.cli.data.reading import Reading, Setting, as_role, unsettled
from numeric.cli.data.roles import Layout, is_years
from numeric.cli.data.table import Column, Table
from numeric.cli.data.units import Unit
from numeric.core.arrays import Array

_DAY_NUMBERS = 30_000, 55_000
"""A spreadsheet's numbers for the days from 1982 to 2050."""


class Quantities:
    """`values` has an array for each role, with NaN for an empty cell. Those in `dated` are seconds since
    1970, and other times are in `unit`. `time_unit` is its name, unless only a header gave it."""

    def __init__(
        self, table: Table, columns: Mapping[str, Column], layout: Layout, options: Reading, time_unit: str
    ) -> None:
        self.table, self.columns, self.options = table, columns, options
        held = {role: column for role, column in columns.items() if layout[role].holds != "label"}
        self.dated = {role for role, column in held.items() if column.kind == "date"}
        for role in (role for role in self.dated if layout[role].holds != "time"):
            raise columns[role].mistake(0, "must be a number")
        spans = [role for role, column in held.items() if column.kind in ("clock", "duration")]
        plain = [role for role in held if role not in (*self.dated, *spans)]
        measured = [role for role in plain if layout[role].holds != "number"]

        self._stated = {
            table.find(h, f"--column-unit {h}=..."): units.named(u) for h, u in options.units.items()
        }
        self._written = {role: self._unit_of(role, layout[role].holds == "time") for role in measured}
        self.time_unit = time_unit
        self.unit = units.named(time_unit) if time_unit else self._own_unit(held, spans)
        self.values = dict(
            zip(plain, conventions.numbers([held[r] for r in plain], table, options), strict=True)
        )
        self._rescaled = [role for role in measured if self._convert(role)]
        for role in (role for role in measured if not self._written[role] and not held[role].blank.all()):
            self._require_no_other_unit(role, time_unit, bool(spans))
        if self.dated or spans:
            self._read_calendar(sorted(self.dated), spans)

    def setting(self, key: str, dated: bool) -> float | None:
        """The value of `origin`, `start` or `end`, as the times' own are held."""
        if (given := getattr(self.options, key)) is None:
            return None
        if dated:
            orders = cells.orders(self.options.date_order, [given])
            found = {value for order in orders if (value := cells.instant(given, order)) is not None}
            if len(found) != 1:
                raise ModelError(
                    f"--{key} {given}: must be a date that reads only one way, such as 2020-01-31"
                )
            return found.pop()
        text, unit = cells.amount(given)
        if (value := cells.number(text, "point")) is None or not np.isfinite(value):
            raise ModelError(f"--{key} {given}: must be a number, like the times")
        if unit is None and value and self._rescaled:
            raise ModelError(
                f"--{key} {given}: needs its unit, as in '{given} days', since the times are converted"
            )
        factor = unit.per(self.unit) if unit and self.unit else None if unit else 1
        if factor is None:
            raise ModelError(
                f"--{key} {given}: cannot be converted to {self.time_unit or 'the unit of the times'}"
            )
        return value * factor

    def length(self, role: str) -> float:
        """How much of a role's values makes one `unit`."""
        return self.unit.size if self.unit and role in self.dated else 1

    def _unit_of(self, role: str, is_time: bool) -> Unit | None:
        column = self.columns[role]
        if column in self._stated:
            return self._stated[column]
        if "time_unit" in self.columns and (is_time or role == "gap") and not units.within(column.header):
            return units.symbol(self.columns["time_unit"].sample[0])
        calendar = "installed" in self.columns and is_years(self.columns["installed"]) and is_years(column)
        return column.unit or (units.YEARS if calendar else None)

    def _own_unit(self, held: Mapping[str, Column], spans: list[str]) -> Unit | None:
        """With no `time_unit`, ages keep their own unit, and dates and durations are counted in days."""
        ages = [role for role in ("time", "gap", "operating_gap", "low", "high") if role in self._written]
        if own := next(filter(None, (self._written[role] for role in ages)), None):
            return own
        if self.dated or spans:
            self.time_unit = "days"
            return units.DAYS
        return next(filter(None, self._written.values()), None)

    def _convert(self, role: str) -> bool:
        """Put a column of numbers into `unit`. Returns whether that changed it."""
        column, written = self.columns[role], self._written[role]
        spellings, codes = self._units_by_row(column, written)
        factors = [1.0 if each is None else self._factor(column, each) for each in spellings]
        if changed := dict.fromkeys(u.name for u, f in zip(spellings, factors, strict=True) if u and f != 1):
            self.values[role] = self.values[role] * np.array(factors)[codes]
            target = self.unit.name if self.unit else ""
            self.table.notes.append(
                f"Column {column.header!r} was converted from {' and '.join(changed)} to {target}."
            )
        return bool(changed)

    def _units_by_row(self, column: Column, written: Unit | None) -> tuple[list[Unit | None], Array]:
        """Units, and each row's place among them. A cell's own unit goes before its column's."""
        general = self._stated.get(column) or units.within(column.header)
        if not column.has_only("0123456789.,+-eE "):
            places: dict[Unit | None, int] = {None: 0}
            codes = column.map(lambda word: places.setdefault(cells.amount(word)[1], len(places)), int)
            own, bare = list(places), (codes == 0) & ~column.blank
            if not general and any(self._factor(column, each) != 1 for each in own if each):
                for i in np.flatnonzero(bare)[:1]:
                    raise column.mistake(i, "has no unit, though others have", _unit_setting(column))
            return [each or general for each in own], codes
        measure = self.columns.get("time_unit")
        if measure and general and column is self.columns.get("time") and column not in self._stated:
            for i in np.flatnonzero(~measure.map(lambda word: units.symbol(word) in (None, general)))[:1]:
                rule = f"contradicts the header {column.header!r}"
                raise measure.mistake(i, rule, as_role("time_unit", "", "to leave it out"))
        if measure and written and not general:
            for i in np.flatnonzero(~column.blank & measure.map(lambda word: not units.symbol(word)))[:1]:
                raise measure.mistake(i, "must be a unit")
            return [units.symbol(word) for word in measure.words.tolist()], measure.codes
        return [written], np.zeros(1, int)

    def _factor(self, column: Column, unit: Unit) -> float:
        self.unit = self.unit or unit
        if (factor := unit.per(self.unit)) is None:
            raise unsettled(
                f"column {column.header!r} is in {unit.name}, which cannot be converted to {self.unit.name}: "
                "change the model's time_unit, or use another column",
                Setting("units", self.unit.name, "if that is what it holds after all", column.header),
            )
        return factor

    def _require_no_other_unit(self, role: str, time_unit: str, spans: bool) -> None:
        """Numbers with no unit are in the model's. Stop where the file suggests otherwise."""
        column, values = self.columns[role], self.values[role]
        titled = re.search(r"(?i)\b(?:in|units?:?) (\w+)", self.table.title)
        title = units.symbol(titled[1]) if titled and len(titled[1]) > 2 else None
        bracket = "".join(units.BRACKETS.findall(column.header)[-1:])
        if not np.nan_to_num(values).any():
            return
        if role == "installed" and self._may_be_dates(column):
            why = "it may hold dates that are written as numbers"
        elif self.unit is None:
            return
        elif self._rescaled and role != "time" and {*self._rescaled} - {"repair_time"}:
            why = f"column {self.columns[self._rescaled[0]].header!r} is converted"
        elif not time_unit and self.dated and not spans and column.header in ("repair_time", "downtime"):
            self.table.notes.append(
                f"Column {column.header!r} has no unit, and is taken as {self.unit.name}."
            )
            return
        elif not time_unit and (spans or (self.dated and role == "repair_time")):
            why = "the model has no time_unit"
        elif title and title.per(self.unit) != 1:
            why = f"the title speaks of {title.name}"
        elif time_unit and bracket and units.named(bracket).per(self.unit) != 1:
            why = f"{bracket!r} is not a unit that is known"
        else:
            return
        dropped = [as_role(role, "", "to leave it out")] * (role == "repair_time")
        raise unsettled(
            f"column {column.header!r} needs its unit, since {why}", _unit_setting(column), *dropped
        )

    def _may_be_dates(self, column: Column) -> bool:
        """As a spreadsheet counts days, as a computer counts seconds, or with their digits run together."""
        values = self.values["installed"][~column.blank]
        if ((_DAY_NUMBERS[0] < values) & (values < _DAY_NUMBERS[1])).all():
            return self.unit is not None and self.unit.per(units.DAYS) != 1
        packed = r"\d\d(?:0[1-9]|1[0-2])[0-3]\d|[0-3]\d[0-3]\d\d\d|[12]\d{9,13}"
        return all(re.fullmatch(packed, word) for word in column.sample) and len(column.sample) > 1

    def _read_calendar(self, dated: list[str], spans: list[str]) -> None:
        """Read the dates and the durations."""
        counted = spans or set(dated) - {"installed"}
        if self.unit is None or (counted and self.unit.dimension != "time"):
            name = self.unit.name if self.unit else ""
            raise ModelError(f"dates cannot be counted in {name!r}: give --time-unit, from seconds to years")
        if set(dated) - {"installed"} and re.search(r"(?i)operat|run|fl[iy]|engine", self.time_unit):
            raise ModelError(f"dates cannot be counted in {self.time_unit!r}: they give time on the calendar")
        found = conventions.dates([self.columns[role] for role in dated], self.table, self.options)
        found += [each / self.unit.size for each in conventions.durations([self.columns[r] for r in spans])]
        self.values |= zip([*dated, *spans], found, strict=True)
        if counted:
            self.table.notes.append(f"Dates and durations are counted in {self.unit.name}.")


def _unit_setting(column: Column) -> Setting:
    return Setting("units", "hours", "or whichever it is", column.header)
