"""Maintenance and reliability models in SymPy: models in, expressions out."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported at first use, so a run loads only its own models.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
