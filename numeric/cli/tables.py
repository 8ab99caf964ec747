"""The tables of `solve`: their ids, and how they read. JSON and CSV have the rows as they are."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from numeric.cli.phrases import Unit, figure

IDS = {
    "At the optimum": "optimum_figures",
    "Choices": "choices",
    "Degraded and critical failures": "dormant_failures",
    "Distribution": "distribution",
    "Expected failures": "expected_failures",
    "Failure process": "failure_process",
    "Importance": "importance",
    "Long run": "long_run",
    "Long-run summary": "long_run_summary",
    "Longest interval": "longest_interval",
    "Mean": "mean",
    "Minimal cut sets": "cut_sets",
    "Optimum": "optimum",
    "Other local minima": "local_minima",
    "Over time": "over_time",
    "Reward up to each time": "reward",
    "Safety function": "safety_function",
    "Simulated failures": "simulated_failures",
    "Top event": "top_event",
    "Unavailability over time": "unavailability",
}
"""Each table's title, and the id by which a program can find it."""

LEGENDS = {
    "Expected failures": "exact: the failure process itself. published: the equation of Hamidi et al. "
    "(2024),\n"
    "which approximates it, except for replacement and for instant minimal repair."
}
"""The notes that explain a table, and are printed only with it."""

_WORDS = {
    "after": "after inspection",
    "average": "share of time",
    "before": "before inspection",
    "birnbaum": "Birnbaum",
    "cdf": "failed",
    "csu": "CSU",
    "embedded": "share of visits",
    "entry_rate": "entries",
    "fussell_vesely": "Fussell-Vesely",
    "level": "service level",
    "mtbf": "MTBF",
    "mttf": "MTTF",
    "occupancy": "time spent",
    "pdf": "density",
    "pm_index": "PM index",
    "reward_rate": "reward",
    "saving_percent": "saving (%)",
    "sf": "surviving",
}
_TIMES = {"time", "occupancy", "mtbf", "mttf", "mean_up_time", "mean_down_time", "interval"}
_RATES = {"pdf", "hazard", "intensity", "profit", "failure_frequency"}

_SWEPT_DIGITS = 8
"""Enough to tell apart the values of a fine sweep."""

Row = Mapping[str, object]


class Shown(NamedTuple):
    """A table as text."""

    headings: list[str]
    cells: list[list[str]]
    text_columns: int


def shown(title: str, rows: Sequence[Row], unit: Unit, digits: int, swept: str = "") -> Shown:
    """Without empty columns, or what another cell says already. `swept` is the column of a sweep."""
    rows = [row for row in rows if not str(row.get("figure")).endswith(" continually'")]
    columns = [c for c in dict.fromkeys(c for row in rows for c in row) if _tells(c, rows)]
    headings = [c if c == swept else _heading(title, c, unit) for c in columns]
    cells = [[_cell(c, row.get(c), _SWEPT_DIGITS if c == swept else digits) for c in columns] for row in rows]
    words = [
        i for i, c in enumerate(columns) if c in ("state", "decision", "figure", "part", "cut set", "for")
    ]
    return Shown(headings, cells, max(words, default=-1) + 1)


def _tells(column: str, rows: Sequence[Row]) -> bool:
    repeated = column == "at" and "decision" in rows[0]
    return not repeated and any(row.get(column) is not None for row in rows)


def _heading(title: str, column: str, unit: Unit) -> str:
    words = _WORDS.get(column, column.replace("_", " ")).replace("per unit of time", unit.per)
    if column in _RATES or column.endswith("_rate"):
        return f"{words} {unit.per}"
    return f"{words} ({unit.name})" if unit.name and (column in _TIMES or column.title() == title) else words


def _cell(column: str, value: object, digits: int) -> str:
    if isinstance(value, float):
        return (
            format(value, ".0e") if column == "error" else figure(value, 12 if column == "time" else digits)
        )
    return "-" if value is None else str(value)
