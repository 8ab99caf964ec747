"""The arithmetic that generated source runs on: doubles or pairs of doubles, with or without an error bound.

Each rule is written once, as NumPy code without branches on values. So it runs on arrays, can be traced
into native code, and is copied as it stands into exported Python.
"""
