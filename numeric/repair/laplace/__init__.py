"""Collocation in age of the process equation, Laplace-transformed in time."""
