"""Records of states seen at inspections, as the arguments of `fit_panel`."""

from collections.abc import Hashable, Sequence

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data import doubts, doubts_of_events, doubts_of_times
from numeric.cli.data.cells import MISSING, event_word
from numeric.cli.data.reading import Setting, as_role, unsettled
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import ANSWERS, Event, state_named
from numeric.core.arrays import Array

_TIMED = {word: int(meant is Event.censored) for word, meant in ANSWERS.items()} | {"x": 1, "": 0, "-": 0}
_DOUBTS = (
    doubts.identifier,
    doubts.count,
    doubts_of_times.second_time,
    doubts_of_times.time_of_day,
    doubts_of_events.intervention,
)


def understand(records: Records, states: Sequence[Hashable]) -> Understood:
    column, time, (units, names) = records.need("state"), records.values["time"], records.units
    if "unit" not in {*records.columns, *records.options.columns} and records.unused:
        records.need("unit")
    doubts.account(records, _DOUBTS)
    doubts.require_one_spelling(records)
    records.require("time", np.isfinite(time), "must be a time")
    used = np.ones(len(time), bool)
    for key, outside, when in ("start", np.less, "before the start"), ("end", np.greater, "after the end"):
        if (moment := records.quantities.setting(key, records.dated)) is not None:
            used = records.without(used, outside(time, moment), when)
    if records.dated:
        time = (time - time.min()) / records.quantities.length("time")
    named = np.fromiter((state_named(word, states) for word in column.words.tolist()), object)
    for i in np.flatnonzero(np.array([each is None for each in named])[column.codes])[:1]:
        skip = Setting("skip", [column[i]], "to pass over such rows", column.header)
        raise column.mistake(i, f"must be a state of the chain; {suggest(column[i], states)}", skip)
    records.tally({"units": len(np.unique(units[used])), "inspections": int(used.sum())})
    shown = {"time": time[used], "state": named[column.codes[used]]}
    found = {"unit": names.astype(object)[units[used]], "time": time[used], "state": shown["state"].tolist()}
    found["exact_entry"] = [_state("--exact-entry", word, states) for word in records.options.exact_entry]
    if "exact_entry" in records.columns:
        shown["exact_entry"] = _exact(records)[used]
        found["exact_entry"] = shown["exact_entry"].tolist()
    if "state_after" in records.columns or records.options.repairs:
        found["repairs"] = shown["state_after"] = _states_after(records, states)[used]
    if columns := {name: values[used] for name, values in records.covariate_values(used).items()}:
        found["covariates"] = columns
    return Understood(found, used, shown, columns)


def _state(option: str, word: str, states: Sequence[Hashable]) -> Hashable:
    if (state := state_named(word, states)) is None:
        raise ModelError(f"{option} {word}: must be a state of the chain; {suggest(word, states)}")
    return state


def _exact(records: Records) -> Array:
    """Whether each row's time is that of an entry into its state."""
    column = records.columns["exact_entry"]
    if records.options.exact_entry:
        cause = f"--exact-entry and column {column.header!r} both say which entries are timed"
        raise unsettled(cause, as_role("exact_entry", "", "to leave the column out"))
    meant = column.map(lambda word: _TIMED.get(event_word(word), -1), int)
    records.require("exact_entry", meant >= 0, "must be yes or no")
    return meant > 0


def _states_after(records: Records, states: Sequence[Hashable]) -> Array:
    """The state in which each inspection left its unit, or None. `repairs` goes by the word for the work
    that was done, if there is a column for it, and otherwise by the state that was seen."""
    given = {
        word: _state(f"--repair {word}=", state, states) if state else None
        for word, state in records.options.repairs.items()
    }
    if not (column := records.columns.get("state_after")):
        left = {_state("--repair", word, states): state for word, state in given.items()}
        return records.columns["state"].map(lambda word: left.get(state_named(word, states)), object)
    left = dict.fromkeys(map(event_word, (*MISSING, "no")))
    left |= {event_word(w): s for w in column.words.tolist() if (s := state_named(w, states)) is not None}
    left |= {event_word(word): state for word, state in given.items()}
    for i in np.flatnonzero(column.map(lambda word: event_word(word) not in left))[:1]:
        raise column.mistake(
            i,
            "must be the state in which the unit was left",
            Setting("repairs", str(states[0]), "or whichever state such work leaves", column[i]),
            Setting("repairs", "", "if it changes nothing", column[i]),
        )
    return column.map(lambda word: left[event_word(word)], object)
