"""Estimate the free symbols of a model from records."""
