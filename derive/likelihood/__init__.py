"""What a fit needs from a model: the terms of its log-likelihood, and where its symbols may lie."""
