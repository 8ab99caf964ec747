"""Records of states seen at inspections, as the arguments of `fit_panel`."""

from collections.abc import Hashable, Sequence

import numpy as np

from derive.errors import suggest
from numeric.cli.data import doubts, doubts_of_events, doubts_of_times
from numeric.cli.data.reading import Setting
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import state_named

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
    unit = names.astype(object)[units[used]].tolist()
    return Understood({"unit": unit, "time": shown["time"], "state": shown["state"].tolist()}, used, shown)
