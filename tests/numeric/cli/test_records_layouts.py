"""Known records, written in many layouts, give the same fit or a refusal, and never another fit."""

import random
from datetime import datetime, timedelta

import numpy as np
import pytest

import derive
from numeric.cli.data.reading import Reading
from numeric.cli.fits import estimation

NEW = datetime(2019, 3, 1)
LAYOUTS = 250
STATUSES = [
    ("Status", "F", "S"), ("Condition", "Failed", "Still running"), ("Failed?", "yes", "no"),
    ("Censored", "0", "1"), ("In service", "N", "Y"), ("Result", "worn out", "fine"), ("Code", "1", "2"),
    ("Failure mode", "seal", ""), ("Zustand", "defekt", "läuft"), ("Event", "1", "0"), ("Active", "0", "1"),
]  # fmt: skip
DATE_FORMS = "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%y", "%b %d %Y", "%d/%m/%y"


def lengths(rng, hours, headers):
    """A header and cells for lengths of time, which are whole hours."""
    header = rng.choice(headers)
    return rng.choice(
        [
            (f"{header} (h)", [str(h) for h in hours]),
            (f"{header} [days]", [repr(h / 24) for h in hours]),
            (f"{header} in minutes", [f"{60 * h:,}" for h in hours]),
            (header, [f"{h} hrs" for h in hours]),
            (header, [f"{h}:00" for h in hours]),
            (header, [f"{h // 24}d {h % 24}h" for h in hours]),
        ]
    )


def moments(rng, hours):
    form, when = rng.choice(DATE_FORMS), [NEW + timedelta(hours=h) for h in hours]
    header = rng.choice(["Date", "Failure date", "Date failed"])
    columns = [(rng.choice(["Installed", "Install date", "Date in service"]), [f"{NEW:{form}}"] * len(when))]
    if rng.random() < 0.5:
        return [*columns, (header, [f"{each:{form} %H:%M}" for each in when])]
    clock = rng.choice(["%H:%M", "%I:%M %p", "%H:%M:%S"])
    return [*columns, (header, [f"{w:{form}}" for w in when]), ("Time", [f"{w:{clock}}" for w in when])]


def strays(rng, size):
    pools = {
        "Cost": range(1, 900), "Site": ["North", "South"], "Priority": [1, 2, 3], "Labour hours": [1, 2, 4],
        "Technician": ["Ann", "Max", "Bo"], "Year built": range(2005, 2015), "Temperature": range(40, 90),
        "Description": ["seal leak", "total loss of flow", '"', "6 inch flange, cracked", ""],
    }  # fmt: skip
    chosen = rng.sample(sorted(pools), rng.randrange(4))
    return [(header, [str(rng.choice(pools[header])) for _ in range(size)]) for header in chosen]


def summary(rng, columns):
    """A row of sums or means under each column of plain numbers, labelled or not."""
    label, divisor = rng.choice([("Total", 1), ("", 1), ("All", 1), ("Average", len(columns[0][1]))])
    row = []
    for header, cells in columns:
        summed = header not in ("ID", "Year built") and all(c.replace(".", "", 1).isdigit() for c in cells)
        row.append(f"{sum(map(float, cells)) / divisor:.12g}" if summed and len(cells[0]) != 8 else "")
    if "" in row:
        row[row.index("")] = label
    return row


def written(rng, columns):
    columns = columns + strays(rng, len(columns[0][1]))
    rng.shuffle(columns)
    rows = [list(row) for row in zip(*([header, *cells] for header, cells in columns), strict=True)]
    if rng.random() < 0.2:
        rows.insert(rng.randrange(2, len(rows)), rng.choice([rows[0], [""] * len(columns)]))
    rows = (
        [["Pump records"], []] * (rng.random() < 0.3) + rows + [summary(rng, columns)] * (rng.random() < 0.4)
    )
    mark = rng.choice(",;\t|")
    return "\n".join(mark.join(f'"{cell}"' if mark in cell else cell for cell in row) for row in rows)


def lives(rng):
    size = rng.randrange(6, 14)
    hours, failed = (
        rng.sample(range(30, 20_000), size),
        [True, False, *rng.choices([True, False], k=size - 2)],
    )
    counts = rng.choices([1, 2, 3, 12], k=size) if rng.random() < 0.3 else [1] * size
    header, yes, no = rng.choice(STATUSES)
    columns = (
        moments(rng, hours) if rng.random() < 0.4 else [lengths(rng, hours, ["Life", "Age", "Run time"])]
    )
    columns.append((header, [yes if each else no for each in failed]))
    if max(counts) > 1:
        columns.append(
            (rng.choice(["Qty", "Number of units", "No. of pumps", "Menge"]), list(map(str, counts)))
        )
    elif rng.random() < 0.7:
        columns.append((rng.choice(["Asset", "Tag", "ID"]), [f"P-{100 + i}" for i in range(size)]))
    intervals = [[h, h if each else np.inf] for h, each in zip(hours, failed, strict=True)]
    return written(rng, columns), {"intervals": intervals, "counts": counts, "entry": [0] * size}


def histories(rng):
    gaps = {f"P{i}": [400, 300, 500, *rng.sample(range(50, 900), i)] for i in range(1, rng.randrange(3, 5))}
    ages = {unit: np.cumsum(each).tolist() for unit, each in gaps.items()}
    units, flat = (
        [unit for unit, each in gaps.items() for _ in each],
        [a for each in ages.values() for a in each],
    )
    between = [gap for each in gaps.values() for gap in each]
    columns = rng.choice(
        [
            moments(rng, flat),
            [lengths(rng, flat, ["Age", "Time", "Meter"])],
            [lengths(rng, between, ["TBF", "Time between failures", "Time", "Run time", "Uptime"])],
        ]
    )
    columns.append((rng.choice(["Asset", "Asset No", "Equipment ID", "Pump", "Anlage"]), units))
    if rng.random() < 0.5:
        columns.append((rng.choice(["ID", "WO", "Work order"]), [str(5000 + i) for i in range(len(units))]))
    return written(rng, columns), {"histories": ages, "ends": [np.nan] * len(ages)}


@pytest.mark.parametrize(
    ("model", "make"),
    [(derive.Weibull(2, 1), lives), (derive.MinimalRepair(derive.Weibull(2, 1)), histories)],
    ids=["lives", "histories"],
)
def test_the_same_records_or_a_refusal(model, make, tmp_path):
    """The arguments of the fit are compared, which is stricter than its estimates."""
    path, read = tmp_path / "data.csv", 0
    for seed in range(LAYOUTS):
        text, truth = make(random.Random(seed))
        path.write_text(text, "utf-8")
        try:
            found = estimation.read(path, model, Reading(), "hours")[1].arguments
        except derive.ModelError:
            continue
        read += 1
        assert found.keys() == truth.keys(), text
        for key, right in truth.items():
            if isinstance(right, dict):
                assert found[key].keys() == right.keys(), text
            pairs = (
                [(found[key][k], right[k]) for k in right]
                if isinstance(right, dict)
                else [(found[key], right)]
            )
            for ours, theirs in pairs:
                np.testing.assert_allclose(ours, theirs, rtol=1e-12, err_msg=text)
    assert read > 0.3 * LAYOUTS
