"""The published models, ready made: one module a paper, with its estimators and its claims.

The sources are listed in `docs/papers.md`. Any argument may be a number or a SymPy expression. A claim
returns what the model derives, and then what the paper prints. One that begins with "Ours" is no statement of
the paper's. Each refuted claim has a companion, whose id ends in `_corrected`, that confirms our side of it.
"""

import lazy_loader

# The public names are in __init__.pyi. Each paper is imported at first use, and not by `import derive`.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
