"""Chains, inspected chains and semi-Markov processes, over time and in the long run."""
