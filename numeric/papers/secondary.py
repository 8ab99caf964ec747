"""An earlier path of `numeric.papers.muslewski`."""

from numeric.papers.muslewski import Classification, Subsystem, Tail, classify_failures

__all__ = ["Classification", "Subsystem", "Tail", "classify_failures"]
