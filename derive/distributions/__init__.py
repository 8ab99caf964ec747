"""Lifetime distributions. Each states one formula, and the rest is derived from it."""
