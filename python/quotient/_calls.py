"""Turns Python's arguments into those that the native functions take."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from ._listener import Listener
from .errors import UsageError, _WrongType

StrPath: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")

# The options that name columns, and all those that shape an inferred schema's columns.
_COLUMN_LISTS = ("ignore", "categorical", "numeric")
COLUMN_OPTIONS = (*_COLUMN_LISTS, "pool_rare", "bins")


def call(function: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Runs a native function. The listener takes `verbose` and `stop`, and the library the other options."""
    has_peer = options.pop("for_peer", "key" in options)
    listener = Listener(options.pop("verbose", None), options.pop("stop", None), has_peer)
    # `read` has given these to the rows already.
    options.pop("missing", None)
    options.pop("backbone", None)
    options.pop("prefix", None)
    for name in _COLUMN_LISTS:
        if options.get(name) is not None:
            options[name] = [str(column) for column in listed(options[name])]
    if isinstance(options.get("id"), list | tuple):
        options["id"] = ",".join(str(column) for column in options["id"])
    for name in ("id", "label"):
        if options.get(name) is not None:
            options[name] = str(options[name])
    if options.get("input") is not None:
        options["input"] = _shape(options["input"])
    try:
        return function(*arguments, (options, listener))
    finally:
        listener.clear()


def listed(given: Any) -> list[Any]:
    """The given values as a list. A single name, path or number becomes a list of one."""
    if isinstance(given, str | os.PathLike | int | float):
        return [given]
    try:
        return list(given)
    except TypeError:
        raise _WrongType(f"a name, a path or a list of them is needed, not {given!r}") from None


def path_of(given: Any, name: str, expected: str = "a path") -> StrPath:
    """The argument called `name`, if it is a path."""
    if not isinstance(given, str | os.PathLike):
        raise _WrongType(f"`{name}` must be {expected}, not {type(given).__name__}")
    return given


def _shape(given: Any) -> list[int]:
    """Height, width and channels, from text such as "28x28" or from one to three numbers."""
    sizes = given.lower().split("x") if isinstance(given, str) else listed(given)
    if not 1 <= len(sizes) <= 3 or not all(str(size).strip().isdecimal() for size in sizes):
        raise UsageError("`input` must be height, width and channels, such as (28, 28, 1)")
    whole = [int(size) for size in sizes]
    return [1, 1, *whole] if len(whole) == 1 else [*whole, 1][:3]
