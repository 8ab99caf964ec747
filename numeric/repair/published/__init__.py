"""Solvers of the published equations, which for most models only approximate the process."""
