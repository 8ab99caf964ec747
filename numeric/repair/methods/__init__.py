"""The methods for the exact count. `numeric.repair.exact` chooses among them."""
