"""Repairable items, after Hamidi, Sedaghat, Gharehgozli and Szidarovszky (2024).

Equation numbers in this package are those of their "Modeling Expected Failure Considering Repair Time
and Degradation: A Rail System Case Study". Eq. 23 is `derive.likelihood.terms.SPENT`, and Eq. 8, which is an
algorithm, is `numeric.repair.trapezoid`.
"""
