"""A table of keys as the user typed it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum
from typing import TypeVar, cast

from derive.errors import InputError, hint
from derive.model.values import shown

Words = dict[str, object]
Parsed = TypeVar("Parsed")
Default = TypeVar("Default")

_MEANT = {
    "arrival_rate": "rate lambda λ lam arrivals arrival demand flow throughput",
    "interarrival": "period gap headway interval",
    "service": "processing processing_time process_time run_time",
    "switchover": "changeover changeover_time walk_time walking_time guard guard_time lost_time",
    "discipline": "policy",
    "buffer": "capacity room",
    "batch": "burst burst_size lot_size",
    "load": "rho ρ utilization utilisation",
    "cost": "weight",
}
SYNONYMS = {word: key for key, words in _MEANT.items() for word in words.split()}
"""Other words for a key. They are never read, but they tell which key to suggest."""

_BOUND = 'a bound on a visit is part of the discipline, as in "gated(k=8)" or "gated(time=40)"'
_SERVICE = 'give the mean time, or service = "exponential(rate=...)"'
EXPLANATIONS = {
    **dict.fromkeys(("k", "limit", "time_limit", "window", "max_green", "quantum"), _BOUND),
    **dict.fromkeys(("mu", "μ", "service_rate"), _SERVICE),
    **dict.fromkeys(("scv", "cv", "sd", "mean"), "say of what, as in service_mean and service_cv"),
    "servers": "a model has one server",
    "priority": "a model has no priority classes; a table can visit a queue more often",
}
"""Keys that people expect, and what to do instead."""


class _Required(Enum):
    KEY = "there is no default"


def spelling(key: object) -> str:
    """
    >>> spelling(" Arrival Rate")
    'arrival_rate'
    """
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(key)).strip().lower())


def table(given: object, keys: Collection[str], elsewhere: Mapping[str, str] = {}) -> Words:
    """The entries under their proper keys. An unknown key is an error, never ignored.

    `elsewhere` says of other tables' keys where they belong.
    """
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of keys, not {shown(given)}")
    result = {}
    for typed, value in given.items():
        key = typed if typed in keys else spelling(typed)
        if key not in keys:
            if key in elsewhere:
                raise InputError(f"{key} belongs {elsewhere[key]}")
            raise unknown(typed, keys)
        if key in result:
            raise InputError(f"{key} is given twice")
        if value is not None:
            result[key] = value
    return result


def unknown(typed: object, keys: Collection[str]) -> InputError:
    key = spelling(typed)
    if SYNONYMS.get(key, "") in keys:
        advice = f"; did you mean {SYNONYMS[key]!r}?"
    elif key in EXPLANATIONS:
        advice = f"; {EXPLANATIONS[key]}"
    else:
        advice = hint(key.removesuffix("_time"), keys) or f"; the keys are {', '.join(keys)}"
    return InputError(f"unknown key {shown(typed)}{advice}")


def read(
    words: Mapping[str, object],
    key: str,
    parse: Callable[[object], Parsed],
    default: Default | _Required = _Required.KEY,
) -> Parsed | Default:
    """One entry, parsed. It is required unless it has a default."""
    if key not in words:
        if isinstance(default, _Required):
            raise InputError(f"{key} is missing")
        return default
    try:
        return parse(words[key])
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def is_list(given: object) -> bool:
    """A list, or what stands for one in Python: a tuple, a range, an array or a series."""
    return isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0


def listed(given: object, limit: int) -> list[object]:
    items = cast(Collection[object], given)
    if not is_list(given) or len(items) == 0:
        raise InputError(f"expected a list with at least one entry, not {shown(given)}")
    if len(items) > limit:
        raise InputError(f"{len(items)} entries are past the limit of {limit}")
    if hasattr(given, "tolist") and str(getattr(given, "dtype", "")) not in ("float16", "float32"):
        return list(given.tolist())
    if hasattr(given, "to_numpy"):
        return list(given.to_numpy())
    return list(items)


def first_and_more(names: Iterable[str]) -> str:
    """
    >>> first_and_more("ABC")
    "'A' and 2 more"
    """
    first, *others = names
    return f"{shown(first)} and {len(others)} more" if others else shown(first)
