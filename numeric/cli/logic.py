"""Read a system's structure, such as "pump & (a | b)", from a model file. Nothing in it is executed."""

import re
from collections import deque

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import ModelError
from derive.systems.gates import AtLeast

_TOKEN = re.compile(r"""'[^']+'|"[^"]+"|\w[\w.-]*|\S""")
_MOST_NESTED = 50


def parse(text: str) -> Boolean:
    """Names joined by & and |, of which & binds the closer, with brackets and AtLeast(k, ...).

    >>> parse("'main pump' & AtLeast(2, a, b, c-1)")
    main pump & AtLeast(2, a, b, c-1)
    """
    tokens = deque(_TOKEN.findall(text))
    try:
        found = _either(tokens, 0)
        _expect(tokens, "", "& or |")
    except ModelError as error:
        raise ModelError(f"{text!r:.80}: {error}") from None
    return found


def _takes(tokens: deque[str], token: str) -> bool:
    return bool(tokens) and tokens[0] == token and bool(tokens.popleft())


def _expect(tokens: deque[str], token: str, wanted: str) -> None:
    if not _takes(tokens, token) and (token or tokens):
        raise _missing(tokens, wanted)


def _missing(tokens: deque[str], wanted: str) -> ModelError:
    if not tokens:
        return ModelError(f"needs {wanted} at its end")
    hint = "; a name with spaces goes in single quotes" if tokens[0][0].isalnum() else ""
    return ModelError(f"needs {wanted} before {tokens[0]!r}{hint}")


def _either(tokens: deque[str], depth: int) -> Boolean:
    if depth > _MOST_NESTED:
        raise ModelError(f"has more than {_MOST_NESTED} brackets open: name some of them as gates")
    options = [[_event(tokens, depth)]]
    while (another := _takes(tokens, "|")) or _takes(tokens, "&"):
        options += [[]] * another
        options[-1].append(_event(tokens, depth))
    return sp.Or(*(sp.And(*each) for each in options))


def _event(tokens: deque[str], depth: int) -> Boolean:
    if _takes(tokens, "("):
        found = _either(tokens, depth + 1)
        _expect(tokens, ")", "&, | or a closing bracket")
        return found
    if not tokens or not re.match(r"""\w|['"].""", tokens[0]):
        raise _missing(tokens, "a name")
    name = tokens.popleft()
    if not _takes(tokens, "("):
        return sp.Symbol(name[1:-1] if name[0] in "'\"" else name)
    if name != "AtLeast" or not tokens or not re.fullmatch("[0-9]{1,6}", tokens[0]):
        raise ModelError(
            f"has {name}(...), and the one function is AtLeast(k, a, b, ...), with a whole number k"
        )
    k, events = int(tokens.popleft()), []
    while _takes(tokens, ","):
        events.append(_either(tokens, depth + 1))
    _expect(tokens, ")", "a comma or a closing bracket")
    if not events:
        raise ModelError(f"has AtLeast({k}) of nothing")
    return AtLeast(k, *events)
