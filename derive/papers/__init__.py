"""The published models, ready made. Each is data for a general engine.

The sources are listed in `docs/papers.md`. Any argument may be a number or a SymPy expression.
"""

from derive.papers.models import DormantFailures, nine_state, rail_line, secondary_failures

__all__ = ["DormantFailures", "nine_state", "rail_line", "secondary_failures"]
