"""The checker, and the papers' claims."""
