"""The native back end: traced array code as one loop of vector instructions, compiled by llvmlite.

Its modules are imported only when there is work for them.
"""

LARGE = 2**15
"""Points in one call, from which it is compiled. Only the call decides, so a repeat gives the same bits."""


class NotNative(Exception):
    """The extra `fast` is not installed, or the code is too long, or some function has no C form."""
