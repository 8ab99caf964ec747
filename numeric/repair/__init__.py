"""Expected failures of a repairable item."""
