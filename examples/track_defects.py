"""From the estimates of Table 3, with their standard deviations, to the repairs to plan for.

The estimates, alpha, the repair time and the idle ageing are from Hamidi, Sedaghat, Gharehgozli and
Szidarovszky, "Modeling Expected Failure Considering Repair Time and Degradation: A Rail System Case Study".
They give no covariances, so the estimates are taken as independent.
"""

import sympy as sp

import derive
import numeric

TABLE3 = {  # (estimate, standard deviation) of the Weibull shape, and of its scale in days
    "cross level": ((1.3, 0.085), (238, 16)),
    "surface": ((1.2, 0.131), (212, 27)),
    "DIP": ((1.5, 0.12), (146, 12)),
}
DAYS = 365, 730

shape, scale = sp.symbols("shape scale", positive=True)
model = derive.RateReduction(derive.Weibull(shape, scale), alpha=0.8, repair_time=1, idle_aging=0.1)
total = 0
for mode, (k, s) in TABLE3.items():
    band = numeric.propagate(
        numeric.expected_failures, model, {shape: k, scale: s}, DAYS, draws=64, tol=1e-3, progress=False
    )
    for days, mean, low, high in zip(DAYS, band.nominal.value, *band.interval(level=0.9), strict=True):
        print(f"{mode}: M({days}) = {mean:.2f}, and from {low:.2f} to {high:.2f} at 90%")
    total = total + band.collect()[:, -1].mean()

print(f"Plan for {total:.1f} repairs of each section in two years: the mean over all that is uncertain.")
