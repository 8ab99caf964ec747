"""Models built from parts: block diagrams, fault trees, repairable systems and safety functions."""
