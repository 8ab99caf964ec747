"""Monte Carlo: one runner, and a sampler for each kind of model."""
