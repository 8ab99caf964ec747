"""Pickles that name a class but not its module, so that they outlive any change of layout.

This module's path, its two loaders and the name of each stored class are kept for good.
"""

import copyreg
from importlib import import_module
from typing import Any, TypeVar, cast

Class = TypeVar("Class", bound=type)

_PACKAGES = "derive", "numeric"
_CLASSES: dict[str, type] = {}


def stored(cls: Class) -> Class:
    """Pickle the instances of one of our classes by its name. A user's class is left as it is."""
    package = cls.__module__.partition(".")[0]
    if package in _PACKAGES:
        if _CLASSES.setdefault(f"{package}:{cls.__name__}", cls).__module__ != cls.__module__:
            raise TypeError(f"two stored classes of {package} are called {cls.__name__}")
        copyreg.pickle(cls, _reduced)
    return cls


def _reduced(instance: object) -> tuple[Any, ...]:
    cls = type(instance)
    name = f"{cls.__module__.partition('.')[0]}:{cls.__name__}"
    make, arguments, *rest = cast(tuple[Any, ...], instance.__reduce_ex__(2))
    if make is cls:
        return call, (name, *arguments), *rest
    return new, (name, *arguments[1:]), *rest


def _named(name: str) -> Any:
    """`numeric` imports a module at first use, so its public names are tried until the class is known."""
    package, _, bare = name.partition(":")
    home = import_module(package)
    for public in sorted(home.__all__, key=bare.__ne__):
        if name in _CLASSES:
            break
        getattr(home, public)
    if name not in _CLASSES:
        raise AttributeError(f"{package} has no stored class {bare}: the pickle may be from a later release")
    return _CLASSES[name]


def new(name: str, *arguments: object) -> object:
    """An instance whose attributes pickle has yet to fill in."""
    return _named(name).__new__(_named(name), *arguments)


def call(name: str, *arguments: object) -> object:
    """An instance made by its constructor."""
    return _named(name)(*arguments)
