"""One module a paper: its tables, recomputed, and the methods that belong to it alone."""

from numeric.papers.hokstad import RailRates, rail_rates

__all__ = ["RailRates", "rail_rates"]
