"""The papers' tables, and the methods that belong to one paper."""

from numeric.papers.rail_iteration import rail_rates

__all__ = ["rail_rates"]
