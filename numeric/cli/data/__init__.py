"""Read records from the files that people keep, fit models to them, and save the result."""
