"""From a SymPy expression to an array function that keeps its accuracy."""
