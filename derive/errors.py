"""The error for bad input, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

from derive.stored import stored


@stored
class ModelError(ValueError):
    """Bad input. The message names the parameter, its value and the rule that it breaks."""


def suggest(name: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the likely meaning, or else the choices."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    if close := get_close_matches(str(name).casefold(), folded, n=1):
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "there are none to choose from"
    return "choose from " + ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raise unless `value` is one of `choices`."""
    if isinstance(value, bool) or value not in choices:
        raise ModelError(f"{name} = {value!r}: must be {' or '.join(map(repr, choices))}")
