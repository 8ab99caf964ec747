"""Compiled numerics for the models of `derive`: expressions in, arrays out."""

import lazy_loader

from numeric.core import moved

# The public names are in __init__.pyi. Each is imported at first use, so that `--help` waits for no SymPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
moved.install()
