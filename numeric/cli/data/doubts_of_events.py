"""Doubts about unused columns that may say which rows are failures."""

import re

from derive.errors import ModelError
from numeric.cli.data import vocabulary as words
from numeric.cli.data.cells import MISSING, event_word, fold
from numeric.cli.data.doubts import ask
from numeric.cli.data.reading import Setting, as_role
from numeric.cli.data.records import Records
from numeric.cli.data.table import Column
from numeric.cli.data.vocabulary import MEANINGS, NO_EVENT, NO_FAILURE, Event

_STATUSES = 4
"""A category of no more values than this may be a status, whatever its words."""
_TALLIES = r"censor\w*|suspen\w*|surviv\w*|^(?:(?:n|no|num|number) ?(?:of )?)?fail(?:ures|ed)$"


_ENDINGS = r"removal|end|scrap\w*|retire\w*|decommission\w*|dispos\w*|withdraw\w*|return\w*|replacement|out"


def status(records: Records, column: Column) -> ModelError | None:
    """With no column of events every row is a failure, unless this one says otherwise."""
    if records.event_role in records.columns or "event" in records.options.columns:
        return None
    header = column.header
    if not (_planned_work(column) or _may_be_status(records, column)):
        for word in _no_failures(column)[: column.says(words.REMARK)]:
            records.notes.append(f"Every row is taken as a failure, though {header!r} has {word!r:.60}.")
        return None
    if planned := _planned_work(column):
        ways = (
            Setting("skip", planned[:5], "to pass over such rows", header),
            as_role("event", "", "to keep them"),
        )
        return ask(records, column, f"is {planned[0]!r} in some rows that would be taken as failures", *ways)
    settings = [as_role("event", header, "if it names the events, or if 1 or yes is a failure")]
    if column.kind in ("flag", "number"):
        settings.append(as_role("censored", header, "if 1 or yes is a survivor"))
    if column.kind == "number":
        settings.append(as_role("count", header, "if it counts the failures"))
    settings.append(as_role("event", "", "if every row is a failure"))
    return ask(records, column, "seems to say which rows are failures", *settings[column.kind == "date" :])


def _no_failures(column: Column) -> list[str]:
    return [w for w in column.sample if NO_FAILURE.search(_plain(w)) or NO_EVENT.search(_plain(w))]


def _plain(word: str) -> str:
    return word.casefold().replace("_", " ").strip(".")


def _may_be_status(records: Records, column: Column) -> bool:
    described = column.says(words.ATTRIBUTE) and not column.says(f"{words.STATUS}|claim\\w*")
    if column.kind in ("date", "clock", "duration"):
        return _is_partial(column) and not records.dated and column.says(f"{words.VERDICT}|{_ENDINGS}")
    if column.says(words.CAUSE) and column.kind == "number" and _is_partial(column):
        return True
    if _describes_units(records, column):
        return False
    if column.kind == "number":
        codes = 1 < len(column.sample) <= _STATUSES and column.repeats and not column.unit
        small = all(re.fullmatch("-?[0-3]", word) for word in column.sample)
        coded = codes and (
            column.says(words.STATUS)
            or (small and not column.says(f"{words.ASSET}|{words.ORDER_HEADER}|no|number"))
        )
        return column.says(_TALLIES) or (coded and not described and not column.says(words.EFFORT))
    if column.kind == "flag":
        return not described
    if column.says(words.REMARK) and not all(event_word(word) in MEANINGS for word in column.sample):
        return any(words.STILL_RUNNING.fullmatch(_plain(word)) for word in column.sample)
    return _words_may_be_status(column, described)


def _planned_work(column: Column) -> list[str]:
    """Where the header suggests no status, the cells that plainly name planned work."""
    if not column.says(f"{words.REMARK}|{words.WORK_CLASS}"):
        return []
    named = words.PLANNED_WORK.fullmatch if column.says(words.REMARK) else NO_EVENT.fullmatch
    return [word for word in column.sample if named(_plain(word))]


def _describes_units(records: Records, column: Column) -> bool:
    """It is the same through each history, so it cannot tell one row of a unit from another."""
    unit = records.live(records.columns["unit"]) if records.repaired and "unit" in records.columns else None
    return bool(unit and unit.repeats and unit.refines(column.groups) and not _no_failures(column))


def _are_plain_kinds(cells: list[str]) -> bool:
    """Such as A, B and C; Line A and Line B; or north and south."""
    folded = sorted(map(fold, cells))
    lettered = folded in (list("abcd")[: len(cells)], ["i", "ii", "iii", "iv"][: len(cells)])
    stemmed = len({cell[:-1] for cell in folded}) == 1 and len(folded[0]) > 1
    return lettered or stemmed or any(map(words.SETTINGS.fullmatch, folded))


def _words_may_be_status(column: Column, described: bool) -> bool:
    meant = [MEANINGS.get(event_word(word)) for word in column.sample]
    if all(each is Event.failure for each in meant):
        return _is_partial(column)
    if described:
        return any(words.STILL_RUNNING.fullmatch(_plain(word)) for word in column.sample)
    if any(column.kind != "text" or len(word.split()) < 3 for word in _no_failures(column)):
        return True
    if 2 * sum(each is not None for each in meant) > len(meant):
        return True
    if column.says(words.STATUS):
        return len(column.words) > 1
    if column.says(words.CAUSE):
        return _is_partial(column)
    few = (
        1 < len(column.words) <= _STATUSES
        and column.kind == "category"
        and not _are_plain_kinds(column.sample)
    )
    return few and not column.says(f"{words.ASSET_HEADER}|name|component|part")


def _is_partial(column: Column) -> bool:
    """Whether some cells have no value, as those of a failure's cause have for a unit that did not fail."""
    return bool(column.among(MISSING).any())


def second_status(records: Records, column: Column) -> ModelError | None:
    """Beside the events, a column may say that some failures were planned work, or were none."""
    failed = records.events[~records.passed] == Event.failure
    if records.event_role not in records.columns or column.kind in ("text", "date") or not failed.any():
        return None
    if len(column.words) > 10 * _STATUSES or len((seen := column.take(failed)).words) < 2:
        return None
    if column.kind == "flag":
        suspects = seen.sample * column.says(words.VERDICT)
    elif column.says(words.WORK_CLASS):
        suspects = [word for word in _planned_work(seen) if word.casefold().startswith(("prev", "pm"))]
    elif column.says(rf"{words.REMARK}|{words.ATTRIBUTE}|found|detect\w*|discover\w*|action"):
        suspects = []
    elif column.says("asset|equipment|current") or records.repaired:  # of the unit, today
        suspects = [word for word in seen.sample if NO_EVENT.search(_plain(word))]
    else:
        suspects = _no_failures(seen)
    if not suspects:
        return None
    settings = [Setting("skip", suspects[:1], "to pass over such rows", column.header)]
    settings += [Setting("keep", suspects[:1], "to fit only those", column.header)] * (column.kind == "flag")
    why = f"is {suspects[0]!r} in some rows that would be taken as failures"
    return ask(records, column, why, *settings, as_role("event", column.header, "if it holds the events"))


def intervention(records: Records, column: Column) -> ModelError | None:
    """A unit that is repaired at an inspection does not go on from the state that was seen."""
    if "state_after" in {*records.columns, *records.options.columns}:
        return None
    done = r"repair\w*|replace\w*|renew\w*|overhaul\w*|grind\w*|ground"
    flagged = column.kind == "flag" and column.says(f"{done}|{words.VERDICT}")
    named = column.kind != "text" and column.says(r"action|event|work|activity|maint\w*|type|status")
    if len(column.words) > 1 and (flagged or (named and re.search(f"{done}|cancel", column.text.casefold()))):
        return ask(records, column, "seems to record repairs", as_role("state_after", column.header, "if so"))
    return None
