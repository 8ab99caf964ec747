"""The words that people use for columns, events and states."""

from typing import Any

import numpy as np

from numeric.cli.data import cells
from numeric.cli.data.sheet import Column, fold, words
from numeric.core.arrays import Array

_UNIT = """id unitid unitno item itemid asset assetid system serial serialno serialnumber equipment machine
component subject"""
_TIME = """t times age date datetime timestamp life lifetime ttf timetofailure failuretime failuretimes
failuredate eventtime eventdate inspectiondate inspectiontime operatinghours hours days weeks months years
cycles km miles mileage"""
_SHARED = {
    "unit": _UNIT,
    "event": "status type eventtype outcome state failed failure",
    "censored": "suspended iscensored rightcensored",
    "count": "counts quantity qty frequency freq n",
    "installed": "installdate installationdate startdate commissioned inservice inservicedate",
}
LIFETIMES = _SHARED | {
    "time": f"{_TIME} duration end enddate exit",
    "entry": "entryage entrytime entrydate truncation truncated lefttruncation",
    "low": "lower from left lowerbound lastgood intervalstart",
    "high": "upper to right upperbound firstbad intervalend",
}
RECURRENT = _SHARED | {"time": _TIME, "repair_time": "downtime repairduration ttr"}
GAPS = "ttf", "timetofailure", "tbf", "timebetweenfailures", "gap", "gaps"
"""Headers that, for a repaired unit, are likelier to mean the time since its last failure."""
PANEL = {"unit": _UNIT, "time": _TIME, "state": "status condition grade stage"}

EVENTS = {
    "failure": "failures failed fail f exact event observed broken dead death repair repaired 1 yes y true",
    "censored": "c s suspended suspension right rightcensored end ended running working survived alive ok "
    "inservice 0 no n false",
    "left": "leftcensored",
    "interval": "intervalcensored",
    "start": "installed commissioned new",
}
MEANINGS = {word: meaning for meaning, others in EVENTS.items() for word in (meaning, *others.split())}
ANSWERS = dict.fromkeys(["1", "yes", "y", "true"], "censored") | dict.fromkeys(
    ["0", "no", "n", "false"], "failure"
)


def event_word(cell: Any) -> str:
    """Folded, but a number keeps its sign and its value."""
    value = cells.number(cell, "comma" if "," in words(cell) else "point")
    return (fold(cell) or words(cell)) if value is None else words(value)


def meanings(column: Column, known: dict[str, str]) -> Array:
    found = {cell: known.get(event_word(cell)) for cell in dict.fromkeys(column.cells)}
    for cell in (cell for cell, meaning in found.items() if meaning is None):
        option = f"--event {words(cell)!r:.60}=failure, or =censored"
        raise column.mistake(
            column.cells.index(cell), f"must be a known event: say what it means with {option}"
        )
    return np.array([found[cell] for cell in column.cells])


def state_named(cell: Any, states: tuple[Any, ...]) -> Any:
    """The state that a cell spells exactly, or else the only one that it spells loosely."""
    for spell in words, lambda each: words(each).casefold(), event_word:
        if len(found := [state for state in states if spell(state) == spell(cell)]) == 1:
            return found[0]
    return None
