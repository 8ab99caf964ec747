"""From the cases of section 4 of the P/Q paper to their best repair limits, drawn in repair_limit.png.

"Optimizing repair/replacement policy if cumulative distribution function of time-to-repair is rational
function". It needs the extra `plot`.
"""

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

import derive
import numeric

x, c = sp.symbols("x c", positive=True)
CASES = {
    "w = x^2": (derive.PQ(x**2, 0, 36, x), [8, 10, 12], 100),
    "w = x^1.75": (derive.PQ(x**1.75, 0, 36, x), [8, 10, 12], 100),
    "w = x^2, v = x, beta = 12": (derive.PQ(x**2, x, 12, x), [6, 8, 12], 60),
    "w = ln(1 + x)^2": (derive.PolyLogPQ(x**2, 0, 36, x), [8, 10, 12], 100),
    "w = ln(1 + x)^5": (derive.PolyLogPQ(x**5, 0, 36, x), [8, 10, 12], 100),
}

figure, times = Figure(figsize=(10, 14), layout="constrained"), np.linspace(0, 40, 400)
for (left, right), (name, (repair, rates, price)) in zip(figure.subplots(5, 2), CASES.items(), strict=True):
    left.plot(times, numeric.distribution(repair).hazard(times), color="black")
    for i, rate in enumerate(rates):
        left.axhline(rate / price, color=f"C{i}", linestyle="--", label=f"c / R = {rate} / {price}")
    left.set(title=name, xlabel="time in repair", ylabel="repair rate")
    left.legend()
    best = numeric.optimize(derive.RepairLimit(repair, c, price), {c: rates})
    best.plot(right, end=40)
    for rate, decision in zip(rates, best.decision, strict=True):
        case = derive.RepairLimit(repair, rate, price).extreme_case()
        print(f"{name}, c = {rate}: {decision}" + (f", by case {case[0]} of Lemma 2" if case else ""))
figure.savefig("repair_limit.png", dpi=80)
print("wrote repair_limit.png")
