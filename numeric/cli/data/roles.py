"""Give columns their roles, from header and content together.

A kind of fit is a `Layout`: a table of the roles that it takes. To read one more column, add a `Role`.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data import units
from numeric.cli.data import vocabulary as words
from numeric.cli.data.cells import event_word, fold
from numeric.cli.data.reading import Reading, as_role, unsettled
from numeric.cli.data.table import LABELS, TIMES, Column, Table
from numeric.cli.data.vocabulary import ANSWERS, MEANINGS

Test = Callable[[Column], bool]
_YEARS = 1850, 2045
"""A column of numbers between these may hold years of the calendar."""


class Claim(IntEnum):
    """How good a column's claim to a role is."""

    none = 0
    header_alone = 1
    suggested = 2
    known = 3
    own_name = 4


@dataclass(frozen=True)
class Role:
    """What a column must be to play a role."""

    holds: str
    """How its cells are read: as a "time" since an origin, a "length" of time, a "number" or a "label"."""
    headers: str = ""
    """The headers, folded, that mean it beside its own name."""
    suggested: Test = lambda column: False
    """Whether some other header, or the cells, make it plain."""
    fits: Test = lambda column: column.kind in TIMES
    """Whether the cells could be of this role."""

    def claim(self, name: str, column: Column) -> Claim:
        header = fold(column.name)
        if header != fold(name) and header not in self.headers.split():
            return Claim.suggested if self.suggested(column) and self.fits(column) else Claim.none
        if not self.fits(column):
            return Claim.header_alone
        return Claim.own_name if header == fold(name) else Claim.known


Layout = Mapping[str, Role]


def _headed(pattern: str) -> Test:
    return lambda column: column.says(pattern)


def is_timed(column: Column) -> bool:
    """Whether a column of numbers may hold ages."""
    timed = column.unit is not None or column.says(words.TIME)
    return timed and not column.says(f"{words.EFFORT}|{words.COST}")


def is_years(column: Column) -> bool:
    """Whether the cells are years of the calendar."""
    if column.kind != "number" or column.unit not in (None, units.YEARS):
        return False
    return all(
        _YEARS[0] <= float(w) <= _YEARS[1] if w.replace(".", "", 1).isdecimal() else False
        for w in column.sample
    )


def _suggests_time(column: Column) -> bool:
    if column.says(f"{_NEW}|start\\w*|entry|{words.PAPERWORK}") and not column.says("since"):
        return False
    if column.kind == "date":
        return column.says(r"fail\w*|breakdown|fault|event|inspect\w*|occurr\w*|reported")
    if column.name in ("stop", "tstop"):
        return True
    return is_timed(column) and not (is_years(column) and not column.says(r"fail\w*|inspect\w*"))


def _holds_events(column: Column) -> bool:
    known = [event_word(word) in MEANINGS for word in column.sample]
    return (
        column.kind != "date" and len(known) < 50 and any(known) and (column.kind != "number" or all(known))
    )


def _suggests_events(column: Column) -> bool:
    """Words that can mean nothing else, or letters under a header that speaks of status."""
    seen = set(map(event_word, column.sample))
    if seen & ANSWERS.keys():
        return seen <= ANSWERS.keys() and column.says(r"^(?:has |is )?fail(?:ed|ure)(?: flag| y n)?$")
    if column.says(f"{words.REMARK}|current|now|asset|equipment") or not seen <= MEANINGS.keys():
        return column.says(r"^(?:work|order|work order|wo|job|maint\w*) type$") and bool(
            seen & MEANINGS.keys()
        )
    both = {MEANINGS[word] for word in seen} >= {words.Event.failure, words.Event.censored}
    return both and (column.says(words.STATUS) or seen == {"f", "s"} or min(map(len, seen)) > 2)


def _holds_units(column: Column) -> bool:
    return bool(column.sample) and all(map(units.symbol, column.sample))


def _suggests_asset(column: Column) -> bool:
    numbered = column.kind in ("identifier", "number") or column.says(f"{words.NUMBERING}|name")
    return column.says(words.ASSET_HEADER) and numbered and column.repeats


def _names_assets(column: Column) -> bool:
    """A mere `ID` that never repeats may number the rows."""
    return not _holds_units(column) and (column.repeats or column.name not in ("id", "item"))


_NEW = r"install\w*|commission\w*|fitted|in service (?:date|since|from)|(?:date|put) in(?:to)? service"
_TIME = """t times age date datetime timestamp life lifetime ttf timetofailure failuretime failuretimes
failuredate eventtime eventdate inspectiondate inspectiontime operatinghours hours days weeks months years
cycles km miles mileage"""
_UNIT = Role(
    "label",
    """id unitid unitno item itemid asset assetid system serial serialno serialnumber equipment machine
    component subject""",
    _suggests_asset,
    _names_assets,
)
_MEASURE = Role(
    "label",
    "uom unitofmeasure",
    lambda column: column.says("units?") or min(map(len, column.sample), default=0) > 2,
    _holds_units,
)
_HISTORY = {
    "time_unit": _MEASURE,
    "unit": _UNIT,
    "event": Role(
        "label", "status type eventtype outcome state failed failure", _suggests_events, _holds_events
    ),
    "censored": Role(
        "label",
        "suspended iscensored rightcensored",
        _headed(r"^(?:is |still )?(?:running|in service|survived|working|operating|alive)(?: y n)?$"),
        lambda column: _holds_events(column) and column.kind != "date",
    ),
    "count": Role(
        "number",
        "counts quantity qty frequency freq n",
        _headed(r"^(?:(?:number|no|num|nr|count|qty|n) (?:of )?(?:units|items)|(?:unit|item) count)$"),
        lambda column: column.kind in ("number", "flag"),
    ),
    "installed": Role(
        "time",
        "installdate installationdate startdate commissioned inservice inservicedate",
        lambda column: column.says(_NEW) and (column.kind == "date" or is_years(column)),
    ),
    "end": Role(
        "time",
        suggested=_headed(
            r"^end(?: date)?$|last seen|observed (?:to|until)|(?:end of observation|observation end)"
        ),
    ),
}
LIFETIMES: Layout = _HISTORY | {
    "unit": replace(_UNIT, suggested=lambda column: False),
    "time": Role("time", f"{_TIME} duration end enddate exit", _suggests_time),
    "entry": Role("time", "entryage entrytime entrydate truncation truncated lefttruncation"),
    "low": Role("time", "lower from left lowerbound lastgood intervalstart"),
    "high": Role("time", "upper to right upperbound firstbad intervalend"),
}
RECURRENT: Layout = _HISTORY | {
    "gap": Role("length", suggested=lambda column: column.says(words.BETWEEN) and not column.says("mean")),
    "operating_gap": Role("length"),
    "time": Role("time", _TIME, _suggests_time),
    "entry": Role("time", "entryage"),
    "repair_time": Role(
        "length",
        "downtime repairduration ttr",
        _headed(r"^(?:down ?time|repair (?:time|duration)|time to repair|ttr)(?: in)? \w+$|^time to repair$"),
    ),
}
FLEET: Layout = {
    **RECURRENT,
    "unit": replace(_UNIT, headers=_UNIT.headers.replace("component", "").replace("system", "")),
    "subsystem": Role("label", "system component part assembly", fits=lambda column: True),
}
COUNTS: Layout = {
    "from": Role("label", "found foundin state before statebefore", fits=lambda column: True),
    "to": Role("label", "left leftin after stateafter", fits=lambda column: True),
    "count": _HISTORY["count"],
    "inspections": Role("number", "tests trials", fits=_HISTORY["count"].fits),
}
_GIVES_WAY = {"end": "time"}
"""A column that could be either is the second, unless another column can be that."""


def panel(states: Sequence[Hashable]) -> Layout:
    """The layout of inspections. The chain's states show which column holds them."""

    def named(column: Column) -> list[bool]:
        return [words.state_named(word, states) is not None for word in column.sample]

    state = Role(
        "label",
        "status condition grade stage",
        lambda column: column.kind in ("category", "text", "identifier") and all(named(column)),
        lambda column: any(named(column)),
    )
    time = Role("time", _TIME, lambda column: _suggests_time(column) or column.name == "year")
    after = Role("label", suggested=_headed("after|(?:repaired|restored|returned) to"), fits=state.fits)
    exact = Role(
        "label",
        suggested=_headed("^(?:is |timed )?exact(?:ly)?(?: time| date| timed)?$"),
        fits=lambda column: {*map(event_word, column.sample)} <= {*ANSWERS, "x"},
    )
    found = {"time_unit": _MEASURE, "unit": _UNIT, "time": time, "state_after": after, "state": state}
    return found | {"exact_entry": exact}


def names_a_role(layout: Layout, options: Reading) -> Callable[[str], bool]:
    """A test of a cell, for finding the header."""
    known = {fold(header) for header in options.columns.values()} - {""}
    known |= {fold(word) for name, role in layout.items() for word in (name, *role.headers.split())}

    def test(cell: str) -> bool:
        return fold(cell) in known or fold(units.BRACKETS.sub("", cell)) in known

    return test


def with_clocks(table: Table, options: Reading) -> Table:
    """Join each time of day to the date beside it, or to the only date of an event."""
    named = {table.find(h, f"--column {role}={h}") for role, h in options.columns.items() if h}
    named |= {table.find(header, f"--ignore {header}") for header in options.ignore}
    columns, joined = table.columns, dict[Column, Column]()
    for i, clock in enumerate(columns):
        if clock.kind != "clock" or clock in named or clock.says(f"{words.EFFORT}|{words.AGE}|hours|run\\w*"):
            continue
        free = [c for c in columns if c.kind == "date" and c not in joined and not _has_clock(c)]
        events = [c for c in free if c.says(_NEW) == clock.says(_NEW)]
        twins = [c for c in free if c.name.replace("date", "time") == clock.name]
        for date in (twins or [c for c in columns[max(i - 1, 0) : i + 2] if c in events] or events)[:1]:
            joined[date] = clock
            table.notes.append(f"Column {clock.header!r} is the time of day of {date.header!r}.")
    kept = [c for c in columns if c not in joined.values()]
    return replace(table, columns=[replace(c, clock=joined[c]) if c in joined else c for c in kept])


def _has_clock(column: Column) -> bool:
    return any(":" in word and not word.endswith("00:00") for word in column.sample)


def assign(
    table: Table, layout: Layout, options: Reading, time_unit: str, covariates: Collection[Column]
) -> dict[str, Column]:
    """Each role's column. The user's word goes first, and then the better claim."""
    for role in options.columns.keys() - layout.keys():
        raise ModelError(f"--column {role}=...: is not a role for this model; {suggest(role, layout)}")
    found = {role: table.find(h, f"--column {role}={h}") for role, h in options.columns.items() if h}
    ignored = [table.find(header, f"--ignore {header}") for header in options.ignore]
    free = [c for c in table.columns if c not in (*ignored, *covariates, *found.values())]
    claims = {
        name: {column: role.claim(name, column) for column in free}
        for name, role in layout.items()
        if name not in options.columns
    }
    for name, other in _GIVES_WAY.items():
        _share(claims.get(name, {}), claims.get(other, {}))
    for level in sorted(Claim, reverse=True)[:-1]:
        for name in (name for name in claims if name not in found):
            if rivals := [c for c in free if claims[name][c] == level]:
                found[name] = _best(name, layout[name], rivals, units.within(time_unit))
                free.remove(found[name])
    filled = [column for column in free if column.kind != "empty"]
    if not found and len(filled) == 1 and "time" in layout:
        return {"time": filled[0]}
    return found


def _share(lesser: dict[Column, Claim], greater: dict[Column, Claim]) -> None:
    for column in (c for c in lesser if lesser[c] and greater.get(c)):
        rivalled = any(claim > Claim.header_alone and not lesser[c] for c, claim in greater.items())
        (greater if rivalled else lesser)[column] = Claim.none


def _best(name: str, role: Role, rivals: list[Column], unit: units.Unit | None) -> Column:
    """Of equal claims, the one whose unit is the model's kind; or any, if they say the same."""
    if role.holds == "time" and unit and all(column.unit for column in rivals):
        rivals = [c for c in rivals if c.unit and c.unit.per(unit)] or rivals
    first, *others = rivals
    if name == "unit" and all(first.matches(other) for other in others):
        return first
    if name == "event" and len(plain := [c for c in rivals if _all_known(c)]) == 1 and others:
        return plain[0]
    if others:
        raise unsettled(
            f"columns {' and '.join(repr(c.header) for c in rivals)} could each be the {name}: "
            f"choose with --column {name}=HEADER",
            *(as_role(name, column.header) for column in rivals),
        )
    return first


def _all_known(column: Column) -> bool:
    return column.kind in (*LABELS, "number") and bool(
        np.all([event_word(w) in MEANINGS for w in column.sample])
    )


def prune(columns: dict[str, Column], options: Reading, repaired: bool) -> None:
    """Take away a role that makes no sense beside the others, unless the user named it."""
    named, time, unit = options.columns, columns.get("time"), columns.get("unit")
    installed, end = (None if role in named else columns.get(role) for role in ("installed", "end"))
    if repaired and end and end.says(r"^end(?: date)?$"):
        one_each = unit.repeats and unit.refines(end.codes) if unit else len(end.words) == 1
        if not one_each:  # it ends each repair, and not the observation
            del columns["end"]
    if time is None:
        return
    startless = time.kind == "date" and "installed" not in columns and options.origin is None
    for gap in columns.keys() & {"gap", "operating_gap"}:
        columns.pop("time" if gap in named or (startless and "time" not in named) else gap, None)
    if not installed or installed.kind != "number" or time.kind == "date":
        return
    short_years = all(len(word) == 2 for word in installed.sample) and time.unit and not installed.unit
    if is_years(installed) and not is_years(time):
        del columns["installed"]
    elif (time.says(words.AGE) or short_years) and np.nan_to_num(installed.numbers).any():
        raise unsettled(
            f"column {time.header!r} may hold ages already, and not count from {installed.header!r}",
            as_role("installed", installed.header, "to subtract it"),
            as_role("installed", "", "to leave it out"),
        )
