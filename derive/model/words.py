"""A table of keys as the user typed it."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from derive.errors import InputError, hint
from derive.model.values import shown


def spelling(key: object) -> str:
    """
    >>> spelling(" Arrival Rate")
    'arrival_rate'
    """
    return re.sub(r"[\s_-]+", "_", str(key).strip().lower())


def table(given: object, keys: Collection[str]) -> dict[str, Any]:
    """The entries under their proper keys. An unknown key is an error, never ignored."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of keys, not {shown(given)}")
    result = {}
    for typed, value in given.items():
        if (key := typed if typed in keys else spelling(typed)) not in keys:
            advice = hint(key, keys) or f"; the keys are {', '.join(keys)}"
            raise InputError(f"unknown key {shown(typed)}{advice}")
        if key in result:
            raise InputError(f"{key} is given twice")
        if value is not None:
            result[key] = value
    return result


def read(
    words: Mapping[str, Any], key: str, parse: Callable[[Any], Any], default: Any = ...
) -> Any:
    """One entry, parsed. It is required unless it has a default."""
    if key not in words:
        if default is ...:
            raise InputError(f"{key} is missing")
        return default
    try:
        return parse(words[key])
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def listed(given: object, limit: int) -> list[Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"expected a list with at least one entry, not {shown(given)}")
    if len(given) > limit:
        raise InputError(f"{len(given)} entries are past the limit of {limit}")
    return list(given)
