"""The `maintmath` command. Nothing in the library imports it."""
