"""One self-contained HTML page about models and their results."""
