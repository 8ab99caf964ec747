"""Values by state or by transition."""

from typing import Any, NoReturn

from derive.errors import suggest
from derive.stored import stored


@stored
class Table(dict[Any, Any]):
    """A dict that cannot be changed, and so can be hashed. A wrong key gets a suggestion."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (dict(self),)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: {value}" for key, value in self.items()) + "}"

    def __missing__(self, key: object) -> NoReturn:
        raise KeyError(f"{key!r} is unknown: {suggest(key, self)}")

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("this table cannot be changed; dict(table) makes a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse
