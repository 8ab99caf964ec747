"""Policies: a cost as a function of one decision, with its derivative and its optimality condition."""
