"""From a bus fleet's failure log to the best outlay on repair quality.

The log is SYNTHETIC, and the repair times, the profits and beta(N) are assumptions.
"""

import numpy as np
import sympy as sp

import derive
import numeric

END = 300_000  # km, for each of 30 buses
TRUTH = {"engine": (20_000, 0.35), "brakes": (15_000, 0.15), "wiring": (25_000, 0)}  # mean km, share

rng, log = np.random.default_rng(1), []
for bus in range(1, 31):
    for subsystem, (mean, share) in TRUTH.items():
        km = rng.exponential(mean)
        while km < END:
            log.append((bus, subsystem, round(km)))
            km += rng.gamma(2, 300) if rng.random() < share else rng.exponential(mean)

found = numeric.classify_failures(*zip(*log, strict=True), ends=END)
for name, part in found.subsystems.items():
    print(f"{name}: {part.failures} failures, secondary share {part.share:.2f} (truly {TRUTH[name][1]})")

# Without any outlay beta is 2, so the count at beta = 1 is half of what the log shows.
N, number = sp.Symbol("N", positive=True), found.subsystems["engine"].number / 2
beta = 1 + sp.exp(-N / 200)
days = (
    derive.Gamma(7, 0.1),
    derive.Lognormal(1, 0.4),
    derive.Lognormal(-1, 0.5),
)  # at work, and in each repair
policy = derive.papers.outlay_profit(*days, number, [1000, -300, -500], beta=beta, variable=N, limit=2000)
best = numeric.optimize(policy)
print(f"engine: {best.decision} on each primary repair, for a profit of {best.figures['profit']:.1f} a day")
print(f"That is {best.savings['spend nothing']:.1f} more than with no outlay.")
