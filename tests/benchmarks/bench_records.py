"""`maintmath fit` on large files, against pandas reading the same file, with no checks, for the same fit.

At scale 10 a file has a million rows. An error is the relative difference between the two shapes.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp
from click.testing import CliRunner
from harness import Row, measure

import derive
import numeric
from numeric.cli.main import main

k, s = sp.symbols("k s", positive=True)
MODEL = 'format = 1\ntime_unit = "hours"\nmodels.Life = { kind = "Weibull", shape = "k", scale = "s" }\n'
TARGET = 0.3
"""Five seconds for a million rows, where pandas and the fit take a second and a half."""


def compared(job, frame, hours):
    with tempfile.TemporaryDirectory() as folder:
        model, data = Path(folder, "life.toml"), Path(folder, "lives.csv")
        model.write_text(MODEL)
        frame.to_csv(data, index=False)

        def ours():
            report = json.loads(CliRunner().invoke(main, ["fit", str(model), str(data), "--json"]).stdout)
            return report["models"][0]["parameters"]["k"]["estimate"]

        def theirs():
            table = pd.read_csv(data)
            times, failed = hours(table).to_numpy(), (table["event"] == "failure").to_numpy()
            return numeric.fit_lifetimes(derive.Weibull(k, s), times[failed], times[~failed]).params[k]

        mine, peer = measure(ours), measure(theirs)
    return Row(
        f"{job}, {len(frame):,} rows", TARGET, mine, "pandas", peer, abs(mine.result / peer.result - 1)
    )


def rows(scale):
    rng, size = np.random.default_rng(0), 100_000 * scale
    lives = 1 + 5000 * rng.weibull(1.8, size)
    events = rng.choice(["failure", "censored"], size, p=[0.7, 0.3])
    frame = pd.DataFrame({"unit": [f"P{i:07d}" for i in range(size)], "event": events})
    yield compared(
        "Fit from a file of ages", frame.assign(hours=lives.round(3)), lambda table: table["hours"]
    )

    def elapsed(table):
        return (pd.to_datetime(table["date"]) - pd.to_datetime(table["installed"])) / pd.Timedelta(hours=1)

    installed = np.datetime64("2010-01-01") + rng.integers(0, 3000, size)
    dated = frame.assign(installed=installed, date=installed + (60 * lives).astype("timedelta64[m]"))
    yield compared("Fit from a file of dates", dated, elapsed)
