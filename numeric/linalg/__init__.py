"""Algorithms on generators: exp(t Q), stationary vectors and first passage, as sums of positive terms."""
