"""The native back end: traced array code as one loop of vector instructions, compiled by llvmlite."""
