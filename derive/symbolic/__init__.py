"""SymPy machinery that knows nothing of maintenance."""
