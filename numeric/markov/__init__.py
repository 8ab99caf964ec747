"""Markov chains on arrays, by algorithms that subtract nothing and so keep small probabilities right."""
