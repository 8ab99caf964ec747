"""Markov chains in continuous time, and the models that are built on them."""
